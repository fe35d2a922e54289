"""Placing one sender's stamps on our clock.

A stamp in the past counts as age: a slow link and a slow clock look alike, and only that reading
is safe. A sender is taken to have a clock of its own only on proof: a stamp in the future, or
stamps that keep advancing while later than any link is slow. The offset is then the least delay
seen, so that further delay still counts as age. What a slow clock loses is taken off first.
"""

import math
from collections.abc import Callable

from hj_safety.supervisor.drift import MAX_DRIFT, WINDOW, Drift
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.settings import Settings

NEVER = -math.inf

# An estimated offset may creep by this much a second: twice the fastest that NTP slews.
_MAX_CREEP = 1e-3


class SenderClock:
    """Turns stamps into times. `note` hears of faults, `on_step` of each leap in the mapping."""

    def __init__(
        self,
        settings: Settings,
        timeout: float,
        note: Callable[..., None],
        on_step: Callable[[], None],
    ) -> None:
        self.offset = 0.0
        """Our clock minus the sender's (s)."""
        self._timeout = timeout
        self._tolerance = settings.clock_tolerance
        self._max_delay = max(settings.max_delay, settings.clock_tolerance)
        self._plain_delay = min(timeout, self._max_delay)
        self._note, self._on_step = note, on_step
        self._stamp = self._arrival = self._last_ahead = NEVER
        self._late_since = math.inf
        self._before_leap: tuple[float, float] | None = None
        self._drift = Drift(settings.clock_tolerance)
        self._least_delay, self._window_end = math.inf, NEVER
        self._lost = 0.0

    def place(self, now: float, stamp: float) -> float | None:
        """Return when a message that arrives now was measured, or None if it is out of order."""
        if stamp > self._stamp:
            if now > self._window_end:
                self._close_window(now)
            if now - stamp < self._least_delay and stamp:
                self._least_delay = now - stamp
        if (
            stamp >= self._stamp > 0.0
            and not (self.offset or self._lost or self._drift.following)
            and -self._tolerance <= now - stamp <= self._plain_delay
        ):
            self._stamp, self._arrival, self._late_since = stamp, now, math.inf
            return stamp
        if stamp == 0.0:
            if abs(now) > self._tolerance:  # A simulated clock really does start at zero.
                self._note(now, Fault.ZERO_STAMP)
            return now
        before_leap, self._before_leap = self._before_leap, None
        if stamp < self._stamp:
            if before_leap and stamp >= before_leap[1]:
                self._step_to(before_leap[0])  # The leap was one stray stamp.
            elif now - self._arrival > self._timeout:
                self._step_to(0.0)  # The sender restarted, or its clock was set back.
            else:
                self._note(now, Fault.OUT_OF_ORDER, self._stamp - stamp)
                return None
        if stamp != self._stamp:  # A frozen stamp says nothing new, so it must keep ageing.
            # Slewed, as a step in the times would show in a velocity that poses give.
            slew = 2 * MAX_DRIFT * min(now - self._arrival, self._timeout)
            self._lost += min(max(self._drift.lost(now) - self._lost, -slew), slew)
            self._estimate_offset(now, now - stamp - self._lost)
        self._stamp, self._arrival = stamp, now
        if self.offset < 0.0:
            self._note(now, Fault.FUTURE_STAMP, -self.offset)
        elif self.offset > 0.0:
            self._note(now, Fault.CLOCK_OFFSET, self.offset)
        time = stamp + self._lost + self.offset
        if now - time > self._timeout:
            self._note(now, Fault.OLD_STAMP, now - time, "synchronise the clocks")
        return time

    def _close_window(self, now: float) -> None:
        drift = self._drift
        if self._least_delay < math.inf:
            drift.close_window(now, self._least_delay)
        if drift.excessive:
            way = "slow" if drift.excessive > 0 else "fast"
            self._note(now, Fault.CLOCK_DRIFT, abs(drift.excessive), way)
        self._least_delay, self._window_end = math.inf, now + WINDOW

    def _estimate_offset(self, now: float, delay: float) -> None:
        if delay < -self._tolerance:
            self._last_ahead = now
        elif self.offset < 0.0 and now - self._last_ahead > self._timeout:
            self._step_to(0.0)  # Our clock had only stalled, and has caught up.
        excess = delay - self.offset
        self._late_since = min(self._late_since, now) if excess > self._max_delay else math.inf
        if excess < -self._tolerance:
            if delay < -self._tolerance:
                self._before_leap = (self.offset, self._stamp)
            self._step_to(delay if abs(delay) > self._tolerance else 0.0)
        elif now - self._late_since > self._timeout:
            self._step_to(delay)
        elif self.offset:
            self.offset += min(excess, _MAX_CREEP * min(now - self._arrival, self._timeout))

    def _step_to(self, offset: float) -> None:
        self.offset, self._late_since = offset, math.inf
        self._on_step()
