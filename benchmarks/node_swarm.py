"""One process filtering a Crazyswarm2 fleet: latency, share of a core, and memory.

The vehicles hover on a grid, and are streamed small circles or sent a `go_to` each second. The
latency runs from just before a pose message is published until DDS stamps the last vehicle's answer
as sent. A message that the node passes over waits for the answer to a later one. It is given with
and without the time that this script takes to serialise the poses. It needs Crazyswarm2's messages.
"""

import argparse
import gc
import math
import os
import struct
import sys
import time
from bisect import bisect_left
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from node_rig import QUIET, child, stamp
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message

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

    def fly(self, seconds: float) -> list[tuple[float, float]]:
        """Return each pose message's latency (s), from after it is serialised and from before."""
        start, posed, answers = time.perf_counter(), [], defaultdict(list)
        for step in range(round(seconds * RATE)):
            self._move()
            time.sleep(max(0.0, start + step / RATE - time.perf_counter()))
            stamped = time.time_ns()
            self._poses.header.stamp = stamp(stamped)
            serialised = serialize_message(self._poses)
            posed.append((time.time_ns(), stamped))
            self._mocap.publish(serialised)
            time.sleep(max(0.0, start + (step + 0.6) / RATE - time.perf_counter()))
            for planner, plan in zip(self._planners, self._plans, strict=False):
                planner.publish(plan)
            if self._go_to and step % RATE == 0:
                request = self._go_to.srv_type.Request(relative=True)
                request.duration.sec = 100
                self._go_to.call_async(request)
            for subscription in self._answers:
                while taken := subscription.handle.take_message(self._kind, True):
                    whole, nanoseconds = struct.unpack_from("<iI", taken[0], 4)
                    answers[whole * 10**9 + nanoseconds].append(taken[1]["source_timestamp"])
        time.sleep(max(0.0, start + seconds - time.perf_counter()))
        rounds = sorted(at for at, sent in answers.items() if len(sent) == len(self._plans))
        latencies = []
        for published, stamped in posed:
            if (following := bisect_left(rounds, stamped)) < len(rounds):
                end = max(answers[rounds[following]])
                latencies.append(((end - published) / 1e9, (end - stamped) / 1e9))
        return latencies

    def _move(self) -> None:
        angle, side = time.time() % math.tau, math.ceil(math.sqrt(len(self._plans)))
        x, y = RADIUS * math.cos(angle), RADIUS * math.sin(angle)
        for at, (named, plan) in enumerate(zip(self._poses.poses, self._plans, strict=True)):
            place = plan.pose.position = named.pose.position
            place.x, place.y, place.z = SPACING * (at % side) + x, SPACING * (at // side) + y, 1.0
            plan.twist.linear.x, plan.twist.linear.y = -y, x


def pin(process: int, cores: set[int]) -> None:
    """Keep all of a process's threads on these cores."""
    for thread in os.listdir(f"/proc/{process}/task"):
        os.sched_setaffinity(int(thread), cores)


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
        *others, core = sorted(os.sched_getaffinity(0))
        pin(process.pid, {core})
        pin(os.getpid(), set(others) or {core})
        gc.disable()
        fleet.fly(2)
        before, started = usage(process.pid)[0], time.monotonic()
        latencies = fleet.fly(arguments.seconds)
        spent, memory = usage(process.pid)
        share_of_core = (spent - before) / (time.monotonic() - started)
    print(f"{arguments.vehicles} vehicles at {RATE} Hz, on one core: {len(latencies)} poses")
    figures = 1e3 * np.percentile(latencies, (50, 99, 100), axis=0).T
    for since, (p50, p99, worst) in zip(("publishing", "serialising"), figures, strict=True):
        print(f"From {since}: p50 {p50:.1f} ms, p99 {p99:.1f} ms, at worst {worst:.1f} ms")
    print(f"{share_of_core:.0%} of the core; {memory:.0f} MB")
    print("Targets, for 100: p99 under 10 ms, and under 400 MB.")


if __name__ == "__main__":
    main()
