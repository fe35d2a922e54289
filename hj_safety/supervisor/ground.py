"""Whether a vehicle stands on the ground, by its height and by how it moves."""

import math

from hj_safety.filter.policy.tuning import PAUSE
from hj_safety.supervisor.plausibility import State
from hj_safety.supervisor.settings import Settings

GROUND_SPEED = 0.3
"""The speed (m/s) up to which a vehicle at the ground's height is standing."""

_BAND = 0.05  # m from ground_height, within which a vehicle is on the ground
_LONGEST_SLIDE = 1.0  # s
_PRESSED = 1.0  # m/s. A vehicle that would be falling this fast, and is still there, is standing.


class Ground:
    """The ground at `ground_height`, for as long as one vehicle's flight does not disprove it."""

    def __init__(self, settings: Settings) -> None:
        band = _BAND + settings.position_error
        self.top, self._bottom = settings.ground_height + band, settings.ground_height - band
        self._speed = GROUND_SPEED + settings.velocity_error
        self._sliding_since = math.inf
        self._absent = False

    def bears(self, now: float, state: State, velocity_noise: float) -> bool:
        """Take the newest state, and return whether the ground can be holding the vehicle.

        One that moves below the ground's height, or slides on and on, is over lower ground. One
        that has only ever stood down there has a height that is off.
        """
        if state[2] > self.top:
            self._sliding_since, self._absent = math.inf, False
            return False
        below = state[2] < self._bottom
        if math.hypot(*state[3:]) > self._speed + velocity_noise:
            self._sliding_since = min(self._sliding_since, now)
            self._absent |= below or now - self._sliding_since > _LONGEST_SLIDE
        else:
            self._sliding_since, self._absent = math.inf, self._absent and below
        return not self._absent


class Footing:
    """Whether a grounded vehicle surely bears on the ground, or may float just above it.

    It does until it is first given lift, and again once it has been pressed down.
    """

    def __init__(self, disturbance: float) -> None:
        self._disturbance = disturbance
        self._pressed = self._time = self._denied_since = math.inf

    def lose(self) -> None:
        """Note that it is in the air."""
        self._pressed, self._time, self._denied_since = 0.0, math.inf, math.inf

    def is_kept_down(self, now: float, denied: bool) -> bool:
        """Take whether lift is denied now, and return whether it has been for a pause."""
        self._denied_since = min(self._denied_since, now) if denied else math.inf
        return now - self._denied_since >= PAUSE

    def holds(self, now: float, lift: float, said_landed: bool) -> bool:
        """Take the vertical command (m/s²), and return whether friction is sure to hold it."""
        self._pressed += max(-lift - self._disturbance, 0.0) * max(now - self._time, 0.0)
        self._time = now
        if lift > 0 or said_landed:
            self._pressed = 0.0 if lift > 0 else math.inf
        return self._pressed >= _PRESSED
