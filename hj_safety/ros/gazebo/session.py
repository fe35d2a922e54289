"""One flight in Gazebo, with each vehicle's real node in a process of its own."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from rclpy.node import Node

from hj_safety import Tables
from hj_safety.arrays import FloatArray
from hj_safety.gazebo.encounter import Encounter
from hj_safety.gazebo.flight import Flight
from hj_safety.gazebo.obstacles import read_obstacles
from hj_safety.gazebo.simulator import PERIOD, Report, simulating
from hj_safety.gazebo.world import World
from hj_safety.ros.demo_session import filter_process
from hj_safety.ros.gazebo.bridge import Bridge
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.process import ros_context

_PATIENCE = 180.0  # s of wall time, for the nodes to start
_SETTLED = 50  # steps for which no filter has missed an input


def fly(world: World, filtered: Sequence[str], tables: Path, parameters: Path) -> Flight:
    """Fly from the ground until all have landed, something is hit, or the time is up."""
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        simulator, checks = stack.enter_context(simulating(world)), []
        for name in world.vehicles:
            arguments = ["-r", f"__ns:=/{name}", "--params-file", str(parameters)]
            for key, value in world.filter_parameters(name, filtered).items():
                arguments += ["-p", f"{key}:={json.dumps(value)}"]
            checks.append(stack.enter_context(filter_process(tables, *arguments)))
        stack.enter_context(ros_context(["--ros-args", "--disable-external-lib-logs"]))
        node = Node("gazebo")
        stack.callback(node.destroy_node)
        bridge = Bridge(node, world, simulator)
        planners = [
            node.create_publisher(Twist, f"/{v}/cmd_vel_nominal", 10) for v in world.vehicles
        ]

        def step(velocities: FloatArray) -> list[Report]:
            for check_alive in checks:
                check_alive()
            for planner, (x, y, z) in zip(planners, velocities.tolist(), strict=True):
                planner.publish(Twist(linear=Vector3(x=x, y=y, z=z)))
            return bridge.step()

        velocities: FloatArray = np.zeros((len(world.vehicles), 3))
        reports, ground = _stand_by(bridge, lambda: step(velocities))
        problem, obstacles = Tables.load(tables).problem, read_obstacles(world.element)
        encounter = Encounter(problem, simulator.time, _positions(reports), obstacles)
        flight = Flight(encounter, ground, [bridge.statuses])
        while not (encounter.over or flight.hit):
            reports = step(velocities)
            velocities = encounter.steer(simulator.time, _positions(reports))
            flight.note(world.vehicles, reports, bridge.statuses)
        return flight


def _stand_by(bridge: Bridge, step: Callable[[], list[Report]]) -> tuple[list[Report], set[str]]:
    """Step until the filters have all their inputs. Return the reports, and what is stood on."""
    deadline, settled, ground = time.monotonic() + _PATIENCE, 0, set()
    while settled < _SETTLED:
        reports = step()
        ground |= {shape for report in reports for shape in report.touching}
        settled = 0 if {"no_state", "braking"} & set(bridge.statuses) else settled + 1
        if not settled:
            time.sleep(5 * PERIOD)  # The nodes need the processor to start.
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"after {_PATIENCE:.0f} s the filters' statuses are "
                    f"{', '.join(bridge.statuses)}; check that DDS may use loopback"
                )
    return reports, ground


def _positions(reports: list[Report]) -> FloatArray:
    return np.array([report.position for report in reports])
