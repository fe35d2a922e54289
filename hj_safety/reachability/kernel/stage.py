"""One Runge-Kutta stage on one tile: differences, Hamiltonian and update, all in the cache."""

from typing import NamedTuple

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.pointers import address
from hj_safety.reachability.kernel.activity import ACTIVE, SPANS, Activity
from hj_safety.reachability.kernel.lanes import (
    Pointer,
    compile_once,
    load,
    root,
    shift_in,
    store,
    width,
    zeros,
)
from hj_safety.reachability.kernel.layout import Layout
from hj_safety.reachability.kernel.options import inlined, inner
from hj_safety.reachability.kernel.weno import read_stencil, weno5


class Fields(NamedTuple):
    """Some functions on the grid, cut into tiles."""

    tiles: FloatArray
    offsets: IntArray  # (stage, tile, field), with one stage if all are alike


class Scheme(NamedTuple):
    """The equation's terms. Speeds are divided by twice their axis's spacing."""

    speeds: Fields  # drift, gain and dissipation for each axis, then each entry of each coupling
    bounds: Fields  # the floor and the ceiling
    entries: IntArray  # (entry, 3): the axis that it pushes along, what it ends, and its sign
    epsilons: FloatArray  # (axis,): WENO's regulariser
    max_rate: float  # 0 if the value never rises, else infinity


# What an entry of a coupling is the last of.
NOTHING, ONLY_ROW, ROW, LAST_ROW = range(4)

# A worker's scratch memory starts with these tiles. One tile of central differences for each
# axis follows, and then, at `queues[axis]`, the left differences that wait for their nodes.
RATE, DISCARD, CENTRAL = range(3)


@inlined
def fields_of(fields: Fields, stage: int, tile: int) -> tuple[Pointer, Pointer]:
    """Return the fields' memory, and the offsets into it for one tile in one stage."""
    stages, tiles, count = fields.offsets.shape
    row = (stage if stages > 1 else 0) * tiles + tile
    return address(fields.tiles, 0), address(fields.offsets, row * count)


@inner
def lax_friedrichs(
    values: Pointer,
    length: int,
    stride: int,
    epsilon: float,
    lefts: tuple[Pointer, Pointer],
    speeds: tuple[Pointer, Pointer, Pointer],
    central: Pointer,
    rate: Pointer,
) -> None:
    """Add one axis's part of the numerical Hamiltonian to `rate`.

    `lefts` holds this tile's left differences, and room for those of its neighbour on the axis.
    """
    compile_once()
    drift, gain, dissipation = speeds
    previous, lanes = load(lefts[0], 0), width(values)
    stencil = read_stencil(values, 0, stride, epsilon)
    for i in range(0, length, lanes):
        # Reading one vector ahead gives the processor two short chains of work for one long one.
        right, next_left = weno5(stencil)
        stencil = read_stencil(values, i + lanes * (i + lanes < length), stride, epsilon)
        if stride == 1:  # Loading across two fresh stores would stall.
            left, previous = shift_in(previous, next_left), next_left
        else:
            store(lefts[1], i, next_left)
            left = load(lefts[0], i)
        p = right + left
        store(central, i, p)
        total = load(rate, i) + load(drift, i) * p + load(gain, i) * abs(p)
        store(rate, i, total + load(dissipation, i) * (right - left))
    if stride == 1:
        store(lefts[1], 0, previous)


@inlined
def add_axes(
    layout: Layout,
    speeds: tuple[Pointer, Pointer],
    epsilons: Pointer,
    activity: Activity | None,
    span: tuple[int, int],
    values: Pointer,
    tile: int,
    first_tile: int,
    scratch: Pointer,
    queues: Pointer,
) -> None:
    """Add each axis's own terms to the rate. Tiles come in order, from `first_tile` on."""
    length, (fields, offsets), (start, stop) = layout.tile_length, speeds, span
    discard = address(scratch, DISCARD * length)
    for axis in range(len(layout.shape) if start < stop else 0):
        stride, epsilon, own = layout.strides[axis], epsilons[axis], queues[axis]
        # Left differences that no earlier call has left behind are missing from `start` to `known`
        # and from `unknown` to `stop`. They are found `behind` their nodes.
        known, unknown, behind = stop, stop, stride
        if axis < layout.outer:
            gap = layout.tile_strides[axis]
            following = own + (tile + gap) % (gap + 1) * length + start
            own += tile % (gap + 1) * length + start
            if layout.tile_indices[tile, axis] > 0 and tile - gap >= first_tile:
                known = start
                if activity is not None:
                    earlier = address(activity.spans, (tile - gap) * SPANS + ACTIVE)
                    known = min(earlier[0], stop)
                    unknown = max(max(earlier[1], known), start)
        elif stride > 1:
            following, known = own + stride, start + stride
        else:  # At the tile's start any numbers will do: a row starts with ghosts.
            following, behind = own, width(discard)
            known = start + behind if start else start
        for first, last in ((start, known), (unknown, stop)):
            if first < last:
                before = address(values, first - behind)
                only_lefts = discard, address(scratch, own + first - start)
                unused = discard, discard, discard
                lax_friedrichs(
                    before, last - first, stride, epsilon, only_lefts, unused, discard, discard
                )
        lax_friedrichs(
            address(values, start),
            stop - start,
            stride,
            epsilon,
            (address(scratch, own), address(scratch, following)),
            (
                address(fields, offsets[3 * axis] + start),
                address(fields, offsets[3 * axis + 1] + start),
                address(fields, offsets[3 * axis + 2] + start),
            ),
            address(scratch, (CENTRAL + axis) * length + start),
            address(scratch, RATE * length + start),
        )


@inner
def add_couplings(
    entries: Pointer,
    count: int,
    speeds: tuple[Pointer, Pointer],
    ndim: int,
    scratch: Pointer,
    length: int,
    span: tuple[int, int],
) -> None:
    """Add +-|G p| for each input set that pushes along several axes at once."""
    (fields, offsets), zero = speeds, zeros(scratch)
    for i in range(span[0], span[1] if count else 0, width(scratch)):
        rate, row, squares = load(scratch, RATE * length + i), zero, zero
        for entry in range(count):
            axis, ends, sign = entries[3 * entry], entries[3 * entry + 1], entries[3 * entry + 2]
            central = load(scratch, (CENTRAL + axis) * length + i)
            row = row + load(fields, offsets[3 * ndim + entry] + i) * central
            if ends == ONLY_ROW:
                rate, row = rate + sign * abs(row), zero
            elif ends != NOTHING:
                squares, row = squares + row * row, zero
                if ends == LAST_ROW:
                    rate, squares = rate + sign * root(squares), zero
        store(scratch, RATE * length + i, rate)


@inner
def blend_euler_step(
    states: tuple[Pointer, Pointer, Pointer],
    bounds: tuple[Pointer, Pointer],
    rate: Pointer,
    max_rate: float,
    step: float,
    weight: float,
    span: tuple[int, int],
) -> None:
    """Write the point `weight` of the way from the step's start to an Euler step from `source`."""
    (start, source, result), (fields, offsets) = states, bounds
    floor, ceiling = address(fields, offsets[0]), address(fields, offsets[1])
    for i in range(span[0], span[1], width(rate)):
        # Blending the change, not the values, leaves a node at rest exactly as it is.
        change = (load(source, i) - load(start, i)) + step * min(load(rate, i), max_rate)
        value = load(start, i) + weight * change
        store(result, i, max(min(value, load(ceiling, i)), load(floor, i)))
        store(rate, i, 0.0)
