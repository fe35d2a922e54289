"""State-in to command-out latency at 200 Hz, beside a bare rclpy relay, and decisions lost.

The latency runs from just before a state is published until DDS stamps the answer as sent. The
cases take turns in blocks of one second, so that all of them meet the same machine. A process of
its own sends the depth clouds, in the blocks of the two cases that name them.
"""

import argparse
import gc
import json
import signal
import sys
import time
from contextlib import ExitStack, suppress

import numpy as np
import rclpy
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from node_rig import (
    DEPTH_RATE,
    QUIET,
    WITH_CAMERA,
    Camera,
    Driver,
    allow_large_clouds,
    child,
    cpu_seconds,
    filter_command,
    say_contracts,
)
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from visualization_msgs.msg import MarkerArray

from hj_safety.ros.loopback import private_domain
from hj_safety.ros.process import ros_context

RATE = 200
# Case: its namespace, and whether the other inputs come at the same instant as the own state.
CASES = {
    "bare relay": ("relay", False),
    "filter": ("plain", False),
    "filter, markers watched": ("watched", False),
    "filter, all inputs at once": ("plain", True),
    "filter, 64 others at 50 Hz": ("crowd", False),
    "filter, 64 peers heard": ("peers", False),
    "bare relay, beside a camera": ("relay", False),
    "filter, 640 x 480 at 15 Hz": ("depth", False),
}
BESIDE, DEPTH = list(CASES)[-2:]


def relay() -> None:
    """The least that an rclpy node can do: answer each state with an empty command."""
    rclpy.init()
    node = rclpy.create_node("relay")
    publisher, command = node.create_publisher(AccelStamped, "cmd_accel", 10), AccelStamped()

    def answer(state: Odometry) -> None:
        command.header = state.header
        publisher.publish(command)

    same_as_filter = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Odometry, "odom", answer, same_as_filter)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


def camera() -> None:
    """Send depth clouds from one SIGUSR1 to the next."""
    sending = []
    signal.signal(signal.SIGUSR1, lambda *_: sending.pop() if sending else sending.append(True))
    allow_large_clouds()
    rclpy.init()
    lens = Camera(rclpy.create_node("camera"), "/depth")
    while rclpy.ok():
        time.sleep(-time.time() % (1 / DEPTH_RATE))
        if sending:
            lens.send(time.time_ns())


def block(driver: Driver, together: bool) -> list[float]:
    """Return the latencies of one second of states."""
    start = time.perf_counter()
    for step in range(RATE):
        time.sleep(max(0.0, start + step / RATE - time.perf_counter()))
        driver.send_news()
        if not together:
            time.sleep(max(0.0, start + (step + 0.5) / RATE - time.perf_counter()))
        driver.send_own()
    time.sleep(0.1)
    return driver.collect()


def measure(seconds: int) -> list[dict]:
    """Return a row for each case."""
    others = {"relay": 1, "plain": 1, "watched": 1, "crowd": 64, "peers": 64, "depth": 1}
    commands = {name: filter_command(count) for name, count in others.items()}
    commands["peers"] = filter_command(others["peers"], "peer")
    commands["depth"] += WITH_CAMERA
    commands["camera"] = [__file__, "--camera"]
    commands["relay"] = [__file__, "--relay"]
    latencies, cpu, braked = {case: [] for case in CASES}, dict.fromkeys(CASES, 0.0), 0
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        children = {name: stack.enter_context(child(name, *commands[name])) for name in commands}
        stack.enter_context(ros_context(QUIET))
        node = rclpy.create_node("driver")
        node.create_subscription(MarkerArray, "watched/safety_filter/markers", print, 1)
        drivers = {
            name: Driver(node, name, count, name == "depth") for name, count in others.items()
        }
        for name, driver in drivers.items():
            driver.connect(children[name])
        say_contracts(node, "peers", others["peers"])
        drivers["peers"].connect(children["peers"])
        gc.disable()
        for _ in range(seconds):
            for case, (name, together) in CASES.items():
                if case == BESIDE:
                    children["camera"].send_signal(signal.SIGUSR1)
                elif case == DEPTH:  # Its last cloud is stale by now.
                    block(drivers[name], together)
                    drivers[name].braked()
                start, used = time.perf_counter(), cpu_seconds(children[name].pid)
                latencies[case] += block(drivers[name], together)
                used = cpu_seconds(children[name].pid) - used
                cpu[case] += used / (time.perf_counter() - start) / seconds
            braked += drivers["depth"].braked()
            children["camera"].send_signal(signal.SIGUSR1)
            time.sleep(0.1)
    rows = []
    for case, times in latencies.items():
        base = np.percentile(latencies[BESIDE if case == DEPTH else "bare relay"], (50, 99))
        p50, p99 = np.percentile(times, (50, 99))
        rows.append(
            {
                "name": case,
                "p50_us": 1e6 * p50,
                "p99_us": 1e6 * p99,
                "p50_ratio": p50 / base[0],
                "p99_ratio": p99 / base[1],
                "cores": cpu[case],
                "braked": braked * (case == DEPTH),
                "sent": seconds * RATE,
                "lost": seconds * RATE - len(times),
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20, help="of each case (default: 20)")
    parser.add_argument("--json", action="store_true", help="print only JSON")
    arguments = parser.parse_args()
    rows = measure(arguments.seconds)
    if arguments.json:
        print(json.dumps({"cases": rows}))
        return
    print(f"{'':28}{'p50':>9}{'p99':>10}   to the relay   cores   lost at {RATE} Hz")
    for row in rows:
        print(
            "{name:28}{p50_us:6.0f} us{p99_us:7.0f} us   {p50_ratio:.2f}x  {p99_ratio:.2f}x   "
            "{cores:5.2f}   {lost} of {sent}".format(**row)
        )
    print("Targets, with one other vehicle: at most 1.3x at p50 and 1.5x at p99, and none lost.")
    print("With 64 others: at most 1.2x at p99.")
    print(
        "With the camera: at most 1.5x the relay beside it at p99, and 0.25 cores more than "
        f"without. {rows[-1]['braked']} of its commands lacked a fresh cloud."
    )


if __name__ == "__main__":
    relay() if "--relay" in sys.argv else camera() if "--camera" in sys.argv else main()
