"""Gazebo's server, which takes one step for each line of JSON that it reads, and answers with one.

This is a script for the Python that Gazebo's bindings were built for. That need not be the one
that has ROS, so it imports nothing of ours. `simulator.py` is the other end.
"""

import json
import os
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from gz.msgs.contacts_pb2 import Contacts
from gz.msgs.laserscan_pb2 import LaserScan
from gz.msgs.odometry_pb2 import Odometry
from gz.msgs.twist_pb2 import Twist
from gz.sim import Server, ServerConfig
from gz.transport import Node

_PATIENCE = 120.0  # s of wall time
_SCAN_AGE = 0.125  # s of simulated time: the lidar's period, and two steps to render in


class Vehicle:
    """What Gazebo has said of one vehicle. Its messages come on Gazebo's threads."""

    def __init__(self, node: Node, topics: dict[str, str], news: threading.Condition) -> None:
        self._news = news
        self._report: dict[str, Any] = {"touching": []}
        self._odometry_time = 0.0
        self._scan_time = -float("inf") if "scan" in topics else float("inf")
        self._commands = node.advertise(topics["cmd_vel"], Twist)
        for kind, name, read in (
            (Odometry, "odom", self._read_odometry),
            (LaserScan, "scan", self._read_scan),
            (Contacts, "contacts", self._read_contacts),
        ):
            if name in topics:
                node.subscribe(kind, topics[name], partial(self._hear, read))

    def command(self, numbers: list[float]) -> None:
        """Hand the controller a linear and an angular velocity."""
        linear, angular = (dict(zip("xyz", numbers[at:], strict=False)) for at in (0, 3))
        self._commands.publish(Twist(linear=linear, angular=angular))

    def report(self, now: float) -> dict[str, Any]:
        """Wait for the state at this time and for a recent scan, and return what is new."""
        with self._news:
            if not self._news.wait_for(lambda: self._odometry_time > now - 1e-6, _PATIENCE):
                raise TimeoutError("it publishes no odometry")
            if not self._news.wait_for(lambda: self._scan_time > now - _SCAN_AGE, _PATIENCE):
                raise TimeoutError("it renders no scan; a lidar needs EGL, such as Mesa's")
            report, self._report = self._report, {"touching": []}
        return report

    def _hear(self, read: Callable[[Any], None], message: Any) -> None:
        with self._news:
            read(message)
            self._news.notify()

    def _read_odometry(self, message: Odometry) -> None:
        self._odometry_time = _seconds(message)
        pose, twist = message.pose, message.twist
        self._report |= {
            "position": _vector(pose.position),
            "orientation": [*_vector(pose.orientation), pose.orientation.w],
            "twist": _vector(twist.linear) + _vector(twist.angular),
        }

    def _read_scan(self, message: LaserScan) -> None:
        self._scan_time = _seconds(message)
        self._report["scan"] = {
            "time": self._scan_time,
            "angles": [message.angle_min, message.angle_max, message.angle_step],
            "limits": [message.range_min, message.range_max],
            "ranges": list(message.ranges),
        }

    def _read_contacts(self, message: Contacts) -> None:
        self._report["touching"] += [each.collision2.name for each in message.contact]


def _seconds(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nsec * 1e-9)


def _vector(message: Any) -> list[float]:
    return [message.x, message.y, message.z]


def serve() -> None:
    """Load the world that the first line names, and step it until the input ends."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Gazebo's log goes to both.
    setup = json.loads(sys.stdin.readline())
    config = ServerConfig()
    config.set_sdf_file(setup["world"])
    server, node, news = Server(config), Node(), threading.Condition()
    vehicles = [Vehicle(node, topics, news) for topics in setup["topics"]]
    for count, line in enumerate(sys.stdin, 1):
        for vehicle, command in zip(vehicles, json.loads(line), strict=True):
            if command:
                vehicle.command(command)
        running = server.run(True, setup["iterations"], False)
        if not running or (count == 1 and not server.has_entity(setup["vehicle"], 0)):
            raise RuntimeError("it cannot run this world")
        reports = [vehicle.report(count * setup["period"]) for vehicle in vehicles]
        print(json.dumps(reports), file=answers, flush=True)
    os._exit(0)  # Gazebo's threads would call into an interpreter that is closing.


if __name__ == "__main__":
    try:
        serve()
    except (RuntimeError, OSError) as error:
        print(f"[error] {error}", file=sys.stderr, flush=True)
        os._exit(1)
