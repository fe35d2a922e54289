"""What goes wrong in the `faults` scenario: with whom, when, and how badly."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.supervisor import Settings

LATEST_START = 3.0  # s after the first, for any other
LONGEST = 4.0  # s, for one, with whatever backlog it leaves
RECOVERY = 5.0  # s after the last has ended, by which all must be certified again,
CALM = (
    0.7  # and for this long (s): the most that a fault takes to show, as a time-out behind a link
)


class Kind(Enum):
    """A kind of mishap, which befalls one vehicle."""

    OUTAGE = "its states are lost on the way to the others"
    BACKLOG = "they are held up, and then come `size` times as fast as they were sent"
    BLACKOUT = "nobody gets them, its own node included"
    RESTART = "its node is killed, and starts afresh"
    OUTLIER = "one of them is out by `offset`"
    GLITCH = "all are, for as long as a jump is held"
    JUMP = "it is suddenly somewhere else, by `offset`, where that is free"
    CLOCK_STEP = "its computer's clock is out by `size` seconds"
    SLOW_STATES = "they come `size` seconds apart"
    DISABLING = "its filter is switched off"


class Mishap(NamedTuple):
    """Times are in seconds of flight."""

    kind: Kind
    victim: int
    start: float
    end: float
    size: float
    offset: FloatArray
    """Of a whole state."""

    @property
    def over(self) -> float:
        """When any backlog has drained."""
        backlog = (self.end - self.start) / (self.size - 1) if self.kind is Kind.BACKLOG else 0.0
        return self.end + backlog

    def arrival(self, time: float) -> float:
        """Return when a message comes through a backlog, that would have come at this time."""
        return max(time, self.end + (time - self.start) / self.size) if time >= self.start else time


def draw_mishaps(rng: np.random.Generator, count: int, first: float) -> list[Mishap]:
    """Return one to four, which may overlap, in a fleet of this size. None is before `first`."""
    kinds = list(Kind)
    return [
        _draw(rng, kinds[rng.integers(len(kinds))], int(rng.integers(count)), first)
        for _ in range(rng.integers(1, 5))
    ]


def _draw(rng: np.random.Generator, kind: Kind, victim: int, first: float) -> Mishap:
    start, lasting = first + LATEST_START * rng.random(), _spread(rng, 0.05, LONGEST / 2)
    way = rng.normal(size=3) * (1, 1, 0.3)
    offset, size = np.append(way / np.linalg.norm(way) * _spread(rng, 0.1, 3.0), np.zeros(3)), 0.0
    if kind is Kind.BACKLOG:
        size = _spread(rng, 2.0, 50.0)
    elif kind is Kind.CLOCK_STEP:
        size = _spread(rng, 0.05, 50.0) * (1 if rng.random() < 0.5 else -1)
    elif kind is Kind.SLOW_STATES:
        size, lasting = rng.uniform(0.1, 0.45), rng.uniform(1.0, LONGEST)
    elif kind is Kind.GLITCH:
        lasting = rng.uniform(0.0, Settings.jump_hold)
    elif kind is Kind.OUTLIER and rng.random() < 0.3:
        offset = np.roll(offset, 3) * _spread(rng, 1.0, 300.0)
    if kind in (Kind.OUTLIER, Kind.JUMP):
        lasting = 0.0
    return Mishap(kind, victim, start, start + lasting, size, offset)


def _spread(rng: np.random.Generator, least: float, most: float) -> float:
    """Return a number that is as likely in each decade."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))
