"""The corners and edges of the boxes and zones that the markers draw."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from hj_safety.filter.core.stopping import worst_stop
from hj_safety.filter.terms import terms_for
from hj_safety.filter.zones import Zone
from hj_safety.problem import Problem
from hj_safety.supervisor.vehicle import Vehicle
from hj_safety.supervisor.zones import outline

_OPEN = 5.0  # m beyond the vehicle, to which a box without a bound is drawn
_CORNERS = list(itertools.product((0, 1), repeat=3))
_SIDES_AT_ONCE = 4

Edges = tuple[list[tuple[float, ...]], list[int]]
"""Corners, and the two that end each edge."""


def edges(lower: Sequence[float], upper: Sequence[float], near: Sequence[float]) -> Edges:
    """Return a box's edges. An open side has no outline."""
    bounds = list(zip(lower, upper, strict=True))
    drawn = [
        (
            low if low > -math.inf else min(at, high) - _OPEN,
            high if high < math.inf else max(at, low) + _OPEN,
        )
        for at, (low, high) in zip(near, bounds, strict=True)
    ]
    ends = []
    for number, corner in enumerate(_CORNERS):
        walls = {axis for axis in range(3) if math.isfinite(bounds[axis][corner[axis]])}
        for axis in range(3):
            if not corner[axis] and walls - {axis}:
                ends += [number, number + (4 >> axis)]
    return list(itertools.product(*drawn)), ends


def zone_edges(zones: Iterable[Zone], height: float) -> Iterator[Edges]:
    """Yield the zones' edges, a few sides at a time. An open one is outlined at this height."""
    for zone in zones:
        bounds = zone.floor, zone.ceiling
        level = min(max(height, zone.floor), zone.ceiling)
        low, high = (each if math.isfinite(each) else level for each in bounds)
        corners = outline(zone).tolist()
        for first in range(0, len(corners), _SIDES_AT_ONCE):
            run = [*corners, corners[0]][first : first + _SIDES_AT_ONCE + 1]
            ends = [2 * at + end for at in range(len(run) - 1) for end in (0, 2, 1, 3, 0, 1)]
            yield [(x, y, z) for x, y in run for z in (low, high)], ends


def stopping_box(vehicle: Vehicle, problem: Problem) -> tuple[list[float], list[float]]:
    """Return the corners of the space that a vehicle needs to stop, whatever it was last told.

    Its airframe adds half of its collision half-size. `problem` serves if it has none of its own.
    """
    problem, state = vehicle.source.problem or problem, vehicle.latest
    misplaced, misjudged = vehicle.position_error, vehicle.velocity_error
    response, lower, upper = _response(problem), list(state[:3]), list(state[:3])
    for axis, size in enumerate(problem.collision_half_size):
        for sign, corner in ((-1, lower), (1, upper)):
            stop = worst_stop(response, axis, sign * state[3 + axis] + misjudged[axis], 0.0)
            corner[axis] += sign * (max(stop, 0.0) + misplaced[axis] + size / 2)
    return lower, upper


@lru_cache(maxsize=64)
def _response(problem: Problem) -> Any:
    """Return the kernels' record as plain lists, which Python reads many times faster."""
    terms = terms_for(problem, problem.collision_half_size)
    return SimpleNamespace(**{name: terms[name][0].tolist() for name in terms.dtype.names})
