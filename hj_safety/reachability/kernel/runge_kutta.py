"""Third-order TVD Runge-Kutta (Shu and Osher, 1988), shared among threads."""

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.pointers import address
from hj_safety.reachability.kernel.activity import SPANS, Activity, choose_span, note_changes
from hj_safety.reachability.kernel.atomics import raise_to, read, yield_core
from hj_safety.reachability.kernel.borrowing import borrow_activity, borrow_layout, borrow_scheme
from hj_safety.reachability.kernel.boundaries import fill_ghosts, level_ghosts
from hj_safety.reachability.kernel.layout import Layout
from hj_safety.reachability.kernel.options import entry
from hj_safety.reachability.kernel.stage import (
    RATE,
    Scheme,
    add_axes,
    add_couplings,
    blend_euler_step,
    fields_of,
)

_WEIGHTS = (1.0, 1 / 4, 2 / 3)
_SPINS_BEFORE_YIELDING = 20_000

# Each slab has a cache line of counters: how many stages were begun on it, and finished.
COUNTERS = 8
_BEGUN, _FINISHED = 0, 1


@entry
def march(
    layout: Layout,
    scheme: Scheme,
    activity: Activity | None,
    level_axes: IntArray | None,
    states: FloatArray,
    step: float,
    steps: int,
    slabs: IntArray,
    counters: IntArray,
    worker: int,
    scratch: FloatArray,
    queues: IntArray,
) -> None:
    """Advance `states[0]` by some time steps. Every worker calls this with the same counters.

    Slab k is the tiles from `slabs[k]` to `slabs[k + 1]`. A worker takes its own slab first and
    then any that nobody has begun, so a thread that gets no processor time holds nobody up.
    Where `activity` or `level_axes` is None, numba compiles none of the code for it.
    """
    layout, scheme = borrow_layout(layout), borrow_scheme(scheme)
    tracked = borrow_activity(activity)  # Under its old name, numba would not see that it is None.
    workers, length, tiles = len(slabs) - 1, layout.tile_length, len(layout.tile_starts)
    own = address(scratch, 0)
    for tile in range(tiles if steps == 0 else 0):
        fill_ghosts(layout, address(states, layout.tile_starts[tile]), tile)
        if level_axes is not None:
            level_ghosts(layout, address(states, layout.tile_starts[tile]), tile, level_axes)
    for stage in range(3 * steps):
        phase = stage % 3
        for turn in range(workers):
            slab = (worker + turn) % workers
            if not raise_to(address(counters, slab * COUNTERS + _BEGUN), stage + 1):
                continue
            for tile in range(slabs[slab], slabs[slab + 1]):
                at = layout.tile_starts[tile]
                source = address(states, phase * layout.size + at)
                result = address(states, (stage + 1) % 3 * layout.size + at)
                span = (0, length)
                if activity is not None:
                    span = choose_span(tracked, tile, phase, length)
                speeds = fields_of(scheme.speeds, stage, tile)
                add_axes(
                    layout,
                    speeds,
                    address(scheme.epsilons, 0),
                    tracked,
                    span,
                    source,
                    tile,
                    slabs[slab],
                    own,
                    address(queues, 0),
                )
                add_couplings(
                    address(scheme.entries, 0),
                    len(scheme.entries),
                    speeds,
                    len(layout.shape),
                    own,
                    length,
                    span,
                )
                blend_euler_step(
                    (address(states, at), source, result),
                    fields_of(scheme.bounds, stage, tile),
                    address(own, RATE * length),
                    scheme.max_rate,
                    step,
                    _WEIGHTS[phase],
                    span,
                )
                fill_ghosts(layout, result, tile)
                if level_axes is not None:
                    level_ghosts(layout, result, tile, level_axes)
                if activity is not None:
                    note_changes(
                        address(activity.spans, tile * SPANS), phase, length, source, result
                    )
            raise_to(address(counters, slab * COUNTERS + _FINISHED), stage + 1)
        spins = 0
        for slab in range(workers):
            while read(address(counters, slab * COUNTERS + _FINISHED)) <= stage:
                spins += 1
                if spins > _SPINS_BEFORE_YIELDING:
                    yield_core()
