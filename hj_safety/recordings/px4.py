"""PX4's position messages, from a bag or a ULog, as ENU samples."""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.frames import attitude_to_enu, frd_to_flu, ned_to_enu
from hj_safety.recordings.geodesy import Reference, is_fix
from hj_safety.recordings.quaternions import rotate
from hj_safety.recordings.recording import POSITION, Origin, Stream, samples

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
_REFERENCE = ("ref_lat", "ref_lon", "ref_alt")
_COUNTERS = ("reset_counter", "xy_reset_counter", "z_reset_counter")
FIELDS = {
    *("timestamp", "timestamp_sample", "x", "y", "z", "vx", "vy", "vz", "position", "velocity"),
    *("q", "xy_valid", "z_valid", "v_xy_valid", "v_z_valid", "xy_global", "z_global"),
    *("pose_frame", "local_frame", "velocity_frame", *_REFERENCE, *_COUNTERS),
}
"""Every field that is read."""


class Columns(Protocol):
    """The fields of some messages, each as an array with a row a message."""

    def __contains__(self, name: str, /) -> bool: ...

    def __getitem__(self, name: str, /) -> FloatArray: ...


def known_definition(kind: str, size: int) -> str | None:
    """Return the .msg text for a message of this type and size, if a release has that form."""
    fields = _LOCAL_POSITION if kind == LOCAL_POSITION else _ODOMETRY_BY_SIZE.get(size)
    return fields and fields.replace("; ", "\n")


def gather(columns: Iterable[tuple[str, FloatArray]]) -> dict[str, FloatArray]:
    """Return a log's columns as fields: `q[0]`, `q[1]` and so on become one array."""
    members: dict[str, list[FloatArray]] = {}
    for name, column in columns:
        members.setdefault(name.partition("[")[0], []).append(column)
    with np.errstate(invalid="ignore"):
        return {
            name: (np.column_stack(parts) if len(parts) > 1 else parts[0]).astype(np.float64)
            for name, parts in members.items()
        }


def add_samples(
    stream: Stream, fields: Columns, received: FloatArray, assume: Callable[[str], None], where: str
) -> None:
    """Add VehicleLocalPosition or VehicleOdometry messages to a stream. What is invalid is NaN."""
    try:
        rows = _samples(fields, received, assume)
    except KeyError as error:
        raise InputError(f"{where} lacks PX4's field {error}") from error
    except (IndexError, ValueError) as error:
        raise InputError(f"{where} has a field with other members than PX4's") from error
    stream.origin = Origin.OWN
    for reference, mine in _references(fields):
        stream.reference = stream.reference or reference
        if reference != stream.reference:
            assume("its reference point moved in flight; positions count from the first one")
            rows[mine, POSITION] = stream.reference.adopt(rows[mine, POSITION], reference)
    stream.samples.append(rows)


def _references(fields: Columns) -> Iterator[tuple[Reference, slice]]:
    """Yield each point on Earth that the messages count from, with the messages that do."""
    if not all(name in fields for name in _REFERENCE):
        return
    points = np.column_stack([fields[name] for name in _REFERENCE])
    unlevelled = ~(np.isfinite(points[:, 2]) & _flagged(fields, "z_global"))
    points[unlevelled, 2] = 0.0
    points[~(is_fix(points) & _flagged(fields, "xy_global"))] = 0.0
    changes = np.flatnonzero(np.diff(points, axis=0).any(axis=1)) + 1
    for start, end in pairwise([0, *changes.tolist(), len(points)]):
        if points[start:end].any():
            latitude, longitude, altitude = points[start].tolist()
            reference = Reference(latitude, longitude, altitude, True, bool(unlevelled[start]))
            yield reference, slice(start, end)


def _flagged(fields: Columns, *flags: str) -> Any:
    """Tell which messages have all of these flags set, of those that were kept."""
    return reduce(np.logical_and, (fields[flag] != 0 for flag in flags if flag in fields), np.True_)


def _samples(fields: Columns, received: FloatArray, assume: Callable[[str], None]) -> FloatArray:
    assume("PX4's north-east-down is turned into east-north-up")
    position = ned_to_enu(_vector(fields, "position", ("x", "y", "z")))
    moving = "vx" in fields or "velocity" in fields
    raw_velocity = _vector(fields, "velocity", ("vx", "vy", "vz")) if moving else position * np.nan
    velocity = ned_to_enu(raw_velocity)
    position[~_flagged(fields, "xy_valid", "z_valid")] = np.nan
    velocity[~_flagged(fields, "v_xy_valid", "v_z_valid")] = np.nan
    if "pose_frame" in fields or "local_frame" in fields:
        # The code for NED went from 0 to 1 when the field was renamed, in 1.14.
        name, ned = ("pose_frame", 1) if "pose_frame" in fields else ("local_frame", 0)
        frame = fields["velocity_frame" if "velocity_frame" in fields else name]
        turned = rotate(attitude_to_enu(fields["q"]), frd_to_flu(raw_velocity))
        velocity[frame != ned] = np.nan
        velocity[frame == _BODY_FRD] = turned[frame == _BODY_FRD]
        if (unaligned := fields[name] != ned).any():
            assume("poses that are not in PX4's NED frame have no known heading, and are not used")
            position[unaligned] = np.nan
    if any(np.ptp(fields[name]) for name in _COUNTERS if name in fields):
        assume("the estimator was reset in flight; positions are taken as recorded")
    return samples(received, stamps(fields), position, velocity)


def stamps(fields: Columns) -> FloatArray:
    """Return when each message was sampled (s)."""
    stamp = fields["timestamp"]
    if "timestamp_sample" in fields:
        stamp = np.where(fields["timestamp_sample"] > 0, fields["timestamp_sample"], stamp)
    return stamp / 1e6


def _vector(fields: Columns, array: str, members: tuple[str, ...]) -> FloatArray:
    return fields[array] if array in fields else np.column_stack([fields[m] for m in members])
