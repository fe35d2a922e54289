"""What one scan changes: cells that are seen to be empty, and cells that a return came from."""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.sensing.compiling import Record, entry_point, inlined, kernel
from hj_safety.sensing.image import CLEAR, NO_SAY, PARTLY, SURFACE, look, out_of_view
from hj_safety.sensing.returns import BITS
from hj_safety.sensing.window import (
    ALL,
    HEIGHTS,
    HIT,
    LOOKED,
    OPEN,
    SEEN,
    SOLID,
    SWEPT,
    TRIED,
    above_floor,
    beside,
    centre,
    heights,
    list_edges,
    lowest_of,
    marks,
    own_heights,
    unpack,
)

_BALL, _DISC = math.sqrt(3) / 2, math.sqrt(2) / 2  # The radii that hold a cell, and a column.
_WAITING = 1 << HEIGHTS  # In `TRIED`: the column is on the stack.
_TURNS = 4  # A cloud is asked about one in so many marks, which saves most of the time.


@entry_point
def update(
    lenses: Any, views: Any, grids: Any, image: FloatArray, boxes: IntArray, layers: Any,
    columns: IntArray,
) -> int:  # fmt: skip
    """Take in one scan's image and boxes. Then `list_edges` in `columns`, and return how many."""
    lens, view, grid = lenses[0], views[0], grids[0]
    lens.scans += 1
    own = own_heights(grid, view) if grid.by_columns else 0
    for box in boxes:
        _doubt(layers, box, own)
    count = list_edges(layers, columns)
    for column in columns[:count]:
        x, y = unpack(column)
        if marks(layers, x, y) and (lens.planar or (x + lens.scans) % _TURNS == 0):
            _forget(lens, view, grid, image, layers, x, y, 2.0)  # With room for the next return.
    if grid.by_columns or not lens.planar:
        _spread(lens, view, grid, image, layers, columns, count)
    counted, level = above_floor(grid, view), int(view.origin[2] / grid.cell)
    level = heights(level - 1, level + 1) if grid.by_columns else 0
    for box in boxes:
        _mark(layers, SWEPT if lens.planar else HIT, box, counted, level)
    return list_edges(layers, columns)


@kernel
def _spread(
    lens: Record, view: Record, grid: Record, image: FloatArray, layers: Any, stack: IntArray,
    count: int,
) -> None:  # fmt: skip
    """Flood outwards from the open cells, through those that are seen to be empty."""
    last = layers.shape[1] - 1
    counted = ALL if grid.by_columns else above_floor(grid, view) & heights(0, HEIGHTS)
    tried = layers[TRIED].reshape(-1)
    for each in range(len(tried)):
        tried[each] = 0
    for column in stack[:count]:
        x, y = unpack(column)
        layers[TRIED, x, y] = _WAITING
    while count:
        count -= 1
        x, y = unpack(stack[count])
        cells = beside(layers, OPEN, x, y) & counted & ~(layers[SEEN, x, y] | layers[TRIED, x, y])
        layers[TRIED, x, y] = (layers[TRIED, x, y] | cells) & ALL
        if not (cells and 0 < min(x, y) <= max(x, y) < last):
            continue
        empty = solid = 0
        if grid.by_columns:
            found, looked = _look_at_column(lens, view, grid, image, x, y)
            layers[LOOKED, x, y] |= looked * (found >= PARTLY)
            empty, solid, cells = ALL * (found >= PARTLY), ALL * (found == SURFACE), 0
        while cells:
            z, cells = lowest_of(cells), cells & cells - 1
            found = look(lens, view, image, centre(grid, x, y, z), _BALL * grid.cell, 1.0)
            empty, solid = empty | (found == CLEAR) << z, solid | (found == SURFACE) << z
        layers[SOLID, x, y] = (layers[SOLID, x, y] | solid) & ~empty
        if empty:
            layers[SEEN, x, y] |= empty
            layers[OPEN, x, y] |= empty
            if marks(layers, x, y) & empty:
                _forget(lens, view, grid, image, layers, x, y, 1.0)
            for i, j in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1), (x, y)):
                if not layers[TRIED, i, j] & _WAITING:
                    layers[TRIED, i, j] |= _WAITING
                    stack[count] = i << 16 | j
                    count += 1


@inlined
def _look_at_column(
    lens: Record, view: Record, grid: Record, image: FloatArray, x: int, y: int
) -> tuple[int, int]:
    """A column is empty if the sensor sees into it at the airframe's heights, and finds nothing.

    Return what is found, and at which heights it looked.
    """
    if lens.planar:
        found, height = _look_in_plane(lens, view, grid, image, x, y, 1.0)
        level = abs(height - view.position[2]) <= grid.half[2] + abs(lens.offset[2])
        z = math.floor(height / grid.cell)
        return found if level else NO_SAY, heights(z - 1, z + 1)
    east, north, _ = centre(grid, x, y, 0)
    if out_of_view(lens, view, (east, north, view.position[2])):
        return NO_SAY, 0
    cells, best = own_heights(grid, view), NO_SAY
    while cells:
        z, cells = lowest_of(cells), cells & cells - 1
        found = look(lens, view, image, centre(grid, x, y, z), _BALL * grid.cell, 1.0)
        if found < NO_SAY:
            return found, 0
        best = max(best, found)
    return best, own_heights(grid, view)


@inlined
def _look_in_plane(
    lens: Record, view: Record, grid: Record, image: FloatArray, x: int, y: int, errors: float
) -> tuple[int, float]:
    """Look where a planar lidar's plane cuts a column. Return what is found, and the height."""
    east, north, _ = centre(grid, x, y, 0)
    nx, ny, nz = view.rotation[0, 2], view.rotation[1, 2], view.rotation[2, 2]
    if abs(nz) < 0.5:
        return NO_SAY, 0.0
    z = view.origin[2] - (nx * (east - view.origin[0]) + ny * (north - view.origin[1])) / nz
    size = _DISC * grid.cell / abs(nz)
    return look(lens, view, image, (east, north, z), size, errors / abs(nz)), z


@kernel
def _forget(
    lens: Record, view: Record, grid: Record, image: FloatArray, layers: Any, x: int, y: int,
    errors: float,
) -> None:  # fmt: skip
    """Clear a column's marks where they are seen to be empty, by this many `errors`."""
    if lens.planar:
        # What stands on the ground is not above a place that is empty. Heights wander in a hover.
        found, height = _look_in_plane(lens, view, grid, image, x, y, errors)
        if found >= PARTLY:
            lowest = math.floor((height - grid.half[2] / 2) / grid.cell)
            layers[SWEPT, x, y] &= ~heights(lowest, HEIGHTS)
        return
    cells = marks(layers, x, y)
    while cells:
        z, cells = lowest_of(cells), cells & cells - 1
        at, size = centre(grid, x, y, z), _BALL * grid.cell
        clear = look(lens, view, image, at, size, 1.0) == CLEAR
        if clear and look(lens, view, image, at, size, errors) >= NO_SAY:
            layers[HIT, x, y] &= ~(1 << z)
            layers[SWEPT, x, y] &= ~(1 << z)


@inlined
def _unpack_box(layers: Any, box: int) -> tuple[int, int, int, int, int]:
    """Return its first and last column in x and in y, and its heights."""
    last, mask = layers.shape[1] - 2, (1 << BITS) - 1
    west, east = max(box & mask, 1), min(box >> 3 * BITS & mask, last)
    south, north = max(box >> BITS & mask, 1), min(box >> 4 * BITS & mask, last)
    return west, east, south, north, heights(box >> 2 * BITS & mask, box >> 5 * BITS)


@inlined
def _doubt(layers: Any, box: int, own: int) -> None:
    """Close, to be looked at again, a return's columns that were seen empty only at other heights.

    Or else a ledge would be put down to the wall behind it.
    """
    west, east, south, north, cells = _unpack_box(layers, box)
    for x in range(west, (east + 1) * (cells & own != 0)):
        for y in range(south, north + 1):
            if layers[SEEN, x, y] and cells & own & ~layers[LOOKED, x, y]:
                layers[SEEN, x, y], layers[OPEN, x, y], layers[SOLID, x, y] = 0, 0, ALL


@inlined
def _mark(layers: Any, layer: int, box: int, counted: int, level: int) -> None:
    """Mark the cells that a return may have come from.

    If some of them have never been seen to be empty, it came from one of those. So noise never
    puts an obstacle in space that the vehicle is counting on. One that is `level` with the sensor
    also closes a column that was only taken to be empty.
    """
    (west, east, south, north, cells), seen = _unpack_box(layers, box), ALL
    columns = max(east - west + 1, 0) * max(north - south + 1, 0)
    for marking in (False, True):
        spared, x, y = ALL if cells & ~seen else 0, west, south
        for _ in range(columns):  # One loop, because two short ones cost twice as much.
            i, j = np.uint64(x), np.uint64(y)
            seen &= layers[SEEN, i, j]
            if marking:
                layers[layer, i, j] |= cells & counted & ~(layers[SEEN, i, j] & spared)
                if cells & counted & level and not layers[SEEN, i, j]:
                    layers[OPEN, i, j], layers[SOLID, i, j] = 0, ALL
            x, y = (x, y + 1) if y < north else (x + 1, south)
