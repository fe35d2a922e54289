"""A fleet's setpoints: each vehicle's motion, completed with a yaw and the body's rates."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.platforms.tilt import tilt_rates

RADIO_RANGE = 32.0
"""A setpoint goes over the radio in 16-bit thousandths, so each number must be within this."""

AFRESH = -1.0
"""As a `Turn`'s time: it does not turn, and whatever it flew before is over."""

_SILENT = (0.0, 0.0, 0.0, AFRESH)
_TURN_RATE = 1.5  # rad/s; a step in yaw would take thrust that the vehicle does not have

Turn = tuple[float, float, float, float]
"""The last yaw; the planner's yaw and yaw rate, or NaN; and the time (s) that it had to turn in."""


class FullState(NamedTuple):
    """One setpoint, in the world frame."""

    position: Sequence[float]
    velocity: Sequence[float]
    acceleration: Sequence[float]
    yaw: float
    rates: Sequence[float] = (0.0, 0.0, 0.0)
    """About the body's axes (rad/s)."""


class FullStates:
    """The newest setpoints. Each vehicle keeps its row, and newcomers go at the end."""

    def __init__(self) -> None:
        self.table = np.zeros((0, 16))
        """The numbers of Crazyswarm2's message, in its order."""
        self.sent: list[bool] = []
        """Which of its rows are to be sent."""
        self._tilts, self._turns = np.zeros((0, 3), complex), np.zeros((0, 4))

    def complete(self, motions: FloatArray, turns: Sequence[Turn | None]) -> None:
        """Take each position, velocity and acceleration. One without a turn is sent nothing."""
        if newcomers := len(turns) - len(self._tilts):
            self._tilts = np.pad(self._tilts, ((0, newcomers), (0, 0)))
        self.table, self.sent = np.zeros((len(turns), 16)), list(map(bool, turns))
        self._turns = np.array([each or _SILENT for each in turns], float).reshape(-1, 4)
        _complete(self._tilts, motions, self._turns, self.table)

    def setpoints(self) -> list[FullState | None]:
        """Return what the table says."""
        places, speeds, rates, pushes = (self.table[:, at : at + 3] for at in (0, 7, 10, 13))
        columns = (each.tolist() for each in (places, speeds, pushes, self._turns[:, 0], rates))
        rows = zip(map(FullState, *columns), self.sent, strict=True)
        return [setpoint if sent else None for setpoint, sent in rows]


@entry_point
def _complete(tilts: Any, motions: FloatArray, turns: FloatArray, table: FloatArray) -> None:
    """Fill in the table, and put each new yaw in the place of the last."""
    for row, out in enumerate(table):
        motion, (yaw, wanted, turn, elapsed) = motions[row], turns[row]
        if elapsed > 0:
            turn = 0.0 if math.isnan(turn) else turn
            yaw += _yaw_step(wanted - yaw, turn, elapsed)
            roll, pitch = tilt_rates(tilts[row], motion[6:], elapsed, yaw)
            out[10], out[11], out[12] = _carried(roll), _carried(pitch), _carried(turn)
        elif elapsed == AFRESH:
            tilts[row] = 0
        for axis in range(3):
            out[axis], out[7 + axis] = _carried(motion[axis]), motion[3 + axis]
            out[13 + axis] = motion[6 + axis]
        out[5], out[6], turns[row, 0] = math.sin(yaw / 2), math.cos(yaw / 2), yaw


@kernel
def _yaw_step(left: float, turn: float, elapsed: float) -> float:
    """Return how far to turn, the short way round. With no yaw to turn to, keep to the rate."""
    most = (_TURN_RATE + abs(turn)) * elapsed
    left = turn * elapsed if math.isnan(left) else left - math.tau * np.rint(left / math.tau)
    return min(max(left, -most), most)


@kernel
def _carried(number: float) -> float:
    """Return a number that the radio carries. A larger one would wrap round."""
    return min(max(number, -RADIO_RANGE), RADIO_RANGE)
