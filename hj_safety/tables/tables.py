"""A problem's solved tables."""

from __future__ import annotations

from dataclasses import dataclass

from hj_safety.arrays import FloatArray
from hj_safety.files import PathLike
from hj_safety.problem import Limits, Problem
from hj_safety.tables.grid import TableGrid
from hj_safety.tables.guarantee import why_finite
from hj_safety.tables.reach import Reach


@dataclass(frozen=True, eq=False)
class Tables:
    """The value tables of one problem.

    `solve`, `load`, `save`, `problem`, `error_bound` and `endless` are public; the layout is not.
    """

    problem: Problem
    times: FloatArray
    own: tuple[Reach, ...]
    other: tuple[Reach, ...]

    @classmethod
    def solve(cls, problem: Problem, *, progress: bool = False) -> Tables:
        """Solve the PDE once for each distinct pair of limits."""
        from hj_safety.tables.subsystem import solve_reaches  # Flying needs no solver.

        problem = Problem.from_mapping(problem.to_mapping())  # Checks one that was built by hand.
        grid = TableGrid.derive(problem)
        own, other = _pairs(problem.own), _pairs(problem.other)
        solved = solve_reaches(list(dict.fromkeys(own + other)), grid, progress)
        return cls(
            problem,
            grid.times,
            own=tuple(solved[limits] for limits in own),
            other=tuple(solved[limits] for limits in other),
        )

    @classmethod
    def load(cls, path: PathLike) -> Tables:
        """Read a table file, checking its format, version and checksum."""
        from hj_safety.tables.storage import read_tables  # That module builds on this class.

        return read_tables(path)

    def save(self, path: PathLike) -> None:
        """Write a table file. Any file already there stays whole until the new one is."""
        from hj_safety.tables.storage import write_tables

        write_tables(self, path)

    @property
    def error_bound(self) -> float:
        """How far (m) an interpolated value can be from the game's. The filter subtracts it."""
        step = float(self.times[1] - self.times[0])
        own, other = self.problem.own.max_acceleration, self.problem.other.max_acceleration
        return max(
            self.own[axis].error_bound
            + self.other[axis].error_bound
            + (own[axis] + other[axis]) * step**2 / 8
            for axis in range(self.problem.axes)
        )

    @property
    def endless(self) -> bool:
        """Whether a certificate holds for ever, rather than for the horizon."""
        return all(why_finite(self.problem, axis) is None for axis in range(self.problem.axes))


def _pairs(limits: Limits) -> list[tuple[float, float]]:
    return list(zip(limits.max_acceleration, limits.max_speed, strict=True))
