"""Telling a clock that runs slow from a link that is slow.

A link adds delay by steps and bursts, and its least delay comes back. A slow clock adds a little to
the least delay in every second, for ever. Only that is taken off the stamps' age, and only for a
sender on a clock of its own.
"""

import math

MAX_DRIFT = 0.05
"""The most by which a sender's clock may run slow and be followed, in seconds a second."""

_WINDOW = 1.0  # s
_PROOF = 3  # windows in a row


class LeastDelay:
    """The least delay in one window of time after another, which jitter does not move."""

    def __init__(self, window: float) -> None:
        self.least = self.rise = math.nan
        """That of the last whole window (s), and by how much it passed the one before."""
        self.span = window
        """How long that window was (s), not counting a long silence."""
        self.ended = math.nan
        self._window, self._open = window, math.inf

    def take(self, now: float, delay: float) -> bool:
        """Take a message's delay, and return whether it has ended a window."""
        ends = now - self.ended > self._window
        if ends:
            self.least, self.rise = self._open, self._open - self.least
            self.span = min(now - self.ended, 2 * self._window)
        if ends or math.isnan(self.ended):
            self.ended, self._open = now, delay
        elif delay < self._open:
            self._open = delay
        return ends


class Drift:
    """Follows one sender's clock, from the least delay of each second."""

    def __init__(self, tolerance: float) -> None:
        self.excessive = 0.0
        """The drift (s/s, positive if the sender is slow) while it is too much to follow."""
        self._tolerance = tolerance
        self._windows = LeastDelay(_WINDOW)
        self._racing = 0  # windows in a row; negative for a fast clock
        self.restart()

    def restart(self) -> None:
        """Count what the clock loses from now on."""
        self._following = False
        self._lost = 0.0  # s, up to the start of the last window
        self._removed = self._rate = self._gap = 0.0
        self._rising = 0  # windows in a row

    def take(self, now: float, delay: float, gap: float) -> bool:
        """Take a message's delay and the time since the last. Return whether a window has ended."""
        windows = self._windows
        self._gap = max(self._gap, gap)
        if not windows.take(now, delay):
            return False
        rise, span, gap, self._gap = windows.rise, windows.span, self._gap, 0.0
        if abs(rise) <= MAX_DRIFT * span:
            self._lost = max(self._lost + rise, 0.0)
            self._rising, self._racing = (self._rising + 1 if rise > 0 else 0), 0
            self._rate += (rise / span - self._rate) / (_PROOF if self._following else 1)
        elif not math.isnan(rise):  # A step. The drift under it is taken to be what it was.
            drifted = self._rate * span if self._following else min(rise, 0.0)
            self._lost = max(self._lost + drifted, 0.0)
            self._racing = max(self._racing, 0) + 1 if rise > 0 else min(self._racing, 0) - 1
        self.excessive = rise / span if abs(self._racing) >= _PROOF else 0.0
        # A link that hands messages over at fixed times adds up to one gap, as slowly as a clock.
        if self._rising >= _PROOF and self._lost > max(self._tolerance, gap):
            self._following = True
        elif not self._lost:
            self._following = False
        return True

    def slew(self, now: float, elapsed: float) -> float:
        """Return what to add to the offset (s). A step would show in a velocity that poses give."""
        lost = self._lost + self._rate * (now - self._windows.ended + _WINDOW)
        most = 2 * MAX_DRIFT * elapsed
        change = min(max(max(lost, 0.0) * self._following - self._removed, -most), most)
        self._removed += change
        return change
