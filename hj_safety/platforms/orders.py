"""Crazyswarm2's requests as orders to the commanders, and how its server is moved aside."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from hj_safety.errors import InputError
from hj_safety.platforms.commander import Commander
from hj_safety.platforms.polynomials import Pieces
from hj_safety.platforms.swarm import Member, Swarm
from hj_safety.supervisor import Fault
from hj_safety.supervisor.path import Target

ALL = "all"
SERVER = "unfiltered"  # The namespace to which the launch file moves the server's commands.
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
SERVICES = {
    "upload_trajectory": "UploadTrajectory",
    "notify_setpoints_stop": "NotifySetpointsStop",
    "takeoff": "Takeoff",
    "land": "Land",
    "go_to": "GoTo",
    "start_trajectory": "StartTrajectory",
}
FILTERED_TOPICS = ("cmd_full_state", "cmd_position")
REFUSED_TOPICS = ("cmd_hover", "cmd_velocity_world", "cmd_vel_legacy")
_GROUP_MASK = re.compile(r"(\w+)\.params\.hlCommander\.groupmask")
_MASK_TIME = 0.1  # s, for a mask that was set just before a request to come back from the server


class Orders:
    """Takes requests in the order in which they were sent, and carries them out when due."""

    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._waiting: deque[tuple[float, str, str, Any]] = deque()

    def take(self, now: float, name: str, service: str, request: Any) -> None:
        """Take a request to one of `SERVICES` or to `emergency`, for a vehicle or for `ALL`."""
        if service == "emergency":
            for member in self._members(name):
                member.halt()
        else:
            wait = _MASK_TIME * bool(getattr(request, "group_mask", 0))
            self._waiting.append((now + wait, name, service, request))

    def note_parameter(self, name: str, value: int) -> None:
        """Take a change of one of the server's parameters, which may be a group mask."""
        if found := _GROUP_MASK.fullmatch(name):
            for member in self._members(found[1]):
                member.commander.group_mask = value

    def carry_out(self, now: float) -> None:
        """Give the commanders whatever is due."""
        while self._waiting and not 0 < self._waiting[0][0] - now <= _MASK_TIME + 1e-6:
            _, name, service, request = self._waiting.popleft()
            for member in self._members(name):
                if service == "upload_trajectory":
                    self._upload(now, member, request)
                elif service == "notify_setpoints_stop":
                    member.end_stream(now, request.remain_valid_millisecs / 1e3)
                elif member.commander.is_in(request.group_mask):
                    member.command(now, partial(_ORDERS[service], now, request))

    def _members(self, name: str) -> Iterable[Member]:
        members = self._swarm.members
        return members.values() if name == ALL else filter(None, [members.get(name)])

    def _upload(self, now: float, member: Member, request: Any) -> None:
        pieces, number = None, request.trajectory_id
        try:
            pieces = Pieces.of([_row(piece) for piece in request.pieces])
        except InputError as error:
            words = f"trajectory {number} is unusable: {error}"
            self._swarm.faults.note(now, member.own.source.name, Fault.REFUSED, words)
        member.commander.upload(number, pieces)


def _row(piece: Any) -> list[float]:
    axes = piece.poly_x, piece.poly_y, piece.poly_z, piece.poly_yaw
    if len(set(map(len, axes))) > 1:
        raise InputError("give 8 coefficients for each of x, y, z and yaw")
    return [_duration(piece), *(each for axis in axes for each in axis)]


def _duration(message: Any) -> float:
    return float(message.duration.sec + message.duration.nanosec / 1e9)


def _take_off(now: float, request: Any, commander: Commander, here: Target) -> None:
    commander.take_off(now, here, request.height, _duration(request))


def _land(now: float, request: Any, commander: Commander, here: Target) -> None:
    commander.land(now, here, request.height, _duration(request))


def _go_to(now: float, request: Any, commander: Commander, here: Target) -> None:
    # The service's comment says degrees, but every server hands the yaw on as radians.
    goal = request.goal.x, request.goal.y, request.goal.z, request.yaw
    commander.go_to(now, here, goal, _duration(request), request.relative)


def _start(now: float, request: Any, commander: Commander, here: Target) -> None:
    number, timescale = request.trajectory_id, request.timescale
    commander.start_trajectory(now, here, number, timescale, request.reversed, request.relative)


_ORDERS: dict[str, Callable[[float, Any, Commander, Target], None]] = {
    "takeoff": _take_off,
    "land": _land,
    "go_to": _go_to,
    "start_trajectory": _start,
}


def server_remappings(vehicles: Sequence[str], namespace: str) -> list[tuple[str, str]]:
    """Return the rules that move every way to fly a vehicle out of a script's reach.

    crazyflie_py takes any StartTrajectory service for a vehicle's, unless its name is "/all" and
    17 more characters. So that is where the server's go.
    """
    return [
        (
            f"crazyflie_server:/{name}/{each}",
            "/all/unfiltered_start"
            if each == "start_trajectory"
            else f"/{namespace}/{name}/{each}",
        )
        for name in (*vehicles, ALL)
        for each in (*SERVICES, *FILTERED_TOPICS, *REFUSED_TOPICS)
    ]


def read_crazyflies(path: Path) -> dict[str, Any]:
    """Return each enabled Crazyflie of Crazyswarm2's crazyflies.yaml, with its entry."""
    try:
        content = yaml.safe_load(path.read_bytes())
        kinds = content.get("robot_types", {})
        robots = {
            name: entry
            for name, entry in content["robots"].items()
            if entry["enabled"]
            and kinds.get(entry["type"], {}).get("connection", "crazyflie") == "crazyflie"
        }
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: is not YAML: {' '.join(str(error).split())}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path}: is not a crazyflies.yaml; it must list robots, each with enabled and type"
        ) from None
    for name in robots:
        if name == ALL or not (isinstance(name, str) and NAME.fullmatch(name)):
            raise InputError(f"{path}: the robot {name!r} has a name that ROS cannot use")
    if not robots:
        raise InputError(f"{path}: has no enabled Crazyflie")
    return robots
