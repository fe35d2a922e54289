"""What the node's benchmarks share: child processes, and a driver that feeds one of them."""

import itertools
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import String

from hj_safety import Problem
from hj_safety.locations import share_directory
from hj_safety.ros.contracts import SAYING, TOPIC
from hj_safety.supervisor.contract import Contract
from hj_safety.tables import resolve_tables

QUIET = ["--ros-args", "--disable-external-lib-logs", "--log-level", "error"]
PROBLEM = share_directory() / "precompute" / "x500.yaml"


@contextmanager
def child(namespace: str, *command: str) -> Iterator[subprocess.Popen]:
    """Run a Python program that hosts a node, in a namespace and with contracts of its own."""
    apart = ["-r", f"__ns:=/{namespace}", "-r", f"{TOPIC}:=/{namespace}{TOPIC}"]
    with subprocess.Popen([sys.executable, *command, *QUIET, *apart]) as process:
        try:
            yield process
        finally:
            process.terminate()


def other_topics(count: int) -> list[str]:
    """Return the topics of so many other vehicles."""
    return [f"other{number}/odom" for number in range(count)]


def filter_command(others: int = 1, role: str = "intruder") -> list[str]:
    """Return the arguments that start the safety filter with a shipped 3D problem."""
    tables = resolve_tables(PROBLEM)
    parameters = ["-p", f"tables:={tables}", "-p", f"other_topics:={other_topics(others)}"]
    return ["-m", "hj_safety", "node", "--ros-args", *parameters, "-p", f"other_roles:={role}"]


class Driver:
    """Publishes a near encounter into a namespace. It has no executor to add noise of its own."""

    def __init__(self, node: Node, namespace: str, others: int = 1) -> None:
        self._own = node.create_publisher(Odometry, f"{namespace}/odom", 50)
        topics = [f"{namespace}/{topic}" for topic in other_topics(others)]
        self._others = itertools.cycle([node.create_publisher(Odometry, t, 50) for t in topics])
        self._others_at_once = max(others // 4, 1)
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
        """Publish the nominal command and the other's state, or those of a quarter of a crowd."""
        self._other_state.header.stamp = self._command.header.stamp = stamp(time.time_ns())
        for publisher in itertools.islice(self._others, self._others_at_once):
            publisher.publish(self._other_state)
        self._nominal.publish(self._command)

    def send_own(self) -> None:
        """Publish the own state, stamped with the time."""
        self._own_state.header.stamp = stamp(time.time_ns())
        self._own.publish(self._own_state)

    def collect(self) -> list[float]:
        """Return the seconds from each state's stamp to the publication of its answer."""
        latencies = []
        while taken := self._answers.handle.take_message(AccelStamped, False):
            sent, published = taken[0].header.stamp, taken[1]["source_timestamp"]
            latencies.append((published - sent.sec * 10**9 - sent.nanosec) / 1e9)
        return latencies

    def count(self) -> int:
        """Return the number of new answers, without decoding them."""
        take = partial(self._answers.handle.take_message, AccelStamped, True)
        return sum(1 for _ in iter(take, None))

    def connect(self, process: subprocess.Popen) -> None:
        """Return once the node answers."""
        answers = 0
        while answers < 50:
            if process.poll() is not None:
                raise SystemExit("the node has ended")
            self.send_news()
            self.send_own()
            time.sleep(0.02)
            answers += self.count()
        time.sleep(0.3)
        self.count()


def say_contracts(node: Node, namespace: str, count: int) -> None:
    """Latch a contract for each of the others in a namespace, as their own nodes would."""
    problem, errors = Problem.load(PROBLEM), (0.01,) * 3
    topics = [f"/{namespace}/{topic}" for topic in (*other_topics(count), "odom")]
    for topic in topics[:-1]:
        peers = {other: () for other in topics if other != topic}
        contract = Contract(f"{topic}_filter", (topic,), problem, errors, errors, peers)
        publisher = node.create_publisher(String, f"/{namespace}{TOPIC}", SAYING)
        publisher.publish(String(data=contract.to_text()))
        while not (publisher.get_subscription_count() and publisher.wait_for_all_acked()):
            time.sleep(0.01)


def stamp(nanoseconds: int) -> Time:
    """Return a time as a message."""
    return Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)
