"""Measurements that a relay sends again and again under new stamps."""

from hj_safety.supervisor.stamps import NEVER

_TICKS = 10  # of the relay's, in a span that gives a velocity to within a tenth


class Repeats:
    """Knows whether a stream has repeated itself lately, and how late that makes its stamps."""

    __slots__ = ("_heard", "_timeout", "doubt", "patience", "until")

    def __init__(self, timeout: float) -> None:
        self.until = NEVER
        """Until when the stream counts as relayed."""
        self.doubt = 0.0
        """By how much (s) the newest measurement may precede its stamp."""
        self.patience = timeout / 2
        """For how long (s) the next measurement is awaited, before a repeat is taken for one."""
        self._timeout, self._heard = timeout, NEVER

    def note(self, time: float, proves: bool = True) -> None:
        """Take a repeat that is dropped. One that may be a true measurement `proves` nothing."""
        self._heard = time
        if proves:
            self.until = time + self._timeout

    def date(self, time: float) -> float:
        """Take a new measurement, and return its `doubt`: it may date from the message before."""
        self.doubt = max(time - self._heard, 0.0) if time < self.until else 0.0
        self._heard = time
        return self.doubt

    def window(self, least: float) -> float:
        """Return the time (s) over which poses must be taken to give a velocity."""
        return max(least, min(_TICKS * self.doubt, self.patience))
