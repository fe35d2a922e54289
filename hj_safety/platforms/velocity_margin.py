"""How much speed a velocity loop can add to what the filter's commands account for.

docs/reference/setpoints.md derives it.
"""

import math
from collections import deque

from hj_safety.errors import InputError
from hj_safety.problem import Problem
from hj_safety.tables.response import Response


class VelocityMargin:
    """Bounds the stray: how far (m/s²) the loop's acceleration is from the filter's command.

    `age` (s) and `error` (m/s) are the own state's. An `excess` (m/s²) is asked for on purpose.
    """

    def __init__(self, problem: Problem, time_constant: float, delay: float) -> None:
        if delay > problem.reaction_time:
            raise InputError(
                f"velocity.delay is {delay:g}; the tables' reaction_time of "
                f"{problem.reaction_time:g} s must cover it, so raise that in the problem file"
            )
        if delay >= time_constant:
            raise InputError(
                f"velocity.time_constant is {time_constant:g}; it must be above velocity.delay, "
                f"{delay:g} s, or the loop outruns its setpoints"
            )
        self._time_constant, self._delay = time_constant, delay
        axes = [Response.of(problem, axis) for axis in range(problem.axes)]
        self._swing = max(2 * each.acceleration + each.error for each in axes)
        # A stray acts until the braking has taken hold, which a ramp delays by a whole reversal.
        self._late = max(each.lateness + each.acceleration / each.jerk for each in axes)
        # The speed law eases into the limit with its settling time, and a loop that is sent the
        # limit with its own. The two exponentials then differ by at most this (m/s).
        self._shortfall = max(
            each.acceleration * max(time_constant - each.settling, 0.0) / math.e
            if each.speed < math.inf
            else 0.0
            for each in axes
        )
        self._strays: deque[tuple[float, float]] = deque()
        """When each setpoint was sent, and its stray, if no later one's is as large."""
        self._remaining = 0.0

    def needed(self, age: float, error: float, excess: float = 0.0) -> float:
        """Return the margin (m/s) that covers the setpoints so far, and one more."""
        stray = max(self._stray(age, error, excess), self._remaining)
        return stray * (self._late + age) + self._shortfall

    def note(self, now: float, age: float, error: float, excess: float) -> None:
        """Take a setpoint that is sent now. It counts in full while it can act, and then fades."""
        strays, stray, late = self._strays, self._stray(age, error, excess), self._late + age
        while strays and (strays[-1][1] <= stray or strays[-1][0] > now):
            strays.pop()
        strays.append((now, stray))
        fading = late * self._time_constant / self._slack(age) or math.ulp(1.0)
        left = [each * math.exp(min(sent + late - now, 0.0) / fading) for sent, each in strays]
        self._remaining = max(left)
        for _ in range(left.index(self._remaining)):  # Those before it can only fade faster.
            strays.popleft()

    def _stray(self, age: float, error: float, excess: float) -> float:
        misjudged = self._swing * (self._delay + age) + 2 * error
        return (excess * self._time_constant + misjudged) / self._slack(age)

    def _slack(self, age: float) -> float:
        slack = self._time_constant - self._delay
        return max(slack - age, slack / 2)  # Only a lasting age compounds.
