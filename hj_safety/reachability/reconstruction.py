"""The value of a whole decoupled system, from the solutions of its subsystems."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.errors import InputError
from hj_safety.reachability.interpolation import locate, position_among
from hj_safety.reachability.minimax import minimax
from hj_safety.reachability.product import consecutive
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.solver import solve
from hj_safety.reachability.subsystem import Subsystem
from hj_safety.reachability.unions import union
from hj_safety.reachability.value_function import BATCH, Reading, ValueFunction, combinations

# A region shares each subsystem's curves among its points, up to this many floats.
_SHARED_CURVES = 2**22


def reconstruct(solutions: Iterable[Solution], *, tube: bool = True) -> ValueFunction:
    """Return the paper's value for the target that all subsystems must be in at once:

        V(T, z) = min over t <= T of max over i of V_i(t, x_i),    z = (x_1, ..., x_N)

    Where the maximising player has a choice to make, this is an upper bound on the true value: it
    may call a lost state safe. docs/library.md says when it is exact.
    With `tube=False` it is max over i of V_i(T, x_i), the exact value at the one time T.
    """
    listed = list(solutions)
    _check(listed, tube)
    whole = _Reconstruction(listed, tube)
    # To avoid the target one subsystem is enough, but every one of them must keep its constraint.
    viable = [
        (_viability(solution), range(part.start, part.stop))
        for solution, part in whole.parts
        if solution.constrained and solution.goal == "avoid"
    ]
    return union([whole, *viable]) if viable else whole


class _Reconstruction(ValueFunction):
    def __init__(self, solutions: list[Solution], tube: bool) -> None:
        self.parts = list(zip(solutions, consecutive(s.ndim for s in solutions), strict=True))
        self._times, self._tube = solutions[0].times, tube

    @property
    def ndim(self) -> int:
        return self.parts[-1][1].stop

    def _subsystems(self) -> list[Subsystem]:
        return [solution._subsystems()[0] for solution, _ in self.parts]

    def _values(self, states: FloatArray, time: float | None) -> FloatArray:
        return self._minimum_at(states, time)[0]

    def _read(self, states: FloatArray, time: float | None) -> Reading:
        values, positions, shares = self._minimum_at(states, time)
        end = position_among(self._times, time)
        # The curves' last interval stops at `time`, which may be short of the next slice.
        stops = [*range(math.ceil(end) if self._tube else 0), end]
        positions = np.interp(positions, np.arange(len(stops)), stops)
        gradients = [
            locate(solution.grid, states[:, part]).gradients(solution.values, positions)
            for solution, part in self.parts
        ]
        widths = [solution.ndim for solution, _ in self.parts]
        return Reading(values, np.hstack(gradients), np.repeat(shares, widths, axis=1))

    def _region(self, axes: list[FloatArray], time: float | None) -> FloatArray:
        counts = [math.prod(map(len, axes[part])) for _, part in self.parts]
        if sum(counts) * len(self._times) > _SHARED_CURVES:
            return super()._region(axes, time)
        curves = np.vstack(
            [
                self._curves(solution, states, time)
                for solution, part in self.parts
                for _, states in combinations(axes[part])
            ]
        )
        first_rows = np.cumsum([0, *counts[:-1]])
        values = np.empty(math.prod(counts))
        for start in range(0, len(values), BATCH):
            flat = np.arange(start, min(start + BATCH, len(values)))
            rows = np.stack(np.unravel_index(flat, counts), axis=1) + first_rows
            values[start : start + BATCH] = _minimum(curves, rows)[0]
        return values

    def _minimum_at(self, states: FloatArray, time: float | None) -> tuple[FloatArray, ...]:
        curves = np.vstack([self._curves(each, states[:, part], time) for each, part in self.parts])
        rows = np.arange(len(curves)).reshape(len(self.parts), len(states)).T.copy()
        return _minimum(curves, rows)

    def _curves(self, solution: Solution, states: FloatArray, time: float | None) -> FloatArray:
        """Return V_i (n, slices) on each slice before `time`, and at `time` itself."""
        end = position_among(self._times, time)
        first = 0 if self._tube else math.floor(end)
        curves = locate(solution.grid, states).values(solution.values[first : math.ceil(end) + 1])
        if end % 1:
            curves[:, -1] -= (1 - end % 1) * (curves[:, -1] - curves[:, -2])
        return curves if self._tube else curves[:, -1:]


def _minimum(curves: FloatArray, rows: IntArray) -> tuple[FloatArray, ...]:
    results = np.empty(len(rows)), np.empty(len(rows)), np.empty(rows.shape)
    minimax(curves, rows, *results)
    return results


def _viability(solution: Solution) -> Solution:
    """Return the margin by which the control can keep a subsystem's constraint."""
    (subsystem,) = solution._subsystems()
    constraint = subsystem.constraint
    assert constraint is not None
    outside = dataclasses.replace(subsystem, target=lambda x: -constraint(x), constraint=None)
    return solve(outside, solution.times, tube=True, dtype=solution.values.dtype)


def _check(solutions: list[Solution], tube: bool) -> None:
    if not solutions or not all(isinstance(solution, Solution) for solution in solutions):
        raise InputError("reconstruct: give a list of one or more results of solve")
    first = solutions[0]
    for i, solution in enumerate(solutions):
        if solution.tube:
            raise InputError(
                f"reconstruct: solution {i} is a tube, but the subsystems must be in their targets "
                "at the same time; solve it with tube=False"
            )
        if solution.goal != first.goal or not np.array_equal(solution.times, first.times):
            raise InputError(
                f"reconstruct: solutions 0 and {i} differ in their times or their goal; "
                "solve all with the same"
            )
    if tube and (first.times[0] != 0 or len(first.times) < 3):
        raise InputError(
            f"reconstruct: the solutions hold {len(first.times)} times from {first.times[0]:g} "
            "on, but a tube is a minimum over all times; solve at np.linspace(0, horizon, 61)"
        )
