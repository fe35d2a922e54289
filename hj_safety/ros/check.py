"""Listening to a live set-up with the node's own inputs, and commanding nothing."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from hj_safety.filter.distances import describe_spacing
from hj_safety.ros import graph
from hj_safety.ros.connection import connect, open_link, open_sensors
from hj_safety.ros.contracts import hear_contracts
from hj_safety.ros.fleet_check import FleetCheck
from hj_safety.ros.inputs import Inputs
from hj_safety.ros.parameters import check_unused, declare, skipped_files
from hj_safety.ros.senses import NO_GROUND
from hj_safety.ros.wires import Wires
from hj_safety.supervisor import Fault, Supervisor
from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.comparison import compare
from hj_safety.supervisor.preflight import (
    Finding,
    Record,
    crowded,
    errors_among,
    examine,
    misplaced,
    too_close,
)
from hj_safety.supervisor.vehicle import Vehicle
from hj_safety.supervisor.zones import describe_zones

NAME = "safety_filter"  # The node's, so that its parameter files apply.
_DISCOVERY_TIME = 3.0  # s, at most, before the listening starts

_SYNCHRONISE = "synchronise the clocks; under a simulator, publish /clock and set use_sim_time"
_MEND_THE_SENDER = "mend its sender"
# Silence is explained from the graph instead, and disputes from the contracts that last.
_MENDS = {
    Fault.STALE: "mend the link, or send it faster",
    Fault.SLOW_STREAM: "send it faster; with MAVROS, set the stream rate",
    Fault.NON_FINITE: _MEND_THE_SENDER,
    Fault.ZERO_QUATERNION: "send a unit quaternion, or set its type to odometry_world",
    Fault.ZERO_POSE: "bring the vehicle into view",
    Fault.IMPOSSIBLE_STATE: "wait for its estimator to settle, or mend its units",
    Fault.OUTLIER: "mend the tracking, or raise position_error",
    Fault.MODE_UNKNOWN: "have the autopilot send it, and check its message's version",
    Fault.GROUND_UNKNOWN: "add the topic to PX4's dds_topics.yaml, or set ground_height",
    Fault.WRONG_PROBLEM: "start from ardupilot.yaml",
    Fault.SLOW_STATE: "send the own state faster and more evenly, or raise reaction_time",
    Fault.BAD_CONTRACT: "run one release on every vehicle, and publish nothing else there",
    Fault.UNNORMALISED_QUATERNION: _MEND_THE_SENDER,
    Fault.FROZEN: "bring the vehicle into view, or restart its estimator",
    Fault.POSITION_JUMP: "wait for its estimator to settle, or mend its markers",
    Fault.ESTIMATOR_RESET: "wait for its estimator to settle",
    Fault.REJECTED: "wait for its estimator, or mend its sender",
    Fault.UNPLACED: "stamp it on the own state's clock, and send that state with its attitude",
    Fault.FRAME_MISMATCH: "publish it in the world frame; if it is, name its frame in other_frames",
    Fault.MIXED_VEHICLES: "give each vehicle a topic of its own",
    Fault.OWN_AS_OTHER: "take it out of other_topics, or mend the origins",
    Fault.ZERO_STAMP: "stamp each message with the time of its measurement",
    Fault.OUT_OF_ORDER: "see that it has one publisher",
    **dict.fromkeys((Fault.FUTURE_STAMP, Fault.OLD_STAMP, Fault.CLOCK_OFFSET), _SYNCHRONISE),
    **dict.fromkeys((Fault.CLOCK_DRIFT, Fault.CLOCK_STOPPED, Fault.CLOCK_JUMP), _SYNCHRONISE),
}


class Report(NamedTuple):
    """The outcome of a check."""

    findings: list[Finding]
    notes: list[str]
    """What could not be checked, and the distances to plan with."""
    messages: dict[str, int]
    """How many came on each input."""


class Listener:
    """The inputs of the node of one vehicle; or of a fleet's, if `poses_topic` is set."""

    def __init__(self) -> None:
        self.node = node = Node(NAME, start_parameter_services=False, enable_rosout=False)
        self._counts: dict[str, int] = {}
        self._records: dict[Vehicle, Record] = {}
        self._supervisor: Supervisor | None = None
        self._agreements: Agreements | None = None
        self._sensors = None
        self._slow = False
        self._wires: Wires
        self._vehicles: Callable[[], list[tuple[Vehicle, bool]]]
        self._fleet: FleetCheck | None = None
        if "poses_topic" in node._parameter_overrides:
            self._fleet = FleetCheck(node, self._tap)
            fleet, swarm = self._fleet.inputs, self._fleet.inputs.swarm
            self._wires, self._trigger, self._problem = (
                fleet.wires,
                fleet.poses,
                swarm.guard.problem,
            )
            self._fence = swarm.setup.fence
            self._vehicles = lambda: [
                (each, name in swarm.members) for name, each in swarm.vehicles.items()
            ]
        else:
            self._wires = link = open_link(node, _discard, self._tap)
            self._supervisor = supervisor = link.supervisor
            kind, observe, _ = connect(link)
            self._sensors = open_sensors(link, _discard)
            self._trigger = link.subscribe(kind, supervisor.own.source.name, observe)
            self._problem, self._fence = supervisor.guard.problem, supervisor.guard.fence
            self._agreements = hear_contracts(link, _discard)
            self._vehicles = lambda: [
                (supervisor.own, True),
                *((each, False) for each in supervisor.others),
            ]
            declare(node, "autostart", True, "Not used by the check")
        declare(node, "marker_rate", 5.0, "Not used by the check")
        check_unused(node)

    def listen(self, seconds: float) -> Report:
        """Listen for so long, from when the own state is first heard, and return the findings."""
        wires = self._wires
        try:
            if self._sensors:
                self._sensors.start()
            self._hear(seconds)
        finally:
            if self._sensors:
                self._sensors.close()
        records, problem = list(self._records.values()), self._problem
        flaws = [finding for record in records for finding in examine(record, problem)]
        # One late decision may be this machine's hiccup, and `rate` says more where it is found.
        self._slow = self._slow and not any(
            (each.topic, each.kind) == (records[0].name, "rate") for each in flaws
        )
        findings = [*self._files(), *self._silent_inputs(), *self._faults(), *self._outputs()]
        findings += filter(None, (misplaced(record, self._fence) for record in records))
        findings += flaws
        mirrors = {each.topic for each in findings if each.kind == Fault.OWN_AS_OTHER.value}
        for one, two in itertools.combinations(records, 2):
            if (one.commanded or two.commanded) and two.name not in mirrors:
                findings += filter(None, [too_close(one, two, problem) or self._crowded(one, two)])
        still = [each.name for each in records if each.rows and not (each.estimated or each.moved)]
        notes = [
            f"{name} stood still; to check its twist's frame, turn it by 90° and carry it about"
            for name in still
        ]
        notes += describe_zones(self._fence)
        if self._fleet:
            findings, notes = [*findings, *self._fleet.findings()], notes + self._fleet.notes()
        elif self._supervisor and (heard_from := [each.vehicle for each in records if each.rows]):
            errors = errors_among(heard_from, self._supervisor.velocity_margin)
            notes.append(describe_spacing(problem, errors))
        if self._supervisor and self._supervisor.surroundings:
            notes += [NO_GROUND] * (self._supervisor.settings.ground_height == -math.inf)
        if self._supervisor and self._agreements:
            disputes, unchecked = compare(self._supervisor, self._agreements)
            findings, notes = findings + disputes, notes + unchecked
        return Report(
            findings,
            notes,
            {topic: self._counts.get(topic, 0) for topic in wires.inputs if topic != "/clock"},
        )

    def _hear(self, seconds: float) -> None:
        inputs = Inputs(self.node, self._trigger)
        end, heard = time.monotonic() + _DISCOVERY_TIME + seconds, False
        while time.monotonic() < end:
            answered = inputs.serve(0.05)
            if self._sensors:
                self._sensors.serve()
            if not answered:
                continue
            if not heard:
                end, heard = min(end, time.monotonic() + seconds), True
            if self._supervisor:
                self._supervisor.step(now := self._wires.now())
                self._slow |= self._supervisor.lapse(now) == Fault.SLOW_STATE
            elif len(list(self.node.subscriptions)) > len(inputs.subscriptions):
                inputs = Inputs(self.node, self._trigger)

    def _crowded(self, one: Record, two: Record) -> Finding | None:
        if self._supervisor:
            return crowded(one, two, self._supervisor.guard)
        return self._fleet.crowded(one, two) if self._fleet else None

    def _tap(self, topic: str) -> None:
        self._counts[topic] = self._counts.get(topic, 0) + 1
        for vehicle, commanded in self._vehicles():
            if vehicle not in self._records:
                self._records[vehicle] = Record(vehicle, self._full(vehicle.source.name), commanded)
            self._records[vehicle].sample()

    def _full(self, name: str) -> str:
        return self._wires.faults.full_names.get(name, name)

    def _files(self) -> Iterator[Finding]:
        words = f"has nothing for {self.node.get_fully_qualified_name()}, so none of it applies"
        for path in skipped_files(self.node):
            yield Finding(path, "skipped_file", words, "put its parameters under /**")

    def _silent_inputs(self) -> Iterator[Finding]:
        wires = self._wires
        optional = {
            self._full(each.source.name) for each, _ in self._vehicles() if each.source.optional
        }
        for topic in wires.inputs:
            if words := wires.missing_publisher(topic):
                problem, _, mend = words.partition("; ")
                if topic not in optional or mend != graph.NO_CLUE:
                    yield Finding(topic, Fault.NO_PUBLISHER.value, problem, mend)
            elif topic == "/clock" or topic.endswith("_nominal"):
                continue  # A planner may well be silent before the flight.
            elif topic not in self._counts and topic not in optional:
                yield Finding(
                    topic, "silent", "has a publisher, but nothing came", "start its stream"
                )
        if not self._supervisor and self._counts and not any(peer for _, peer in self._vehicles()):
            mend = "name them in the parameter vehicles"
            yield Finding(self._trigger.topic_name, "no_vehicles", "has no vehicle to filter", mend)

    def _faults(self) -> Iterator[Finding]:
        """One cause often shows as several faults: give one for each mend, and `stale` last."""
        words = self._wires.faults.first_words
        found: set[tuple[str, str]] = set()
        for source, fault in sorted(words, key=lambda key: key[1] is Fault.STALE):
            explained = fault is Fault.STALE and any(source == each for each, _ in found)
            explained |= fault is Fault.SLOW_STATE and not self._slow
            if (mend := _MENDS.get(fault)) and (source, mend) not in found and not explained:
                found.add((source, mend))
                problem = words[source, fault].partition("; ")[0]
                yield Finding(self._full(source), fault.value, problem, mend)

    def _outputs(self) -> Iterator[Finding]:
        for topic, (_, offered) in self._wires.outputs.items():
            if topic.endswith("/status"):
                continue
            rivals = {each.node_name for each in self.node.get_publishers_info_by_topic(topic)} - {
                NAME
            }
            if rivals:
                words = f"is published by {min(rivals)} too, past the filter"
                yield Finding(
                    topic, "rival", words, "remap that output to the filter's nominal topic"
                )
            readers = self.node.get_subscriptions_info_by_topic(topic)
            if not readers:
                mend = "start the vehicle's driver, or remap the topic"
                yield Finding(
                    topic, "no_subscriber", "has no subscriber, so nobody would fly it", mend
                )
            for reader in readers:
                asked = reader.qos_profile
                if asked.durability == DurabilityPolicy.TRANSIENT_LOCAL or (
                    asked.reliability == ReliabilityPolicy.RELIABLE != offered.reliability
                ):
                    mend = f"subscribe as {offered.reliability.short_key}, volatile".replace(
                        "_", " "
                    )
                    words = f"cannot reach {reader.node_name}, which asks for a stricter QoS"
                    yield Finding(topic, Fault.INCOMPATIBLE_QOS.value, words, mend)


def _discard(line: str) -> None:
    """Faults are read from the log's own record."""
