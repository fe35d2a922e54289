"""PX4's messages over uXRCE-DDS. Anything with px4_msgs's field names will do as a message."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.platforms.body import to_world, yaw_quaternion
from hj_safety.platforms.frames import attitude_to_enu, enu_to_ned, frd_to_flu, ned_to_enu
from hj_safety.platforms.origins import Reference
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.rotation import Quaternion, Vector
from hj_safety.supervisor.vehicle import REPORT_TIMEOUT, Vehicle

POSE_FRAME_NED = 1
VELOCITY_FRAME_NED = 1
VELOCITY_FRAME_BODY_FRD = 3
ARMED = 2

_GRAVITY = 9.80665
_VALIDITY_FLAGS = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid")


class UnusableEstimateError(Exception):
    """The autopilot marks its estimate as invalid, or gives it in a frame that no one shares."""


@dataclass(frozen=True)
class Estimate:
    """One vehicle's state in the shared ENU frame."""

    stamp: float
    """When it was sampled (s), on the agent's clock if PX4 synchronises with it."""
    position: Vector
    velocity: Vector
    orientation: Quaternion
    resets: tuple[int, ...]
    """Changes whenever the estimator makes the state jump."""
    deviations: tuple[float, ...]
    """The estimator's own standard deviations: of the position, level and vertical (m), and of the
    velocity likewise (m/s). Zero where it gives none."""


class GroundReports:
    """Tells a vehicle whether PX4 takes it to stand on the ground.

    PX4 1.14 and 1.15 do not export their land detector. Their status has the time of take-off,
    which is zero from disarming until that detector sees the next one. It shows no landing.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._detected, self._first_status = -math.inf, math.inf
        self._standing = False

    def take_detector(self, now: float, message: Any) -> None:
        """Take a VehicleLandDetected."""
        self._detected = now
        self._vehicle.note_landed(now, message.landed)

    def take_status(self, now: float, message: Any) -> bool:
        """Take a VehicleStatus. Return whether to warn, before take-off, that no landing shows."""
        vehicle, stood = self._vehicle, self._standing
        self._standing = message.arming_state != ARMED or not message.takeoff_time
        self._first_status = min(self._first_status, now)
        if abs(now - self._detected) <= REPORT_TIMEOUT:
            return False
        if self._standing or stood:  # After the take-off it has nothing to add to ground_height.
            vehicle.note_landed(now, self._standing)
        waited = now - self._first_status > REPORT_TIMEOUT
        return self._standing and waited and vehicle.ground_top == -math.inf


def versioned_topic(topic: str, message_type: type) -> str:
    """Return the name under which PX4 carries this version of a message."""
    version = getattr(message_type, "MESSAGE_VERSION", 0)
    return f"{topic}_v{version}" if version else topic


def from_odometry(message: Any, origin: Vector) -> Estimate:
    """Convert a VehicleOdometry, whose local origin lies at `origin` in the world."""
    if message.pose_frame != POSE_FRAME_NED:
        raise UnusableEstimateError(f"pose_frame is {message.pose_frame}, not NED (1)")
    x, y, z, w = attitude_to_enu(message.q).tolist()
    if message.velocity_frame == VELOCITY_FRAME_NED:
        velocity = ned_to_enu(message.velocity)
    elif message.velocity_frame == VELOCITY_FRAME_BODY_FRD:
        velocity = to_world("body", (x, y, z, w), frd_to_flu(message.velocity))
    else:
        raise UnusableEstimateError(
            f"velocity_frame is {message.velocity_frame}, neither NED (1) nor the body's (3)"
        )
    position = ned_to_enu(message.position) + origin
    deviations = [
        math.sqrt(abs(variance))
        for north, east, down in (message.position_variance, message.velocity_variance)
        for variance in (max(north, east), down)
    ]
    return Estimate(
        sample_time(message),
        _vector(position),
        _vector(velocity),
        (x, y, z, w),
        (message.reset_counter,),
        _known(*deviations),
    )


def from_local_position(message: Any, origin: Vector) -> Estimate:
    """Convert a VehicleLocalPosition. It has no tilt, so the orientation is the heading alone."""
    for flag in _VALIDITY_FLAGS:
        if not getattr(message, flag):
            raise UnusableEstimateError(f"PX4 reports {flag} false")
    heading = message.heading if math.isfinite(message.heading) else math.nan
    return Estimate(
        sample_time(message),
        _vector(ned_to_enu((message.x, message.y, message.z)) + origin),
        _vector(ned_to_enu((message.vx, message.vy, message.vz))),
        yaw_quaternion(math.pi / 2 - heading),
        (
            message.xy_reset_counter,
            message.z_reset_counter,
            message.vxy_reset_counter,
            message.vz_reset_counter,
            message.ref_timestamp,
        ),
        # eph and evh add up the variances of both level axes, so they bound either.
        _known(message.eph, message.epv, message.evh, message.evv),
    )


def reference_of(message: Any) -> Reference | None:
    """Return where on the Earth a VehicleLocalPosition's origin is, if PX4 knows."""
    reference = Reference(message.ref_lat, message.ref_lon, message.ref_alt)
    known = message.xy_global and message.z_global and math.isfinite(sum(reference))
    return reference if known else None


def undo_decoupling(acceleration: FloatArray) -> FloatArray:
    """Return the setpoint that makes PX4 fly this acceleration under `MPC_ACC_DECOUPLE=1`.

    It then tilts as if it hovered, and so delivers (g + az) / g of the level acceleration.
    """
    scale = _GRAVITY / max(_GRAVITY + acceleration[2], _GRAVITY / 4)
    return acceleration * (scale, scale, 1.0)


def from_setpoint(message: Any, origin: Vector) -> Target:
    """Convert a planner's TrajectorySetpoint, in which NaN leaves a number free."""
    return Target(
        _vector(ned_to_enu(message.position) + origin),
        _vector(ned_to_enu(message.velocity)),
        _vector(ned_to_enu(message.acceleration)),
        math.pi / 2 - message.yaw,
        -message.yawspeed,
    )


def fill_setpoint(
    message: Any, acceleration: FloatArray, yaw_rate: float | None, yaw: float | None = None
) -> None:
    """Make a TrajectorySetpoint ask for an ENU acceleration, and perhaps a turn (rad, leftwards).

    What is not controlled is NaN: a zero would command the origin. The timestamp is zero, which PX4
    replaces by the time of arrival, so the setpoint is fresh whether or not the clocks agree.
    """
    message.timestamp = 0
    message.position = message.velocity = message.jerk = np.full(3, math.nan, dtype=np.float32)
    message.acceleration = enu_to_ned(acceleration).astype(np.float32)
    message.yaw = math.nan if yaw is None else math.remainder(math.pi / 2 - yaw, math.tau)
    message.yawspeed = math.nan if yaw_rate is None else -yaw_rate


def fill_stop(message: Any) -> None:
    """Make a TrajectorySetpoint ask for a standstill. With no velocity, PX4 would coast."""
    fill_setpoint(message, np.zeros(3), None)
    message.velocity = np.zeros(3, dtype=np.float32)


def sample_time(message: Any) -> float:
    """Return when an estimate was sampled (s)."""
    return float((message.timestamp_sample or message.timestamp) / 1e6)


def _known(*deviations: float) -> tuple[float, ...]:
    return tuple(float(each) if 0 < each < math.inf else 0.0 for each in deviations)


def _vector(array: FloatArray) -> Vector:
    x, y, z = array.tolist()
    return x, y, z
