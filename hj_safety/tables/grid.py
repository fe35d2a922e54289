"""The grid that a problem's limits call for."""

import math
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.problem import Problem

# What straight lines between nodes may cost, in m, along time and again along velocity.
TIME_TOLERANCE = 2e-3
VELOCITY_TOLERANCE = 1e-4
MAX_POINTS = 4096
# With no speed limit the reach is linear in velocity, so this span extends exactly to any speed.
UNLIMITED_SPAN = 20.0
# Room below the velocities that feel the limit, in which the scheme's smearing dies out.
PADDING = 1.1


@dataclass(frozen=True)
class TableGrid:
    """The times (s) and the number of velocities that all of a problem's tables share."""

    times: FloatArray
    velocity_points: int

    @classmethod
    def derive(cls, problem: Problem) -> "TableGrid":
        """Choose the grid, and refuse one that is too large before anything is allocated."""
        # A chord of length h strays from a curve by at most h² / 8 times its second derivative.
        # Along time that is the acceleration, and along velocity its reciprocal.
        own, other = max(problem.own.max_acceleration), max(problem.other.max_acceleration)
        time_step = math.sqrt(8 * TIME_TOLERANCE / (own + other))
        steps = PADDING * problem.horizon * math.sqrt(max(own, other) / (8 * VELOCITY_TOLERANCE))
        times = problem.time_points or max(math.ceil(problem.horizon / time_step), 16) + 1
        velocities = problem.velocity_points or max(math.ceil(steps), 32) + 1
        if max(times, velocities) > MAX_POINTS:
            size = 8 * times * velocities * 2 * problem.axes
            raise InputError(
                f"a grid of {velocities} velocities by {times} times is too large (up to "
                f"{size / 1e6:.3g} MB of memory); at most {MAX_POINTS} of each: shorten horizon, "
                "or set smaller grid.velocity_points and grid.time_points"
            )
        return cls(np.linspace(0.0, problem.horizon, times), velocities)

    def velocity_span(self, max_acceleration: float, max_speed: float) -> tuple[float, float]:
        """Return the velocities (m/s) from which the limit is met within the horizon.

        From any lower velocity the limit plays no part, and the reach is linear in velocity.
        """
        if math.isinf(max_speed):
            return -UNLIMITED_SPAN, UNLIMITED_SPAN
        return max_speed - PADDING * max_acceleration * float(self.times[-1]), max_speed
