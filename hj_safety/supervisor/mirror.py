"""Telling the own vehicle under a second name from one that starts too close."""

import math

from hj_safety.problem import Problem
from hj_safety.supervisor.vehicle import Vehicle

_SAME_VELOCITY = 1.0  # m/s, by which two estimates of one vehicle may differ


class Mirror:
    """Watches another vehicle for as long as it has never been outside the collision box."""

    def __init__(self, own: Vehicle, other: Vehicle, problem: Problem) -> None:
        self.shown = False
        """Whether it was first heard at the own centre, or has copied the escape from it."""
        self._own, self._other = own, other
        self._overlap = min(problem.collision_half_size)
        self._box = (*problem.collision_half_size, self._overlap)[:3]
        self._agility = math.hypot(*problem.own.max_acceleration)
        self._top_speed = math.hypot(*problem.own.max_speed)
        self._start: tuple[float, complex, complex, complex] | None = None
        """Before the escape: the time, and the own level place and velocity, and the offset."""

    def compare(self, now: float) -> bool:
        """Take the newest states, and return whether the two may still be one vehicle."""
        own, other, settings = self._own, self._other, self._own.settings
        if now < max(own.settled, other.settled):
            return True
        lead = own.time - other.time
        gaps = [other.latest[i] + other.latest[3 + i] * lead - own.latest[i] for i in range(3)]
        # Two sources of one vehicle differ by their errors and their unseen delays.
        slack = min(math.hypot(*own.latest[3:]), self._top_speed) * settings.clock_tolerance
        slack += self._agility * lead**2 / 2
        if any(abs(gap) - slack >= size for gap, size in zip(gaps, self._box, strict=True)):
            return False
        place, offset = complex(*own.latest[:2]), complex(*gaps[:2])
        if self._start is None:
            near = min(self._overlap / 4 + 2 * settings.position_error, self._overlap / 2)
            alike = math.dist(other.latest[3:], own.latest[3:]) < _SAME_VELOCITY
            self.shown = alike and math.hypot(*gaps) - slack < near
        if self._start is None or not own.in_control:
            self._start = own.time, place, complex(*own.latest[3:5]), offset
        then, first_place, velocity, first_offset = self._start
        # A real vehicle would be left behind by a swerve as wide as the box.
        swerve = abs(place - first_place - velocity * (own.time - then))
        self.shown |= swerve > 2 * self._overlap and abs(offset - first_offset) < swerve / 2
        return True
