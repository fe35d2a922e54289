"""The upright boxes and cylinders of a world, for drawing a flight and measuring its room."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from hj_safety.arrays import FloatArray


@dataclass(frozen=True)
class Obstacle:
    """A box that is turned by `yaw`, or the cylinder inside it. Lengths in m."""

    name: str
    centre: FloatArray
    half_size: FloatArray
    yaw: float
    round: bool

    def distances(self, places: FloatArray) -> FloatArray:
        """Return how far each of (n, 3) places is from it; 0 inside."""
        offsets = Rotation.from_euler("z", -self.yaw).apply(places - self.centre)
        if self.round:
            offsets[:, 0], offsets[:, 1] = np.hypot(offsets[:, 0], offsets[:, 1]), 0
        return np.linalg.norm(np.maximum(np.abs(offsets) - self.half_size, 0), axis=1)


def read_obstacles(world: Element) -> list[Obstacle]:
    """Return those that rise above the ground. Other shapes and included models are left out."""
    found = (
        obstacle
        for model in world.findall("model")
        for obstacle in _shapes(model, model.get("name", ""), np.zeros(3), 0.0)
    )
    return [each for each in found if each.centre[2] + each.half_size[2] > 1e-3]


def _shapes(element: Element, name: str, origin: FloatArray, yaw: float) -> Iterator[Obstacle]:
    pose = element.find("pose")
    if pose is not None and (pose.text or "").strip():
        numbers = _numbers(pose.text)
        if pose.attrib or len(numbers) != 6 or numbers[3:5].any():
            return
        origin, yaw = origin + Rotation.from_euler("z", yaw).apply(numbers[:3]), yaw + numbers[5]
    for child in element:
        if child.tag in ("model", "link", "collision"):
            yield from _shapes(child, name, origin, yaw)
    box = _numbers(element.findtext("geometry/box/size"))
    radius, length = (element.findtext(f"geometry/cylinder/{tag}") for tag in ("radius", "length"))
    cylinder = _numbers(f"{radius} {radius} {length}")
    if len(box) == 3:
        yield Obstacle(name, origin, box / 2, yaw, round=False)
    elif len(cylinder) == 3:
        yield Obstacle(name, origin, cylinder * (1, 1, 0.5), yaw, round=True)


def _numbers(text: str | None) -> FloatArray:
    try:
        return np.array((text or "").split(), dtype=float)
    except ValueError:  # Gazebo says what is wrong with it.
        return np.empty(0)
