"""Solving the Hamilton-Jacobi-Isaacs equation of one subsystem."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.reachability.grid import Grid
from hj_safety.reachability.hamiltonian import Hamiltonian, sample_hamiltonian
from hj_safety.reachability.kernel.integrator import Integrator
from hj_safety.reachability.memory import require_memory
from hj_safety.reachability.sampling import sample
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.subsystem import Subsystem

MAX_STEPS = 10_000_000
# Below this, a thread spends longer on keeping in step with the others than it saves.
_NODES_PER_THREAD = 10_000
# The kernel hands back about every tenth of a second, for progress and for Ctrl-C.
_NODE_STEPS_PER_CALL = 20_000_000


def solve(
    subsystem: Subsystem,
    times: ArrayLike,
    *,
    tube: bool = False,
    dtype: DTypeLike = np.float64,
    cfl: float = 0.75,
    threads: int | None = None,
    progress: bool | Callable[[float], object] = False,
) -> Solution:
    """Return the value at each time to go in `times`: one number, or a rising list.

    By default this is the paper's V_i, the target function at exactly that time under best play:

        dV/dt = max over u of min over d of (dV/dx . f(x, u, d)),    V(0, x) = target(x)

    With `tube`, the right side is capped at 0, which gives the least target value on the way.
    The schemes are WENO5, local Lax-Friedrichs and TVD-RK3. `threads` never changes the answer.
    `progress` shows a bar, or is a function that is called with the fraction done.
    """
    if not isinstance(subsystem, Subsystem):
        raise InputError(f"solve: got a {type(subsystem).__name__}; give one Subsystem at a time")
    grid, times, precision = subsystem.grid, _checked_times(times), _checked_dtype(dtype)
    if not 0 < cfl <= 1:
        raise InputError(f"solve: cfl is {cfl}; it must be above 0 and at most 1")
    nodes = math.prod(grid.shape)
    # Three Runge-Kutta stages with their ghost nodes, and a few fields while sampling.
    working_bytes = 3 * precision.itemsize * math.prod(n + 6 for n in grid.shape) + 32 * nodes
    require_memory(
        f"solve: a grid of shape {grid.shape} at {len(times)} times",
        len(times) * nodes * precision.itemsize + working_bytes,
    )
    hamiltonian = sample_hamiltonian(subsystem)
    intervals = np.diff(times, prepend=0.0)
    counts = _step_counts(grid, hamiltonian, intervals, cfl)
    target, bounds = sample("target", subsystem.target, grid.mesh), _value_bounds(subsystem)

    values = np.empty((len(times), *grid.shape), precision)
    workers = _checked_threads(threads, nodes)
    batch, done = max(_NODE_STEPS_PER_CALL // nodes, 1), 0
    with (
        _reporter(progress) as report,
        Integrator(grid, hamiltonian, target, bounds, tube, precision, workers) as integrator,
    ):
        for k, count in enumerate(counts):
            for taken in range(0, count, batch):
                steps = min(batch, count - taken)
                integrator.advance(float(intervals[k]) / count, steps)
                done += steps
                report(done / sum(counts))
            integrator.read(values[k])
            if not np.isfinite(values[k]).all():
                raise InputError(
                    f"solve: the value diverged before time {times[k]:g}: it outgrew {precision}; "
                    "check the dynamics for runaway growth, or shorten the horizon"
                )
    constrained = subsystem.constraint is not None
    return Solution(grid, times, values, bool(tube), done, subsystem.goal, constrained, subsystem)


def _value_bounds(subsystem: Subsystem) -> tuple[FloatArray, FloatArray]:
    """Return the floor and ceiling that make breaking the constraint a loss for the control."""
    x = subsystem.grid.mesh
    unbounded = np.full([1] * len(x), np.inf)
    if subsystem.constraint is None:
        return -unbounded, unbounded
    violation = sample("constraint", subsystem.constraint, x)
    return (-unbounded, -violation) if subsystem.goal == "avoid" else (violation, unbounded)


def _step_counts(
    grid: Grid, hamiltonian: Hamiltonian, intervals: FloatArray, cfl: float
) -> list[int]:
    """Return the fewest equal steps for each interval that meet the CFL condition."""
    speeds = zip(hamiltonian.dissipation, grid.spacing, strict=True)
    cells_per_time = float(np.max(sum(speed / spacing for speed, spacing in speeds)))
    needed = intervals.sum() * cells_per_time / cfl
    if not needed <= MAX_STEPS:
        raise InputError(
            f"solve: needs {needed:.3g} time steps, above the limit of {MAX_STEPS}: the dynamics "
            f"cross {cells_per_time:.3g} cells in unit time; look for a singularity in them, "
            "or use a coarser grid or a shorter horizon"
        )
    return [math.ceil(interval * cells_per_time / cfl) for interval in intervals]


def _checked_times(times: ArrayLike) -> FloatArray:
    try:
        array = np.array(times, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or array.size == 0:
        raise InputError("solve: times must be one number, or a flat list of numbers")
    wrong = ~np.isfinite(array) | (array < 0)
    wrong[1:] |= array[1:] <= array[:-1]
    if wrong.any():
        raise InputError(
            f"solve: times[{wrong.argmax()}] is {array[wrong][0]}; "
            "times to go must be finite, at least 0, and rising"
        )
    return array


def _checked_dtype(dtype: DTypeLike) -> "np.dtype[Any]":
    for allowed in (np.dtype(np.float32), np.dtype(np.float64)):
        if allowed == dtype:
            return allowed
    raise InputError(f"solve: dtype is {dtype}; it must be float32 or float64")


def _checked_threads(threads: int | None, nodes: int) -> int:
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return max(min(cores or 1, nodes // _NODES_PER_THREAD), 1)
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError(f"solve: threads is {threads!r}; it must be a whole number, 1 or more")
    return int(threads)


@contextmanager
def _reporter(progress: bool | Callable[[float], object]) -> Iterator[Callable[[float], object]]:
    if callable(progress):
        yield progress
    elif progress:
        from tqdm import tqdm

        with tqdm(
            total=1.0, desc="solving", bar_format="{l_bar}{bar}| {elapsed}<{remaining}"
        ) as bar:
            yield lambda fraction: bar.update(fraction - bar.n)
    else:
        yield lambda _: None
