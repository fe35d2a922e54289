"""Following every filter on the graph, by what it says on /diagnostics."""

import time
from collections.abc import Iterator
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from hj_safety.ros.diagnostics import level_in_fleet

ERROR = ord(DiagnosticStatus.ERROR)
_SILENCE = 3.0  # s, in which a filter would have reported three times
_MOST_NODES = 2048
# Best effort, so that a stalled terminal asks nothing of a node that flies.
_QOS = QoSProfile(depth=_MOST_NODES, reliability=ReliabilityPolicy.BEST_EFFORT)


class Row(NamedTuple):
    """One filter, or one vehicle of a fleet's."""

    level: int
    """0 to 2, for OK, WARN and ERROR."""
    name: str
    status: str
    margin: str = ""
    cause: str = ""
    faults: str = ""


class Watcher:
    """Keeps each filter's newest report."""

    def __init__(self) -> None:
        self.node = Node("safety_watch", start_parameter_services=False, enable_rosout=False)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, _QOS)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._reports: dict[str, tuple[float, DiagnosticStatus]] = {}
        self._started = time.monotonic()

    def listen(self, seconds: float) -> list[Row]:
        """Listen for so long, and return the rows in the order of their names."""
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            self._executor.spin_once(timeout_sec=min(end - now, 0.1))
        rows = []
        for heard, report in self._reports.values():
            for row in _rows(report):
                silent = Row(ERROR, row.name, "silent", faults=f"no report for {now - heard:.0f} s")
                rows.append(silent if now - heard > _SILENCE else row)
        if now - self._started > _SILENCE:
            unheard = self._on_the_graph() - self._reports.keys()
            rows += [Row(ERROR, name, "silent", faults="no report yet") for name in unheard]
        return sorted(rows, key=lambda row: row.name)

    def _on_the_graph(self) -> set[str]:
        return {
            f"{each.node_namespace.rstrip('/')}/{each.node_name}"
            for each in self.node.get_publishers_info_by_topic("/diagnostics")
            if each.node_name == "safety_filter"
        }

    def _hear(self, message: DiagnosticArray) -> None:
        for report in message.status:
            if any(each.key == "hj-safety" for each in report.values):
                self._reports.pop(report.name, None)
                self._reports[report.name] = time.monotonic(), report
                if len(self._reports) > _MOST_NODES:
                    del self._reports[next(iter(self._reports))]


def _rows(report: DiagnosticStatus) -> Iterator[Row]:
    values = {each.key: each.value for each in report.values}
    level = report.level
    if values["hj-safety"] != "fleet":
        yield _row(level, report.name, report.message.partition(":")[0], values, "")
        return
    yield _row(level, report.name, "fleet", values, "")
    for name, status in values.items():
        if f"{name}: recent faults" in values:
            level = level_in_fleet(status, f"{name}: blocked" in values)
            yield _row(level, name, status, values, f"{name}: ")


def _row(level: bytes, name: str, status: str, values: dict[str, str], prefix: str) -> Row:
    margin, cause, distance, faults = (
        values.get(prefix + key, "")
        for key in ("value (m)", "cause", "distance to cause (m)", "recent faults")
    )
    cause += f" at {distance} m" if distance else ""
    cause = f"blocked by {cause}" if f"{prefix}blocked" in values else cause
    return Row(min(ord(level), ERROR), name, status, margin and f"{margin} m", cause, faults)
