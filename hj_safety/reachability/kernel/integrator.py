"""The Python face of the kernel: it owns the memory and the threads of one solve."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.reachability.grid import Grid
from hj_safety.reachability.hamiltonian import Hamiltonian
from hj_safety.reachability.kernel.layout import aligned_zeros, lay_out, nodes_of, tile_fields
from hj_safety.reachability.kernel.runge_kutta import COUNTERS, march
from hj_safety.reachability.kernel.stage import CENTRAL, Scheme

# Jiang and Peng's regulariser, for a target function of slope 1.
_WENO_EPSILON = 1e-6


class Integrator:
    """Advances a value function in time to go. Use it in a `with` block."""

    def __init__(
        self,
        grid: Grid,
        hamiltonian: Hamiltonian,
        target: FloatArray,
        bounds: tuple[FloatArray, FloatArray],
        tube: bool,
        dtype: "np.dtype[Any]",
        threads: int,
    ) -> None:
        # Ghosts between rows cost time, so the longest axis becomes the row.
        longest = max(range(grid.ndim), key=lambda axis: (grid.shape[axis], axis))
        self._order = [axis for axis in range(grid.ndim) if axis != longest] + [longest]
        shape = tuple(grid.shape[axis] for axis in self._order)
        self._layout = lay_out(shape, [axis in grid.periodic for axis in self._order], dtype)

        # Values are kept in a unit that makes neighbours differ by about 1, so that the answer
        # does not depend on the target's scale. A power of two changes no digit.
        differences = _steepest_slope(grid, target) * np.array(grid.spacing)[self._order]
        self._unit = 2.0 ** round(math.log2(differences.min() * differences.max()) / 2)
        epsilons = 4 * _WENO_EPSILON * (differences / self._unit) ** 2
        # WENO's weights are fourth powers of these, and must not underflow.
        epsilons = np.maximum(epsilons, 3 * np.finfo(dtype).tiny ** 0.25)
        self._scheme = self._tile(grid, hamiltonian, bounds, epsilons.astype(dtype), tube)

        self._states = aligned_zeros((3, self._layout.size), dtype)
        self._nodes = nodes_of(self._layout, self._states[0]).transpose(np.argsort(self._order))
        self._nodes[...] = np.clip(target, *bounds) / self._unit
        self._share_out(threads, dtype)
        self._helpers = ThreadPoolExecutor(max(len(self._scratch) - 1, 1))
        self.advance(0.0, 0)

    def __enter__(self) -> "Integrator":
        return self

    def __exit__(self, *_: object) -> None:
        self._helpers.shutdown()

    def advance(self, step: float, steps: int) -> None:
        """Take some time steps. Taking none fills in the ghost nodes."""
        counters = np.zeros((len(self._scratch), COUNTERS), np.int64)
        shared = (self._layout, self._scheme, self._states, step, steps, self._slabs, counters)
        helping = [
            self._helpers.submit(march, *shared, worker, self._scratch[worker], self._queues)
            for worker in range(1, len(self._scratch) if steps else 0)
        ]
        march(*shared, 0, self._scratch[0], self._queues)
        for helper in helping:
            if not helper.cancel():
                helper.result()

    def read(self, values: FloatArray) -> None:
        """Copy out the present values."""
        with np.errstate(over="ignore", invalid="ignore"):
            np.multiply(self._nodes, self._unit, out=values)

    def _tile(
        self,
        grid: Grid,
        hamiltonian: Hamiltonian,
        bounds: tuple[FloatArray, FloatArray],
        epsilons: FloatArray,
        tube: bool,
    ) -> Scheme:
        fields, entry_axes, entry_signs = [], [], []
        for axis in self._order:
            speeds = hamiltonian.drift, hamiltonian.gain, hamiltonian.dissipation
            fields += [speed[axis] / (2 * grid.spacing[axis]) for speed in speeds]
        for coupling in hamiltonian.couplings:
            fields += [push / (2 * grid.spacing[axis]) for axis, push in coupling.pushes.items()]
            entry_axes += [self._order.index(axis) for axis in coupling.pushes]
            entry_signs += [0] * (len(coupling.pushes) - 1) + [coupling.sign]
        fields += [bound / self._unit for bound in bounds]
        dtype = epsilons.dtype
        return Scheme(
            *tile_fields(self._layout, [field.transpose(self._order) for field in fields], dtype),
            entry_axes=np.array(entry_axes, np.intp),
            entry_signs=np.array(entry_signs, dtype),
            epsilons=epsilons,
            max_rate=0.0 if tube else math.inf,
        )

    def _share_out(self, threads: int, dtype: "np.dtype[Any]") -> None:
        """Cut the first axis into one slab for each worker, and give each its scratch memory."""
        layout = self._layout
        layers = int(layout.shape[0]) if layout.outer else 1
        # Extrapolation reads two layers, which must belong to one slab.
        workers = max(min(threads, layers // 2), 1)
        self._slabs = (
            np.arange(workers + 1) * layers // workers * (len(layout.tile_starts) // layers)
        )
        tiles = [CENTRAL + len(layout.shape), *(layout.tile_strides + 1)]
        tiles += [2] * (len(layout.shape) - layout.outer)
        ends = np.cumsum(tiles) * layout.tile_length
        self._queues = ends[:-1]
        self._scratch = [aligned_zeros((ends[-1],), dtype) for _ in range(workers)]


def _steepest_slope(grid: Grid, target: FloatArray) -> float:
    slopes = [
        float(np.abs(np.diff(target, axis=axis)).max(initial=0.0)) / spacing
        for axis, spacing in enumerate(grid.spacing)
    ]
    return max(slopes) or 1.0
