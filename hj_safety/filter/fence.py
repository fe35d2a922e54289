"""A floor, a ceiling and walls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hj_safety.errors import InputError
from hj_safety.filter.compiling import kernel


@dataclass(frozen=True)
class Fence:
    """Bounds (m) on the own vehicle's centre in x, y and z; infinite where there is none.

    Nobody outruns a pursuer for ever in a room. So within reach of a wall (in x or y) the filter
    passes a command while a manoeuvre is certified for `look_ahead` seconds after the reaction
    time. Elsewhere it still asks for the whole horizon.
    """

    lower: Sequence[float] = (-math.inf,) * 3
    upper: Sequence[float] = (math.inf,) * 3
    look_ahead: float = 1.0

    def __post_init__(self) -> None:
        for name in ("lower", "upper"):
            given = getattr(self, name)
            try:
                x, y, z = map(float, given)
            except (TypeError, ValueError):
                raise InputError(f"fence.{name} is {given!r}; it must be 3 numbers (m)") from None
            object.__setattr__(self, name, (x, y, z))
        for axis, lower, upper in zip("xyz", self.lower, self.upper, strict=True):
            if not lower < upper:
                raise InputError(
                    f"the fence runs from {lower:g} to {upper:g} in {axis}; "
                    "fence.lower must be below fence.upper"
                )
        if not 0 < self.look_ahead < math.inf:
            raise InputError(f"fence.look_ahead is {self.look_ahead}; it must be above 0 (s)")


@kernel
def resting_distance(acceleration: float, settling: float) -> float:
    """Return how far (m) from a wall a vehicle that presses against it comes to rest."""
    return 2.125 * acceleration * settling**2
