"""A world with vehicles in it, written out as Gazebo reads it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.locations import share_directory
from hj_safety.platforms.gazebo import Family
from hj_safety.platforms.launch_arguments import read_vehicles

STEP = 0.002  # s, of the physics
SHIPPED = {"encounter": ("encounter", 2), "swap": ("encounter", 6), "room": ("room", 1)}
"""Each one's file, and how many vehicles it has unless it is told."""

_MOST = 16  # vehicles, which start 2.3 m apart
_RADIUS = 6.0  # m
_STANDING = 0.06  # m; half of the model's height
_SYSTEMS = {"Physics": "physics", "SceneBroadcaster": "scene-broadcaster", "Contact": "contact"}
_LIDAR = {  # The model's, as its filter is told of it.
    "sensors.lidar.topic": "scan",
    "sensors.lidar.type": "scan",
    "sensors.lidar.position": [0.0, 0.0, 0.08],
    "sensors.lidar.rotation": [0.0, 0.0, 0.0],
    "sensors.lidar.angle_error": 0.5,  # Half of a rendered pixel. The attitude is exact.
}
_BRIDGED = {
    "clock": ("rosgraph_msgs", "Clock", "GZ_TO_ROS"),
    "odom": ("nav_msgs", "Odometry", "GZ_TO_ROS"),
    "scan": ("sensor_msgs", "LaserScan", "GZ_TO_ROS"),
    "cmd_vel": ("geometry_msgs", "Twist", "ROS_TO_GZ"),
}


@dataclass(frozen=True)
class World:
    """A world file, and the vehicles that stand on a circle in it, facing its centre."""

    path: Path
    element: Element
    vehicles: list[str]

    @property
    def name(self) -> str:
        """The name in Gazebo's topics."""
        return self.element.attrib["name"]

    @property
    def lidar(self) -> bool:
        """Whether Gazebo renders this world, so that the vehicles' lidars work."""
        return "Sensors" in _systems(self.element)

    @property
    def starts(self) -> FloatArray:
        """Where each vehicle stands, (n, 3)."""
        turns = np.linspace(0, math.tau, len(self.vehicles), endpoint=False)
        level = -_RADIUS * np.column_stack([np.cos(turns), np.sin(turns)])
        return np.column_stack([level.round(6), np.full(len(turns), _STANDING)])

    @property
    def filtered(self) -> list[str]:
        """Whose filter is enabled by default: in the encounter of two, the other is an intruder."""
        pair = self.name == "encounter" and len(self.vehicles) == 2
        return self.vehicles[:1] if pair else self.vehicles

    def topics(self, vehicle: str) -> dict[str, str]:
        """Return Gazebo's topics for one vehicle, by their names in its ROS namespace."""
        topics = {"odom": f"/model/{vehicle}/odometry", "cmd_vel": f"/{vehicle}/cmd_vel"}
        return topics | ({"scan": self.sensor(vehicle, "lidar/scan")} if self.lidar else {})

    def bridged(self) -> list[dict[str, str]]:
        """Return ros_gz_bridge's configuration. Its Humble release takes the gz.msgs names too."""
        topics = {"/clock": f"/world/{self.name}/clock"}
        for vehicle in self.vehicles:
            topics |= {f"/{vehicle}/{name}": each for name, each in self.topics(vehicle).items()}
        entries = []
        for name, topic in topics.items():
            package, kind, direction = _BRIDGED[name.rpartition("/")[2]]
            types = {"ros_type_name": f"{package}/msg/{kind}", "gz_type_name": f"gz.msgs.{kind}"}
            entries.append(
                dict(types, ros_topic_name=name, gz_topic_name=topic, direction=direction)
            )
        return entries

    def sensor(self, vehicle: str, topic: str) -> str:
        """Return the full name that Gazebo gives a topic of the model's sensors."""
        return f"/world/{self.name}/model/{vehicle}/link/base_link/sensor/{topic}"

    def filter_parameters(self, own: str, filtered: Sequence[str]) -> dict[str, Any]:
        """Return what one vehicle's filter is told of this world."""
        others = [name for name in self.vehicles if name != own]
        return {
            "other_topics": [f"/{name}/odom" for name in others] or [""],
            "other_roles": ["peer" if name in filtered else "intruder" for name in others]
            or ["peer"],
            "enabled": own in filtered,
            "use_sim_time": True,
            **(_LIDAR if self.lidar else {}),
        }

    def stage(self, family: Family, folder: Path, paced: bool = True) -> Path:
        """Write the world and its models into `folder`, under this family's names.

        Return the world's file. Unless it is `paced`, it runs as fast as it is stepped.
        """
        source = share_directory() / "gazebo"
        world = Element("world", self.element.attrib)
        physics = SubElement(world, "physics", name="fixed", type="ignored")
        SubElement(physics, "max_step_size").text = str(STEP)
        SubElement(physics, "real_time_factor").text = str(int(paced))
        for system, library in _SYSTEMS.items():
            if system not in _systems(self.element):
                names = {"filename": f"gz-sim-{library}-system"}
                SubElement(world, "plugin", names, name=f"gz::sim::systems::{system}")
        world.extend(child for child in self.element if child.tag != "physics")
        vehicle = Template((source / "vehicle.xml").read_text(encoding="utf-8"))
        for name, (x, y, z) in zip(self.vehicles, self.starts, strict=True):
            pose = f"{x} {y} {z} 0 0 {math.atan2(-y, -x)}"
            world.append(ElementTree.fromstring(vehicle.substitute(name=name, pose=pose)))
        text = ElementTree.tostring(world, "unicode")
        texts = {Path("world.sdf"): f'<sdf version="1.8">{text}</sdf>'}
        for path in source.glob("models/*/model.*"):
            texts[path.relative_to(source)] = path.read_text(encoding="utf-8")
        for path, text in texts.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(family.rename(text), encoding="utf-8")
        return folder / "world.sdf"


def choose_world(name: str, vehicles: str = "") -> World:
    """Return a shipped world or the one in a file, with a number or a list of vehicles."""
    path, count = Path(name).expanduser(), 1
    if name in SHIPPED:
        stem, count = SHIPPED[name]
        path = share_directory() / "gazebo" / f"{stem}.sdf"
    elif not path.is_file():
        raise InputError(f"the world is {name!r}; it must be {', '.join(SHIPPED)} or an SDF file")
    names = read_vehicles(vehicles or str(count))
    if len(names) > _MOST or any("/" in each for each in names):
        raise InputError(f"vehicles is {vehicles!r}; give 1 to {_MOST}, with no / in a name")
    return World(path, _read(path, names), names)


def _read(path: Path, vehicles: list[str]) -> Element:
    try:
        world = ElementTree.parse(path).find("world")
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not XML: {error}") from None
    if world is None or not re.fullmatch(r"[\w.-]+", world.get("name", ""), re.ASCII):
        raise InputError(f"{path} needs a <world> with a name of letters, digits, _ and -")
    for element in world.iter():
        if re.match(r"\s*https?://", element.text or "", re.IGNORECASE):
            raise InputError(
                f"{path} would fetch {str(element.text).strip()}; download it, add its folder to "
                "GZ_SIM_RESOURCE_PATH, and write model://NAME"
            )
    for child in world:
        if (taken := child.get("name") or child.findtext("name")) in vehicles:
            raise InputError(f"{path} has a {taken} already; remove it, for the vehicles are added")
    return world


def _systems(world: Element) -> set[str]:
    return {plugin.get("name", "").rpartition("::")[2] for plugin in world.findall("plugin")}
