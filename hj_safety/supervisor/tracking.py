"""The position controller that turns the planner's targets into a nominal acceleration.

It has the form of an autopilot's: a position loop around a velocity loop, with the target's own
velocity and acceleration fed forward. The filter then judges its output like any other command.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.problem import Problem
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.response import POSITION_GAIN, VELOCITY_GAIN, Response, own_limits
from hj_safety.supervisor.settings import setting
from hj_safety.supervisor.vehicle import Vehicle

_UNLIMITED_SPEED = 2.0  # m/s, to a goal, in a problem without speed limits


@dataclass(frozen=True)
class Tracking:
    """How targets are followed. Zero takes a value from the problem."""

    speed: float = setting(0.0, "m/s", "The speed towards a goal that stands still")
    rejoin_speed: float = setting(0.0, "m/s", "How fast to gain on a target that moves")
    acceleration: float = setting(0.0, "m/s²", "The most that is spent on an error")
    gain: float = setting(0.0, "1/s", "The speed for each metre of error")

    def __post_init__(self) -> None:
        for each in fields(self):
            if not 0 <= (value := getattr(self, each.name)) < math.inf:
                raise InputError(
                    f"tracking.{each.name} is {value}; it must be finite and 0 or more "
                    f"({each.metadata['unit']})"
                )


class Tracker:
    """Follows targets. It keeps no error of its own, so a dodge winds nothing up."""

    def __init__(
        self, problem: Problem, own: Vehicle, response: Response, tracking: Tracking
    ) -> None:
        self._own, self._response, self._gain = own, response, tracking.gain
        (ax, ay, az), (vx, vy, vz) = own_limits(problem)
        # Unless told otherwise, it flies as the problem expects other vehicles to.
        others = problem.other.max_speed
        level, upward = min(vx, vy, *others[:2]), min(vz, others[-1])
        speed = tracking.speed or (level if level < math.inf else _UNLIMITED_SPEED)
        self._speeds = (speed, min(speed, vz if tracking.speed else upward))
        self._rejoin_speed = tracking.rejoin_speed or speed / 3
        self._accelerations = tuple(
            min(tracking.acceleration, limit) or limit / 2 for limit in (min(ax, ay), az)
        )

    def command(self, target: Target, pace: float, coming: Sequence[float]) -> FloatArray:
        """Return the acceleration to fly.

        `pace` is how fast (m/s) the targets have been moving, and `coming` is their acceleration
        by the time that this command has taken hold.
        """
        response = self._response
        positions, velocities = response.predict(self._own.latest, self._own.time)
        leads = [_or_zero(each) for each in target.velocity]
        pushes = [_or_zero(each) for each in target.acceleration]
        lead = math.hypot(*leads)
        # Targets that move without saying so are trailed, which takes their speed on top.
        most = self._rejoin_speed + max(pace - lead, 0.0) if lead or pace else None
        gain, lag = VELOCITY_GAIN / response.scale, response.lag
        ahead = lag if most is None else 0.0  # A goal is judged from where the vehicle is bound.
        errors = [
            _or_zero(goal - at - velocity * ahead)
            for goal, at, velocity in zip(target.position, positions, velocities, strict=True)
        ]
        command = np.zeros(3)
        for group, axes in enumerate(((0, 1), (2,))):
            distance = math.hypot(*(errors[axis] for axis in axes))
            closing = self._closing_speed(group, distance, most) / distance if distance else 0.0
            feedback = {
                axis: leads[axis] + pushes[axis] * lag + closing * errors[axis] - velocities[axis]
                for axis in axes
                if not (math.isnan(target.position[axis]) and math.isnan(target.velocity[axis]))
            }
            size = gain * math.hypot(*feedback.values())
            share = gain * min(self._accelerations[group] / size, 1.0) if size else 0.0
            for axis in axes:
                correction = share * feedback[axis] - response.push[axis] if axis in feedback else 0
                if axis in feedback and axis < 2:  # It must tilt ahead of time. Thrust is prompt.
                    early, limit = _or_zero(coming[axis]) - pushes[axis], self._accelerations[0]
                    correction += min(max(early, -limit), limit)
                command[axis] = pushes[axis] + correction
        return command

    def _closing_speed(self, group: int, distance: float, most: float | None) -> float:
        gain = self._gain or POSITION_GAIN / self._response.scale
        if most is not None:
            return min(gain * distance, most)
        # Far from a goal, the speed is one that can be lost in time with room to spare.
        braking = 2 * self._accelerations[group] / 3
        knee = braking / gain**2
        speed = gain * distance if distance < knee else math.sqrt(braking * (2 * distance - knee))
        return min(speed, self._speeds[group])


def _or_zero(number: float) -> float:
    return number if number == number else 0.0
