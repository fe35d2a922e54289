"""The watchdog of the own state, and /diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.publisher import Publisher
from std_msgs.msg import String

from hj_safety.ros.link import Link
from hj_safety.ros.wires import Wires
from hj_safety.supervisor import Command, Fault
from hj_safety.supervisor.agreements import Agreements
from hj_safety.supervisor.encounters import Cause, Encounters, blockage
from hj_safety.supervisor.faults import LOG_PERIOD

_REPORT_PERIOD = 1.0  # s, and at once when the summary changes
_DISCOVERY_TIME = 2.0  # s, before a topic counts as having no publisher
_CALM = ("safe", "limited", "grounded")
_ALARMING = ("uncertified", "invalid")
_NAMED = 3  # disputes in a summary

Recent = list[tuple[str, Fault]]
"""Faults that last, or have just occurred, each with its source."""


class Reporter:
    """Reports on wall time, so that a paused simulation does not silence it.

    `kind` is "vehicle" or "fleet", by which `hj-safety watch` knows the report for a filter's.
    """

    def __init__(self, wires: Wires, kind: str) -> None:
        self._wires, self._kind = wires, kind
        self._risen: dict[tuple[str, Fault], tuple[int, float]] = {}  # To what count, and when.
        self._publisher = wires.publisher(DiagnosticArray, "/diagnostics")
        self._summary, self._reported = "", 0.0
        self._started = time.monotonic()
        self._unchecked: list[str] = []
        self._unpublished: dict[str, str] = {}  # What was last logged of each.

    def check_next_topic(self, topics: Iterable[str]) -> None:
        """Log an input that has lost its publisher, or never had one. One a turn is quick."""
        wires = self._wires
        self._unchecked = self._unchecked or [each for each in topics if each in wires.inputs]
        if not self._unchecked or time.monotonic() - self._started < _DISCOVERY_TIME:
            return
        topic = self._unchecked.pop()
        words, now = wires.missing_publisher(topic), wires.now()
        if not words:
            self._unpublished.pop(topic, None)
        elif words != self._unpublished.get(topic) and wires.faults.is_due(
            now, topic, Fault.NO_PUBLISHER
        ):
            self._unpublished[topic] = words
            wires.faults.note(now, topic, Fault.NO_PUBLISHER, words)

    def report(
        self, level: bytes, summary: str, details: Callable[[Recent], dict[str, str]]
    ) -> None:
        """Publish, with each fault's count, if the summary has changed or a report is due."""
        if summary == self._summary and time.monotonic() - self._reported < _REPORT_PERIOD:
            return
        self._summary, self._reported = summary, time.monotonic()
        node, counts = self._wires.node, self._wires.faults.counts
        recent = self._recent()
        values = {"hj-safety": self._kind, "recent faults": list_faults(recent)} | details(recent)
        values |= {f"{source}: {fault.value}": str(n) for (source, fault), n in counts.items()}
        status = DiagnosticStatus(
            level=level,
            name=node.get_fully_qualified_name(),
            message=summary,
            hardware_id=node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _recent(self) -> Recent:
        now, risen = self._reported, self._risen
        for key, count in self._wires.faults.counts.items():
            if key not in risen or risen[key][0] != count:
                risen[key] = count, now
        lasting = [(topic, Fault.NO_PUBLISHER) for topic in self._unpublished]
        return lasting + [
            key
            for key, (_, then) in risen.items()
            if now - then < LOG_PERIOD and key[1] is not Fault.NO_PUBLISHER
        ]


class Diagnostics:
    """Watches the node of one vehicle."""

    def __init__(
        self,
        link: Link,
        status: Publisher[String],
        encounters: Encounters,
        agreements: Agreements,
    ) -> None:
        self._link, self._status = link, status
        self._encounters, self._agreements = encounters, agreements
        self._reporter = Reporter(link, "vehicle")

    def watch(self, active: bool, command: Command | None) -> None:
        """Look after the own state, and report on the latest command if that is due."""
        supervisor, now = self._link.supervisor, self._link.now()
        self._reporter.check_next_topic(self._link.inputs)
        if not active:
            command, level, summary = None, DiagnosticStatus.WARN, "inactive"
        elif fault := supervisor.check_own(now):
            command, level = None, DiagnosticStatus.ERROR
            summary = f"no_state: own state {fault.value}, publishing no command"
            self._link.stop()
            self._status.publish(String(data="no_state"))
        elif command is None:
            return
        else:
            level, summary = _judge(command)
            if command.blocked and (cause := self._encounters.cause(now, command)):
                level = max(level, DiagnosticStatus.WARN)
                summary += f": {blockage(command, cause.name)}"
        # To take a filtered vehicle for an intruder is only cautious.
        disputes = [each for each in self._agreements.disputes if each[1] is not Fault.UNDECLARED]
        if level == DiagnosticStatus.OK and disputes:
            named = list_faults(sorted(disputes), _NAMED)
            level, summary = DiagnosticStatus.WARN, f"{summary}: contracts disagree ({named})"
        self._reporter.report(level, summary, partial(self._details, now, command))

    def _details(self, now: float, command: Command | None, recent: Recent) -> dict[str, str]:
        supervisor = self._link.supervisor
        details = describe(command, self._encounters.cause(now, command)) if command else {}
        disputes = sorted(self._agreements.disputes)
        details["recent faults"] = list_faults(disputes + recent)
        details["contracts"] = list_faults(disputes, len(disputes))
        for stream in (supervisor.own, supervisor.nominal, *supervisor.others, *supervisor.feeds):
            details[f"{stream.source.name}: age (s)"] = f"{now - stream.time:.3f}"
        if around := supervisor.surroundings:
            # A problem that is newer than the command would stand beside a summary of "safe".
            for name, words in (around.heeded if command else around.problems(now)).items():
                details.setdefault("cause", supervisor.faults.full_names[name])
                details[f"{name}: problem"] = words
        return details


def describe(command: Command, cause: Cause | None) -> dict[str, str]:
    """Return the keys and values that say how safe a command is, and why it is what it is."""
    decision = command.decision
    details = {"value (m)": f"{decision.value:.3f}", "safe for (s)": f"{decision.safe_for:.2f}"}
    if command.blocked:
        details["blocked"] = "true"
    if cause:
        details["cause"] = cause.name
        if cause.distance is not None:
            details["distance to cause (m)"] = f"{cause.distance:.2f}"
    return details


def list_faults(faults: Iterable[tuple[str, Fault]], most: int = 16) -> str:
    """Return the first few faults, each with its source."""
    names = [f"{source}: {fault.value}" for source, fault in dict.fromkeys(faults)]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def level_in_fleet(status: str, blocked: bool) -> bytes:
    """Return the level of one vehicle of a fleet."""
    if status in (*_ALARMING, "braking", "landing", "no_state", "unfiltered", "emergency"):
        return DiagnosticStatus.ERROR
    calm = status in (*_CALM, "standby") and not blocked
    return DiagnosticStatus.OK if calm else DiagnosticStatus.WARN


def _judge(command: Command) -> tuple[bytes, str]:
    """Return the level and the summary for a command."""
    if command.fallback:
        flying = command.in_control and not command.grounded
        level = DiagnosticStatus.ERROR if flying else DiagnosticStatus.WARN
        return level, f"{command.status}: {command.fallback.value}"
    if not command.in_control:
        return DiagnosticStatus.WARN, "standby: not in control, so nothing is promised"
    if command.status in _ALARMING:
        return DiagnosticStatus.ERROR, command.status
    return DiagnosticStatus.OK if command.status in _CALM else DiagnosticStatus.WARN, command.status
