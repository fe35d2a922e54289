"""The watchdog of the own state, and /diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.publisher import Publisher
from std_msgs.msg import String

from hj_safety.ros.link import Link
from hj_safety.supervisor import Command

_WATCH_PERIOD = 0.1  # s
_REPORT_PERIOD = 1.0  # s, and at once when the summary changes
_CALM = ("safe", "limited")
_ALARMING = ("uncertified", "invalid")


class Diagnostics:
    """Reports on wall time, so that a paused simulation does not silence it."""

    def __init__(
        self,
        link: Link,
        status: Publisher[String],
        latest: Callable[[], tuple[bool, Command | None]],
    ) -> None:
        self._link, self._status, self._latest = link, status, latest
        self._publisher = link.publisher(DiagnosticArray, "/diagnostics")
        self._summary = ""
        self._reported = 0.0
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        link.node.create_timer(_WATCH_PERIOD, self._watch, clock=steady)

    def _watch(self) -> None:
        supervisor, now = self._link.supervisor, self._link.now()
        active, command = self._latest()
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
        if summary != self._summary or time.monotonic() - self._reported >= _REPORT_PERIOD:
            self._summary, self._reported = summary, time.monotonic()
            self._report(level, summary, self._details(now, command))

    def _details(self, now: float, command: Command | None) -> dict[str, str]:
        supervisor = self._link.supervisor
        details = {}
        if command:
            details["value (m)"] = f"{command.decision.value:.3f}"
            details["safe for (s)"] = f"{command.decision.safe_for:.2f}"
        for stream in (supervisor.own, supervisor.nominal, *supervisor.others):
            details[f"{stream.source.name}: age (s)"] = f"{now - stream.time:.3f}"
        for (source, fault), count in supervisor.faults.counts.items():
            details[f"{source}: {fault.value}"] = str(count)
        return details

    def _report(self, level: bytes, summary: str, details: dict[str, str]) -> None:
        node = self._link.node
        status = DiagnosticStatus(
            level=level,
            name=node.get_fully_qualified_name(),
            message=summary,
            hardware_id=node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in details.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)


def _judge(command: Command) -> tuple[bytes, str]:
    """Return the level and the summary for a command."""
    if command.fallback:
        return DiagnosticStatus.ERROR, f"{command.status}: {command.fallback.value}"
    if command.status in _ALARMING:
        return DiagnosticStatus.ERROR, command.status
    return DiagnosticStatus.OK if command.status in _CALM else DiagnosticStatus.WARN, command.status
