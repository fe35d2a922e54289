"""A simulated lidar or depth camera, whose errors fill the bounds that its `Sensor` states."""

import math
from types import SimpleNamespace

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.sensing import Scan, Sensor, read_laser
from hj_safety.simulation.surroundings.bodies import cast


class Scanner:
    """A planar sensor gives laser scans. Any other gives clouds, with +inf where it met nothing."""

    def __init__(self, sensor: Sensor, rng: np.random.Generator) -> None:
        assert sensor.field_of_view and sensor.frame == "sensor" and not any(sensor.rotation)
        self.sensor, self._rng = sensor, rng
        width, lowest, highest = np.radians(sensor.field_of_view)
        across, up = np.radians(sensor.spacing)
        self._planar, camera = lowest == highest, width < 2.5 and lowest < highest
        sides, heights = np.array((-width / 2, width / 2)), np.array((lowest, highest))
        if camera:  # Its pixels are evenly spaced on a plane.
            sides, heights = np.tan(sides), np.tan(heights)
        sides = np.linspace(sides[0], sides[1], math.ceil(np.ptp(sides) / across) + 1)
        heights = np.linspace(heights[0], heights[1], math.ceil(np.ptp(heights) / up) + 1)
        y, z = (each.ravel() for each in np.meshgrid(sides, heights))
        rays = np.array((np.cos(z) * np.cos(y), np.cos(z) * np.sin(y), np.sin(z)))
        rays = np.array((np.ones_like(y), y, z)) if camera else rays
        self._rays = rays / np.linalg.norm(rays, axis=0)
        self._message = SimpleNamespace(
            angle_min=sides[0],
            angle_increment=sides[1] - sides[0],
            time_increment=0.0,
            range_min=sensor.min_range,
            range_max=sensor.max_range,
        )
        # Ranges are too long by the whole bound, too short, or noisy. So is the attitude wrong.
        noise = rng.choice((-2, 0, 0, 2)) + rng.uniform(-1, 1, 2 * len(y)) * rng.choice((1, 3))
        self._noise = sensor.error * np.clip(noise, -1, 1)
        twists = rng.normal(size=3) + rng.choice((0, 3)) * rng.normal(size=(16, 3))
        twists *= (
            math.tan(math.radians(sensor.angle_error) / 2) / np.linalg.norm(twists, axis=1)[:, None]
        )
        self._twists, self._offset = twists, np.array(sensor.position)

    def scan(self, bodies: FloatArray, position: FloatArray, orientation: FloatArray) -> Scan:
        """Return what it reads, if the vehicle is truly here and thinks that it is turned so."""
        draw = self._rng.random()
        noise, twist = self._noise[int(draw * self._rays.shape[1]) :], self._twists[int(draw * 16)]
        ranges, points = _read(
            bodies, position, orientation, twist, self._offset, self._rays, noise,
            self.sensor.min_range, self.sensor.max_range,
        )  # fmt: skip
        if self._planar:
            self._message.ranges = ranges
            return read_laser(self._message)
        return Scan(points.T)


@cached_njit
def _read(
    bodies: FloatArray, position: FloatArray, orientation: FloatArray, twist: FloatArray,
    offset: FloatArray, rays: FloatArray, noise: FloatArray, near: float, far: float,
) -> tuple[FloatArray, FloatArray]:  # fmt: skip
    (x, y, z, w), (i, j, k) = orientation, twist
    x, y, z, w = (
        x + w * i + y * k - z * j,
        y + w * j + z * i - x * k,
        z + w * k + x * j - y * i,
        w - x * i - y * j - z * k,
    )
    s = 2 / (x * x + y * y + z * z + w * w)
    rotation = (
        (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)),
    )
    turned, origin = np.empty_like(rays), np.empty(3)
    for axis, (a, b, c) in enumerate(rotation):
        origin[axis] = position[axis] + a * offset[0] + b * offset[1] + c * offset[2]
        for n in range(rays.shape[1]):
            turned[axis, n] = a * rays[0, n] + b * rays[1, n] + c * rays[2, n]
    ranges, points = cast(bodies, origin, turned, far + 1), np.empty(rays.shape, np.float32)
    for n in range(len(ranges)):
        read = ranges[n] + noise[n]
        ranges[n] = -math.inf if read < near else math.inf if read > far else read
        for axis in range(3):
            points[axis, n] = ranges[n] * (rays[axis, n] if near <= read <= far else 1.0)
    return ranges, points
