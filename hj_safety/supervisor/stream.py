"""What every input has in common: a stamp, a frame id, and a time-out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hj_safety.supervisor.faults import Fault, FaultLog
from hj_safety.supervisor.settings import Settings, Source
from hj_safety.supervisor.stamps import NEVER, SenderClock


@dataclass(slots=True)
class Context:
    """What the streams of one supervisor share."""

    settings: Settings
    log: FaultLog
    frame: str
    """The world frame's id; empty while it is unknown."""
    rewind: Callable[[], None]
    """Called when the clock has jumped back."""
    now: float = NEVER
    stopped: float = NEVER
    """The last time at which the clock was seen to stand still while the flight went on."""
    leap: float = 0.0
    """The clock's last jump (s): back, or forward by more than any link is slow."""
    leapt: float = NEVER
    """When it last jumped forward."""
    top_speed: float = 0.0
    """A speed (m/s) that covers the problem's limits on all axes at once."""

    def tick(self, now: float) -> None:
        """Note the time."""
        if now > self.now:
            if now - self.now > max(self.settings.max_delay, self.settings.own_timeout):
                self.leap, self.leapt = now - self.now, now
            self.now = now
        elif now < self.now - self.settings.clock_tolerance:
            self.log.note(now, "clock", Fault.CLOCK_JUMP, self.now - now)
            self.leap, self.leapt, self.now = now - self.now, NEVER, now
            self.rewind()


class Stream:
    """One sender's messages."""

    # A vehicle has too many attributes for Python to find them quickly without slots.
    __slots__ = (
        "_context", "_frame", "_long_gap", "_spent", "_tick_stamp", "clock", "fault", "heard",
        "settings", "source", "stamp", "time", "timeout",
    )  # fmt: skip

    def __init__(self, source: Source, timeout: float, context: Context) -> None:
        self.source = source
        self.timeout = timeout
        self.settings = context.settings
        self._context = context
        self._spent = 0.0
        self.clock = SenderClock(self.settings, timeout, self._note, self._on_clock_step)
        self.forget()

    def forget(self) -> None:
        """Return to never having heard the sender, but for what is known of its clock."""
        self.time = NEVER
        """When the newest usable message was measured, on our clock."""
        self.heard = NEVER
        """When the newest message arrived, usable or not."""
        self.stamp = 0.0
        """Its stamp, as its sender wrote it."""
        self.fault: Fault | None = None
        """Why the newest message was unusable, if it was."""
        self._frame = ""
        self._tick_stamp = math.inf
        self._long_gap = NEVER

    def rewind(self) -> None:
        """Forget, as the clock has jumped back. The last message would now pass for a new one."""
        self._spent = self.stamp or self._spent
        self.clock.note_leap(self._context.leap)
        self.forget()

    def reject(self, now: float, reason: str, stamp: float = 0.0) -> None:
        """Take a message that its sender marks as invalid."""
        self._refuse(now, stamp, Fault.REJECTED, reason)

    def trouble(self, now: float) -> Fault | None:
        """Return the reason not to rely on this stream now, if there is one."""
        if self.fault and now - self.heard <= self.timeout:
            return self.fault
        if now - self.time > self.timeout:
            return Fault.NEVER_HEARD if self.time == NEVER else Fault.STALE
        return self.fault

    def report(self, now: float, consequence: str) -> Fault | None:
        """Return the `trouble`. Silence is logged here; bad messages were as they came."""
        age = now - self.time
        if self.time == NEVER:
            self._note(now, Fault.NEVER_HEARD, consequence)
        elif age > self.timeout:
            self._note(now, Fault.STALE, age, consequence)
        return self.trouble(now)

    def _admit(self, now: float, stamp: float, frame: str, total: float) -> float | None:
        """Return when a message was measured, or None to drop it. `total` sums its numbers."""
        context = self._context
        if 0.0 <= now - context.now < self.settings.own_timeout:
            context.now = now
        else:
            context.tick(now)
        self.stamp = stamp
        if now != self.heard:
            if now - self.heard > self.timeout:
                self._check_rate(now)
                if context.leapt > self.heard:
                    self.clock.note_leap(context.leap)
            self.heard, self._tick_stamp = now, stamp
        elif stamp - self._tick_stamp > self.timeout and self.clock.offset:
            # On a stopped clock nothing would ever time out, although the world moves on.
            context.stopped = now
            self._drop(now, Fault.CLOCK_STOPPED)
            return None
        if not math.isfinite(total + stamp):
            self._drop(now, Fault.NON_FINITE)
            return None
        if frame != self._frame:
            if not self._is_world(frame):
                self._drop(now, Fault.FRAME_MISMATCH, frame, context.frame)
                return None
            self._frame = frame
        return None if stamp == self._spent != 0.0 else self.clock.place(now, stamp)

    def _check_rate(self, now: float) -> None:
        """Name a sender that has let two gaps in a row pass the time-out."""
        if self._long_gap == self.heard != NEVER:
            self._note(now, Fault.SLOW_STREAM, now - self.heard, self.timeout)
        self._long_gap = now if self.heard != NEVER else NEVER

    def _is_world(self, frame: str) -> bool:
        world = self._context.frame
        return not world or frame.lstrip("/") in ("", world, self.source.frame.lstrip("/"))

    def check_frame(self) -> None:
        """Forget what was heard if it is not in the world frame, which has just changed."""
        if not self._is_world(self._frame):
            self.forget()

    def _on_clock_step(self) -> None:
        """React to stamps before and after this message not being comparable."""

    def _refuse(self, now: float, stamp: float, fault: Fault, *details: object) -> None:
        """Drop a message before `_admit` has seen it."""
        self._context.tick(now)
        self.heard, self.stamp = now, stamp
        self._drop(now, fault, *details)

    def _drop(self, now: float, fault: Fault, *details: object) -> None:
        self.fault = fault
        self._note(now, fault, *details)

    def _note(self, now: float, fault: Fault, *details: object) -> None:
        self._context.log.note(now, self.source.name, fault, *details)
