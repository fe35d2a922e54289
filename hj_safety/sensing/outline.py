"""From the window to points: the cells that the vehicle must keep clear of."""

from typing import Any

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.sensing.compiling import Record, entry_point, kernel
from hj_safety.sensing.window import (
    HEIGHTS,
    HIT,
    LISTED,
    OPEN,
    SOLID,
    SWEPT,
    above_floor,
    beside,
    centre,
    own_heights,
)

# The open cells that are marked; and those that close off the open ones, at a surface or not.
MARKS, SURFACES, UNSEEN = range(3)


@entry_point
def outline(
    views: Any, grids: Any, layers: Any, kind: int, columns: IntArray, points: FloatArray
) -> int:
    """Write the centres of one kind of cell, as far as `points` has room. Return their number."""
    view, grid, side, listed, count = views[0], grids[0], layers.shape[1], 0, 0
    counted = own_heights(grid, view) if grid.flat else above_floor(grid, view)
    if grid.by_columns and kind != MARKS:
        counted = 1 << HEIGHTS // 2
    for x in range(side):
        for y in range(side):
            if kind == MARKS:
                cells = (layers[HIT, x, y] | layers[SWEPT, x, y]) & layers[OPEN, x, y]
            else:
                cells = beside(layers, OPEN, x, y) & ~layers[OPEN, x, y]
                cells &= layers[SOLID, x, y] if kind == SURFACES else ~layers[SOLID, x, y]
            layers[LISTED, x, y], columns[listed] = cells & counted, x << 16 | y
            listed += cells & counted != 0
    _thin(grid, layers[LISTED], columns[:listed])
    for column in columns[:listed]:
        x, y = column >> 16, column & 0xFFFF
        cells, z = layers[LISTED, x, y], 0
        while cells:
            if cells & 1:
                if count < len(points):
                    points[count, 0], points[count, 1], points[count, 2] = centre(grid, x, y, z)
                count += 1
            skip = 1 if cells & 0xFF else 8
            cells, z = cells >> skip, z + skip
    return count


@kernel
def _thin(grid: Record, cells: Any, columns: IntArray) -> None:
    """Drop each cell that lies between two others which the airframe cannot get between."""
    side = len(cells)
    for step, odd in ((1, 0x2AAAAAAAAAAAAAAA), (2, 0x4444444444444444)):
        for axis in range(3):
            if (2 * step - 1) * grid.cell >= 1.9 * grid.half[axis]:
                continue
            for column in columns:
                x, y = column >> 16, column & 0xFFFF
                if axis == 0 and x % (2 * step) == step and x + step < side:
                    cells[x, y] &= ~(cells[x - step, y] & cells[x + step, y])
                elif axis == 1 and y % (2 * step) == step and y + step < side:
                    cells[x, y] &= ~(cells[x, y - step] & cells[x, y + step])
                elif axis == 2:
                    cells[x, y] &= ~(cells[x, y] << step & cells[x, y] >> step & odd)
