"""How the own vehicle answers its commands on one axis, as the tables and the filter model it.

    p' = v      v' = a - c v + w      a' = (u - a) / lag, with u delayed and rate-limited

docs/evidence/method.md derives each number here from the problem's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.problem import Problem

# The feedback laws take the reaction time as at least this (s).
QUICKEST_REACTION = 0.05
# The speed law's time constant, in reaction times. A quicker law overshoots behind a pure delay.
SETTLING = 2.3
# A lag or a ramp shorter than this (s) counts as delay, which spares the solver tiny time steps.
SHORTEST_RISE = 0.03
# Whatever y is told, a ramp that x shares with it is quicker than this delay and then this lag, in
# units of acceleration / jerk. The method derives both.
SHARED_DELAY, SHARED_LAG = 0.75, 1.25


@dataclass(frozen=True)
class Response:
    """The worst that the problem allows, in SI units. At most one of `lag` and `jerk` applies."""

    acceleration: float
    speed: float
    drag: float
    disturbance: float
    delay: float
    """After this long, the acceleration moves towards a new command."""
    lag: float
    jerk: float
    settling: float
    """The speed law's time constant."""
    loss: float = 0.0
    """The share by which the acceleration can fall short of its command, or exceed it."""

    @classmethod
    def of(cls, problem: Problem, axis: int) -> Response:
        """Keep the slower of the lag and the ramp, and count the other as delay.

        That is on the safe side: of all responses that are equally late on average, a pure delay
        leaves the least velocity at every moment.
        """
        own = problem.own
        acceleration, lag, jerk = own.max_acceleration[axis], own.lag[axis], own.max_jerk[axis]
        delay, ramp = problem.reaction_time - lag, acceleration / jerk
        reaction = max(problem.reaction_time, QUICKEST_REACTION)
        settling = max(SETTLING * reaction, (acceleration + own.disturbance[axis]) / jerk)
        if own.shared_jerk and axis < 2:
            ramp = max(own.max_acceleration[:2]) / jerk
            settling = max(settling, (SHARED_DELAY + SHARED_LAG) * ramp)
            quicker, lag = sorted((lag, SHARED_LAG * ramp))
            delay, ramp = delay + SHARED_DELAY * ramp + quicker, 0.0
        if lag < max(ramp, SHORTEST_RISE):
            delay, lag = delay + lag, 0.0
        if lag > 0 or ramp < SHORTEST_RISE:
            delay, jerk = delay + ramp, math.inf
        limits = acceleration, own.max_speed[axis], own.drag[axis], own.disturbance[axis]
        return cls(*limits, delay, lag, jerk, settling, own.loss(axis))

    @property
    def instant(self) -> bool:
        """Whether the acceleration is the command as soon as the delay is over."""
        return self.lag == 0 and self.jerk == math.inf

    @property
    def lateness(self) -> float:
        """How late (s) a full reversal of the command comes, on average."""
        return self.delay + self.lag + self.acceleration / self.jerk

    @property
    def error(self) -> float:
        """The most (m/s²) that wind and the loss together add to a command, or take from it."""
        return self.disturbance + self.loss * self.acceleration

    @property
    def trim(self) -> float:
        """The command (m/s²) that is sure to cancel the wind."""
        return self.disturbance / (1 - self.loss)

    @property
    def cruise(self) -> float:
        """The speed (m/s) that the speed law is sure to reach against drag and wind."""
        allowed = self.speed - 2 * self.trim * self.settling
        terminal = (self.acceleration - self.error) / self.drag if self.drag else math.inf
        return min(allowed / (1 + self.drag * self.settling / (1 - self.loss)), terminal)

    def delivered(self, command: FloatArray) -> FloatArray:
        """Return the least acceleration that the loss leaves of a command."""
        return command - self.loss * np.abs(command)

    def speed_law(self, velocity: FloatArray) -> FloatArray:
        """Return the command of an escape towards +. It keeps the limit in a tailwind too."""
        easing = (self.speed - velocity) / self.settling - self.trim
        return np.clip(easing, -self.acceleration, self.acceleration)

    def slowest_rise(self, shortfall: FloatArray) -> FloatArray:
        """Return the least jerk with which the acceleration closes on a command this far above."""
        return np.minimum(np.maximum(shortfall, 0.0) / (self.lag or SHORTEST_RISE), self.jerk)
