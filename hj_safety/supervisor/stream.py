"""What every input has in common: stamps to place on our clock, a frame id, and a time-out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hj_safety.supervisor.faults import Fault, FaultLog
from hj_safety.supervisor.settings import Settings, Source

NEVER = -math.inf

# An estimated clock offset may creep by this much a second: twice the fastest that NTP slews.
_MAX_DRIFT = 1e-3


@dataclass(slots=True)
class Context:
    """What the streams of one supervisor share."""

    settings: Settings
    log: FaultLog
    frame: str
    """The world frame's id; empty while it is unknown."""
    rewind: Callable[[float], None]
    """Called with the new time when the clock has jumped back."""
    now: float = NEVER

    def tick(self, now: float) -> None:
        """Note the time."""
        if now > self.now:
            self.now = now
        elif now < self.now - self.settings.clock_tolerance:
            self.rewind(now)


class Stream:
    """One sender's messages.

    A stamp in the past counts as age, because a slow link and a slow clock look alike and only
    that reading is safe. A sender is taken to have a clock of its own only on proof: a stamp in the
    future, or a stream that starts later than any link is slow. The offset is then the least
    delay seen, so that further delay still counts as age.
    """

    def __init__(self, source: Source, timeout: float, context: Context) -> None:
        self.source = source
        self.timeout = timeout
        self._context = context
        self._tolerance = context.settings.clock_tolerance
        self.forget()

    def forget(self) -> None:
        """Return to never having heard the sender."""
        self.time = NEVER
        """When the newest usable message was measured, on our clock."""
        self.heard = NEVER
        """When the newest message arrived, usable or not."""
        self.fault: Fault | None = None
        """Why the newest message was unusable, if it was."""
        self.clock_offset = 0.0
        self._frame = ""
        self._stamp = NEVER
        self._placed = NEVER
        self._tick_stamp = math.inf
        self._before_step: tuple[float, float] | None = None

    def reject(self, now: float, reason: str) -> None:
        """Take a message that its sender marks as invalid."""
        self._context.tick(now)
        self.heard = now
        self._drop(now, Fault.REJECTED, reason)

    def trouble(self, now: float) -> Fault | None:
        """Return the reason not to rely on this stream now, if there is one."""
        if self.fault and now - self.heard <= self.timeout:
            return self.fault
        if now - self.time > self.timeout:
            return Fault.NEVER_HEARD if self.time == NEVER else Fault.STALE
        return self.fault

    def _admit(self, now: float, stamp: float, frame: str, total: float) -> float | None:
        """Return when a message was measured, or None to drop it. `total` sums its numbers."""
        context = self._context
        if now > context.now:
            context.now = now
        else:
            context.tick(now)
        if now != self.heard:
            self.heard, self._tick_stamp = now, stamp
        elif stamp - self._tick_stamp > self.timeout:
            # On a stopped clock nothing would ever time out, although the world moves on.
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
        if (
            stamp >= self._stamp > 0.0
            and not self.clock_offset
            and -self._tolerance <= now - stamp <= self.timeout
        ):
            self._stamp, self._placed = stamp, now
            return stamp
        return self._place(now, stamp)

    def _place(self, now: float, stamp: float) -> float | None:
        """Return a stamp on our clock, in the cases that are not plainly on it already."""
        if stamp == 0.0:
            if abs(now) > self._tolerance:
                self._note(now, Fault.ZERO_STAMP)
            return now
        before_step, self._before_step = self._before_step, None
        if stamp < self._stamp:
            if before_step and stamp >= before_step[1]:
                self.clock_offset, self._stamp = before_step  # The step was one stray stamp.
            elif now - self._placed > self.timeout:
                self._stamp = NEVER  # The sender's clock was set back, or it restarted.
            else:
                self._note(now, Fault.OUT_OF_ORDER, self._stamp - stamp)
                return None
            self._on_clock_step()
        delay = now - stamp
        if self._stamp == NEVER:
            self.clock_offset = 0.0
            if delay > max(self._context.settings.max_delay, self._tolerance):
                self._note(now, Fault.CLOCK_OFFSET, delay)
                self.clock_offset, self._stamp, self._placed = delay, stamp, now
                return None  # One old stamp may be just that: wait to see the clock run.
        elif self.clock_offset:
            if stamp == self._stamp:
                return None
            crept = min(self.clock_offset + _MAX_DRIFT * (now - self._placed), delay)
            if delay >= self.clock_offset - self._tolerance:
                self.clock_offset = crept if self.clock_offset > 0.0 else min(crept, 0.0)
        if delay < self.clock_offset - self._tolerance:
            self._before_step = (self.clock_offset, self._stamp)
            self.clock_offset = delay if abs(delay) > self._tolerance else 0.0
            self._on_clock_step()
        if self.clock_offset < -self._tolerance:
            self._note(now, Fault.FUTURE_STAMP, -self.clock_offset)
        elif self.clock_offset > self._tolerance:
            self._note(now, Fault.CLOCK_OFFSET, self.clock_offset)
        if delay - self.clock_offset > self.timeout:
            self._note(now, Fault.OLD_STAMP, delay - self.clock_offset)
        self._stamp, self._placed = stamp, now
        return stamp + self.clock_offset

    def _is_world(self, frame: str) -> bool:
        world = self._context.frame
        return not world or frame.lstrip("/") in ("", world, self.source.frame.lstrip("/"))

    def check_frame(self) -> None:
        """Forget what was heard if it is not in the world frame, which has just changed."""
        if not self._is_world(self._frame):
            self.forget()

    def _on_clock_step(self) -> None:
        """React to stamps before and after this message not being comparable."""

    def _drop(self, now: float, fault: Fault, *details: object) -> None:
        self.fault = fault
        self._note(now, fault, *details)

    def _note(self, now: float, fault: Fault, *details: object) -> None:
        self._context.log.note(now, self.source.name, fault, *details)
