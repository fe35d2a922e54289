"""The rates of roll and pitch that go with a stream of accelerations.

Only the slow part of the turning is fed forward. A step in a rate asks for a torque, and the
firmware's mixer takes that out of the thrust. So rates that followed each change of jerk would let
a planner shake its vehicle out of the air.
"""

import math
from typing import Any

from hj_safety.filter.compiling import kernel

_GRAVITY = 9.81
_SMOOTHING = 0.04  # s, twice over. The motors themselves lag by about as much.
_SHARE = 0.75  # Smoothed rates come late, so in full they would overshoot.


@kernel
def tilt_rates(tilt: Any, acceleration: Any, elapsed: float, yaw: float) -> tuple[float, float]:
    """Take the next acceleration, and return the rates (rad/s), for small angles.

    `tilt` keeps the lean, and its rate smoothed once and twice: each as x + iy, in the world frame.
    """
    x, y, z = acceleration
    lean, span = complex(x, y) / (_GRAVITY + z), _SMOOTHING + elapsed
    tilt[1] = (_SMOOTHING * tilt[1] + lean - tilt[0]) / span
    tilt[2] = (_SMOOTHING * tilt[2] + elapsed * tilt[1]) / span
    tilt[0], turn = lean, _SHARE * tilt[2] * complex(math.cos(yaw), -math.sin(yaw))
    return -turn.imag, turn.real
