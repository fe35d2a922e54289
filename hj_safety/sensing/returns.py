"""One pass over a scan's points: into the range image, and onto the cells that they came from."""

import math
from typing import Any

import numpy as np
from numba import typeof, types

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.sensing.compiling import Record, entry_point, inlined, kernel
from hj_safety.sensing.image import IN_FIELD, LENS, RANGE, RANGE_ABOVE_GROUND, VIEW, aim, arctan2
from hj_safety.sensing.window import GRID, HEIGHTS

_BLOCK = 288  # Points at a time, so that the arithmetic vectorises and stays in the cache.
_HASH_BITS = 13
_WORK = np.dtype(
    [
        ("given", "f4", (3, _BLOCK)),
        *((name, "f4", _BLOCK) for name in ("x", "y", "z", "range", "beyond")),
        *((name, "i4", _BLOCK) for name in ("bin", "first", "last")),
        ("recent", "i8", 1 << _HASH_BITS),  # Boxes that are listed already, by their hash.
    ]
)
BITS = 10  # For each of x, y and z of a box's first cell, and then of its last.
_F = np.float32


def workspace() -> Any:
    """Return the room that `sort_returns` works in."""
    return np.zeros(1, _WORK)


@entry_point
def sort_returns(
    lenses: Any, views: Any, grids: Any, works: Any, points: FloatArray, vehicles: FloatArray,
    side: int, image: FloatArray, boxes: IntArray,
) -> int:  # fmt: skip
    """Fill in the image from (n, 3) points. List the `boxes` of cells, and return how many.

    A return's box holds every place that it may have come from. Those from the ground and from
    `vehicles` have none, but they hide what is behind them.
    """
    lens, view, work, count = lenses[0], views[0], works[0], 0
    aim(lens, view)
    ranges = image.reshape(3, -1)
    for each in range(ranges.shape[1]):
        ranges[RANGE, each] = ranges[RANGE_ABOVE_GROUND, each] = math.inf
    for each in range(len(work.recent)):
        work.recent[each] = 0
    met_nothing = told_nothing = False
    xs, ys, zs = work.given[0], work.given[1], work.given[2]
    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        size = len(block)
        for n in range(size):
            xs[n], ys[n], zs[n] = block[n, 0], block[n, 1], block[n, 2]
        _measure(lens, view, grids[0], work, size, side)
        for n in range(size):
            lost = not 0 < work.range[n] < _F(math.inf)
            endless = xs[n] + ys[n] + zs[n] == _F(math.inf)  # Not with NaN or -inf among them.
            met_nothing, told_nothing = met_nothing | endless, told_nothing | (lost & (not endless))
        _fill(work, size, ranges)
        count = _list(view, work, size, vehicles, boxes, count)
    # An infinite point has lost its direction. But if all the lost rays met nothing, so did a gap.
    gap = lens.max_range if lens.gaps_are_clear or (met_nothing and not told_nothing) else 0.0
    for each in range(ranges.shape[1]):
        if not ranges[IN_FIELD, each]:
            ranges[RANGE, each] = 0.0
        elif ranges[RANGE, each] == math.inf:
            ranges[RANGE, each] = ranges[RANGE_ABOVE_GROUND, each] = gap
    return count


@inlined
def _fill(work: Record, size: int, ranges: FloatArray) -> None:
    """Keep each bin's least. Neighbours mostly share a bin, so a run of them is taken at once."""
    n, end = np.uint64(0), np.uint64(size)
    while n < end:
        at, least, beyond = work.bin[n], work.range[n], work.beyond[n]
        while n < end and work.bin[n] == at:
            least, beyond = min(least, work.range[n]), min(beyond, work.beyond[n])
            n += np.uint64(1)
        if at >= 0:
            ranges[RANGE, at] = min(ranges[RANGE, at], least)
            ranges[RANGE_ABOVE_GROUND, at] = min(ranges[RANGE_ABOVE_GROUND, at], beyond)


@inlined
def _list(
    view: Record, work: Record, size: int, vehicles: FloatArray, boxes: IntArray, count: int
) -> int:
    """Add a block's new boxes to the `count` that are listed, and return how many that makes."""
    for n in range(size):
        box = work.first[n] | work.last[n] << 3 * BITS
        slot = np.uint64(box * 0x2545F4914F6CDD1D) >> np.uint64(64 - _HASH_BITS)
        if work.recent[slot] != box and box and not _on_a_vehicle(view, work, n, vehicles):
            work.recent[slot] = boxes[count] = box
            count += 1
    return count


def compile_for_any_layout() -> None:
    """Compile `sort_returns` once and for all, for points that may lie inside a message."""
    dispatcher: Any = sort_returns
    if not dispatcher.signatures:
        records = [typeof(np.zeros(1, each)) for each in (LENS, VIEW, GRID, _WORK)]
        points = types.Array(types.float32, 2, "A", readonly=True)
        rest = types.float64[:, ::1], types.intp, types.float32[:, :, ::1], types.int64[::1]
        dispatcher.compile((*records, points, *rest))
        dispatcher.disable_compile()


@kernel
def _measure(lens: Record, view: Record, grid: Record, work: Record, size: int, side: int) -> None:
    """Work out a block's ranges, bins, places and boxes. A bin of -1 and a box of 0 are none."""
    turn = view.rotation.T if lens.in_world else lens.turn.T.T
    forward, left, up = _triple(turn[0]), _triple(turn[1]), _triple(turn[2])
    east, north, sky = (
        _triple(view.rotation[0]),
        _triple(view.rotation[1]),
        _triple(view.rotation[2]),
    )
    ox, oy, oz = _triple(view.origin)
    sx, sy, sz = (ox, oy, oz) if lens.in_world else (_F(0), _F(0), _F(0))
    rows, columns, across, rise = _F(lens.rows), _F(lens.columns), _F(lens.across), _F(lens.up)
    lowest, near, far = _F(lens.lowest), _F(lens.min_range), _F(lens.max_range)
    error, angle, ground = _F(view.error), _F(view.angle), _F(view.ground)
    floor, tall = _F(min(view.floor, view.origin[2])), _F(not lens.planar)
    scale, edge, top, half = _F(1 / grid.cell), _F(side - 1), _F(HEIGHTS - 1), _F(0.5)
    for n in range(size):
        given = work.given[0, n] - sx, work.given[1, n] - sy, work.given[2, n] - sz
        point = x, y, z = _dot(forward, given), _dot(left, given), _dot(up, given)
        level, distance = np.sqrt(x * x + y * y), np.sqrt(_dot(point, point))
        column = arctan2(y, x) * across + columns * half
        row = (arctan2(z, level) - lowest) * rise
        real = (distance > 0) & (distance < _F(math.inf))
        binned = real & (column > -half) & (column < columns + half)
        binned &= (row > -half) & (row < rows + half)
        at = _index(row, rows - half) * np.int32(columns) + _index(column, columns - half)
        x, y, z = _dot(east, point) + ox, _dot(north, point) + oy, _dot(sky, point) + oz
        work.x[n], work.y[n], work.z[n], work.range[n] = x, y, z, distance
        work.bin[n] = np.int32(at) if binned else np.int32(-1)
        work.beyond[n] = far if (z < floor) & (distance >= near) else distance
        doubt = error + angle * distance
        marks = real & (distance >= near) & (distance <= far) & (z - doubt > ground)
        x, y, z, doubt = x * scale, y * scale, z * scale, doubt * scale
        marks &= (min(x, y, z) + doubt >= 1) & (max(x, y) - doubt < edge) & (z - doubt < top)
        first = _cell(x - doubt, y - doubt, z - doubt * tall, edge)
        last = _cell(x + doubt, y + doubt, z + doubt * tall, edge)
        work.first[n], work.last[n] = (first, last) if marks else (np.int32(0), np.int32(0))


@inlined
def _triple(vector: FloatArray) -> Any:
    return _F(vector[0]), _F(vector[1]), _F(vector[2])


@inlined
def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _index(place: Any, last: Any) -> Any:
    place = place if place > 0 else _F(0)  # NaN too.
    return np.int32(place if place < last else last)


@inlined
def _cell(x: Any, y: Any, z: Any, edge: Any) -> Any:
    return np.int32(_index(x, edge) | _index(y, edge) << BITS | _index(z, _F(HEIGHTS)) << 2 * BITS)


@inlined
def _on_a_vehicle(view: Record, work: Record, n: int, vehicles: FloatArray) -> bool:
    doubt = view.error + view.angle * work.range[n]
    for box in vehicles:
        x, y, z = abs(work.x[n] - box[0]), abs(work.y[n] - box[1]), abs(work.z[n] - box[2])
        if max(x - box[3], y - box[4], z - box[5]) <= doubt:
            return True
    return False
