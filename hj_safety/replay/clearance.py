"""How near a path came to each zone, to the map, and to what each sensor saw."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from hj_safety import Fence, PointMap, Polygon
from hj_safety.arrays import FloatArray
from hj_safety.filter.cause import box_name
from hj_safety.filter.zones import Zone
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import POSITION
from hj_safety.recordings.series import Series
from hj_safety.supervisor.surroundings import boxes_of
from hj_safety.supervisor.zones import named_zones, room_left

_AT_ONCE = 512  # places
_STAYS = 1.0  # s, for which a return is taken to stay where it was seen
_FAR = 1e6  # m, for a side without a bound

Gaps = tuple[FloatArray, FloatArray, FloatArray]
"""Times, distances, and whether each is too near."""


@dataclass(frozen=True)
class Scenery:
    """What stood round a replayed flight."""

    fence: Fence
    map: PointMap | None
    returns: Mapping[str, Series]  # Each sensor's, as time, x, y and z.

    def zones(self) -> Iterator[tuple[str, Zone, bool]]:
        """Yield the fence, its boxes and its zones, each as `named_zones` does."""
        fence = self.fence
        boxes = {box_name(number): box for number, box in enumerate(fence.keep_out)}
        if np.isfinite([fence.lower, fence.upper]).any():
            boxes = {"fence": (fence.lower, fence.upper)} | boxes
        for name, (lower, upper) in boxes.items():
            (x0, y0), (x1, y1) = np.clip([lower[:2], upper[:2]], -_FAR, _FAR)
            corners = [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
            yield name, Polygon(corners, lower[2], upper[2]), name == "fence"
        yield from named_zones(fence)


@dataclass(frozen=True)
class Clearance:
    """One path's closest approach to one thing."""

    name: str
    simulated: bool
    distance: float  # m, from the centre. On a zone's wrong side it is negative.
    time: float
    breach_time: float  # when it first was on the wrong side, or its airframe held a point
    distances: Series  # rows of a time and a distance


def clearances(
    scenery: Scenery, path: Motion, simulated: bool, half_size: tuple[float, ...]
) -> list[Clearance]:
    """Return a path's clearance from each thing. `half_size` is the problem's."""
    airframe, lands = np.divide(half_size, 2), scenery.fence.landing_speed > 0
    found = {
        name: _along(path, partial(_from_zone, zone, inside, lands))
        for name, zone, inside in scenery.zones()
    }
    if scenery.map:
        centres, spread = boxes_of(scenery.map)
        found["map"] = _along(path, _from_points(centres, airframe + spread[: len(airframe)]))
    for name, returns in scenery.returns.items():
        found[name] = _from_returns(path, returns, airframe)
    return [Clearance(name, simulated, *_worst(gaps)) for name, gaps in found.items()]


def _along(path: Motion, measure: Callable[[FloatArray], tuple[FloatArray, ...]]) -> Iterator[Gaps]:
    for block in path.series.blocks():
        for rows in np.array_split(block, len(block) // _AT_ONCE + 1):
            distances, breached = measure(rows[:, POSITION])
            yield rows[:, 0], distances, breached


def _from_zone(zone: Zone, inside: bool, lands: bool, places: FloatArray) -> tuple[Any, ...]:
    room = room_left(zone, inside, places, lands)
    return room, room < 0


def _from_points(
    points: FloatArray, box: FloatArray
) -> Callable[[FloatArray], tuple[FloatArray, ...]]:
    axes = len(box)
    plain, scaled = cKDTree(points[:, :axes]), cKDTree(points[:, :axes] / box)
    return lambda places: (
        plain.query(places[:, :axes])[0],
        scaled.query(places[:, :axes] / box, p=np.inf, distance_upper_bound=1.0)[0] < 1,
    )


def _from_returns(path: Motion, returns: Series, airframe: FloatArray) -> Iterator[Gaps]:
    """A sensor is blind up close, so its returns are held against the path that follows too."""
    for block in returns.blocks():
        piece = path.piece(block[0, 0], block[-1, 0] + _STAYS)
        for scan in np.split(block, np.flatnonzero(np.diff(block[:, 0])) + 1):
            after = (piece.times >= scan[0, 0]) & (piece.times <= scan[0, 0] + _STAYS)
            distances, breached = _from_points(scan[:, 1:], airframe)(piece.positions[after])
            yield piece.times[after], distances, breached


def _worst(gaps: Iterator[Gaps]) -> tuple[float, float, float, Series]:
    least, breach, record = (math.inf, math.nan), math.inf, Series(2)
    for times, distances, breached in gaps:
        if len(times):
            least = min(least, (float(distances.min()), float(times[distances.argmin()])))
            breach = min(breach, float(times[breached > 0].min(initial=math.inf)))
            record.append(np.column_stack([times, distances]))
    return *least, breach, record
