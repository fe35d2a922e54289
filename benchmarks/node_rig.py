"""What the node's benchmarks share: child processes, and a driver that feeds one of them."""

import array
import itertools
import os
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import String

from hj_safety import Problem
from hj_safety.locations import share_directory
from hj_safety.ros.contracts import SAYING, TOPIC
from hj_safety.supervisor.contract import Contract
from hj_safety.tables import resolve_tables

QUIET = ["--ros-args", "--disable-external-lib-logs", "--log-level", "error"]
PROBLEM = share_directory() / "precompute" / "x500.yaml"
DEPTH_RATE = 15
_CAMERA = {
    "topic": "depth",
    "type": "cloud",
    "frame": "optical",
    "position": [0.1, 0.0, 0.0],
    "rotation": [0.0, 0.0, 0.0],
    "field_of_view": [87.0, 58.0],
    "max_range": 10.0,
}
WITH_CAMERA = [
    word for key, value in _CAMERA.items() for word in ("-p", f"sensors.d.{key}:={value}")
]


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

    def __init__(self, node: Node, namespace: str, others: int = 1, statuses: bool = False) -> None:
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
        self._status = (
            node.create_subscription(String, f"{namespace}/safety_filter/status", print, 1000)
            if statuses
            else None
        )
        self._other_state.pose.pose.position.x = 8.0
        self._other_state.twist.twist.linear.x = -1.0
        self._command.accel.linear.x = 0.5

    def send_news(self) -> None:
        """Publish the nominal command and the other's state, or those of a quarter of a crowd."""
        self._other_state.header.stamp = self._command.header.stamp = stamp(time.time_ns())
        for publisher in itertools.islice(self._others, self._others_at_once):
            publisher.publish(self._other_state)
        self._nominal.publish(self._command)

    def place(self, x: float, y: float, yaw: float) -> None:
        """Move the own vehicle, which flies along its nose."""
        pose = self._own_state.pose.pose
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = float(np.sin(yaw / 2)), float(np.cos(yaw / 2))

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

    def braked(self) -> int:
        """Return how many of the new statuses are `braking`, as they are without fresh clouds."""
        take = partial(self._status.handle.take_message, String, False)
        return sum(status.data == "braking" for status, _ in iter(take, None))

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


def allow_large_clouds() -> None:
    """Give this process's DDS, before it starts, the shared memory that a depth camera needs."""
    profile = share_directory() / "config" / "large_clouds.xml"
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(profile)


class Camera:
    """Publishes 640 x 480 depth clouds, of a noisy floor and wall, and a pillar that moves."""

    def __init__(self, node: Node, namespace: str) -> None:
        self._publisher = node.create_publisher(PointCloud2, f"{namespace}/depth", 5)
        down, right = np.meshgrid(
            *(np.linspace(-1, 1, n) * np.tan(np.radians(a / 2)) for n, a in ((480, 58), (640, 87))),
            indexing="ij",
        )
        fields = [
            PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")
        ]
        cloud = PointCloud2(height=480, width=640, point_step=16, row_step=640 * 16, fields=fields)
        frames, random = [], np.random.default_rng(0)
        for phase in np.linspace(0, 2 * np.pi, DEPTH_RATE, endpoint=False):
            depth = np.minimum(9.0, 1.5 / np.maximum(down, 1e-9))
            depth[np.abs(right - 0.5 - 0.1 * np.sin(phase)) < 0.05] = 4.0
            depth += random.normal(0, 0.01, depth.shape)
            points = np.stack([right * depth, down * depth, depth, 0 * depth], axis=-1)
            cloud.data = array.array("B", points.astype("<f4").tobytes())
            frames.append(bytearray(serialize_message(cloud)))
        self._frames = itertools.cycle(frames)

    def send(self, nanoseconds: int) -> None:
        """Publish the next cloud, with this stamp."""
        frame = next(self._frames)
        struct.pack_into("<iI", frame, 4, *divmod(nanoseconds, 10**9))
        self._publisher.publish(bytes(frame))


def cpu_seconds(process_id: int) -> float:
    """Return the CPU time of all of a process's threads. Linux."""
    numbers = Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()
    return (int(numbers[11]) + int(numbers[12])) / os.sysconf("SC_CLK_TCK")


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
