"""Crazyswarm2: every vehicle's pose on one topic, and a FullState out to each."""

import fnmatch
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from hj_safety.errors import InputError
from hj_safety.platforms.body import yaw_of
from hj_safety.platforms.cdr import PoseRows, StateRow, write_full_states
from hj_safety.platforms.crazyflie import Failsafe
from hj_safety.platforms.full_states import FullStates
from hj_safety.platforms.messages import import_messages
from hj_safety.platforms.orders import ALL, NAME
from hj_safety.platforms.swarm import Member, Setup, Swarm
from hj_safety.ros.configuration import read_half_sizes, read_tables
from hj_safety.ros.link import seconds
from hj_safety.ros.parameters import declare, declare_fields
from hj_safety.ros.targets import SPOILT, given, quaternion
from hj_safety.ros.wires import Tap, Wires
from hj_safety.supervisor import Fault, Settings, Source
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.rotation import Quaternion, Vector
from hj_safety.supervisor.tracking import Tracking

_STATUS_PERIOD = 1.0  # s, and at once on a change
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, however many there are.
_STOCK_FRAME = "world"  # crazyflie_py writes it in every setpoint.
_MOST_IGNORED = 4096

_Listener = Callable[[float, Any], None]
_xyz = attrgetter("x", "y", "z")


def _named_poses(message: Any) -> Iterator[PoseRows]:
    if not isinstance(message, PoseRows):
        rows = [_row(one.name, one.pose.position, one.pose.orientation) for one in message.poses]
        message = PoseRows(message.header, rows)
    yield message


def _transforms(message: Any) -> Iterator[PoseRows]:
    for each in message.transforms:
        name, transform = each.child_frame_id.lstrip("/"), each.transform
        yield PoseRows(each.header, [_row(name, transform.translation, transform.rotation)])


def _row(name: str, position: Any, orientation: Any) -> tuple[str, Vector, Quaternion]:
    return name, _xyz(position), quaternion(orientation)


def _state_row(message: Any) -> StateRow:
    pose, twist = message.pose, message.twist
    numbers = *_xyz(pose.position), *quaternion(pose.orientation), *_xyz(twist.linear)
    return StateRow(message.header.frame_id, (*numbers, *_xyz(twist.angular), *_xyz(message.acc)))


POSE_TYPES = {
    "named_poses": ("motion_capture_tracking_interfaces", "NamedPoseArray", _named_poses),
    "tf": ("tf2_msgs", "TFMessage", _transforms),
}


class Crazyflie:
    """One filtered vehicle's outputs."""

    def __init__(self, wires: Wires, member: Member, server: str, number: int) -> None:
        self.member, name = member, member.own.source.name
        kind = import_messages("crazyflie_interfaces").FullState
        self._setpoints = wires.publisher(kind, f"{server}{name}/cmd_full_state")
        self._statuses = wires.publisher(String, f"{name}/safety_filter/status")
        self._status, self._phase, self._beat = "", number * _GOLDEN, 0

    def send(self, message: bytes) -> None:
        """Publish a setpoint."""
        self._setpoints.handle.publish_raw(message)

    def report(self, now: float) -> None:
        """Publish the status if it is due. Each vehicle has its own moment of the period."""
        status, beat = self.member.status, math.floor(now / _STATUS_PERIOD + self._phase)
        if status != self._status or beat != self._beat:
            self._status, self._beat = status, beat
            self._statuses.publish(String(data=status))


class Crazyswarm:
    """The swarm that the node's parameters describe. A vehicle joins with its first pose.

    With a `server`, the node is in front of it: each vehicle is named, and is there from the start.
    """

    def __init__(
        self,
        node: Node,
        warn: Callable[[str], object],
        inform: Callable[[str], object],
        tap: Tap | None = None,
    ) -> None:
        topic = declare(node, "poses_topic", "/poses", "Every vehicle's pose")
        kind = declare(node, "poses_type", "named_poses", "What it carries", POSE_TYPES)
        self._filtered = declare(node, "vehicles", ("cf*",), "The names to filter; * is a wildcard")
        self._intruders = declare(node, "intruders", ("*",), "The other names to avoid")
        self._linger = declare(node, "lost_hold", 10.0, "How long a lost vehicle is avoided (s)")
        self.server = declare(node, "server", "", "The namespace that the server has been moved to")
        self.radios = declare(node, "radios", 1.0, "How many Crazyradios share the fleet")
        frame = declare(node, "world_frame", _STOCK_FRAME, "The world's frame id") or _STOCK_FRAME
        if not self._linger >= 0:
            raise InputError(f"parameter lost_hold is {self._linger}; it must be 0 or more (s)")
        if not self.radios >= 1:
            raise InputError(f"parameter radios is {self.radios:g}; it must be 1 or more")
        self.named = self._filtered if self.server and not tap else ()
        for name in self.named:
            if name == ALL or not NAME.fullmatch(name):
                raise InputError(f"parameter vehicles has {name!r}; with server, name each vehicle")
        package, name, self._split = POSE_TYPES[kind]
        message_type = getattr(import_messages(package), name)
        self._messages = import_messages("crazyflie_interfaces")
        self.swarm = swarm = _build_swarm(node, frame, warn)
        count, problem = len(self._intruders), swarm.guard.problem
        self._sizes = read_half_sizes(node, "intruder_half_sizes", "intruders", count, problem)
        self.wires, self._inform, self._listening = (
            Wires(node, swarm.faults, tap),
            inform,
            bool(tap),
        )
        self.crazyflies: list[Crazyflie] = []
        self.stamp: Any = None
        """That of the newest pose."""
        self.frame: str | None = None
        """That of the first filtered vehicle's pose. The server takes any for the world's."""
        self._ignored: set[str] = set()
        self._plans: dict[_Listener, Any] = {}
        self.poses = self.wires.subscribe(message_type, topic, self._see)
        for name in dict.fromkeys(self.named):
            self._add(name, True, ())
        if self.named:
            hear = self._newest(partial(self._hear_full_state, list(swarm.members.values())))
            self.wires.subscribe(self._messages.FullState, f"{ALL}/cmd_full_state", hear)

    def read_plans(self) -> None:
        """Give the vehicles the newest message of each planner's stream."""
        now = self.wires.now()
        for hear, message in self._plans.items():
            hear(now, message)
        self._plans.clear()

    def command(self, now: float, stamp: Any) -> None:
        """Decide for all, and then publish: each message wakes threads that empty the caches."""

        def send(setpoints: FullStates) -> None:
            messages = write_full_states(stamp, self.swarm.frame, setpoints.table)
            for each, sent, message in zip(self.crazyflies, setpoints.sent, messages, strict=True):
                if sent:
                    each.send(message)

        self.swarm.step(now, send)

    def _newest(self, hear: _Listener) -> Callable[[Any], None]:
        """Have a stream wait for `read_plans`. Reading every message, it might never catch up."""

        def keep(message: Any) -> None:
            self._plans.pop(hear, None)  # They are read in the order in which they came.
            self._plans[hear] = message

        return (lambda message: hear(self.wires.now(), message)) if self._listening else keep

    def _see(self, message: Any) -> None:
        now, vehicles = self.wires.now(), self.swarm.vehicles
        for header, rows in self._split(message):
            frame, stamp, time = header.frame_id, header.stamp, seconds(header.stamp)
            for name, position, orientation in rows:
                if self.frame is None and self._is_filtered(name):
                    self.frame = frame
                if vehicle := vehicles.get(name) or self._meet(now, name, frame):
                    self.stamp, vehicle.orientation = stamp, orientation
                    foreign = "" if frame == self.frame else frame
                    vehicle.observe_position(now, time, foreign, position)

    def _is_filtered(self, name: str) -> bool:
        return bool(NAME.fullmatch(name)) and any(_matches(name, self._filtered))

    def _meet(self, now: float, name: str, frame: str) -> OwnVehicle | None:
        """Return a new vehicle, unless the name is none of our business."""
        if name in self._ignored or self.frame is None:
            return None
        swarm, filtered = self.swarm, self._is_filtered(name)
        sizes = list(itertools.compress(self._sizes, _matches(name, self._intruders)))
        elsewhere = frame != self.frame and frame.lstrip("/") not in ("", swarm.frame)
        if not filtered and (elsewhere or not sizes):  # /tf also has cameras and the like.
            if len(self._ignored) < _MOST_IGNORED:
                self._ignored.add(name)
                why = f"it is in the frame {frame!r}" if sizes else "it is not among the intruders"
                self._inform(f"ignoring {name!r}: {why}")
            return None
        if swarm.full:
            swarm.faults.note(now, "poses", Fault.REJECTED, f"there is no room for {name!r}")
            return None
        return self._add(name, filtered, () if filtered else sizes[0])

    def _add(self, name: str, filtered: bool, size: tuple[float, ...]) -> OwnVehicle:
        source = Source(name, optional=True, peer=filtered, linger=self._linger, half_size=size)
        vehicle, messages, server = self.swarm.add(source), self._messages, self.server
        if not filtered:
            return vehicle
        member = self.swarm.members[name]
        prefix = server and f"{server}/"
        self.crazyflies.append(Crazyflie(self.wires, member, prefix, len(self.crazyflies)))
        suffix = "" if server else "_nominal"
        if not (server and self._listening):  # A script starts after the check.
            full = self._newest(partial(self._hear_full_state, [member]))
            bare = self._newest(partial(self._hear_position, member))
            self.wires.subscribe_either(
                (messages.FullState, f"{name}/cmd_full_state{suffix}", full),
                (messages.Position, f"{name}/cmd_position{suffix}", bare),
            )
        return vehicle

    def _hear_full_state(self, members: Sequence[Member], now: float, message: Any) -> None:
        frame, numbers = message if isinstance(message, StateRow) else _state_row(message)
        x, y, z, qx, qy, qz, qw, vx, vy, vz, _, _, turn, ax, ay, az = numbers
        position = SPOILT if math.isnan(x + y + z + vx + vy + vz + ax + ay + az) else (x, y, z)
        target = Target(position, (vx, vy, vz), (ax, ay, az), yaw_of((qx, qy, qz, qw)), turn)
        for member in members:
            member.plan(now, self._foreign(frame), target)

    def _hear_position(self, member: Member, now: float, message: Any) -> None:
        # The server hands this yaw on as it is, and the firmware reads degrees.
        target = Target(given(message), yaw=math.radians(message.yaw))
        member.plan(now, self._foreign(message.header.frame_id), target)

    def _foreign(self, frame: str) -> str:
        """Return a plan's frame id, unless it is one that stands for the world's."""
        return "" if frame == self.frame or frame.lstrip("/") == _STOCK_FRAME else frame


def _build_swarm(node: Node, frame: str, log: Callable[[str], object]) -> Swarm:
    rate = declare(node, "rate", 50.0, "Commands a second, to each vehicle")
    if not 2 < rate < math.inf:
        raise InputError(f"parameter rate is {rate}; it must be finite and above 2 (Hz)")
    error = declare(
        node,
        "tracking_error",
        Setup.tracking_error,
        "How far a vehicle may be from its setpoint (m)",
    )
    settings, failsafe = declare_fields(node, Settings), declare_fields(node, Failsafe, "failsafe.")
    tracking = declare_fields(node, Tracking, "tracking.")
    if not math.isfinite(settings.ground_height):
        raise InputError(
            "parameter ground_height is not set; the failsafe lands, so give the height of a "
            "vehicle that stands (m)"
        )
    tables, fence, *options = read_tables(node, lands=True, fleet=True)
    setup = Setup(settings, fence, tracking, failsafe, error, 1 / rate, *options)
    return Swarm(tables, setup, frame, log)


def _matches(name: str, patterns: tuple[str, ...]) -> list[bool]:
    return [fnmatch.fnmatchcase(name, pattern) for pattern in patterns]
