"""The certified value: the maximum over manoeuvres of the minimum over other vehicles."""

from typing import NamedTuple

from hj_safety.filter.compiling import inlined, kernel
from hj_safety.filter.dead_ends import is_dead_end
from hj_safety.filter.gaps import bound_own, curves, fill_gaps
from hj_safety.filter.model import FAR, Model, Ways
from hj_safety.filter.reconstruction import Minimum, reconstruct
from hj_safety.filter.scene import Scene
from hj_safety.filter.screening import fill_bounds, screen
from hj_safety.filter.sides import TIE, preferred_sides, variant


class Choice(NamedTuple):
    """A manoeuvre, its value against all others, and the vehicle that sets that value."""

    ways: Ways
    minimum: Minimum
    threat: int


@inlined
def enter(model: Model, scene: Scene) -> None:
    """Prepare the scratch curves for a scene. Everything below reads them."""
    bound_own(model, scene)
    screen(model, scene)


@kernel
def judge(model: Model, scene: Scene, ways: Ways, samples: int, enough: float) -> Choice:
    """Return one manoeuvre's value against all others, or give up once it is `enough` or less."""
    count, bounds = len(scene.others), model.fixed.bounds
    fill_bounds(model, count, ways, samples)
    least, threat = Minimum(FAR, -1, 0.0), 0
    while least.value > enough:
        likeliest, bound = -1, least.value
        for index in range(count):
            if bounds[index] < bound:
                likeliest, bound = index, bounds[index]
        if likeliest < 0:
            break
        bounds[likeliest] = FAR
        fill_gaps(model, scene, likeliest)
        x, y, z = curves(model, likeliest, ways)
        found = reconstruct(x, y, z, samples, least.value)
        if found.sample >= 0:
            least, threat = found, likeliest
    return Choice(ways, least, threat)


@kernel
def best_manoeuvre(model: Model, scene: Scene, samples: int) -> Choice:
    """Return the manoeuvre with the highest value. Of equals, the preferred one wins."""
    preferred, manoeuvres = preferred_sides(model, scene), 1 << model.fixed.dimensions
    left_out = 0
    if scene.two_sided and model.fixed.fenced:
        for number in range(manoeuvres):
            left_out |= is_dead_end(model, scene, variant(preferred, number)) << number
        if left_out == (1 << manoeuvres) - 1:
            left_out = 0
    best = Choice(preferred, Minimum(-FAR, 0, 0.0), 0)
    for number in range(manoeuvres):
        if not left_out >> number & 1:
            enough = best.minimum.value + TIE
            choice = judge(model, scene, variant(preferred, number), samples, enough)
            if choice.minimum.value > enough:
                best = choice
    return best
