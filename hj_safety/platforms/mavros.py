"""MAVROS's PositionTarget. Its values are ENU, whatever the frame is called: MAVROS converts."""

import math
from typing import Any

from hj_safety.problem import Problem
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.rotation import Vector

FRAME_LOCAL_NED = 1
PX4_OFFBOARD = "OFFBOARD"
ARDUPILOT_GUIDED = "GUIDED"
OBEDIENT_MODES = (PX4_OFFBOARD, ARDUPILOT_GUIDED)
"""The modes in which PX4 and ArduPilot fly setpoints."""

_IGNORE_POSITION = 1 | 2 | 4
_IGNORE_VELOCITY = 8 | 16 | 32
_IGNORE_ACCELERATION = 64 | 128 | 256
_FORCE = 512
_IGNORE_YAW = 1024
_IGNORE_YAW_RATE = 2048

STOP_MASK = _IGNORE_POSITION | _IGNORE_YAW | _IGNORE_YAW_RATE
"""A velocity and an acceleration. With both zero the autopilot brakes, where it would coast."""


def type_mask(with_yaw_rate: bool, with_yaw: bool = False) -> int:
    """Return the mask of an acceleration setpoint."""
    turn = _IGNORE_YAW * (not with_yaw) | _IGNORE_YAW_RATE * (not with_yaw_rate)
    return _IGNORE_POSITION | _IGNORE_VELOCITY | turn


def flaw(message: Any) -> str:
    """Return why a planner's PositionTarget cannot be followed, if it cannot."""
    if message.coordinate_frame != FRAME_LOCAL_NED:
        return f"coordinate_frame is {message.coordinate_frame}, not FRAME_LOCAL_NED (1)"
    if (
        message.type_mask & _FORCE
        and message.type_mask & _IGNORE_ACCELERATION != _IGNORE_ACCELERATION
    ):
        return "it asks for a force; give an acceleration"
    return ""


def from_target(message: Any, origin: Vector) -> Target:
    """Convert a planner's PositionTarget, whose local origin lies at `origin` in the world."""
    vectors = (message.position, message.velocity, message.acceleration_or_force)
    numbers = [getattr(vector, axis) for vector in vectors for axis in "xyz"]
    numbers += [math.nan, message.yaw, message.yaw_rate]  # In the order of the mask's bits.
    x, y, z, vx, vy, vz, ax, ay, az, _, yaw, yaw_rate = (
        math.nan if message.type_mask >> bit & 1 else number for bit, number in enumerate(numbers)
    )
    position = (x + origin[0], y + origin[1], z + origin[2])
    return Target(position, (vx, vy, vz), (ax, ay, az), yaw, yaw_rate)


def suits(problem: Problem, mode: str) -> bool:
    """Return whether a problem declares the couplings of the autopilot that has this mode."""
    own = problem.own
    return mode != ARDUPILOT_GUIDED or (
        own.shared_jerk and (own.decoupled_tilt or problem.axes == 2)
    )
