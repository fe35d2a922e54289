"""Connecting a supervisor to the kinds of input and output that the parameters name."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from rclpy.node import Node

from hj_safety.errors import InputError
from hj_safety.recordings.optional import needing
from hj_safety.ros import platforms, standard, targets
from hj_safety.ros.configuration import build_supervisor, declare_each
from hj_safety.ros.link import Link, Send
from hj_safety.ros.parameters import declare
from hj_safety.ros.wires import Tap

if TYPE_CHECKING:
    from hj_safety.ros.sensors import Sensors

STATE_TYPES = {**standard.STATE_TYPES, **platforms.STATE_TYPES}
NOMINAL_TYPES = {**standard.NOMINAL_TYPES, **targets.NOMINAL_TYPES, **platforms.NOMINAL_TYPES}
COMMAND_TYPES = {**standard.COMMAND_TYPES, **platforms.COMMAND_TYPES}


class Connection(NamedTuple):
    """What is left for the node: to subscribe to the own state, and to answer it."""

    own_kind: type
    observe_own: Callable[[Any], None]
    send: Send


def open_link(node: Node, log: Callable[[str], object], tap: Tap | None = None) -> Link:
    """Return the node's supervisor, ready to be connected."""
    autopilot = _command_type(node) in ("px4", "mavros")
    return Link(node, build_supervisor(node, log, autopilot), tap)


def connect(link: Link) -> Connection:
    """Make the command's publishers, and every subscription but the own state's."""
    own, others = link.supervisor.own, link.supervisor.others
    own_type = link.parameter("own_type", "odometry", "What own_topic carries", STATE_TYPES)
    other_types = declare_each(
        link.node, "other_types", "odometry", "What the topics carry", len(others), STATE_TYPES
    )
    nominal_type = link.parameter(
        "nominal_type", "acceleration", "The kind of command read", NOMINAL_TYPES
    )
    topics = [link.resolve(vehicle.source.name) for vehicle in (own, *others)]
    for topic in topics:
        if topics.count(topic) > 1:
            raise InputError(
                f"own_topic and other_topics name {topic} twice; give each vehicle its own"
            )
    send = COMMAND_TYPES[_command_type(link.node)](link)
    NOMINAL_TYPES[nominal_type](link)
    for other, other_type in zip(others, other_types, strict=True):
        kind, observe = STATE_TYPES[other_type](link, other)
        link.subscribe(kind, other.source.name, observe)
    return Connection(*STATE_TYPES[own_type](link, own), send)


def open_sensors(link: Link, inform: Callable[[str], object]) -> Sensors | None:
    """Return the reader of the sensors' and the map's topics, if there are any."""
    surroundings = link.supervisor.surroundings
    if not (surroundings and surroundings.feeds):
        return None
    with needing("rosbags", "a sensor's messages are read raw"):
        from hj_safety.ros.sensors import Sensors
    return Sensors(link, surroundings, inform)


def _command_type(node: Node) -> str:
    return declare(
        node, "command_type", "acceleration", "The kind of command published", COMMAND_TYPES
    )
