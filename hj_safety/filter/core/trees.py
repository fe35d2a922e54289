"""Maps and the edges of zones, as trees of keep-out boxes. And the one search that reads them.

A row of a tree has a box's faces, as `scene.keep_out` has them, and then the row of its second
child, or 0 for a leaf. The first child is the next row, and a box holds its children.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic, overload

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, per_face
from hj_safety.filter.fence import MAX_ZONES

MAP, NO_FLY, STAY_INSIDE = range(3)
MAX_MAPS = 4
MOST_TREES, COLUMNS, DEEPEST = MAX_ZONES + MAX_MAPS, 7, 128

Faces = tuple[float, float, float, float, float, float]  # By `2 * axis + way`.

FOREST = np.dtype(
    [
        ("count", "i8"),
        *((name, "i8", (MOST_TREES,)) for name in ("addresses", "sizes", "kinds")),
        # Where each tree's boxes are measured from, and how far (m) from them the centre must stay.
        *((name, "f8", (MOST_TREES, 3)) for name in ("origins", "growths")),
        ("crossed", "i8", (MOST_TREES,)),  # Whether the vehicle is on the wrong side of its edge.
        ("found", "i8"),  # The tree in which the last search ended, or -1,
        *per_face("leaf"),  # and the box.
        ("waiting", "i8", (DEEPEST,)),  # Room for a search to work in.
        ("bounds", "f8", (DEEPEST,)),
    ]
)


def _nodes_at(address: int, size: int) -> Any:
    return np.ctypeslib.as_array((ctypes.c_float * COLUMNS * size).from_address(int(address)))


def _as_pointer(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float32)(address), emit


_pointer: Any = intrinsic(_as_pointer)


@overload(_nodes_at)
def _compiled_nodes_at(address: Any, size: Any) -> Any:
    def view(address: Any, size: Any) -> Any:
        return carray(_pointer(address), (size, COLUMNS))

    return view


@kernel
def _shifts(forest: Record, tree: int) -> Faces:
    x, y, z = forest.origins[tree, 0], forest.origins[tree, 1], forest.origins[tree, 2]
    wide, deep, high = forest.growths[tree, 0], forest.growths[tree, 1], forest.growths[tree, 2]
    return -x - wide, x - wide, -y - deep, y - deep, -z - high, z - high


@kernel
def _faces(nodes: Any, row: int, by: Faces) -> Faces:
    return (
        *(nodes[row, 0] + by[0], nodes[row, 1] + by[1], nodes[row, 2] + by[2]),
        *(nodes[row, 3] + by[3], nodes[row, 4] + by[4], nodes[row, 5] + by[5]),
    )


@kernel
def whole_tree(forest: Record, tree: int) -> Faces:
    """Return the box that holds a tree."""
    return _faces(_nodes_at(forest.addresses[tree], forest.sizes[tree]), 0, _shifts(forest, tree))


def searcher(score: Callable[[Any, Faces], float]) -> Callable[[Record, Any, float, int], float]:
    """Return a kernel that finds the leaf with the least `score`, if there is one below `least`.

    No box may score more than a box inside it. The kernel looks in the tree given, or with -1 in
    all that are not crossed. It fills in `forest.found` and `forest.leaf`, and returns the score.
    """

    def search(forest: Record, query: Any, least: float, only: int) -> float:
        forest.found = -1
        for tree in range(forest.count):
            if tree != only and (only >= 0 or forest.crossed[tree]):
                continue
            nodes, by = _nodes_at(forest.addresses[tree], forest.sizes[tree]), _shifts(forest, tree)
            row, bound, waiting, best = 0, score(query, _faces(nodes, 0, by)), 0, -1
            while bound < least or waiting:
                second = int(nodes[row, 6]) if bound < least else 0
                if second:
                    one = score(query, _faces(nodes, row + 1, by))
                    other = score(query, _faces(nodes, second, by))
                    forest.waiting[waiting] = second if one <= other else row + 1
                    forest.bounds[waiting] = max(one, other)
                    waiting += max(one, other) < least
                    row, bound = row + 1 if one <= other else second, min(one, other)
                elif bound < least:
                    best, least = row, bound
                else:
                    waiting -= 1
                    row, bound = forest.waiting[waiting], forest.bounds[waiting]
            for face in range(6 * (best >= 0)):
                forest.found, forest.leaf[face // 2, face % 2] = tree, nodes[best, face] + by[face]
        return least

    search.__name__ = search.__qualname__ = f"least_{score.__name__}"
    return kernel(search)


@kernel
def encircles(forest: Record, tree: int, x: float, y: float) -> bool:
    """Return whether a zone's edge goes round a place: a ray along +x crosses an odd number."""
    nodes, inside = _nodes_at(forest.addresses[tree], forest.sizes[tree]), False
    x, y = x - forest.origins[tree, 0], y - forest.origins[tree, 1]
    forest.waiting[0], waiting = 0, 1
    while waiting:
        waiting -= 1
        row = forest.waiting[waiting]
        if nodes[row, 3] <= y < -nodes[row, 2] and x < -nodes[row, 0]:
            second = int(nodes[row, 6])
            inside ^= not second and 2 * x < nodes[row, 1] - nodes[row, 0]
            forest.waiting[waiting], forest.waiting[waiting + 1] = second, row + 1
            waiting += 2 * (second > 0)
    return inside
