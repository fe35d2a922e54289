"""Pilots that know nothing of collisions: each turns a state into an acceleration command."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray

# A critically damped position loop of 2 rad/s: slow enough for 0.2 s of delay and lag.
POSITION_GAIN = 1.0  # 1/s
VELOCITY_GAIN = 4.0  # 1/s
LONGEST_LEAD = 1.0  # s


@dataclass(frozen=True)
class Pilot:
    """Flies within per-axis limits: one number for all axes, or one an axis.

    Two numbers, as a planar problem has, serve x and y; z takes the limit of y.
    """

    max_acceleration: ArrayLike
    max_speed: ArrayLike = np.inf

    def hold(self, state: FloatArray, velocity: ArrayLike) -> FloatArray:
        """Return the command that reaches and holds a velocity."""
        return self._steer(state, np.asarray(velocity, dtype=float))

    def track(self, state: FloatArray, target: ArrayLike, feedforward: ArrayLike = 0) -> FloatArray:
        """Return the command that follows a waypoint (3 numbers) or a moving target state (6).

        `feedforward` is the target's acceleration, where it is known.
        """
        goal = np.asarray(target, dtype=float)
        velocity = POSITION_GAIN * (goal[:3] - state[:3]) + (goal[3:] if goal.size == 6 else 0.0)
        return self._steer(state, velocity + np.asarray(feedforward) / VELOCITY_GAIN)

    def pursue(self, state: FloatArray, quarry: FloatArray) -> FloatArray:
        """Return the command that rams another vehicle, by cancelling the predicted miss."""
        offset, drift = quarry[:3] - state[:3], quarry[3:] - state[3:]
        distance = float(np.linalg.norm(offset))
        closing = max(-float(offset @ drift) / max(distance, 1e-9), 1e-9)
        # Aiming to arrive early keeps the pursuer speeding up on a collision course.
        lead = min(max(0.7 * distance / closing, 0.1), LONGEST_LEAD)
        wanted = 3 * (offset + drift * lead) / lead**2
        return self._steer(state, state[3:] + wanted / VELOCITY_GAIN)

    def _steer(self, state: FloatArray, velocity: FloatArray) -> FloatArray:
        speed, acceleration = _per_axis(self.max_speed), _per_axis(self.max_acceleration)
        command = VELOCITY_GAIN * (np.clip(velocity, -speed, speed) - state[3:])
        return np.clip(command, -acceleration, acceleration)


def _per_axis(limit: ArrayLike) -> FloatArray:
    numbers = np.asarray(limit, dtype=float)
    return numbers[[0, 1, 1]] if numbers.size == 2 else numbers
