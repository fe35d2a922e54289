"""The zones, the map and the sensors' returns, thinned for the page."""

from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.replay.clearance import Scenery
from hj_safety.supervisor.surroundings import boxes_of
from hj_safety.supervisor.zones import outline

_MOST_POINTS = 12_000  # of the map, and of all that was seen
_MOST_SCANS, _MOST_RETURNS = 300, 180  # that are shown at their own time, and in each of them
_FAR = 1e6  # m, for a height without a bound


def drawing_of(scenery: Scenery, start: float) -> dict[str, Any]:
    """Return the page's data. Points are flat lists of x, y and z, in cm."""
    zones = [
        {
            "name": name,
            "inside": inside,
            "corners": outline(zone).round(3).tolist(),
            "heights": np.clip([zone.floor, zone.ceiling], -_FAR, _FAR).tolist(),
        }
        for name, zone, inside in scenery.zones()
    ]
    seen: FloatArray = np.empty((0, 3))
    scans = []
    for returns in scenery.returns.values():
        period = (returns.end - returns.start) / _MOST_SCANS * len(scenery.returns)
        shown: list[tuple[float, list[int]]] = []
        for block in returns.blocks():
            seen = _thinned(np.vstack([seen, block[:, 1:]]))
            for scan in np.split(block, np.flatnonzero(np.diff(block[:, 0])) + 1):
                time = round(scan[0, 0] - start, 3)
                if not shown or time - shown[-1][0] >= period:
                    shown.append((time, _flat(scan[:: len(scan) // _MOST_RETURNS + 1, 1:])))
        scans.append({"lasts": max(2 * period, 0.5), "scans": shown})
    mapped = _thinned(boxes_of(scenery.map, 20 * _MOST_POINTS)[0]) if scenery.map else seen[:0]
    return {"zones": zones, "map": _flat(mapped), "seen": _flat(seen), "sensors": scans}


def _thinned(points: FloatArray) -> FloatArray:
    """Return one point a cell, of a grid that is coarse enough."""
    cell = 0.04
    while len(points) > _MOST_POINTS:
        keys = np.floor(points / cell).astype(np.int64) @ np.array([1, 1 << 21, 1 << 42])
        points, cell = points[np.unique(keys, return_index=True)[1]], 1.5 * cell
    return points


def _flat(points: FloatArray) -> list[int]:
    return list(np.round(100 * points).astype(np.int64).ravel().tolist())
