"""PX4's position messages, from a bag or a ULog, as ENU samples."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.platforms.frames import attitude_to_enu, frd_to_flu, ned_to_enu
from hj_safety.recordings.quaternions import rotate
from hj_safety.recordings.recording import samples

LOCAL_POSITION = "px4_msgs/msg/VehicleLocalPosition"
ODOMETRY = "px4_msgs/msg/VehicleOdometry"

# For bags without definitions: the leading fields, as in px4_msgs 1.13 to 1.18.
_TIMES = "uint64 timestamp; uint64 timestamp_sample"
_LOCAL_POSITION = (
    f"{_TIMES}; bool xy_valid; bool z_valid; bool v_xy_valid; bool v_z_valid; float32 x; "
    "float32 y; float32 z; float32[2] delta_xy; uint8 xy_reset_counter; float32 delta_z; "
    "uint8 z_reset_counter; float32 vx; float32 vy; float32 vz"
)
_ODOMETRY = (
    f"{_TIMES}; uint8 pose_frame; float32[3] position; float32[4] q; uint8 velocity_frame; "
    "float32[3] velocity; float32[12] rates_and_variances; uint8 reset_counter"
)
_ODOMETRY_1_13 = (
    f"{_TIMES}; uint8 local_frame; float32 x; float32 y; float32 z; float32[4] q; "
    "float32[25] offset_and_covariance; uint8 velocity_frame; float32 vx; float32 vy; "
    "float32 vz; float32[24] rates_and_covariance; uint8 reset_counter"
)
_ODOMETRY_BY_SIZE = {118: _ODOMETRY, 120: _ODOMETRY, 265: _ODOMETRY_1_13, 268: _ODOMETRY_1_13}
_BODY_FRD = 3


class Columns(Protocol):
    """The fields of some messages, each as an array with a row a message."""

    def __contains__(self, name: str, /) -> bool: ...

    def __getitem__(self, name: str, /) -> FloatArray: ...


def known_definition(kind: str, size: int) -> str | None:
    """Return the .msg text for a message of this type and size, if a release has that form."""
    fields = _LOCAL_POSITION if kind == LOCAL_POSITION else _ODOMETRY_BY_SIZE.get(size)
    return fields and fields.replace("; ", "\n")


def px4_samples(fields: Columns, received: FloatArray, assume: Callable[[str], None]) -> FloatArray:
    """Return the samples of VehicleLocalPosition or VehicleOdometry. What is invalid is NaN."""
    assume("PX4's north-east-down is turned into east-north-up")
    position = ned_to_enu(_vector(fields, "position", ("x", "y", "z")))
    raw_velocity = _vector(fields, "velocity", ("vx", "vy", "vz"))
    velocity = ned_to_enu(raw_velocity)
    if "xy_valid" in fields:
        position[fields["xy_valid"] * fields["z_valid"] == 0] = np.nan
        velocity[fields["v_xy_valid"] * fields["v_z_valid"] == 0] = np.nan
    else:
        # The code for NED went from 0 to 1 when the field was renamed, in 1.14.
        name, ned = ("pose_frame", 1) if "pose_frame" in fields else ("local_frame", 0)
        frame = fields["velocity_frame" if "velocity_frame" in fields else name]
        turned = rotate(attitude_to_enu(fields["q"]), frd_to_flu(raw_velocity))
        velocity[frame != ned] = np.nan
        velocity[frame == _BODY_FRD] = turned[frame == _BODY_FRD]
        if (unaligned := fields[name] != ned).any():
            assume("poses that are not in PX4's NED frame have no known heading, and are not used")
            position[unaligned] = np.nan
    counters = (name for name in ("reset_counter", "xy_reset_counter", "z_reset_counter"))
    if any(np.ptp(fields[name]) for name in counters if name in fields):
        assume("the estimator was reset in flight; positions are taken as recorded")
    stamp = fields["timestamp"]
    if "timestamp_sample" in fields:
        stamp = np.where(fields["timestamp_sample"] > 0, fields["timestamp_sample"], stamp)
    return samples(received, stamp / 1e6, position, velocity)


def _vector(fields: Columns, array: str, members: tuple[str, ...]) -> FloatArray:
    return fields[array] if array in fields else np.column_stack([fields[m] for m in members])
