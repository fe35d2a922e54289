"""Ghost nodes: periodic copies, or the straight line through the last two nodes."""

from hj_safety.arrays import IntArray
from hj_safety.pointers import address
from hj_safety.reachability.kernel.lanes import Pointer, compile_once, load, store, width
from hj_safety.reachability.kernel.layout import GHOSTS, Layout
from hj_safety.reachability.kernel.options import inlined, inner


@inlined
def fill_ghosts(layout: Layout, values: Pointer, tile: int) -> None:
    """Write the ghosts that follow from a finished tile and the one before it on each axis."""
    last_axis = len(layout.shape) - 1
    rows, row_length = 1, 0
    if layout.outer < last_axis:
        rows, row_length = layout.shape[last_axis - 1], layout.strides[last_axis - 1]
    for row in range(rows):
        nodes = address(values, row * row_length + GHOSTS)
        _extend_row(nodes, layout.shape[last_axis], layout.periodic[last_axis])
    for axis in range(last_axis):
        count, stride, periodic = layout.shape[axis], layout.strides[axis], layout.periodic[axis]
        if axis < layout.outer:
            index = layout.tile_indices[tile, axis]
            _extend_run(values, layout.tile_length, index, count, stride, periodic)
        else:
            for row in range(count):
                if row < GHOSTS or row >= count - GHOSTS:
                    run = address(values, row * stride)
                    _extend_run(run, stride, row, count, stride, periodic)


@inner
def _extend_row(nodes: Pointer, count: int, periodic: int) -> None:
    last = count - 1
    if periodic:
        for k in range(1, GHOSTS + 1):
            nodes[-k], nodes[last + k] = nodes[count - k], nodes[k - 1]
    else:
        low, high = nodes[0], nodes[last]
        low_step, high_step = low - nodes[1], high - nodes[last - 1]
        for k in range(1, GHOSTS + 1):
            low, high = low + low_step, high + high_step
            nodes[-k], nodes[last + k] = low, high


@inner
def _extend_run(
    run: Pointer, length: int, index: int, count: int, stride: int, periodic: int
) -> None:
    """Extend a contiguous run of nodes that all have the same index on one axis."""
    compile_once()
    if GHOSTS <= index < count - GHOSTS:
        return
    for start in range(0, length, width(run)):
        i = min(start, length - width(run))  # The last vector overlaps rather than overruns.
        here = load(run, i)
        if periodic:
            if index < GHOSTS:
                store(run, i + count * stride, here)
            if index >= count - GHOSTS:
                store(run, i - count * stride, here)
        elif index == 1 or index == count - 1:
            step = here - load(run, i - stride)
            for k in range(1, GHOSTS + 1):
                if index == 1:
                    store(run, i - (k + 1) * stride, here - (k + 1) * step)
                if index == count - 1:
                    store(run, i + k * stride, here + k * step)


@inlined
def level_ghosts(layout: Layout, values: Pointer, tile: int, axes: IntArray) -> None:
    """On some axes, raise the ghosts that follow from a tile to the value of their edge."""
    for i in range(2 * len(axes)):
        axis, is_upper = axes[i // 2], i % 2
        stride, edge = layout.strides[axis], is_upper * (layout.shape[axis] - 1)
        # The edge's nodes lie `gap` apart, in a run of `length`.
        first, length, gap = edge * stride, stride, 1
        if axis < layout.outer:
            index = layout.tile_indices[tile, axis]
            first, length = first - index * stride, layout.tile_length * (index == max(edge, 1))
        elif stride == 1:
            first += GHOSTS
            if axis > layout.outer:
                gap = layout.strides[axis - 1]
                length = gap * layout.shape[axis - 1]
        nodes = address(values, first)
        for k in range(1, GHOSTS + 1):
            ghosts = address(nodes, (k if is_upper else -k) * stride)
            for node in range(0, length, gap):
                ghosts[node] = max(ghosts[node], nodes[node])
