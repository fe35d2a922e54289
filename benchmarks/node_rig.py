"""What the node's benchmarks share: child processes, and a driver that feeds one of them."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from hj_safety.locations import share_directory
from hj_safety.tables import resolve_tables

QUIET = ["--ros-args", "--disable-external-lib-logs", "--log-level", "error"]


@contextmanager
def child(namespace: str, *command: str) -> Iterator[subprocess.Popen]:
    """Run a Python program that hosts a node, in a namespace."""
    with subprocess.Popen(
        [sys.executable, *command, *QUIET, "-r", f"__ns:=/{namespace}"]
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def filter_command() -> list[str]:
    """Return the arguments that start the safety filter with a shipped 3D problem."""
    tables = resolve_tables(share_directory() / "precompute" / "x500.yaml")
    return ["-m", "hj_safety", "node", "--ros-args", "-p", f"tables:={tables}"]


class Driver:
    """Publishes a near encounter into a namespace. It has no executor to add noise of its own."""

    def __init__(self, node: Node, namespace: str) -> None:
        self._own = node.create_publisher(Odometry, f"{namespace}/odom", 50)
        self._other = node.create_publisher(Odometry, f"{namespace}/other/odom", 50)
        self._nominal = node.create_publisher(AccelStamped, f"{namespace}/cmd_accel_nominal", 50)
        self._answers = node.create_subscription(
            AccelStamped, f"{namespace}/cmd_accel", print, 1000
        )
        self._own_state, self._other_state, self._command = Odometry(), Odometry(), AccelStamped()
        self._own_state.twist.twist.linear.x = 2.0
        self._other_state.pose.pose.position.x = 8.0
        self._other_state.twist.twist.linear.x = -1.0
        self._command.accel.linear.x = 0.5

    def send_news(self) -> None:
        """Publish the other vehicle's state and the nominal command."""
        self._other_state.header.stamp = self._command.header.stamp = _stamp(time.time_ns())
        self._other.publish(self._other_state)
        self._nominal.publish(self._command)

    def send_own(self) -> None:
        """Publish the own state, stamped with the time."""
        self._own_state.header.stamp = _stamp(time.time_ns())
        self._own.publish(self._own_state)

    def collect(self) -> list[float]:
        """Return the seconds from each state's stamp to the publication of its answer."""
        latencies = []
        while taken := self._answers.handle.take_message(AccelStamped, False):
            stamp, published = taken[0].header.stamp, taken[1]["source_timestamp"]
            latencies.append((published - stamp.sec * 10**9 - stamp.nanosec) / 1e9)
        return latencies

    def connect(self, process: subprocess.Popen) -> None:
        """Return once the node answers."""
        answers = 0
        while answers < 50:
            if process.poll() is not None:
                raise SystemExit("the node has ended")
            self.send_news()
            self.send_own()
            time.sleep(0.02)
            answers += len(self.collect())
        time.sleep(0.3)
        self.collect()


def _stamp(nanoseconds: int) -> Time:
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)
