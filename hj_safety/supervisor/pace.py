"""Whether decisions come as often as the guarantee needs."""

import math

from hj_safety.filter.core.history import ROUNDING, longest_period
from hj_safety.problem import Problem


class Pace:
    """Watches the time between decisions.

    After one that is late, the filter checks everything afresh. A second within `memory` seconds
    shows that the next may be late too, until they have been on time for as long.
    """

    def __init__(self, problem: Problem, memory: float) -> None:
        self.period = longest_period(problem) if problem.reaction_time else math.inf
        self.slow_until = -math.inf
        self._memory = memory
        self._decided, self._late = math.inf, -math.inf

    def forget(self) -> None:
        """Note a break in the decisions, which is a fault of its own."""
        self._decided = math.inf

    def restart(self) -> None:
        """Note that the clock has jumped back."""
        self.slow_until = self._late = -math.inf

    def is_slow(self, now: float) -> bool:
        """Return whether decisions have been late, or the next one is overdue."""
        return now < self.slow_until or now - self._decided > self.period + ROUNDING

    def late_by(self, now: float) -> float:
        """Take a decision. Return the time (s) since the last if that is too long, or else 0."""
        before, self._decided = self._decided, now
        if now - before <= self.period + ROUNDING:
            return 0.0
        if before - self._late <= self._memory:
            self.slow_until = now + self._memory
        self._late = now
        return now - before
