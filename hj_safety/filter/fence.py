"""A floor, a ceiling, walls, keep-out boxes and zones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hj_safety.errors import InputError
from hj_safety.filter.zones import Zone

MAX_KEEP_OUT, MAX_ZONES = 64, 64


@dataclass(frozen=True)
class Fence:
    """Bounds (m) on the own vehicle's centre in x, y and z; infinite where there is none.

    Nobody outruns a pursuer for ever in a room. So within reach of a wall (in x or y) the filter
    passes a command while a manoeuvre is certified for `look_ahead` seconds after the reaction
    time. Elsewhere it still asks for the whole horizon.

    `keep_out` lists boxes, each as (lower, upper), that the centre must stay out of. With a
    `landing_speed` (m/s), the nominal command may sink through the floor at up to that speed.

    `stay_inside` and `no_fly` list polygons and circles. The centre stays inside every one of the
    first, and out of the second.
    """

    lower: Sequence[float] = (-math.inf,) * 3
    upper: Sequence[float] = (math.inf,) * 3
    look_ahead: float = 1.0
    keep_out: Sequence[tuple[Sequence[float], Sequence[float]]] = ()
    landing_speed: float = 0.0
    stay_inside: Sequence[Zone] = ()
    no_fly: Sequence[Zone] = ()

    def __post_init__(self) -> None:
        lower, upper = _box("the fence", "fence", self.lower, self.upper)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)
        object.__setattr__(self, "keep_out", _boxes(self.keep_out))
        for name in ("stay_inside", "no_fly"):
            object.__setattr__(self, name, _zones(name, getattr(self, name)))
        if (count := len(self.stay_inside) + len(self.no_fly)) > MAX_ZONES:
            raise InputError(f"the fence has {count} zones; the limit is {MAX_ZONES}")
        if not 0 < self.look_ahead < math.inf:
            raise InputError(f"fence.look_ahead is {self.look_ahead}; it must be above 0 (s)")
        if not 0 <= self.landing_speed < math.inf:
            raise InputError(
                f"fence.landing_speed is {self.landing_speed}; it must be 0 or more (m/s)"
            )


def _zones(name: str, given: Any) -> tuple[Zone, ...]:
    if not (isinstance(given, list | tuple) and all(isinstance(each, Zone) for each in given)):
        raise InputError(f"fence.{name} is {given!r:.80}; it must list Polygons and Circles")
    return tuple(given)


def _boxes(given: Any) -> tuple[Any, ...]:
    try:
        pairs = [(lower, upper) for lower, upper in given]
    except (TypeError, ValueError):
        raise InputError(
            f"fence.keep_out is {given!r}; it must list boxes, each as (lower, upper)"
        ) from None
    if len(pairs) > MAX_KEEP_OUT:
        raise InputError(f"fence.keep_out has {len(pairs)} boxes; the limit is {MAX_KEEP_OUT}")
    return tuple(
        _box(f"keep-out box {number}", f"fence.keep_out[{number}]", *pair)
        for number, pair in enumerate(pairs)
    )


def _box(title: str, key: str, lower: Any, upper: Any) -> tuple[tuple[float, ...], ...]:
    corners = []
    for name, given in (("lower", lower), ("upper", upper)):
        try:
            x, y, z = map(float, given)
        except (TypeError, ValueError):
            raise InputError(f"{key}.{name} is {given!r}; it must be 3 numbers (m)") from None
        corners.append((x, y, z))
    for axis, low, high in zip("xyz", *corners, strict=True):
        if not low < high:
            raise InputError(
                f"{title} runs from {low:g} to {high:g} in {axis}; "
                f"{key}.lower must be below {key}.upper"
            )
    return tuple(corners)
