"""The frames in which a velocity command can be given."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.rotation import Quaternion, rotate

FRAMES = ("world", "body", "heading")
"""`body` is forward-left-up and tilts with the vehicle; `heading` turns with it but stays level."""


def to_world(frame: str, orientation: Quaternion | None, vector: FloatArray) -> FloatArray:
    """Return a vector in the world frame; NaN if that takes an orientation and there is none."""
    return _turn(frame, orientation, vector, 1.0)


def from_world(frame: str, orientation: Quaternion | None, vector: FloatArray) -> FloatArray:
    """Return the inverse of `to_world`."""
    return _turn(frame, orientation, vector, -1.0)


def yaw_quaternion(yaw: float) -> Quaternion:
    """Return the level orientation (x, y, z, w) that looks `yaw` radians left of east."""
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def yaw_of(orientation: Quaternion | None) -> float:
    """Return how far (rad) left of east the nose points; NaN if the orientation is unusable."""
    if orientation is None or not 1e-3 < math.hypot(*orientation) < 1e3:
        return math.nan
    x, y, z, w = orientation
    return math.atan2(2.0 * (x * y + w * z), w * w + x * x - y * y - z * z)


def _turn(frame: str, orientation: Quaternion | None, vector: FloatArray, way: float) -> FloatArray:
    if frame == "world":
        return vector.copy()
    yaw = yaw_of(orientation)
    if orientation is None or math.isnan(yaw):
        return np.full(3, math.nan)
    x, y, z, w = yaw_quaternion(yaw) if frame == "heading" else orientation
    return np.array(rotate(x, y, z, way * w, *vector.tolist()))
