"""Each autopilot counts from an origin of its own, and the filter needs one world frame."""

import math
from collections.abc import Sequence

from hj_safety.errors import InputError
from hj_safety.supervisor.rotation import Vector

UNSET = (math.inf,)
"""The default of an origin parameter. Zeros would put all vehicles' take-off points together."""


def split_origins(name: str, numbers: Sequence[float], count: int) -> list[Vector]:
    """Return `count` origins from a parameter that lists x, y, z for each."""
    if len(numbers) != 3 * count or not all(map(math.isfinite, numbers)):
        given = "not set" if tuple(numbers) == UNSET else list(numbers)
        raise InputError(
            f"parameter {name} is {given}; it must be {3 * count} finite numbers: x, y, z "
            "(m, ENU) of each autopilot's local origin in the shared world frame"
        )
    return [(numbers[at], numbers[at + 1], numbers[at + 2]) for at in range(0, 3 * count, 3)]
