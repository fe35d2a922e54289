"""What `hj-safety check` looks for in a Crazyswarm2 fleet, beyond its streams."""

import math
from collections.abc import Iterator

import numpy as np
from rclpy.node import Node

from hj_safety.platforms.full_states import RADIO_RANGE
from hj_safety.ros.platforms.crazyswarm2 import Crazyswarm
from hj_safety.ros.wires import Tap
from hj_safety.supervisor.preflight import Finding, Record

# Crazyswarm's authors stream to four vehicles a radio at 100 Hz, beside the poses.
SETPOINTS_A_RADIO = 400.0  # a second


class FleetCheck:
    """Holds the `inputs` of the fleet's node."""

    def __init__(self, node: Node, tap: Tap) -> None:
        self._node, self.inputs = node, Crazyswarm(node, _discard, _discard, tap)
        self._swarm = swarm = self.inputs.swarm
        problem = swarm.guard.problem
        self._spacing = problem.collision_half_size + 2 * swarm.setup.errors[: problem.axes]

    def crowded(self, one: Record, two: Record) -> Finding | None:
        """Return a finding if two vehicles stand too close to take off."""
        gaps = np.abs(np.subtract(one.vehicle.latest, two.vehicle.latest))[: len(self._spacing)]
        if not (one.rows and two.rows and (gaps < self._spacing).all()):
            return None
        words = f"is {np.linalg.norm(gaps):.2f} m from {one.name}, so neither would take off"
        mend = f"stand them over {self._spacing[:2].max():.2f} m apart in x or y"
        return Finding(two.name, "too_close", words, mend)

    def findings(self) -> Iterator[Finding]:
        """Yield what would fly past the filter, and what the radio cannot carry."""
        node, topic = self._node, self.inputs.poses.topic_name
        for server, namespace in node.get_node_names_and_namespaces():
            served = node.get_service_names_and_types_by_node(server, namespace) * (
                server == "crazyflie_server"
            )
            for service in {name for name, _ in served} & {"/all/takeoff"}:
                words = (
                    "is the server's own, so takeoff, go_to, land and trajectories are not filtered"
                )
                mend = "start Crazyswarm2 through crazyswarm2.launch.py, with crazyflies_yaml_file"
                yield Finding(service, "bypass", words, mend)
        for name, member in self._swarm.members.items():
            if max(map(abs, member.own.latest[:3])) >= RADIO_RANGE:
                words = f"is over {RADIO_RANGE:g} m from the origin, which the radio cannot carry"
                yield Finding(name, "out_of_range", words, "move the world's origin")
        if (radios := self._radios_needed()) > self.inputs.radios:
            words = f"has more vehicles than {self.inputs.radios:g} radios can stream to"
            mend = f"use {math.ceil(radios)}, and say so in the parameter radios; or lower rate"
            yield Finding(topic, "radio", words.replace("1 radios", "one radio"), mend)

    def notes(self) -> list[str]:
        """Return the distances to plan with, and the radio's load."""
        size = " x ".join(f"{each:.2f}" for each in self._spacing)
        rate = len(self._swarm.members) / self._swarm.setup.period
        return [
            f"Vehicles that move alike fly untouched at any speed, outside half-sizes of {size} m.",
            f"It streams {rate:g} setpoints a second: {self._radios_needed():.0%} of a radio.",
        ]

    def _radios_needed(self) -> float:
        return len(self._swarm.members) / self._swarm.setup.period / SETPOINTS_A_RADIO


def _discard(line: str) -> None:
    """Faults are read from the log's own record."""
