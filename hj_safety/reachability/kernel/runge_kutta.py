"""Third-order TVD Runge-Kutta (Shu and Osher, 1988), shared among threads."""

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.reachability.kernel.atomics import raise_to, read, yield_core
from hj_safety.reachability.kernel.boundaries import fill_ghosts
from hj_safety.reachability.kernel.lanes import address
from hj_safety.reachability.kernel.layout import Layout
from hj_safety.reachability.kernel.options import entry
from hj_safety.reachability.kernel.stage import (
    RATE,
    Scheme,
    add_axes,
    add_couplings,
    blend_euler_step,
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
    """
    workers = len(slabs) - 1
    rate = address(scratch, RATE * layout.tile_length)
    for tile in range(len(layout.tile_starts) if steps == 0 else 0):
        fill_ghosts(layout, states[0], tile)
    for stage in range(3 * steps):
        source, result, weight = states[stage % 3], states[(stage + 1) % 3], _WEIGHTS[stage % 3]
        for turn in range(workers):
            slab = (worker + turn) % workers
            if not raise_to(address(counters, slab * COUNTERS + _BEGUN), stage + 1):
                continue
            for tile in range(slabs[slab], slabs[slab + 1]):
                add_axes(layout, scheme, source, tile, slabs[slab], scratch, queues)
                add_couplings(layout, scheme, tile, scratch)
                at = layout.tile_starts[tile]
                tiles = (address(states, at), address(source, at), address(result, at))
                blend_euler_step(scheme, tile, layout.tile_length, tiles, rate, step, weight)
                fill_ghosts(layout, result, tile)
            raise_to(address(counters, slab * COUNTERS + _FINISHED), stage + 1)
        spins = 0
        for slab in range(workers):
            while read(address(counters, slab * COUNTERS + _FINISHED)) <= stage:
                spins += 1
                if spins > _SPINS_BEFORE_YIELDING:
                    yield_core()
