"""A solved subsystem."""

from dataclasses import dataclass

from hj_safety.arrays import FloatArray
from hj_safety.reachability.grid import Grid


@dataclass(frozen=True, eq=False)
class Solution:
    """`values[k]` is the value on `grid` at time to go `times[k]`."""

    grid: Grid
    times: FloatArray
    values: FloatArray
    tube: bool
    steps: int
