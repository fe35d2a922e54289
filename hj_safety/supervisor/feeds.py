"""The messages of one sensor, or of a map's topic."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context, Stream

if TYPE_CHECKING:
    from hj_safety import PointMap
    from hj_safety.sensing import Scan, Sensor

_MOST_WAITING = 32  # scans, for the own poses to catch up with them


@dataclass(frozen=True)
class SensorSource:
    """One sensor's stream."""

    topic: str
    kind: str
    """`scan` or `cloud`."""
    sensor: Sensor
    timeout: float = 0.5


class Reading(NamedTuple):
    """One message, as read."""

    stamp: float
    frame: str
    content: Any
    """A `Scan`, or a map's `PointMap`."""
    flaw: str = ""
    """Why there is no content."""


class Feed(Stream):
    """A stream whose messages take time to use."""

    def forget(self) -> None:
        super().forget()
        self.flaw = ""
        """The words for `fault`, if a message was refused or could not be placed."""

    def fail(self, now: float, fault: Fault, reason: str) -> None:
        """Note why a message was of no use."""
        self.flaw = reason
        self._drop(now, fault, reason)


class SensorFeed(Feed):
    """Keeps scans until they can be placed. Its `time` is that of the newest one that was used."""

    def __init__(self, source: SensorSource, carrier: Stream, context: Context) -> None:
        self.sensor, self.kind, self.carrier = source.sensor, source.kind, carrier
        self.waiting: deque[tuple[float, Scan]] = deque(maxlen=_MOST_WAITING)
        super().__init__(Source(source.topic), source.timeout, context)

    def forget(self) -> None:
        super().forget()
        self.waiting.clear()

    def observe(self, now: float, reading: Reading) -> None:
        """Take a message."""
        stamp, frame, scan, flaw = reading
        in_world, world = self.sensor.frame == "world", self._context.frame
        if world and frame.lstrip("/") == world and not in_world:
            flaw = flaw or f"frame id {frame!r} is the world's; set {self.sensor.name}.frame"
        if flaw:
            self.flaw = flaw
            self.reject(now, flaw, stamp)
            return
        time = self._admit(now, stamp, frame * in_world, 0.0)
        if time is None:
            return
        # A guess at the delay, which will do for a state's age, would move every wall.
        offset, ours = self.clock.offset, self.carrier.clock.offset
        if not stamp and abs(now) > self.settings.clock_tolerance:
            self.fail(now, Fault.UNPLACED, "it has no stamp")
        elif (offset or ours) and not (offset and ours and abs(offset - ours) <= self.timeout):
            self.fail(now, Fault.UNPLACED, "it is not stamped on the own state's clock")
        else:
            self.waiting.append((stamp + ours if offset else time, scan))

    def next_scan(self, now: float, first: float, last: float) -> tuple[float, Scan] | None:
        """Return the newest scan between these times, and drop those before it."""
        waiting, chosen = self.waiting, None
        while waiting and (waiting[0][0] <= last or now - waiting[0][0] > self.timeout):
            time, _ = entry = waiting.popleft()
            if time > last and self.heard - time <= self.timeout:
                self.fail(now, Fault.UNPLACED, "no own pose and attitude are known at its stamp")
            elif first <= time <= last and time > self.time:
                chosen = entry
        return chosen


class MapFeed(Feed):
    """A map that is sent once, or again when it changes. It never times out."""

    def __init__(self, topic: str, context: Context) -> None:
        super().__init__(Source(topic), math.inf, context)
        self.map: PointMap | None = None

    def observe(self, now: float, reading: Reading) -> None:
        """Take a message. Its stamp may well be of the day on which the map was made."""
        self.heard = now
        if reading.flaw:
            self.fail(now, Fault.REJECTED, reading.flaw)
        elif not self._is_world(reading.frame):
            self._drop(now, Fault.FRAME_MISMATCH, reading.frame, self._context.frame)
        else:
            self.map, self._frame = reading.content, reading.frame
            self.time, self.fault, self.flaw = now, None, ""

    def check_frame(self) -> None:
        """Drop a map that came before the world frame was known, if it is in another."""
        if not self._is_world(self._frame):
            self._drop(self.heard, Fault.FRAME_MISMATCH, self._frame, self._context.frame)
            self.map, self.time, self._frame = None, NEVER, ""

    def trouble(self, now: float) -> Fault | None:
        return self.fault or (Fault.NEVER_HEARD if self.map is None else None)
