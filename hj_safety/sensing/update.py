"""What one scan changes: cells that are seen to be empty, and cells that a return came from."""

import math
from typing import Any

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.sensing.compiling import Record, entry_point, kernel
from hj_safety.sensing.image import CLEAR, NO_SAY, PARTLY, SURFACE, look
from hj_safety.sensing.returns import BITS
from hj_safety.sensing.window import (
    ALL,
    HEIGHTS,
    HIT,
    OPEN,
    SEEN,
    SOLID,
    SWEPT,
    TRIED,
    WAITING,
    above_floor,
    beside,
    centre,
    heights,
    own_heights,
)

_BALL, _DISC = math.sqrt(3) / 2, math.sqrt(2) / 2  # The radii that hold a cell, and a column.


@entry_point
def update(
    lenses: Any, views: Any, grids: Any, image: FloatArray, boxes: IntArray, layers: Any,
    stack: IntArray,
) -> None:  # fmt: skip
    """Take in one scan's image and boxes."""
    lens, view, grid = lenses[0], views[0], grids[0]
    if grid.by_columns or not lens.planar:
        _spread(lens, view, grid, image, layers, stack)
    for x in range(layers.shape[1]):
        for y in range(layers.shape[2]):
            if (layers[HIT, x, y] | layers[SWEPT, x, y]) & layers[OPEN, x, y]:
                _forget(lens, view, grid, image, layers, x, y)
    for box in boxes:
        _mark(view, grid, layers, SWEPT if lens.planar else HIT, box)


@kernel
def _spread(
    lens: Record, view: Record, grid: Record, image: FloatArray, layers: Any, stack: IntArray
) -> None:
    """Flood outwards from the open cells, through those that are seen to be empty."""
    side, count = layers.shape[1], 0
    counted = ALL if grid.by_columns else above_floor(grid, view) & heights(0, HEIGHTS)
    for x in range(1, side - 1):
        for y in range(1, side - 1):
            waits = beside(layers, OPEN, x, y) & ~layers[SEEN, x, y] & counted != 0
            layers[TRIED, x, y], layers[WAITING, x, y], stack[count] = 0, waits, x * side + y
            count += waits
    while count:
        count -= 1
        x, y = divmod(stack[count], side)
        layers[WAITING, x, y] = 0
        cells = beside(layers, OPEN, x, y) & counted & ~(layers[SEEN, x, y] | layers[TRIED, x, y])
        layers[TRIED, x, y] |= cells
        empty = solid = 0
        if cells and grid.by_columns:
            found = _look_at_column(lens, view, grid, image, x, y)
            empty, solid = ALL * (found >= PARTLY), ALL * (found == SURFACE)
        elif cells:
            for z in range(HEIGHTS):
                if cells >> z & 1:
                    found = look(lens, view, image, centre(grid, x, y, z), _BALL * grid.cell, 1.0)
                    empty, solid = empty | (found == CLEAR) << z, solid | (found == SURFACE) << z
        layers[SOLID, x, y] = (layers[SOLID, x, y] | solid) & ~empty
        if empty:
            layers[SEEN, x, y] |= empty
            layers[OPEN, x, y] |= empty
            for i, j in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1), (x, y)):
                if 0 < min(i, j) <= max(i, j) < side - 1 and not layers[WAITING, i, j]:
                    layers[WAITING, i, j], stack[count] = 1, i * side + j
                    count += 1


@kernel
def _look_at_column(
    lens: Record, view: Record, grid: Record, image: FloatArray, x: int, y: int
) -> int:
    """A column is empty if the sensor sees into it at the airframe's heights, and finds nothing."""
    if lens.planar:
        found, z = _look_in_plane(lens, view, grid, image, x, y, 1.0)
        return found if abs(z - view.position[2]) <= grid.half[2] + abs(lens.offset[2]) else NO_SAY
    cells, best = own_heights(grid, view), NO_SAY
    for z in range(HEIGHTS):
        if cells >> z & 1:
            found = look(lens, view, image, centre(grid, x, y, z), _BALL * grid.cell, 1.0)
            if found < NO_SAY:
                return found
            best = max(best, found)
    return best


@kernel
def _look_in_plane(
    lens: Record, view: Record, grid: Record, image: FloatArray, x: int, y: int, errors: float
) -> tuple[int, float]:
    """Look where a planar lidar's plane cuts a column. Return what is found, and the height."""
    east, north, _ = centre(grid, x, y, 0)
    nx, ny, nz = view.rotation[:, 2]
    if abs(nz) < 0.5:
        return NO_SAY, 0.0
    z = view.origin[2] - (nx * (east - view.origin[0]) + ny * (north - view.origin[1])) / nz
    size = _DISC * grid.cell / abs(nz)
    return look(lens, view, image, (east, north, z), size, errors / abs(nz)), z


@kernel
def _forget(
    lens: Record, view: Record, grid: Record, image: FloatArray, layers: Any, x: int, y: int
) -> None:
    """Clear a column's marks where they are seen to be empty, with room for the next return."""
    if lens.planar:
        # What stands on the ground is not above a place that is empty. Heights wander in a hover.
        found, height = _look_in_plane(lens, view, grid, image, x, y, 2.0)
        if found >= PARTLY:
            lowest = math.floor((height - grid.half[2] / 2) / grid.cell)
            layers[SWEPT, x, y] &= ~heights(lowest, HEIGHTS)
        return
    cells, size = (layers[HIT, x, y] | layers[SWEPT, x, y]) & layers[OPEN, x, y], _BALL * grid.cell
    for z in range(HEIGHTS):
        if cells >> z & 1:
            at = centre(grid, x, y, z)
            found = look(lens, view, image, at, size, 2.0)
            if found == CLEAR or (
                found >= NO_SAY and look(lens, view, image, at, size, 1.0) == CLEAR
            ):
                layers[HIT, x, y] &= ~(1 << z)
                layers[SWEPT, x, y] &= ~(1 << z)


@kernel
def _mark(view: Record, grid: Record, layers: Any, layer: int, box: int) -> None:
    """Mark the cells that a return may have come from.

    If some of them have never been seen to be empty, it came from one of those. So noise never
    puts an obstacle in space that the vehicle is counting on.
    """
    last, mask = layers.shape[1] - 2, (1 << BITS) - 1
    xs = range(max(box & mask, 1), min(box >> BITS & mask, last) + 1)
    ys = range(max(box >> 2 * BITS & mask, 1), min(box >> 3 * BITS & mask, last) + 1)
    cells = heights(box >> 4 * BITS & mask, box >> 5 * BITS & mask)
    explained = False
    for x in xs:
        for y in ys:
            explained |= cells & ~layers[SEEN, x, y] != 0
    cells &= above_floor(grid, view)
    level = math.floor(view.origin[2] / grid.cell)
    disproves = grid.by_columns and cells & heights(level - 1, level + 1) != 0
    for x in xs:
        for y in ys:
            layers[layer, x, y] |= cells & ~layers[SEEN, x, y] if explained else cells
            if disproves and not layers[SEEN, x, y]:  # It was only taken to be empty.
                layers[OPEN, x, y], layers[SOLID, x, y] = 0, ALL
