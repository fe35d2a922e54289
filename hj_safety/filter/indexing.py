"""Sorting boxes into the trees that `core/trees.py` searches."""

from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.filter.core.model import FAR
from hj_safety.filter.core.trees import COLUMNS, DEEPEST
from hj_safety.filter.zones import Zone

GRAIN = 0.002  # m. A slanted edge is covered with boxes this small,
MOST_PIECES = 100_000  # unless that would take more than this many.
_BITS = 21  # Of each coordinate, in a key of 64.


class Tree(NamedTuple):
    """Boxes, as measured from the `origin`. Each is to be grown by `spread` (m) on each axis."""

    nodes: Any
    origin: FloatArray
    spread: FloatArray


def index_points(points: FloatArray, spread: FloatArray) -> Tree:
    """Return the tree of some finite points, of which there is at least one."""
    origin = np.round(points[len(points) // 2] / 2048) * 2048  # So that a point rounds as it did.
    points = points - origin
    return Tree(_index(points, points), origin, spread)


def index_edge(zone: Zone) -> Tree:
    """Return a tree that covers a zone's edge. Neighbours share their ends, bit for bit."""
    corners = zone._outline(GRAIN / 10)
    origin = np.append(corners[0], 0.0)
    corners = np.vstack((corners, corners[:1])) - corners[0]
    slants = np.abs(np.diff(corners, axis=0)).min(axis=1)  # An edge along an axis is one box.
    counts = np.ceil(slants / max(GRAIN, slants.sum() / MOST_PIECES)).clip(1)
    ends = np.append(0, np.cumsum(counts))
    along = np.arange(ends[-1] + 1)
    path = np.column_stack([np.interp(along, ends, each) for each in corners.T]).astype("f4")
    heights = np.ones(len(path) - 1)
    lower = np.column_stack((np.minimum(path[:-1], path[1:]), heights * max(zone.floor, -FAR)))
    upper = np.column_stack((np.maximum(path[:-1], path[1:]), heights * min(zone.ceiling, FAR)))
    rounding = GRAIN / 10 + float(np.spacing(np.abs(path).max()))
    return Tree(_index(lower, upper), origin, np.array([rounding, rounding, 0.0]))


def _index(lower: FloatArray, upper: FloatArray) -> Any:
    keys = _keys(lower)
    order = np.argsort(keys)
    return _grow(keys[order], order, lower, upper)


def _morton_keys(corners: FloatArray) -> Any:
    """Return keys whose order keeps neighbours together: the coordinates' bits, interleaved."""
    least, most = np.full(3, np.inf), np.full(3, -np.inf)
    for row in range(len(corners)):
        for axis in range(3):
            least[axis] = min(least[axis], corners[row, axis])
            most[axis] = max(most[axis], corners[row, axis])
    width = 1e-9
    for axis in range(3):
        width = most[axis] - least[axis] if most[axis] > least[axis] + width else width
    keys, scale = np.zeros(len(corners), np.int64), (2**_BITS - 1) / width
    for row in range(len(corners)):
        for axis in range(3):
            above = corners[row, axis] > least[axis]
            bits = int((corners[row, axis] - least[axis]) * scale) if above else 0
            bits = (bits | bits << 32) & 0x1F00000000FFFF
            bits = (bits | bits << 16) & 0x1F0000FF0000FF
            bits = (bits | bits << 8) & 0x100F00F00F00F00F
            bits = (bits | bits << 4) & 0x10C30C30C30C30C3
            keys[row] |= ((bits | bits << 2) & 0x1249249249249249) << axis
    return keys


def _grow_tree(keys: Any, order: Any, lower: FloatArray, upper: FloatArray) -> Any:
    """Halve the sorted boxes where their keys first differ. Faces are rounded outwards."""
    nodes = np.empty((2 * len(keys) - 1, COLUMNS), np.float32)
    lasts, waiting, first = np.empty(DEEPEST, np.int64), 1, 0
    lasts[0] = len(keys) - 1
    for node in range(len(nodes)):
        last = lasts[waiting - 1]
        if first == last:
            for face in range(6):
                exact = (lower if face % 2 else upper)[order[first], face // 2] * (face % 2 * 2 - 1)
                nodes[node, face] = exact
                if nodes[node, face] > exact:
                    nodes[node, face] = exact - abs(exact) * 2.0**-23 - 2.0**-100
            nodes[node, 6], first, waiting = 0, first + 1, waiting - 1
            continue
        split, end = first if keys[first] < keys[last] else (first + last) // 2, last
        while keys[first] < keys[last] and end - split > 1:
            middle = (split + end) // 2
            nearer = keys[middle] ^ keys[first] < keys[middle] ^ keys[last]
            split, end = (middle, end) if nearer else (split, middle)
        nodes[node, 6], lasts[waiting] = node + 2 * (split - first + 1), split
        waiting += 1
    for node in range(len(nodes) - 1, -1, -1):
        second = int(nodes[node, 6])
        for face in range(6 * (second > 0)):
            nodes[node, face] = min(nodes[node + 1, face], nodes[second, face])
    return nodes


_keys, _grow = cached_njit(_morton_keys, nogil=True), cached_njit(_grow_tree, nogil=True)
