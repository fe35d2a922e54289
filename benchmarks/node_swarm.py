"""One process filtering a Crazyswarm2 fleet: latency, share of a core, and memory.

The vehicles hover on a grid, and are streamed small circles or sent one `go_to`. The latency runs
from just before a pose message is published until DDS stamps the last vehicle's answer as sent.
It needs Crazyswarm2's messages.
"""

import argparse
import gc
import math
import os
import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from node_rig import QUIET, child, stamp
from rclpy.qos import qos_profile_sensor_data

from hj_safety.locations import share_directory
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.process import ros_context

RATE = 50
SPACING, RADIUS = 0.5, 0.03  # m


def usage(process: int) -> tuple[float, float]:
    """Return a process's CPU time so far (s), and its peak resident memory (MB)."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    peak = Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(peak) / 1e3


class Fleet:
    """Publishes the poses and the planners' setpoints, and times the answers."""

    def __init__(self, count: int, front: bool) -> None:
        from crazyflie_interfaces.msg import FullState
        from crazyflie_interfaces.srv import GoTo
        from motion_capture_tracking_interfaces.msg import NamedPose, NamedPoseArray

        node, names = rclpy.create_node("driver"), [f"cf{number}" for number in range(count)]
        self._kind, self._plans = FullState, [FullState() for _ in names]
        self._poses = NamedPoseArray(poses=[NamedPose(name=name) for name in names])
        self._mocap = node.create_publisher(NamedPoseArray, "/poses", qos_profile_sensor_data)
        self._planners = [
            node.create_publisher(FullState, f"/swarm/{name}/cmd_full_state_nominal", 10)
            for name in names * (not front)
        ]
        self._go_to = node.create_client(GoTo, "/swarm/all/go_to") if front else None
        answers = "/swarm/unfiltered" if front else "/swarm"
        self._answers = [
            node.create_subscription(FullState, f"{answers}/{name}/cmd_full_state", print, 100)
            for name in names
        ]

    def fly(self, seconds: float) -> list[float]:
        """Return the latency of each pose message that every vehicle's setpoint answered."""
        start, side = time.perf_counter(), math.ceil(math.sqrt(len(self._plans)))
        if self._go_to:
            request = self._go_to.srv_type.Request(relative=True)
            request.duration.sec = 100
            self._go_to.call_async(request)
        for step in range(round(seconds * RATE)):
            time.sleep(max(0.0, start + step / RATE - time.perf_counter()))
            angle = time.time() % math.tau
            x, y = RADIUS * math.cos(angle), RADIUS * math.sin(angle)
            for at, (named, plan) in enumerate(zip(self._poses.poses, self._plans, strict=True)):
                place = plan.pose.position = named.pose.position
                place.x, place.y, place.z = (
                    SPACING * (at % side) + x,
                    SPACING * (at // side) + y,
                    1.0,
                )
                plan.twist.linear.x, plan.twist.linear.y = -y, x
            self._poses.header.stamp = stamp(time.time_ns())
            self._mocap.publish(self._poses)
            time.sleep(max(0.0, start + (step + 0.6) / RATE - time.perf_counter()))
            for planner, plan in zip(self._planners, self._plans, strict=False):
                planner.publish(plan)
        time.sleep(0.03)
        latencies = defaultdict(list)
        for subscription in self._answers:
            while taken := subscription.handle.take_message(self._kind, False):
                answered = taken[0].header.stamp.sec * 10**9 + taken[0].header.stamp.nanosec
                latencies[answered].append((taken[1]["source_timestamp"] - answered) / 1e9)
        return [max(each) for each in latencies.values() if len(each) == len(self._plans)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=100, help="default: 100")
    parser.add_argument("--front", action="store_true", help="stand in front of the server")
    parser.add_argument("--seconds", type=int, default=30, help="default: 30")
    arguments, share = parser.parse_args(), share_directory()
    command = [
        "-m",
        "hj_safety",
        "swarm",
        "--ros-args",
        "--params-file",
        str(share / "config/crazyswarm2.yaml"),
    ]
    command += ["-p", f"tables:={share / 'precompute/crazyflie.yaml'}"]
    if arguments.front:
        names = ",".join(f"cf{number}" for number in range(arguments.vehicles))
        command += ["-p", "server:=unfiltered", "-p", f"vehicles:=[{names}]"]
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        stack.enter_context(ros_context(QUIET))
        try:
            fleet = Fleet(arguments.vehicles, arguments.front)
        except ImportError as error:
            sys.exit(f"Skipped: this needs Crazyswarm2's messages ({error}).")
        process = stack.enter_context(child("swarm", *command))
        stack.callback(process.kill)  # It would land the fleet first.
        deadline = time.monotonic() + 300  # It may have to compile.
        while not fleet.fly(1):
            if process.poll() is not None or time.monotonic() > deadline:
                sys.exit("the node has answered no round")
        fleet.fly(1)
        core = max(os.sched_getaffinity(0))
        for thread in os.listdir(f"/proc/{process.pid}/task"):
            os.sched_setaffinity(int(thread), {core})
        gc.disable()
        before, started = usage(process.pid)[0], time.monotonic()
        latencies = [each for _ in range(arguments.seconds) for each in fleet.fly(1)]
        spent, memory = usage(process.pid)
        share_of_core = (spent - before) / (time.monotonic() - started)
    p50, p99 = 1e3 * np.percentile(latencies, (50, 99))
    print(f"{arguments.vehicles} vehicles at {RATE} Hz, on one core: {len(latencies)} rounds")
    print(f"p50 {p50:.1f} ms, p99 {p99:.1f} ms; {share_of_core:.0%} of the core; {memory:.0f} MB")
    print("Targets, for 100: p99 under 10 ms, and under 400 MB.")


if __name__ == "__main__":
    main()
