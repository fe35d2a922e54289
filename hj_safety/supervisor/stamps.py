"""Placing one sender's stamps on our clock.

A stamp in the past counts as age: a slow link and a slow clock look alike, and only that reading
is safe. A stamp in the future proves an offset, which is removed. Lateness is taken for an offset
only once, in a sender whose clock has never agreed with ours, whose stamps are later than any link
is slow, and while they run at our rate. Further delay still counts as age.
"""

import math
from collections.abc import Callable

from hj_safety.supervisor.drift import MAX_DRIFT, Drift, LeastDelay
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.settings import Settings

NEVER = -math.inf

# An estimated offset may creep by this much a second: twice the fastest that NTP slews.
_MAX_CREEP = 1e-3
_STANDING = 2.0  # s, in which a delay that falls by less than the tolerance is no draining queue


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
        self._stamp = self._arrival = NEVER
        self._agreed = False  # ever
        self._plain = False  # whether the stamps are times as they stand
        self._queued, self._rewound = False, 0.0
        self._standing = (NEVER, math.nan)  # since when the least delay has not been below what
        self._before_leap: tuple[float, float] | None = None
        self._recent, self._drift = LeastDelay(timeout / 2), Drift(self._tolerance)

    def place(self, now: float, stamp: float) -> float | None:
        """Return when a message that arrives now was measured, or None if it is out of order."""
        if (
            self._plain
            and stamp >= self._stamp
            and -self._tolerance <= now - stamp <= self._plain_delay
        ):
            self._stamp, self._arrival = stamp, now
            return stamp
        if stamp == 0.0:
            if abs(now) > self._tolerance:  # A simulated clock really does start at zero.
                self._note(now, Fault.ZERO_STAMP)
            return now
        age = max(self._arrival - self._stamp - self.offset, 0.0) if self._agreed else 0.0
        if not self._follows(now, stamp):
            self._note(now, Fault.OUT_OF_ORDER, self._stamp - stamp)
            return None
        if stamp != self._stamp:  # A frozen stamp says nothing new, so it must keep ageing.
            self._estimate_offset(now, now - stamp, age)
        self._stamp, self._arrival = stamp, now
        self._agreed |= not self.offset and now - stamp <= self._max_delay
        self._plain = self._agreed and not self.offset and stamp > 0.0
        if self.offset:
            fault = Fault.FUTURE_STAMP if self.offset < 0.0 else Fault.CLOCK_OFFSET
            self._note(now, fault, abs(self.offset))
        time = stamp + self.offset
        if now - time > self._timeout:
            self._note(now, Fault.OLD_STAMP, now - time, self._mend())
        return time

    def note_leap(self, leap: float) -> None:
        """Take a leap (s) of our own clock, which the sender's may or may not have made too."""
        if not self._agreed:
            self._stamp = self._arrival = NEVER
            self._step_to(0.0)
        elif leap < 0.0:
            self._rewound, self._plain = self._rewound - leap, False

    def _follows(self, now: float, stamp: float) -> bool:
        """Return whether a stamp is in order, allowing for a clock that has gone back."""
        before_leap, self._before_leap = self._before_leap, None
        rewound, self._rewound = self._rewound, 0.0
        if rewound:
            runs_on = 0.0 <= stamp - self._stamp <= self._timeout  # So only ours went back.
            self._step_to(self.offset - rewound if runs_on else 0.0)
            self._stamp = self._arrival = NEVER
        elif stamp < self._stamp:
            if before_leap and stamp >= before_leap[1]:
                self._step_to(before_leap[0])  # The leap was one stray stamp.
            elif now - self._arrival > self._timeout:
                self._step_to(0.0)  # The sender restarted, or its clock was set back.
            else:
                return False
        return True

    def _estimate_offset(self, now: float, delay: float, last_age: float) -> None:
        recent, drift, tolerance = self._recent, self._drift, self._tolerance
        elapsed = min(now - self._arrival, self._timeout)
        unrest = abs(recent.rise) - MAX_DRIFT * recent.span if recent.take(now, delay) else math.nan
        if drift.take(now, delay, elapsed) and drift.excessive:
            way = "slow" if drift.excessive > 0 else "fast"
            self._note(now, Fault.CLOCK_DRIFT, abs(drift.excessive), way)
        excess = delay - self.offset
        if excess < -tolerance:
            if delay < -tolerance:
                self._before_leap = (self.offset, self._stamp)
                # A leap of its clock makes the link no quicker, unless it has just been set right.
                was_set = last_age > self._plain_delay > -delay
                self._step_to(delay if was_set else delay - last_age)
            elif delay > self._max_delay and not drift.excessive:
                self.offset = delay
                self._on_step()
            else:
                self._step_to(0.0)  # It was a queue after all, or the clocks now agree.
        elif unrest <= tolerance and self.offset < 0.0 and self._agrees_again(now):
            self._step_to(0.0)
        elif unrest <= 0 and recent.least - self.offset > self._max_delay and self._may_be_offset():
            self._step_to(min(recent.least, delay))
        elif self.offset and self._agreed:
            self.offset += min(excess, 0.0)
        elif self.offset and not drift.excessive:
            if excess <= tolerance:
                self.offset += min(excess, _MAX_CREEP * elapsed)
            self.offset += drift.slew(now, elapsed)

    def _agrees_again(self, now: float) -> bool:
        """Return whether a clock that was ahead is now right, rather than behind a queue.

        After a queue that was too long for that, the delay must have stopped falling too: one that
        drains passes through every length.
        """
        least, (since, level) = self._recent.least, self._standing
        if not level - self._tolerance <= least <= self._plain_delay:
            since, _ = self._standing = now, least
        self._queued = least > self._plain_delay or (
            self._queued and least - self.offset > self._timeout and now - since < _STANDING
        )
        return least >= -self._tolerance and not self._queued

    def _may_be_offset(self) -> bool:
        """Return whether steady lateness beyond `max_delay` is another clock's.

        On top of a known offset it is a queue, unless `max_delay` is set so low as to deny that
        the link can ever be late enough to time out.
        """
        if self._agreed or self._drift.excessive:
            return False
        return not self.offset or self._max_delay <= self._timeout

    def _mend(self) -> str:
        if self._agreed:
            return "synchronise the clocks. Failing that, restart with max_delay below that age"
        if self.offset:
            return "restart this node if the sender was paused"
        return "synchronise the clocks, or set use_sim_time under a simulator"

    def _step_to(self, offset: float) -> None:
        self.offset, self._recent, self._queued = offset, LeastDelay(self._timeout / 2), False
        self._drift.restart()
        self._on_step()
