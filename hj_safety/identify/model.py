"""One recorded axis, and the acceleration that a delay, a ramp and a lag make of its commands."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit

STEP = 0.005  # s: the grid of the model
LONGEST_GAP = 0.25  # s without a position


class Timing(NamedTuple):
    """What stands between a command and the acceleration."""

    delay: float = 0.0
    lag: float = 0.0
    slowness: float = 0.0
    """One over the jerk limit, in s³/m. At 0 commands do not ramp."""


@dataclass(frozen=True)
class Axis:
    """Positions and commands on one clock. Each command holds until the next."""

    times: FloatArray
    positions: FloatArray
    command_times: FloatArray
    commands: FloatArray

    @cached_property
    def grid(self) -> FloatArray:
        """Even times, over the span that has both."""
        return np.arange(max(self.times[0], self.command_times[0]), self.times[-1], STEP)

    def acceleration(self, timing: Timing) -> FloatArray:
        """Return the model's, without drag or wind: its mean over the cell up to each grid point.

        The first command is taken to have held for long.
        """
        grid, commands = self.grid, self.commands
        decay = math.exp(-STEP / max(timing.lag, 1e-6))
        # Shifts the discrete filter so that its mean delay is that of the continuous lag.
        delay = timing.delay + timing.lag - STEP * decay / (1 - decay)
        edges = np.append(self.command_times, max(grid[-1], self.command_times[-1]) + STEP)
        integral = np.append(0.0, np.cumsum((commands - commands[0]) * np.diff(edges)))
        change = np.diff(np.interp(np.append(grid[0] - STEP, grid) - delay, edges, integral)) / STEP
        if timing.slowness > 0:
            change = _ramped(change, STEP / timing.slowness)
        return commands[0] + lfilter([1 - decay], [1, -decay], change)


@cached_njit
def _ramped(targets: FloatArray, stride: float) -> FloatArray:
    """Follow `targets` from zero, by at most `stride` a cell."""
    means, level = np.empty_like(targets), 0.0
    for k, target in enumerate(targets):
        move = min(max(target - level, -stride), stride)
        level += move
        means[k] = level - move * abs(move) / (2 * stride)
    return means
