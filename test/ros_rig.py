"""A real node in a process of its own, and a probe that talks to it over DDS."""

import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from hj_safety.ros.loopback import private_domain

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from builtin_interfaces.msg import Time  # noqa: E402
from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from geometry_msgs.msg import AccelStamped, PoseStamped  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.qos import qos_profile_sensor_data  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402

PATIENCE = 180  # s; only a failing test waits this long
NOW = 100.0
STATUS = "/safety_filter/status"


def stamp_at(seconds):
    return Time(sec=int(seconds), nanosec=min(round(seconds % 1 * 1e9), 10**9 - 1))


def _place(message, pose, time, state, frame, orientation):
    message.header.stamp, message.header.frame_id = stamp_at(time), frame
    p, q = pose.position, pose.orientation
    p.x, p.y, p.z = map(float, state[:3])
    q.x, q.y, q.z, q.w = map(float, orientation)
    return message


def odometry(time, state, frame="world", orientation=(0, 0, 0, 1)):
    message = Odometry()
    v = message.twist.twist.linear
    v.x, v.y, v.z = map(float, state[3:])
    return _place(message, message.pose.pose, time, state, frame, orientation)


def pose(time, position, frame="world"):
    message = PoseStamped()
    return _place(message, message.pose, time, position, frame, (0, 0, 0, 1))


def acceleration(time, vector, frame="world"):
    message = AccelStamped()
    message.header.stamp, message.header.frame_id = stamp_at(time), frame
    a = message.accel.linear
    a.x, a.y, a.z = map(float, vector)
    return message


class Rig:
    """`inbox[topic]` holds what `listen` has heard."""

    def __init__(self, process, log, probe=None):
        self.process, self.probe, self._log = process, probe, log
        self.inbox = defaultdict(list)
        self._publishers = {}
        if probe:
            self._executor = SingleThreadedExecutor(context=probe.context)
            self._executor.add_node(probe)

    @property
    def log(self):
        return self._log.read_text()

    @contextmanager
    def beside(self, *arguments, **keywords):
        """Start another process in this domain, as `running` does. Yield a rig without a probe."""
        with _started(*arguments, **keywords) as (process, log):
            yield Rig(process, log)

    def listen(self, kind, topic, qos=50):
        return self.probe.create_subscription(kind, topic, self.inbox[topic].append, qos)

    def publish(self, topic, message, qos=50):
        if topic not in self._publishers:
            self._publishers[topic] = self.probe.create_publisher(type(message), topic, qos)
        self._publishers[topic].publish(message)

    def set_clock(self, seconds):
        self.publish("/clock", Clock(clock=stamp_at(seconds)))

    def spin(self, condition, patience):
        """Return whether the condition came true in time."""
        deadline = time.monotonic() + patience
        while not condition():
            if time.monotonic() > deadline:
                return False
            self._executor.spin_once(timeout_sec=0.02)
        return True

    def until(self, condition, doing=lambda: None, every=0.05):
        """Keep doing something until the condition holds."""
        deadline = time.monotonic() + PATIENCE
        while True:
            doing()
            if self.spin(condition, every):
                return
            assert self.process.poll() is None, self.log
            assert time.monotonic() < deadline, self.log

    def call(self, kind, name, **fields):
        client = self.probe.create_client(kind, name)
        self.until(client.service_is_ready)
        futures = []
        # The first response is lost if the node has not yet discovered the client.
        self.until(
            lambda: any(future.done() for future in futures),
            lambda: futures.append(client.call_async(kind.Request(**fields))),
            every=3.0,
        )
        self.probe.destroy_client(client)
        return next(future.result() for future in futures if future.done())

    def stop(self, number=signal.SIGTERM):
        """Send a signal and return the exit code."""
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)


@contextmanager
def _started(*arguments, module=("hj_safety", "node"), **parameters):
    command = [sys.executable, "-m", *module]
    if arguments or parameters:
        command += ["--ros-args", "--disable-external-lib-logs", *arguments]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={value}"]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with log.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
            try:
                yield process, log
            finally:
                process.kill()


@contextmanager
def running(*arguments, **keywords):
    """Start a node with these ROS arguments and parameters, in a domain of its own."""
    with private_domain(), ExitStack() as stack:
        context = rclpy.Context()
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
            context=context,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        stack.callback(context.shutdown)
        probe = rclpy.create_node("probe", context=context)
        stack.callback(probe.destroy_node)
        yield Rig(*stack.enter_context(_started(*arguments, **keywords)), probe)


def feed(rig, messages, condition, qos=qos_profile_sensor_data, now=NOW):
    """Once the node's clock shows `now`, publish the same messages until the condition holds."""
    if "/diagnostics" not in rig.inbox:
        rig.listen(DiagnosticArray, "/diagnostics")
    on_time = last(rig, "/diagnostics", lambda report: report.header.stamp == stamp_at(now))
    rig.until(on_time, lambda: rig.set_clock(now))

    def publish():
        for topic, message in messages.items():
            rig.publish(topic, message, qos)

    rig.until(condition, publish)


def last(rig, topic, test):
    return lambda: rig.inbox[topic] and test(rig.inbox[topic][-1])


def values(report):
    return {each.key: each.value for each in report.values}


def status_is(rig, *words):
    return last(rig, STATUS, lambda status: status.data in words)
