"""One node that filters a whole Crazyswarm2 fleet."""

import itertools
import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_srvs.srv import Trigger

from hj_safety.platforms.swarm import Member
from hj_safety.ros.backlog import Backlog
from hj_safety.ros.diagnostics import Recent, Reporter, describe, level_in_fleet, list_faults
from hj_safety.ros.parameters import check_unused, pin_clock
from hj_safety.ros.platforms.crazyswarm2 import Crazyflie, Crazyswarm
from hj_safety.ros.platforms.front import Front
from hj_safety.ros.swarm_inputs import SwarmInputs
from hj_safety.ros.swarm_markers import SwarmMarkers
from hj_safety.supervisor.encounters import Encounters

_CHORE_PERIOD = 0.1  # s
_BUSY = 0.6  # of a period. After a round that takes longer, chores may wait for the next.
_LANDING_TIME = 20.0  # s, the longest that the end waits for the vehicles to be down
_OUTSIDE = "a vehicle is off its setpoint, unseen or past the fence, or an intruder is too quick"


class SwarmNode(Node):
    """Commands every vehicle once a period: just after the poses if they come, and else without."""

    def __init__(self) -> None:
        super().__init__("safety_filter")
        self._backlog = Backlog(self)
        self._fleet = fleet = Crazyswarm(self, self._backlog.warn, self._backlog.inform)
        self._period, self._members = fleet.swarm.setup.period, fleet.swarm.members
        self._markers = SwarmMarkers(fleet.wires, fleet.swarm)
        self._encounters: list[Encounters] = []  # Of each of the fleet's Crazyflies.
        check_unused(self)
        pin_clock(self)
        self._reporter = Reporter(fleet.wires, "fleet")
        self.create_service(Trigger, "~/release", partial(self._release, None))
        self._front = Front(fleet.wires, fleet.swarm, fleet.named) if fleet.named else None
        self._inputs = SwarmInputs(self, fleet.poses, self._front.refused if self._front else ())
        self._commanded = self._commanded_at = self._begun = -math.inf
        self._named, self._gap = 0, 1.0
        self.get_logger().info(f"active: waiting for vehicles on {fleet.poses.topic_name}")

    def fly(self, stopping: Callable[[], bool]) -> None:
        """Run until `stopping` says otherwise, and then land whatever is in the air."""
        members, chores, deadline = self._members.values(), 0.0, math.inf
        turns = itertools.cycle((self._do_chores, self._inputs.serve_some_more))
        try:
            while time.monotonic() < deadline:
                if not self._serve():
                    continue
                busy = time.monotonic() - self._begun > _BUSY * self._period
                if time.monotonic() - chores >= _CHORE_PERIOD / 2 + busy * self._period:
                    chores = time.monotonic()
                    next(turns)()
                if stopping():
                    if all(each.can_be_left for each in members):
                        break
                    if deadline == math.inf:
                        deadline = time.monotonic() + _LANDING_TIME
                        self.get_logger().warning("landing every vehicle before the end")
                    for each in members:
                        each.end()
        finally:
            self._inputs.close()

    def _serve(self) -> bool:
        """Handle what has arrived. Return whether there is time for other work now."""
        fleet = self._fleet
        latest = self._commanded_at + 1.5 * self._period
        posed = self._inputs.serve(max(latest - time.monotonic(), 0.0))
        fleet.read_plans()
        now, overdue = fleet.wires.now(), time.monotonic() >= latest
        gap = abs(now - self._commanded) / self._period
        if not (overdue or (posed and gap >= least_gap(self._gap))):
            return False
        self._commanded_at = self._begun = time.monotonic()
        if now != self._commanded or posed:  # A paused simulation needs no commands.
            self._commanded, self._gap = now, gap
            stamp = fleet.stamp if posed and fleet.stamp else self.get_clock().now().to_msg()
            if self._front:
                self._front.heed_emergencies(now)
            fleet.command(now, stamp)
            self._commanded_at = time.monotonic()
            if self._front:
                self._front.serve(now)
        for each, encounters in self._flying():
            each.report(now)
            if each.member.hindered and (outcome := each.member.outcome):
                encounters.note(now, outcome)
        return True

    def _flying(self) -> Iterator[tuple[Crazyflie, Encounters]]:
        crazyflies, log = self._fleet.crazyflies, (self._backlog.inform, self._backlog.warn)
        for each in crazyflies[len(self._encounters) :]:
            member, fence = each.member, self._fleet.swarm.setup.fence
            self._encounters.append(Encounters(member, fence, *log, _OUTSIDE))
            service = f"{member.own.source.name}/safety_filter/release"
            self.create_service(Trigger, service, partial(self._release, member))
        return zip(crazyflies, self._encounters, strict=True)

    def _do_chores(self) -> None:
        fleet = self._fleet
        vehicles = list(fleet.swarm.vehicles.values())
        if newcomers := vehicles[self._named :]:
            self._named = len(vehicles)
            self._inputs.renew()
            names = [each.source.name for each in newcomers]
            for verb, filtered in (("filtering", True), ("avoiding", False)):
                if these := [name for name in names if (name in self._members) == filtered]:
                    self.get_logger().info(f"{verb} {', '.join(these)}")
        self._markers.draw(fleet.wires.now(), fleet.frame or fleet.swarm.frame)
        self._backlog.write_one()
        self._reporter.check_next_topic([fleet.poses.topic_name, "/clock"])
        members = self._members.values()
        counts = Counter(map(_status, members))
        blocked = sum(each.outcome.blocked for each in members if each.hindered and each.outcome)
        levels = (level_in_fleet(status, blocked > 0) for status in counts)
        level = max(levels, default=DiagnosticStatus.WARN)
        summary = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        summary += f"; {blocked} blocked" if blocked else ""
        self._reporter.report(level, summary or "no vehicles", self._details)

    def _details(self, recent: Recent) -> dict[str, str]:
        details, now, by_source = {}, self._fleet.wires.now(), defaultdict(list)
        for key in recent:
            by_source[key[0]].append(key)
        for each, encounters in self._flying():
            member, name = each.member, each.member.own.source.name
            ours = by_source[name] + by_source[member.nominal.source.name]
            details[name], details[f"{name}: recent faults"] = _status(member), list_faults(ours)
            if command := member.outcome:
                described = describe(command, encounters.cause(now, command))
                details |= {f"{name}: {key}": value for key, value in described.items()}
        return details

    def _release(
        self, member: Member | None, request: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        """Hand over one vehicle, or else all but those that the failsafe is bringing down."""
        free = [each for each in self._members.values() if each.status != "no_state"]
        for each in [member] if member else (each for each in free if not each.landing_place):
            each.release()
        response.success, response.message = True, "it is silent until its planner sends"
        return response


def least_gap(last: float) -> float:
    """Return how many periods after a round the poses start another, given the gap before it.

    Quicker poses are passed over. Those after a late round only seem quick, so that one makes up.
    """
    return min(max(1.8 - last, 0.4), 0.8)


def _status(member: Member) -> str:
    return "unfiltered" if member.unfiltered and member.status == "standby" else member.status
