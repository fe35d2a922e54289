"""A solved subsystem."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike
from hj_safety.reachability.grid import Grid
from hj_safety.reachability.interpolation import locate, position_among
from hj_safety.reachability.subsystem import Subsystem
from hj_safety.reachability.value_function import Reading, ValueFunction


@dataclass(frozen=True, eq=False)
class Solution(ValueFunction):
    """What `solve` returns: `values[k]` is the value on `grid` at time to go `times[k]`."""

    grid: Grid
    times: FloatArray = field(repr=False)
    values: FloatArray = field(repr=False)
    tube: bool
    steps: int
    goal: Literal["avoid", "reach"]
    constrained: bool
    subsystem: Subsystem | None = field(repr=False)

    @property
    def ndim(self) -> int:
        """The number of coordinates in a state."""
        return self.grid.ndim

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file, whole or not at all."""
        from hj_safety.reachability.storage import write_solution

        write_solution(self, path)

    @staticmethod
    def load(path: PathLike, subsystem: Subsystem | None = None) -> "Solution":
        """Read a saved solution. A file holds no code, so `controls` needs the subsystem again."""
        from hj_safety.reachability.storage import read_solution

        return read_solution(path, subsystem)

    def _values(self, states: FloatArray, time: float | None) -> FloatArray:
        index, share = divmod(position_among(self.times, time), 1)
        slices = self.values[int(index) : int(index) + (2 if share else 1)]
        values = locate(self.grid, states).values(slices)
        return values[:, 0] + share * (values[:, -1] - values[:, 0])

    def _read(self, states: FloatArray, time: float | None) -> Reading:
        positions = np.full(len(states), position_among(self.times, time))
        gradients = locate(self.grid, states).gradients(self.values, positions)
        return Reading(self._values(states, time), gradients, np.ones(states.shape))

    def _subsystems(self) -> list[Subsystem]:
        if self.subsystem is None:
            raise InputError(
                "Solution: was loaded without its dynamics and constraint, which this needs; "
                "use Solution.load(path, subsystem)"
            )
        return [self.subsystem]
