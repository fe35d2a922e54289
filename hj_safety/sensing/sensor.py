"""A lidar or a depth camera: where it sits, what it sees, and how wrong it can be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.sensing.scans import Scan

FRAMES = ("sensor", "optical", "world")
_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


class Pose(NamedTuple):
    """The own vehicle at a scan's stamp."""

    position: Sequence[float] | FloatArray
    orientation: Sequence[float] | FloatArray = (0.0, 0.0, 0.0, 1.0)
    """From the body (x forward, y left, z up) to the world, as a quaternion x, y, z, w."""
    speed: float = 0.0
    turn_rate: float = 0.0
    """In m/s and rad/s. They smear a scan that takes time."""
    error: float = 0.0
    """A bound (m) on the position's error, on each axis."""

    def check(self) -> None:
        """Raise `InputError` unless a scan can be placed by this pose."""
        bounds = self.speed, self.turn_rate, self.error
        sized = len(self.position) == 3 and len(self.orientation) == 4
        if not (sized and math.hypot(*self.position, *bounds) < 1e9 and min(bounds) >= 0):
            raise InputError(f"a scan cannot be placed at {self}")
        if not 1e-9 < math.hypot(*self.orientation) < 1e9:
            raise InputError(f"a scan cannot be placed: {self.orientation} is no orientation")


@dataclass(frozen=True)
class Sensor:
    """Lengths are in m, and angles in degrees. The sensor looks along its x, with z up.

    A cloud needs `field_of_view` and `max_range`. A laser scan states its own.
    """

    name: str = "sensor"
    position: Sequence[float] = (0.0, 0.0, 0.0)
    """From the vehicle's centre: forward, left and up."""
    rotation: Sequence[float] = (0.0, 0.0, 0.0)
    """Roll, pitch and yaw on the body, as in URDF. A positive pitch looks down."""
    frame: str = "sensor"
    """Of a cloud's points: "sensor", "optical" (z forward, x right, y down) or "world"."""
    field_of_view: Sequence[float] | None = None
    """(width, height), or (width, lowest, highest). A height of 0 is a planar lidar."""
    min_range: float = 0.0
    max_range: float = math.inf
    """Returns outside these are not believed."""
    spacing: Sequence[float] = (1.0, 2.0)
    """The widest gap between a cloud's neighbouring rays: sideways, and up."""
    error: float = 0.05
    """A bound on the error of a range."""
    angle_error: float = 1.0
    """A bound on the error of a ray's direction, from the mounting and the vehicle's attitude."""
    sweep: float = 0.0
    """The longest time (s) between a cloud's stamp and one of its rays."""
    gaps_are_clear: bool = False
    """Whether a ray with no reading met nothing in range. Otherwise it tells nothing."""

    def __post_init__(self) -> None:
        for key, sizes in (("position", (3,)), ("rotation", (3,)), ("spacing", (2,))):
            object.__setattr__(self, key, self._numbers(key, sizes))
        self._require("frame", self.frame in FRAMES, "one of " + ", ".join(FRAMES))
        self._require("spacing", 0 < min(self.spacing) <= max(self.spacing) <= 30, "0 to 30 (deg)")
        self._require("min_range", 0 <= self.min_range < math.inf, "0 or more (m)")
        self._require("max_range", self.max_range > self.min_range, "above min_range (m)")
        self._require("error", 0 <= self.error < math.inf, "0 or more (m)")
        self._require("angle_error", 0 <= self.angle_error <= 20, "0 to 20 (deg)")
        self._require("sweep", 0 <= self.sweep < math.inf, "0 or more (s)")
        if self.field_of_view is not None:
            width, *up = self._numbers("field_of_view", (2, 3))
            low, high = up if len(up) == 2 else (-up[0] / 2, up[0] / 2)
            fits = 0 < width <= 360 and -90 <= low <= high <= 90
            self._require("field_of_view", fits, "up to 360 wide, and within 90 of level (deg)")
            object.__setattr__(self, "field_of_view", (width, low, high))

    @property
    def axes(self) -> FloatArray:
        """The rotation from a cloud's frame to the sensor's, unless that frame is the world's."""
        return _OPTICAL if self.frame == "optical" else np.eye(3)

    def place(self, scan: Scan, pose: Pose) -> FloatArray:
        """Return a scan's returns in the world frame, as (m, 3)."""
        points = np.asarray(scan.returns(), float)
        if self.frame == "world" and not scan.fan:
            return points
        points = points @ (turned(*self.rotation) @ (np.eye(3) if scan.fan else self.axes)).T
        points += self.position
        *axis, w = np.divide(pose.orientation, np.linalg.norm(pose.orientation))
        swing = 2 * np.cross(axis, points)
        placed: FloatArray = points + w * swing + np.cross(axis, swing) + pose.position
        return placed

    def _numbers(self, key: str, sizes: tuple[int, ...]) -> tuple[float, ...]:
        given: Any = getattr(self, key)
        try:
            numbers = () if isinstance(given, str) else tuple(map(float, given))
        except (TypeError, ValueError):
            numbers = ()
        fits = len(numbers) in sizes and all(map(math.isfinite, numbers))
        self._require(key, fits, " or ".join(map(str, sizes)) + " finite numbers")
        return numbers

    def _require(self, key: str, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"{self.name}.{key} is {getattr(self, key)!r}; it must be {what}")


def turned(roll: float, pitch: float, yaw: float) -> FloatArray:
    """Return the rotation by these angles (deg) about the fixed x, y and z, in that order."""
    angles = np.radians((roll, pitch, yaw))
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles), np.sin(angles)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )
