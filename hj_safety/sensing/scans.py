"""Reading a `PointCloud2` or a `LaserScan`: rclpy's, rosbags', or anything with their fields."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError

MAX_POINTS = 2_500_000
"""In one scan. A 1920 x 1200 depth image fits."""

_FLOATS = {7: "f4", 8: "f8"}  # By PointField's datatype.


class Fan(NamedTuple):
    """What a laser scan says of its own rays, in radians, m and s."""

    lowest: float
    highest: float
    spacing: float
    min_range: float
    max_range: float
    sweep: float


class Scan(NamedTuple):
    """One reading of a sensor, in that sensor's `frame`."""

    points: FloatArray
    """(n, 3). By REP 117, +inf is a ray that met nothing. Other non-finite points tell nothing."""
    fan: Fan | None = None
    """A laser scan's. Its rays that met nothing keep their direction, and end past its range."""

    def returns(self) -> FloatArray:
        """Return the points at which a ray met something, as (m, 3)."""
        ranges = np.abs(self.points).max(axis=1, initial=0.0)
        if self.fan:
            ranges = np.linalg.norm(self.points, axis=1)
        limit = 1.5 * self.fan.max_range if self.fan else math.inf
        met: FloatArray = self.points[(ranges > 0) & (ranges < limit)]
        return met


def read_cloud(message: Any, limit: int = MAX_POINTS) -> Scan:
    """Return a cloud's x, y and z. It raises `InputError` if malformed, or past `limit` points."""
    height, width = int(message.height), int(message.width)
    if height * width > limit:
        raise InputError(f"the cloud has {height * width} points; the limit is {limit}")
    if not height * width:
        return Scan(np.empty((0, 3), np.float32))
    step, data = int(message.point_step), memoryview(message.data)
    row = int(message.row_step) if height > 1 else width * step  # Many leave a lone row's at 0.
    if row < width * step:
        raise InputError(f"the cloud's row_step is {row}, short of {width} points of {step} bytes")
    if data.nbytes < (needed := (height - 1) * row + width * step):
        raise InputError(f"the cloud has {data.nbytes} bytes of data; its size calls for {needed}")
    (kind, first), *_ = fields = [_locate(message, name) for name in "xyz"]
    if row == width * step and fields == [(np.dtype("f4"), first + 4 * n) for n in range(3)]:
        return Scan(np.ndarray((height * width, 3), kind, data, first, (step, 4)))  # No copy.
    columns = [np.ndarray((height, width), kind, data, at, (row, step)) for kind, at in fields]
    points = np.empty((3, height, width), f"f{max(column.itemsize for column in columns)}")
    for axis, column in enumerate(columns):
        points[axis] = column
    return Scan(points.reshape(3, -1).T)


def _locate(message: Any, name: str) -> tuple[np.dtype[Any], int]:
    """Return a coordinate's type, and its offset in a point."""
    fields = {field.name: field for field in message.fields}
    if name not in fields:
        raise InputError(f"the cloud has no field {name}; its fields are {list(fields)[:12]}")
    code, offset = int(fields[name].datatype), int(fields[name].offset)
    if code not in _FLOATS:
        raise InputError(f"the cloud's {name} has datatype {code}; it must be FLOAT32 or FLOAT64")
    kind = np.dtype((">" if message.is_bigendian else "<") + _FLOATS[code])
    if offset + kind.itemsize > message.point_step:
        raise InputError(
            f"the cloud's {name} is at byte {offset}, past its point_step of {message.point_step}"
        )
    return kind, offset


def read_laser(message: Any) -> Scan:
    """Return a laser scan's rays. It raises `InputError` if malformed, or past `MAX_POINTS`.

    A reading of -inf, which is too close to measure, is a return at the shortest range. One that
    is finite and outside the scan's own limits tells nothing.
    """
    if (count := len(message.ranges)) > MAX_POINTS:
        raise InputError(f"the scan has {count} rays; the limit is {MAX_POINTS}")
    if not count:
        raise InputError("the scan has no rays")
    first, step = float(message.angle_min), float(message.angle_increment)
    near, far = float(message.range_min), float(message.range_max)
    if not (math.isfinite(first) and step and abs(step) * (count - 1) < 2.1 * math.pi):
        raise InputError(
            f"the scan has {count} rays, from {first:g} in steps of {step:g}; "
            "they must cover one turn at most (rad)"
        )
    if not 0 <= near < far < 1e6:
        raise InputError(f"the scan's range is {near:g} to {far:g}; it must rise from 0 or more")
    given = np.asarray(message.ranges, np.float32)
    ranges = np.where((given >= near) & (given <= far), given, np.float32("nan"))
    ranges[given == -math.inf] = near + 1e-3
    ranges[(given == math.inf) | (given == far)] = 2 * far  # Some drivers clamp to the limit.
    angles = first + step * np.arange(count)
    points = np.zeros((3, count), np.float32)
    points[0], points[1] = ranges * np.cos(angles), ranges * np.sin(angles)
    low, high = sorted((first, float(angles[-1])))
    sweep = abs(float(message.time_increment)) * (count - 1)
    return Scan(points.T, Fan(low, high, abs(step), near, far, sweep if sweep < math.inf else 0.0))
