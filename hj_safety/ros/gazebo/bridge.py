"""Gazebo's topics in ROS without ros_gz_bridge. As a program, it flies a world in real time."""

import sys
import time
from array import array
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from hj_safety.errors import InputError
from hj_safety.gazebo.simulator import PERIOD, Report, Simulator, simulating
from hj_safety.gazebo.world import World, choose_world
from hj_safety.ros.inputs import Inputs
from hj_safety.ros.messages import FRAME
from hj_safety.ros.parameters import declare
from hj_safety.ros.process import Signals, host
from hj_safety.ros.wires import INPUT_QOS

_PATIENCE = 60.0  # s of wall time for one command


def declare_world(node: Node) -> World:
    """Return the world that the node's parameters name."""
    name = declare(node, "world", "encounter", "A shipped world, or an SDF file")
    return choose_world(name, ",".join(declare(node, "vehicles", ("",), "Their namespaces")))


class Bridge:
    """Steps Gazebo, and waits for the answer of each filter that answered the step before."""

    def __init__(self, node: Node, world: World, simulator: Simulator) -> None:
        self._simulator = simulator
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._vehicles = [_Vehicle(node, name, world.lidar) for name in world.vehicles]
        self._inputs = Inputs(node, self._vehicles[0].subscription)
        for _ in range(3):  # Gazebo's first twists hold the jump from the origin to the start.
            simulator.step([None] * len(self._vehicles))

    @property
    def statuses(self) -> list[str]:
        """Each filter's latest status."""
        return [each.status if each.command else "no_state" for each in self._vehicles]

    def step(self) -> list[Report]:
        """Send the commands, publish the next states, and return those once they are answered."""
        awaited = [each for each in self._vehicles if each.command]
        reports = self._simulator.step([each.command for each in self._vehicles])
        self._clock.publish(Clock(clock=(stamp := _stamp(self._simulator.time))))
        for vehicle, report in zip(self._vehicles, reports, strict=True):
            vehicle.command = None
            vehicle.publish(stamp, report)
        deadline = time.monotonic() + _PATIENCE
        self._inputs.serve(0, catch_up=True)
        while time.monotonic() < deadline and not all(
            each.command or each.status == "no_state" for each in awaited
        ):
            self._inputs.serve(0.1, catch_up=True)
        return reports


class _Vehicle:
    """One vehicle's topics, with the names and frames that ros_gz_bridge gives them."""

    def __init__(self, node: Node, name: str, lidar: bool) -> None:
        self.command: list[float] | None = None
        self.status = "no_state"
        self._odometry = Odometry(child_frame_id=f"{name}/base_link")
        self._odometry.header.frame_id = FRAME
        self._states = node.create_publisher(Odometry, f"/{name}/odom", 10)
        self._scans = node.create_publisher(LaserScan, f"/{name}/scan", 10) if lidar else None
        listen = partial(node.create_subscription, qos_profile=INPUT_QOS)
        self.subscription = listen(Twist, f"/{name}/cmd_vel", self._obey)
        listen(String, f"/{name}/safety_filter/status", self._hear)

    def publish(self, stamp: Time, report: Report) -> None:
        message = self._odometry
        p, q = message.pose.pose.position, message.pose.pose.orientation
        v, w = message.twist.twist.linear, message.twist.twist.angular
        message.header.stamp = stamp
        p.x, p.y, p.z = report.position
        q.x, q.y, q.z, q.w = report.orientation
        v.x, v.y, v.z, w.x, w.y, w.z = report.twist
        if self._scans and report.scan:
            scan = LaserScan(ranges=array("f", report.scan["ranges"]))
            scan.header.stamp = _stamp(report.scan["time"])
            scan.header.frame_id = f"{message.child_frame_id}/lidar"
            scan.angle_min, scan.angle_max, scan.angle_increment = report.scan["angles"]
            scan.range_min, scan.range_max = report.scan["limits"]
            self._scans.publish(scan)
        self._states.publish(message)

    def _obey(self, twist: Any) -> None:
        v, w = twist.linear, twist.angular
        self.command = [v.x, v.y, v.z, w.x, w.y, w.z]

    def _hear(self, status: String) -> None:
        self.status = status.data


def _stamp(seconds: float) -> Time:
    whole, part = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=part)


def _run(signals: Signals) -> None:
    node = Node("gazebo")
    world, stopping = declare_world(node), signals.defer()
    try:
        with simulating(world) as simulator:
            bridge, due = Bridge(node, world, simulator), time.monotonic()
            while not stopping():
                bridge.step()
                due = max(due + PERIOD, now := time.monotonic())
                time.sleep(due - now)
    except ChildProcessError as error:
        raise InputError(str(error)) from None
    finally:
        node.destroy_node()


if __name__ == "__main__":
    sys.exit(host(_run, None))
