"""Leaving out the nodes that cannot change.

If no node of a stencil has changed in three stages, all three Runge-Kutta arrays agree there, and
the next stage would only repeat the one before those. So leaving it out changes no bit. Each tile
is worked on in one *span*: the shortest run of vectors that holds all its other nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import IntArray
from hj_safety.pointers import address
from hj_safety.reachability.kernel.lanes import (
    VECTOR_BYTES,
    Pointer,
    load,
    same_bits,
    width,
)
from hj_safety.reachability.kernel.layout import GHOSTS, Layout
from hj_safety.reachability.kernel.options import inlined, inner

# Where a tile's spans lie among its numbers, each a start and a stop. For each of the three stages:
# what it changed, and what it and the two before it changed. Then what the present stage works on.
# An empty span runs from the tile's length to 0.
CHANGED, RECENT, ACTIVE, SPANS = 0, 6, 12, 14


class Activity(NamedTuple):
    """What has changed lately, and whom that concerns."""

    spans: IntArray  # (tile, SPANS)
    neighbours: IntArray  # (tile, neighbour): the other tiles in its stencil
    reach: int  # how far the stencil reaches within a tile
    wraps: bool  # whether the two ends of a tile are neighbours


def track(layout: Layout, dtype: "np.dtype[Any]") -> Activity:
    """Return the activity of a grid before its first step."""
    tiles, lanes = len(layout.tile_starts), VECTOR_BYTES // dtype.itemsize
    shifts = np.array([shift for shift in range(-GHOSTS, GHOSTS + 1) if shift])
    neighbours = [np.empty((tiles, 0), np.intp)]
    for axis in range(layout.outer):
        own, count = layout.tile_indices[:, [axis]], layout.shape[axis]
        other = (
            (own + shifts) % count if layout.periodic[axis] else (own + shifts).clip(0, count - 1)
        )
        neighbours.append(np.arange(tiles)[:, None] + (other - own) * layout.tile_strides[axis])
    return Activity(
        spans=np.zeros((tiles, SPANS), np.intp),
        neighbours=np.ascontiguousarray(np.hstack(neighbours), np.intp),
        reach=-(-GHOSTS * int(layout.strides[layout.outer]) // lanes) * lanes,
        wraps=bool(layout.periodic[layout.outer]),
    )


def wake(activity: Activity, length: int) -> None:
    """Have the next step work on every node."""
    activity.spans[:, 0::2], activity.spans[:, 1::2] = 0, length


@inlined
def choose_span(activity: Activity, tile: int, phase: int, length: int) -> tuple[int, int]:
    """Return the span of a tile whose stencils hold a node that has changed lately."""
    recent, count = RECENT + (phase + 2) % 3 * 2, activity.neighbours.shape[1]
    own, others = address(activity.spans, tile * SPANS), address(activity.neighbours, tile * count)
    start, stop = own[recent], own[recent + 1]
    if start < stop:
        start, stop = max(start - activity.reach, 0), min(stop + activity.reach, length)
        if activity.wraps and (start == 0 or stop == length):
            start, stop = 0, length
    while count and stop - start < length:
        count -= 1
        other = address(activity.spans, others[count] * SPANS + recent)
        start, stop = min(start, other[0]), max(stop, other[1])
    own[ACTIVE], own[ACTIVE + 1] = start, stop
    return start, stop


@inner
def note_changes(own: Pointer, phase: int, length: int, source: Pointer, result: Pointer) -> None:
    """Record among a tile's own spans what a stage has changed."""
    start, stop, lanes = own[ACTIVE], own[ACTIVE + 1], width(source)
    while start < stop and same_bits(load(source, start), load(result, start)):
        start += lanes
    while start < stop and same_bits(load(source, stop - lanes), load(result, stop - lanes)):
        stop -= lanes
    if start >= stop:
        start, stop = length, 0
    own[CHANGED + 2 * phase], own[CHANGED + 2 * phase + 1] = start, stop
    own[RECENT + 2 * phase] = min(min(own[CHANGED], own[CHANGED + 2]), own[CHANGED + 4])
    own[RECENT + 2 * phase + 1] = max(max(own[CHANGED + 1], own[CHANGED + 3]), own[CHANGED + 5])
