"""From parameters to sensors and a map. It needs no ROS, so replay reads them as the node does."""

import math
from collections.abc import Iterable
from typing import Any

from hj_safety.errors import InputError
from hj_safety.ros.lost_parameters import near
from hj_safety.ros.values import Ask
from hj_safety.sensing import PERMISSIONS, Sensor, load_map
from hj_safety.sensing.sensor import FRAMES
from hj_safety.supervisor.feeds import SensorSource
from hj_safety.supervisor.surroundings import Senses

GROUPS = ("sensors", "map")
NO_GROUND = "ground_height is not set, so a floor that is seen or mapped keeps it from landing"

_UNSET: tuple[float, ...] = (math.inf,)
_SHARED = ("sensors.fly_unseen", "sensors.cell", "sensors.start_radius")
_OF_THE_MAP = ("map.file", "map.topic", "map.spread")
_MOST_SENSORS = 16
# A key's value while it is not set, or None where the sensor has a default; and its meaning.
_OF_ALL: dict[str, tuple[Any, str]] = {
    "position": (_UNSET, "Where it sits: forward, left and up from the vehicle's centre (m)"),
    "rotation": (_UNSET, "How it is turned on the vehicle: roll, pitch and yaw (degrees)"),
    "min_range": (None, "The least range that is believed (m)"),
    "error": (None, "A bound on the error of a range (m)"),
    "angle_error": (None, "A bound on the error of a ray's direction (degrees)"),
    "gaps_are_clear": (None, "Whether a ray with no reading met nothing"),
}
_OF_KIND: dict[str, dict[str, tuple[Any, str]]] = {
    "scan": {"max_range": (None, "The greatest range that is believed (m)")},
    "cloud": {
        "frame": ("", f"The frame of its points: {', '.join(FRAMES)}"),
        "field_of_view": (_UNSET, "Its width and height; or width, lowest and highest (degrees)"),
        "max_range": (math.inf, "The greatest range at which it sees everything (m)"),
        "spacing": (None, "The widest gap between its rays: sideways and up (degrees)"),
        "sweep": (None, "The longest time between its stamp and one of its rays (s)"),
    },
}


def read_senses(ask: Ask, given: Iterable[str], ground_height: float) -> Senses | None:
    """Return the sensors and the map, if there are any. `given` are the names that are set."""
    names = _sensor_names(given)
    sensors = [_read_sensor(ask, name) for name in names]
    fly_unseen = ask(_SHARED[0], "vertical", "Where to fly that no sensor has looked", PERMISSIONS)
    cell = ask(_SHARED[1], 0.0, "The step of the grid of what is seen; 0 to have it chosen (m)")
    radius = ask(_SHARED[2], 0.0, "How far the start is taken to be clear; 0 to have it chosen (m)")
    path = ask("map.file", "", "A PCD or PLY file of obstacles, in the world frame")
    topic = ask("map.topic", "", "A PointCloud2 of obstacles, in the world frame")
    spread = ask("map.spread", 0.0, "The half-size of the box that a map's point stands for (m)")
    if path and topic:
        raise InputError("parameters map.file and map.topic are both set; give one map")
    if not 0 <= spread < math.inf:
        raise InputError(f"parameter map.spread is {spread}; it must be 0 or more (m)")
    views = [each.sensor.field_of_view or (0, 0, 0) for each in sensors]
    level = all(not any(each.sensor.rotation[:2]) for each in sensors)
    if fly_unseen == "never" and sensors and level and all(low == high for _, low, high in views):
        raise InputError(
            "parameter sensors.fly_unseen is never, but no sensor looks up or down, so the vehicle "
            "could not leave its start; use vertical"
        )
    topics = [each.topic for each in sensors] + [topic]
    if twice := [each for each in topics if topics.count(each) > 1]:
        raise InputError(f"the sensors and the map name {twice[0]} twice; give each its own topic")
    if not (sensors or path or topic):
        return None
    static = load_map(path, spread, ground_height) if path else None
    return Senses(sensors, fly_unseen, cell or None, radius or None, static, topic, spread)


def _sensor_names(given: Iterable[str]) -> list[str]:
    """Return each group under `sensors`. A name that would lose a sensor or a map is refused."""
    names = []
    for name in given:
        group, *keys = name.split(".")
        if group == "sensors" and len(keys) > 1:
            names.append(f"sensors.{keys[0]}")
        elif group == "map" and name not in _OF_THE_MAP:
            raise InputError(f"there is no parameter {name}; use one of {', '.join(_OF_THE_MAP)}")
        elif name not in _SHARED and (
            group == "sensors" or (near(group, ["sensors"]) and name.endswith(".topic"))
        ):
            raise InputError(
                f"there is no parameter {name}; give a sensor as sensors.NAME.topic and so on, "
                f"or use one of {', '.join(_SHARED)}"
            )
    if len(names := sorted(set(names))) > _MOST_SENSORS:
        raise InputError(f"there are {len(names)} sensors; the limit is {_MOST_SENSORS}")
    return names


def _read_sensor(ask: Ask, name: str) -> SensorSource:
    def read(key: str, unset: Any, meaning: str) -> Any:
        default = getattr(Sensor, key) if unset is None else unset
        value = ask(f"{name}.{key}", default, meaning)
        if value == unset:
            raise InputError(f"parameter {name}.{key} is not set, and has no default. {meaning}")
        return value

    topic = read("topic", "", "The topic of its messages")
    kind = read("type", "", "What that carries: scan for a LaserScan, or cloud for a PointCloud2")
    if kind not in _OF_KIND:
        raise InputError(f"parameter {name}.type has {kind!r}; it must be scan or cloud")
    timeout = ask(f"{name}.timeout", 0.5, "Brake when its newest usable message is this old (s)")
    if not 0 < timeout < math.inf:
        raise InputError(f"parameter {name}.timeout is {timeout}; it must be above 0 (s)")
    values = {key: read(key, *about) for key, about in (_OF_ALL | _OF_KIND[kind]).items()}
    return SensorSource(topic, kind, Sensor(name, **values), timeout)
