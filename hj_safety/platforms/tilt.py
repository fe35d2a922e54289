"""The rates of roll and pitch that go with a stream of accelerations."""

import math
from collections.abc import Sequence

_GRAVITY = 9.81
_SMOOTHING = 0.04  # s, twice over. The motors themselves lag by about as much.
_SHARE = 0.75  # Smoothed rates come late, so in full they would overshoot.


class Tilt:
    """Feeds the slow part of the turning forward.

    A step in a rate asks for a torque, and the firmware's mixer takes that out of the thrust. So
    rates that followed each change of jerk would let a planner shake its vehicle out of the air.
    """

    def __init__(self) -> None:
        self._lean = self._once = self._twice = 0j  # As x + iy, in the world frame.

    def rates(
        self, acceleration: Sequence[float], elapsed: float, yaw: float
    ) -> tuple[float, float]:
        """Take the next acceleration, and return the rates (rad/s), for small angles."""
        x, y, z = acceleration
        lean, span = complex(x, y) / (_GRAVITY + z), _SMOOTHING + elapsed
        self._once = (_SMOOTHING * self._once + lean - self._lean) / span
        self._twice = (_SMOOTHING * self._twice + elapsed * self._once) / span
        self._lean, turn = lean, _SHARE * self._twice * complex(math.cos(yaw), -math.sin(yaw))
        return -turn.imag, turn.real
