"""The best of a set of manoeuvres."""

from typing import NamedTuple

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.certificate import value_of
from hj_safety.filter.core.model import Record, Ways
from hj_safety.filter.core.reconstruction import Minimum
from hj_safety.filter.core.scene import TIE
from hj_safety.filter.policy.sides import MANOEUVRES, variant
from hj_safety.filter.policy.tuning import LOYALTY


class Choice(NamedTuple):
    """A manoeuvre, its value against all intruders, and the slot of the one that sets it."""

    ways: Ways
    minimum: Minimum
    threat: int


@kernel
def best_manoeuvre(
    model: Record,
    scene: Record,
    curves: Record,
    preferred: Ways,
    among: int,
    favourite: int,
    samples: int,
    best: Choice,
) -> Choice:
    """Return the best manoeuvre of a set, or `best` if none is better than that.

    A favourite that is not far behind wins, and otherwise the first of equals.
    """
    enough = best.minimum.value
    for group in (among & favourite, among & ~favourite):
        for number in range(MANOEUVRES if group else 0):
            if group >> number & 1:
                ways = variant(preferred, number)
                minimum, threat = value_of(model, scene, curves, ways, samples, enough)
                if minimum.value > enough:
                    best, enough = Choice(ways, minimum, threat), minimum.value + TIE
                    enough += LOYALTY * max(minimum.value, 0.0) * (favourite >> number & 1)
    return best


@kernel
def no_choice(preferred: Ways, value: float) -> Choice:
    """Return a `best` to start from, which any manoeuvre above this value beats."""
    return Choice(preferred, Minimum(value, 0, 0.0), 0)
