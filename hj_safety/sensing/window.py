"""The cells round the vehicle. A column of them is one word, with a bit for each height."""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.sensing.compiling import Record, inlined, kernel

HEIGHTS = 62
ALL = (1 << HEIGHTS) - 1

SEEN = 0  # A sensor has seen that it is empty. In a world that stands still, that stays true.
OPEN = 1  # The vehicle may go there: it is seen, or taken to be empty.
SOLID = 2  # It is not seen, because a surface is too near.
HIT = 3  # A return may have come from it,
SWEPT = 4  # or one of a planar lidar's.
LOOKED = 5  # The heights at which a whole column was seen to be empty.
KEPT = 6  # The layers before this one last from scan to scan.
TRIED, LISTED, LAYERS = range(KEPT, KEPT + 3)

GRID = np.dtype(
    [
        ("cell", "f8"),
        ("half", "f8", 3),  # The own airframe's half-size.
        ("by_columns", "i8"),  # Whether a column is seen, or not, as a whole.
        ("flat", "i8"),  # Whether the filter leaves z alone.
    ]
)
_HEIGHT_OF = np.zeros(67, np.int64)  # No two of the bits leave the same remainder by 67.
_HEIGHT_OF[(1 << np.arange(HEIGHTS)) % 67] = np.arange(HEIGHTS)
_STEP = 4  # The window moves by this many cells at a time.


class Window:
    """A box of cells that follows the vehicle. Whatever it leaves behind is unseen again."""

    def __init__(self, cell: float, reach: float, base: float) -> None:
        """Cover `reach` (m) on each side, with one face of the cells at the height `base`."""
        side = 2 * (math.ceil(reach / cell) + _STEP + 1)
        self.layers = np.zeros((LAYERS, side, side), np.int64)
        self.corner = (0.0, 0.0, base)
        """In the world frame (m)."""
        self._cell, self._base, self._index = cell, base, (0, 0, 0)

    def follow(self, position: list[float], by_columns: bool) -> None:
        """Move, if this position is not near the middle."""
        side, cell = self.layers.shape[1], self._cell
        sizes = (side, side, HEIGHTS)
        off = [(p - c) / cell - n / 2 for p, c, n in zip(position, self.corner, sizes, strict=True)]
        if max(map(abs, off)) < _STEP:
            return
        dx, dy, dz = (_STEP * int(each / _STEP) for each in off)
        kept = self.layers[:KEPT]
        if max(abs(dx), abs(dy)) >= side - 2:
            kept[:] = 0
        elif dx or dy:  # The outermost columns stay unseen.
            (to_x, from_x), (to_y, from_y) = _overlap(dx, side), _overlap(dy, side)
            moved = kept[:, from_x, from_y].copy()
            kept[:] = 0
            kept[:, to_x, to_y] = moved
        if dz:
            rolled = kept[HIT:] if by_columns else kept
            by = min(abs(dz), HEIGHTS)
            rolled[:] = (rolled >> by if dz > 0 else rolled << by) & heights(1, HEIGHTS - 2)
        x, y, z = self._index = self._index[0] + dx, self._index[1] + dy, self._index[2] + dz
        self.corner = (x * cell, y * cell, z * cell + self._base)


def _overlap(shift: int, side: int) -> tuple[slice, slice]:
    start, stop = 1 + max(-shift, 0), side - 1 - max(shift, 0)
    return slice(start, stop), slice(start + shift, stop + shift)


@inlined
def heights(lowest: int, highest: int) -> int:
    """Return the bits from one height to another. The top and the bottom are never among them."""
    lowest, highest = max(lowest, 1), min(highest, HEIGHTS - 2)
    return (2 << highest) - (1 << lowest) if lowest <= highest else 0


@inlined
def above_floor(grid: Record, view: Record) -> int:
    """Return the heights that count: those that the ground is too low to reach."""
    return ALL & -(1 << min(max(round(max(view.floor, 0.0) / grid.cell), 0), HEIGHTS))


@inlined
def own_heights(grid: Record, view: Record) -> int:
    """Return the heights that the airframe takes up."""
    z, half = view.position[2] / grid.cell, grid.half[2] / grid.cell
    return heights(math.floor(z - half), math.floor(z + half)) & above_floor(grid, view)


@inlined
def beside(layers: Any, layer: int, x: int, y: int) -> int:
    """Return the cells of a column that are in a layer, or share a face with one that is."""
    side, own = layers.shape[1], layers[layer, x, y]
    near = own | own << 1 | own >> 1
    near |= layers[layer, max(x - 1, 0), y] | layers[layer, min(x + 1, side - 1), y]
    near |= layers[layer, x, max(y - 1, 0)] | layers[layer, x, min(y + 1, side - 1)]
    return int(near & ALL)


@inlined
def marks(layers: Any, x: int, y: int) -> int:
    """Return the open cells of a column that a return may have come from."""
    return int((layers[HIT, x, y] | layers[SWEPT, x, y]) & layers[OPEN, x, y])


@kernel
def list_edges(layers: Any, columns: IntArray) -> int:
    """List the columns with an unseen cell in or beside the open ones, or a mark in an open one."""
    side, count = layers.shape[1], 0
    for x in range(side):
        own, seen, flags = layers[OPEN, x], layers[SEEN, x], layers[LISTED, x]
        before, after = layers[OPEN, max(x - 1, 0)], layers[OPEN, min(x + 1, side - 1)]
        hit, swept, some = layers[HIT, x], layers[SWEPT, x], 0
        flags[0], flags[side - 1] = own[1], own[side - 2]
        for y in range(1, side - 1):
            near = (
                own[y] | own[y] << 1 | own[y] >> 1 | own[y - 1] | own[y + 1] | before[y] | after[y]
            )
            flags[y] = near & ~seen[y] & ALL | (hit[y] | swept[y]) & own[y]
            some |= flags[y]
        for y in range(side if some | flags[0] | flags[side - 1] else 0):
            if flags[y]:
                flags[y], columns[count] = 0, x << 16 | y
                count += 1
    return count


@inlined
def unpack(column: int) -> tuple[int, int]:
    """Return the x and y of a column in a list."""
    return column >> 16, column & 0xFFFF


@inlined
def lowest_of(cells: int) -> int:
    """Return the height of the lowest cell, of which there is one."""
    return int(_HEIGHT_OF[(cells & -cells) % 67])


@inlined
def centre(grid: Record, x: int, y: int, z: int) -> tuple[float, float, float]:
    """Return a cell's centre, in m from the window's corner."""
    return (x + 0.5) * grid.cell, (y + 0.5) * grid.cell, (z + 0.5) * grid.cell


def take_as_empty(layers: Any, cell: float, at: FloatArray, radius: float, cells: int) -> None:
    """Open these cells of each column within a radius, unless a return has come from it."""
    along = (np.arange(1, layers.shape[1] - 1) + 0.5) * cell
    near = ((along - at[0]) ** 2)[:, None] + (along - at[1]) ** 2 <= radius**2
    inner = layers[:, 1:-1, 1:-1]
    hit = inner[HIT] | inner[SWEPT]
    inner[OPEN] |= near * (cells * (hit == 0) if cells == ALL else cells & ~hit)
