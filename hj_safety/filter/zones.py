"""Polygons and circles, each with a floor and a ceiling."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError

MAX_CORNERS = 1024
FURTHEST = 1e8  # m, from the origin


@dataclass(frozen=True)
class Polygon:
    """The space inside (n, 2) `corners`, from the `floor` to the `ceiling`. All are in m.

    The corners may go either way round, and the polygon may be concave.
    """

    corners: Any
    floor: float = -math.inf
    ceiling: float = math.inf

    def __post_init__(self) -> None:
        corners = _numbers(self.corners, "a polygon's corners", 2, "pairs of x and y")
        if len(corners) > MAX_CORNERS + 1:
            raise InputError(f"a polygon has {len(corners)} corners; the limit is {MAX_CORNERS}")
        corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
        if len(corners) < 3:
            raise InputError(f"a polygon has {len(corners)} distinct corners; it needs 3 or more")
        _check_simple(corners)
        object.__setattr__(self, "corners", tuple(map(tuple, corners.tolist())))
        _set_heights(self, "a polygon")

    def _outline(self, step: float) -> FloatArray:
        """Return the corners of a polygon that is nowhere more than `step` (m) from the edge."""
        return np.array(self.corners)

    def _holds(self, position: ArrayLike) -> bool:
        x, y, z = np.asarray(position)[:3]
        (x0, y0), (x1, y1) = np.transpose(self.corners), np.roll(self.corners, -1, axis=0).T
        left = ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) * (y1 - y0) > 0
        return bool((left & ((y0 > y) != (y1 > y))).sum() % 2 and self.floor <= z <= self.ceiling)


@dataclass(frozen=True)
class Circle:
    """The space within `radius` of a `centre` (x, y), from the `floor` to the `ceiling`, in m."""

    centre: Any
    radius: float
    floor: float = -math.inf
    ceiling: float = math.inf

    def __post_init__(self) -> None:
        centre = _numbers(self.centre, "a circle's centre", 1, "x and y")
        object.__setattr__(self, "centre", tuple(centre.tolist()))
        object.__setattr__(self, "radius", _number(self.radius, "a circle's radius"))
        if not 0 < self.radius < FURTHEST:
            raise InputError(f"a circle's radius is {self.radius:g}; it must be above 0 (m)")
        _set_heights(self, "a circle")

    def _outline(self, step: float) -> FloatArray:
        count = 8 + math.ceil(math.pi * math.sqrt(self.radius / (2 * step)))
        angles = np.linspace(0, 2 * math.pi, count, endpoint=False)
        ways = np.column_stack((np.cos(angles), np.sin(angles)))
        return np.array(self.centre + self.radius * ways)

    def _holds(self, position: ArrayLike) -> bool:
        x, y, z = np.asarray(position)[:3]
        return math.dist((x, y), self.centre) < self.radius and self.floor <= z <= self.ceiling


Zone = Polygon | Circle


def _number(given: Any, name: str) -> float:
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {given!r:.80}; it must be a number (m)") from None


def _numbers(given: Any, name: str, dimensions: int, expected: str) -> FloatArray:
    try:
        array = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        array = np.zeros(0)
    if array.ndim != dimensions or array.shape[-1] != 2 or not (abs(array) < FURTHEST).all():
        raise InputError(f"{name}: {given!r:.80} must be {expected}, in finite numbers (m)")
    return array


def _set_heights(zone: Zone, title: str) -> None:
    for name in ("floor", "ceiling"):
        object.__setattr__(zone, name, _number(getattr(zone, name), f"{title}'s {name}"))
    if not zone.floor < zone.ceiling:
        raise InputError(
            f"{title} has its floor at {zone.floor:g} and its ceiling at {zone.ceiling:g}; "
            "the floor must be lower"
        )


def _check_simple(corners: FloatArray) -> None:
    """Refuse edges that cross, as corners in the wrong order make them, and a flat polygon."""
    (x, y), (dx, dy) = corners.T, (np.roll(corners, -1, axis=0) - corners).T
    sides = np.sign(dx[:, None] * (y - y[:, None]) - dy[:, None] * (x - x[:, None]))
    straddles = sides * np.roll(sides, -1, axis=1) < 0  # [edge's line, edge]
    for one, other in np.argwhere(straddles & straddles.T).tolist():
        raise InputError(
            f"a polygon's edges from {corners[one].tolist()} and {corners[other].tolist()} cross; "
            "give the corners in order round it"
        )
    if not sides.any():
        raise InputError("a polygon's corners are all on one line; it must enclose an area")
    ways = dx + 1j * dy
    if round(abs(np.angle(np.roll(ways, -1) / ways).sum()) / math.pi) != 2:
        raise InputError("a polygon's edge doubles back or goes round twice; give each corner once")
