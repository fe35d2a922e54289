"""Crazyswarm2: every vehicle's pose on one topic, and a FullState out to each."""

import fnmatch
import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from hj_safety.errors import InputError
from hj_safety.platforms.body import yaw_of, yaw_quaternion
from hj_safety.platforms.crazyflie import Failsafe, Flyer, FullState
from hj_safety.platforms.messages import import_messages
from hj_safety.ros.configuration import build_filter, read_half_sizes
from hj_safety.ros.link import seconds
from hj_safety.ros.parameters import declare, declare_fields
from hj_safety.ros.targets import given, quaternion
from hj_safety.ros.wires import Tap, Wires
from hj_safety.supervisor import Fault, Settings, Source
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.swarm import Swarm
from hj_safety.supervisor.tracking import Tracking

_NAMESPACE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_STATUS_PERIOD = 1.0  # s, and at once on a change


def _named_poses(message: Any) -> Iterator[tuple[str, Any, Any, Any]]:
    for each in message.poses:
        yield each.name, message.header, each.pose.position, each.pose.orientation


def _transforms(message: Any) -> Iterator[tuple[str, Any, Any, Any]]:
    for each in message.transforms:
        name, transform = each.child_frame_id.lstrip("/"), each.transform
        yield name, each.header, transform.translation, transform.rotation


POSE_TYPES = {
    "named_poses": ("motion_capture_tracking_interfaces", "NamedPoseArray", _named_poses),
    "tf": ("tf2_msgs", "TFMessage", _transforms),
}


class Crazyflie:
    """One filtered vehicle's topics."""

    def __init__(self, wires: Wires, flyer: Flyer) -> None:
        self.flyer, self._wires = flyer, wires
        name, messages = flyer.supervisor.own.source.name, import_messages("crazyflie_interfaces")
        self._setpoint = messages.FullState()
        self._setpoint.header.frame_id = flyer.supervisor.frame
        self._setpoints = wires.publisher(messages.FullState, f"{name}/cmd_full_state")
        self._statuses = wires.publisher(String, f"{name}/safety_filter/status")
        self._status, self._reported = String(), -math.inf
        wires.subscribe_either(
            (messages.FullState, f"{name}/cmd_full_state_nominal", self._hear_full_state),
            (messages.Position, f"{name}/cmd_position_nominal", self._hear_position),
        )

    def send(self, setpoint: FullState, stamp: Any) -> None:
        """Publish a setpoint."""
        self._setpoint.header.stamp = stamp
        _fill(self._setpoint, setpoint)
        self._setpoints.publish(self._setpoint)

    def report(self, now: float) -> None:
        """Publish the status if it is due."""
        status = self.flyer.status
        if status != self._status.data or abs(now - self._reported) >= _STATUS_PERIOD:
            self._status.data, self._reported = status, now
            self._statuses.publish(self._status)

    def _hear_full_state(self, message: Any) -> None:
        pose, twist = message.pose, message.twist
        yaw = yaw_of(quaternion(pose.orientation))
        target = Target(
            given(pose.position), given(twist.linear), given(message.acc), yaw, twist.angular.z
        )
        self.flyer.plan(self._wires.now(), message.header.frame_id, target)

    def _hear_position(self, message: Any) -> None:
        # The server hands this yaw on as it is, and the firmware reads degrees.
        target = Target(given(message), yaw=math.radians(message.yaw))
        self.flyer.plan(self._wires.now(), message.header.frame_id, target)


class Crazyswarm:
    """The swarm that the node's parameters describe. A vehicle joins with its first pose."""

    def __init__(self, node: Node, log: Callable[[str], object], tap: Tap | None = None) -> None:
        topic = declare(node, "poses_topic", "/poses", "Every vehicle's pose")
        kind = declare(node, "poses_type", "named_poses", "What it carries", POSE_TYPES)
        self._filtered = declare(node, "vehicles", ("cf*",), "The names to filter; * is a wildcard")
        self._intruders = declare(node, "intruders", ("*",), "The other names to avoid")
        self._linger = declare(node, "lost_hold", 10.0, "How long a lost vehicle is avoided (s)")
        frame = declare(node, "world_frame", "world", "The world's frame id")
        settings = declare_fields(node, Settings)
        self._failsafe = declare_fields(node, Failsafe, "failsafe.")
        self._tracking = declare_fields(node, Tracking, "tracking.")
        if not self._linger >= 0:
            raise InputError(f"parameter lost_hold is {self._linger}; it must be 0 or more (s)")
        if not math.isfinite(settings.ground_height):
            raise InputError(
                "parameter ground_height is not set; the failsafe lands, so give the height of a "
                "vehicle that stands (m)"
            )
        package, name, self._split = POSE_TYPES[kind]
        message_type = getattr(import_messages(package), name)
        import_messages("crazyflie_interfaces")
        self.swarm = Swarm(build_filter(node, lands=True), settings, frame, log)
        self._sizes = read_half_sizes(
            node, "intruder_half_sizes", "intruders", len(self._intruders), self.swarm.guard
        )
        self.wires = Wires(node, self.swarm.faults, tap)
        self.crazyflies: list[Crazyflie] = []
        self.stamp: Any = None
        """That of the newest pose."""
        self._ignored: set[str] = set()
        self._waiting: set[OwnVehicle] = set()
        self.poses = self.wires.subscribe(message_type, topic, self._see)

    def command(self, now: float, stamp: Any) -> None:
        """Decide for all, and then publish: each message wakes threads that empty the caches."""
        with self.swarm.instant():
            setpoints = [each.flyer.step(now) for each in self.crazyflies]
        for each, setpoint in zip(self.crazyflies, setpoints, strict=True):
            if setpoint:
                each.send(setpoint, stamp)

    def _see(self, message: Any) -> None:
        now, vehicles = self.wires.now(), self.swarm.vehicles
        for name, header, p, q in self._split(message):
            vehicle = vehicles.get(name) or self._meet(now, name, header.frame_id)
            if vehicle is None:
                continue
            self.stamp, vehicle.orientation = header.stamp, (q.x, q.y, q.z, q.w)
            stamp, position = seconds(header.stamp), (p.x, p.y, p.z)
            if vehicle.observe_position(now, stamp, header.frame_id, position) and self._waiting:
                self._waiting.discard(vehicle)
                self.swarm.join(vehicle)

    def _meet(self, now: float, name: str, frame: str) -> OwnVehicle | None:
        """Return a new vehicle, unless the name is none of our business."""
        swarm = self.swarm
        if name in self._ignored:
            return None
        filtered = bool(_NAMESPACE.fullmatch(name)) and any(_matches(name, self._filtered))
        in_the_world = frame.lstrip("/") in ("", swarm.frame)  # /tf also has cameras and the like.
        sizes = list(itertools.compress(self._sizes, _matches(name, self._intruders)))
        if not (filtered or (in_the_world and sizes)):
            self._ignored.add(name)
            return None
        if swarm.full:
            swarm.faults.note(now, "poses", Fault.REJECTED, f"there is no room for {name!r}")
            return None
        size = () if filtered else sizes[0]
        vehicle = swarm.add(
            Source(name, optional=True, peer=filtered, linger=self._linger, half_size=size)
        )
        self._waiting.add(vehicle)
        if filtered:
            swarm.members[name].track_with(self._tracking)
            self.crazyflies.append(
                Crazyflie(self.wires, Flyer(swarm.members[name], self._failsafe))
            )
        return vehicle


def _matches(name: str, patterns: tuple[str, ...]) -> list[bool]:
    return [fnmatch.fnmatchcase(name, pattern) for pattern in patterns]


def _fill(message: Any, setpoint: FullState) -> None:
    p, q, v, a = message.pose.position, message.pose.orientation, message.twist.linear, message.acc
    p.x, p.y, p.z = setpoint.position
    v.x, v.y, v.z = setpoint.velocity
    a.x, a.y, a.z = setpoint.acceleration
    _, _, q.z, q.w = yaw_quaternion(setpoint.yaw)
    message.twist.angular.z = setpoint.yaw_rate
