"""From the window to points: the cells that the vehicle must keep clear of."""

from typing import Any

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.sensing.compiling import Record, entry_point, kernel
from hj_safety.sensing.window import (
    HEIGHTS,
    LISTED,
    OPEN,
    SOLID,
    above_floor,
    beside,
    centre,
    lowest_of,
    marks,
    own_heights,
    unpack,
)

# The open cells that are marked; and those that close off the open ones, at a surface or not.
MARKS, SURFACES, UNSEEN = range(3)


@entry_point
def outline(
    views: Any, grids: Any, layers: Any, kind: int, edges: IntArray, corner: FloatArray,
    points: FloatArray,
) -> int:  # fmt: skip
    """Write the centres of one kind of cell, as far as `points` has room. Return their number."""
    view, grid, listed, count = views[0], grids[0], layers[LISTED], 0
    counted = own_heights(grid, view) if grid.flat else above_floor(grid, view)
    if grid.by_columns and kind != MARKS:
        counted = 1 << HEIGHTS // 2
    for column in edges:
        x, y = unpack(column)
        if kind == MARKS:
            cells = marks(layers, x, y)
        else:
            cells = beside(layers, OPEN, x, y) & ~layers[OPEN, x, y]
            cells &= layers[SOLID, x, y] if kind == SURFACES else ~layers[SOLID, x, y]
        listed[x, y] = cells & counted
    _thin(grid, listed, edges)
    for column in edges:
        x, y = unpack(column)
        cells = listed[x, y]
        while cells:
            z, cells = lowest_of(cells), cells & cells - 1
            for axis, place in enumerate(centre(grid, x, y, z)):
                if count < len(points):
                    points[count, axis] = corner[axis] + place
            count += 1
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
                x, y = unpack(column)
                if not cells[x, y]:
                    continue
                if axis == 0 and x & 2 * step - 1 == step and x + step < side:
                    cells[x, y] &= ~(cells[x - step, y] & cells[x + step, y])
                elif axis == 1 and y & 2 * step - 1 == step and y + step < side:
                    cells[x, y] &= ~(cells[x, y - step] & cells[x, y + step])
                elif axis == 2:
                    cells[x, y] &= ~(cells[x, y] << step & cells[x, y] >> step & odd)
