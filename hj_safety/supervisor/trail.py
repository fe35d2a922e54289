"""Where the own vehicle has just been, and how it was turned, so that a scan can be placed."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.sensing import Pose
from hj_safety.supervisor.rotation import Quaternion
from hj_safety.supervisor.stamps import NEVER

_MOST = 4096  # entries

Entry = tuple[float, Sequence[float]]
"""A time, with a state or a quaternion."""


class Trail:
    """The states and attitudes of the last `span` seconds."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._states: deque[Entry] = deque(maxlen=_MOST)
        self._attitudes: deque[Entry] = deque(maxlen=_MOST)

    def clear(self) -> None:
        """Forget all of it."""
        self._states.clear()
        self._attitudes.clear()

    def move(self, time: float, state: Sequence[float]) -> None:
        """Take a position and a velocity."""
        self._add(self._states, time, state)

    def turn(self, time: float, orientation: Quaternion | None) -> None:
        """Take a quaternion, unchecked."""
        self._add(self._attitudes, time, orientation or (0.0, 0.0, 0.0, 0.0))

    def covers(self) -> tuple[float, float]:
        """Return the first and the last time at which a pose is known."""
        if not (self._states and self._attitudes):
            return math.inf, NEVER
        states, attitudes = self._states, self._attitudes
        return max(states[0][0], attitudes[0][0]), min(states[-1][0], attitudes[-1][0])

    def about(self, time: float) -> "Moment":
        """Return the entries on either side of a time that it `covers`."""
        return Moment(time, *_either_side(self._states, time), *_either_side(self._attitudes, time))

    def _add(self, entries: deque[Entry], time: float, numbers: Sequence[float]) -> None:
        if not entries or time > entries[-1][0]:
            entries.append((time, numbers))
            while time - entries[0][0] > self._span:
                entries.popleft()


class Moment(NamedTuple):
    """A time, between two states and between two attitudes."""

    time: float
    earlier: Entry
    later: Entry
    turned_from: Entry
    turned_to: Entry

    def pose(self, error: float, acceleration: float) -> Pose:
        """Return the pose. A path strays from the line between two states by up to a t0 t1 / 2."""
        (start, one), (end, two) = self.earlier, self.later
        share = (self.time - start) / (end - start or 1.0)
        position = [a + share * (b - a) for a, b in zip(one[:3], two[:3], strict=True)]
        error += acceleration * (self.time - start) * (end - self.time) / 2
        speed = max(math.hypot(*one[3:]), math.hypot(*two[3:]))

        (start, one), (end, two) = self.turned_from, self.turned_to
        one, two = _unit(one), _unit(two)
        cosine = sum(a * b for a, b in zip(one, two, strict=True))
        share, way = (self.time - start) / (end - start or 1.0), math.copysign(1.0, cosine)
        between = [a + share * (way * b - a) for a, b in zip(one, two, strict=True)]
        turn_rate = 2 * math.acos(min(abs(cosine), 1.0)) / (end - start or math.inf)
        return Pose(position, _unit(between), speed, turn_rate, error)


def _either_side(entries: deque[Entry], time: float) -> tuple[Entry, Entry]:
    later = max(bisect_left(entries, time, key=lambda entry: entry[0]), min(1, len(entries) - 1))
    return entries[max(later - 1, 0)], entries[later]


def _unit(quaternion: Sequence[float]) -> list[float]:
    length = math.hypot(*quaternion)
    if not 1e-3 < length < 1e3:
        raise InputError("the own state has no attitude; send a unit quaternion with it")
    return [each / length for each in quaternion]
