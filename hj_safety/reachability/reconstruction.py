"""The value of a whole decoupled system, from the solutions of its subsystems."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.errors import InputError
from hj_safety.reachability.interpolation import locate, position_among, slopes
from hj_safety.reachability.minimax import minimax
from hj_safety.reachability.placement import place
from hj_safety.reachability.product import Part, Product
from hj_safety.reachability.solution import Solution
from hj_safety.reachability.solver import solve
from hj_safety.reachability.timeline import Timeline, common, first_times
from hj_safety.reachability.unions import union
from hj_safety.reachability.value_function import (
    BATCH,
    TIE_BREAK,
    Reading,
    ValueFunction,
    combinations,
)

# A region shares each subsystem's curves among its points, up to this many floats.
_SHARED_CURVES = 2**22


def reconstruct(
    solutions: Iterable[Solution | tuple[Solution, Sequence[int]]], *, tube: bool = True
) -> ValueFunction:
    """Return the paper's value for the target that all subsystems must be in at once:

        V(T, z) = min over t <= T of max over i of V_i(t, x_i),    z = (x_1, ..., x_N)

    Where the maximising player has a choice to make, this is an upper bound on the true value: it
    may call a lost state safe. docs/library/guide.md says when it is exact.
    With `tube=False` it is max over i of V_i(T, x_i), the value at the one time T.
    Subsystems that share states are given as (solution, its dimensions of z).
    """
    parts = place("reconstruct", solutions, Solution, "results of solve")
    _check([solution for solution, _ in parts], tube)
    whole = _Reconstruction(parts, tube)
    if sum(len(own) for _, own in parts) > whole.ndim and all(s.subsystem for s, _ in parts):
        Product(whole._parts())  # It refuses parts that disagree about what they share.
    # To avoid the target one subsystem is enough, but every one of them must keep its constraint.
    viable = [
        (_viability(solution), own)
        for solution, own in parts
        if solution.constrained and solution.goal == "avoid" and not solution.forward
    ]
    return union([whole, *viable]) if viable else whole


class _Reconstruction(ValueFunction):
    def __init__(self, parts: list[tuple[Solution, list[int]]], tube: bool) -> None:
        self.parts, self._times, self._tube = parts, parts[0][0].times, tube

    @property
    def ndim(self) -> int:
        return 1 + max(own[-1] for _, own in self.parts)

    def _parts(self) -> list[Part]:
        return [(solution._parts()[0][0], own) for solution, own in self.parts]

    def _timeline(self) -> Timeline:
        line = common([solution._timeline() for solution, _ in self.parts])
        return dataclasses.replace(line, tube=self._tube, converged=False)

    def _targets(self, states: FloatArray, t: float) -> FloatArray:
        margins = [each._targets(states[:, own], t) for each, own in self.parts]
        greatest: FloatArray = np.max(margins, axis=0)
        return greatest

    def _first_times(self, states: FloatArray) -> FloatArray:
        curves = [locate(each.grid, states[:, own]).values(each.values) for each, own in self.parts]
        return first_times(self._times, np.array(curves))

    def _values(self, states: FloatArray, time: float | None) -> FloatArray:
        return self._minimum_at(states, time)[0]

    def _read(self, states: FloatArray, time: float | None, smooth: bool = False) -> Reading:
        values, positions, shares = self._minimum_at(states, time)
        end = position_among(self._times, time)
        # The curves' last interval stops at `time`, which may be short of the next slice.
        stops = [*range(math.ceil(end) if self._tube else 0), end]
        positions = np.interp(positions, np.arange(len(stops)), stops)
        gradients, steering = np.zeros(states.shape), np.zeros(states.shape)
        for (solution, own), share in zip(self.parts, shares.T[..., None], strict=True):
            own_slopes = slopes(solution.grid, solution.values, states[:, own], positions, smooth)
            gradients[:, own] += share * own_slopes
            steering[:, own] += np.maximum(share, TIE_BREAK) * own_slopes
        return Reading(values, gradients, steering)

    def _region(self, axes: list[FloatArray], time: float | None) -> FloatArray:
        shape = list(map(len, axes))
        shapes = [[shape[axis] for axis in own] for _, own in self.parts]
        counts = list(map(math.prod, shapes))
        if sum(counts) * len(self._times) > _SHARED_CURVES:
            return super()._region(axes, time)
        curves = np.vstack(
            [
                self._curves(solution, states, time)
                for solution, part in self.parts
                for _, states in combinations([axes[axis] for axis in part])
            ]
        )
        first_rows = np.cumsum([0, *counts[:-1]])
        values = np.empty(math.prod(shape))
        for start in range(0, len(values), BATCH):
            nodes = np.unravel_index(np.arange(start, min(start + BATCH, len(values))), shape)
            rows = [
                np.ravel_multi_index([nodes[axis] for axis in own], own_shape)
                for (_, own), own_shape in zip(self.parts, shapes, strict=True)
            ]
            values[start : start + BATCH] = _minimum(curves, np.stack(rows, axis=1) + first_rows)[0]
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
    [(subsystem, _)] = solution._parts()
    constraint = subsystem.constraint
    assert constraint is not None
    timed = "constraint" in subsystem._timed
    breached = (lambda x, t: -constraint(x, t)) if timed else (lambda x: -constraint(x))
    outside = dataclasses.replace(subsystem, target=breached, constraint=None)
    return solve(outside, solution.times, tube=True, dtype=solution.values.dtype)


def _check(solutions: list[Solution], tube: bool) -> None:
    first = solutions[0]
    for i, solution in enumerate(solutions):
        if solution.tube:
            raise InputError(
                f"reconstruct: solution {i} is a tube, but the subsystems must be in their targets "
                "at the same time; solve it with tube=False"
            )
        same_game = (solution.goal, solution.forward) == (first.goal, first.forward)
        if not same_game or not np.array_equal(solution.times, first.times):
            raise InputError(
                f"reconstruct: solutions 0 and {i} differ in their times, their goal or their "
                "direction; solve all with the same"
                + ", and without a tolerance, which ends each at its own time"
                * (solution.converged or first.converged)
            )
        if tube and solution.time_varying and not solution.forward:
            raise InputError(
                f"reconstruct: solution {i} depends on t, so its times to go share an end but no "
                "start, and make no tube; use tube=False, or solve full_system"
            )
    if tube and (first.times[0] != 0 or len(first.times) < 3):
        raise InputError(
            f"reconstruct: the solutions hold {len(first.times)} times from {first.times[0]:g} "
            "on, but a tube is a minimum over all times; solve at np.linspace(0, horizon, 61)"
        )
