"""One Runge-Kutta stage on one tile: differences, Hamiltonian and update, all in the cache."""

from typing import NamedTuple

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.reachability.kernel.lanes import (
    Pointer,
    address,
    compile_once,
    load,
    shift_in,
    store,
    width,
)
from hj_safety.reachability.kernel.layout import Layout
from hj_safety.reachability.kernel.options import inner
from hj_safety.reachability.kernel.weno import weno5


class Scheme(NamedTuple):
    """The Hamiltonian, cut into tiles. Speeds are divided by twice their axis's spacing.

    The fields are, in order: drift, gain and dissipation for each axis; each entry of each
    coupling; the floor and the ceiling of the value.
    """

    fields: FloatArray
    offsets: IntArray  # (tile, field)
    entry_axes: IntArray  # (entry,): the axis that each entry of a coupling pushes along
    entry_signs: FloatArray  # (entry,): the coupling's sign at its last entry, and 0 before
    epsilons: FloatArray  # (axis,): WENO's regulariser
    max_rate: float  # 0 for a tube, else infinity


# A worker's scratch memory starts with these tiles. One tile of central differences for each
# axis follows, and then, at `queues[axis]`, the left differences that wait for their nodes.
RATE, DISCARD, COUPLING, CENTRAL = range(4)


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
    previous = load(values, 0)  # Any numbers will do: a row starts with ghosts.
    for i in range(0, length, width(values)):
        right, next_left = weno5(values, i, stride, epsilon)
        if stride == 1:  # Loading across two fresh stores would stall.
            left, previous = shift_in(previous, next_left), next_left
        else:
            store(lefts[1], i, next_left)
            left = load(lefts[0], i)
        p = right + left
        store(central, i, p)
        total = load(rate, i) + load(drift, i) * p + load(gain, i) * abs(p)
        store(rate, i, total + load(dissipation, i) * (right - left))


@inner
def add_axes(
    layout: Layout,
    scheme: Scheme,
    values: FloatArray,
    tile: int,
    first_tile: int,
    scratch: FloatArray,
    queues: IntArray,
) -> None:
    """Add each axis's own terms to the rate. Tiles come in order, from `first_tile` on."""
    start, length = layout.tile_starts[tile], layout.tile_length
    rate, discard = address(scratch, RATE * length), address(scratch, DISCARD * length)
    for axis in range(len(layout.shape)):
        stride, epsilon = layout.strides[axis], scheme.epsilons[axis]
        speeds = (
            address(scheme.fields, scheme.offsets[tile, 3 * axis]),
            address(scheme.fields, scheme.offsets[tile, 3 * axis + 1]),
            address(scheme.fields, scheme.offsets[tile, 3 * axis + 2]),
        )
        if axis < layout.outer:
            gap = layout.tile_strides[axis]
            own, following = tile % (gap + 1) * length, (tile + gap) % (gap + 1) * length
            is_first = layout.tile_indices[tile, axis] == 0 or tile - gap < first_tile
            missing = length if is_first else 0
        else:
            own, following = 0, stride
            missing = stride if stride > 1 else 0
        lefts = address(scratch, queues[axis] + own), address(scratch, queues[axis] + following)
        if missing:
            before = address(values, start - stride)
            only_lefts = (discard, lefts[0])
            lax_friedrichs(before, missing, stride, epsilon, only_lefts, speeds, discard, discard)
        central = address(scratch, (CENTRAL + axis) * length)
        lax_friedrichs(
            address(values, start), length, stride, epsilon, lefts, speeds, central, rate
        )


@inner
def add_couplings(layout: Layout, scheme: Scheme, tile: int, scratch: FloatArray) -> None:
    """Add +-|g . p| for each input that pushes along several axes at once."""
    length = layout.tile_length
    rate, partial = address(scratch, RATE * length), address(scratch, COUPLING * length)
    for entry in range(len(scheme.entry_axes)):
        push = address(scheme.fields, scheme.offsets[tile, 3 * len(layout.shape) + entry])
        central = address(scratch, (CENTRAL + scheme.entry_axes[entry]) * length)
        sign = scheme.entry_signs[entry]
        is_first = entry == 0 or scheme.entry_signs[entry - 1] != 0
        for i in range(0, length, width(rate)):
            total = load(push, i) * load(central, i)
            if not is_first:
                total = total + load(partial, i)
            if sign:
                store(rate, i, load(rate, i) + sign * abs(total))
            else:
                store(partial, i, total)


@inner
def blend_euler_step(
    scheme: Scheme,
    tile: int,
    length: int,
    states: tuple[Pointer, Pointer, Pointer],
    rate: Pointer,
    step: float,
    weight: float,
) -> None:
    """Write the point `weight` of the way from the step's start to an Euler step from `source`."""
    start, source, result = states
    floor = address(scheme.fields, scheme.offsets[tile, -2])
    ceiling = address(scheme.fields, scheme.offsets[tile, -1])
    max_rate = scheme.max_rate
    for i in range(0, length, width(rate)):
        # Blending the change, not the values, leaves a node at rest exactly as it is.
        change = (load(source, i) - load(start, i)) + step * min(load(rate, i), max_rate)
        value = load(start, i) + weight * change
        store(result, i, min(max(value, load(floor, i)), load(ceiling, i)))
        store(rate, i, 0.0)
