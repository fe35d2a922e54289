"""The judge: whether a vehicle was hit that had been said to be safe."""

import math
from bisect import bisect_right
from collections import Counter

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation.fleet.world import INTRUDER, World, half_size_between
from hj_safety.simulation.separation import segment_clearance

# A supervisor says "braking" only over one of the first two.
CERTIFIED = frozenset(("safe", "limited", "fence", "avoiding", "braking"))


class Promises:
    """All that one vehicle has reported. A shorter `safe_for` does not take back a longer one."""

    def __init__(self) -> None:
        self._until = -math.inf
        self._times, self._covered = [-math.inf], [-math.inf]

    def note(self, time: float, status: str, safe_for: float) -> None:
        """Take a decision. Landing ends every promise."""
        if status == "grounded":
            self._until = -math.inf
        elif time + safe_for > self._until:
            self._until = time + safe_for
        self._times.append(time)
        self._covered.append(math.inf if status in CERTIFIED else self._until)

    def end_by(self, time: float) -> None:
        """Cut the promises made so far short, since an assumption of theirs no longer holds."""
        self._until = min(self._until, time)

    def cover(self, start: float, end: float) -> bool:
        """Return whether a hit between these times, with no decision between, breaks its word."""
        return end <= self._covered[bisect_right(self._times, start) - 1]


class Tally:
    """What a fleet's filters have said in one flight."""

    def __init__(self, count: int) -> None:
        self.statuses: Counter[str] = Counter()
        self.demoters: set[int] = set()
        """The vehicles that demoted a peer."""
        self.blocked: dict[int, tuple[float, object]] = {}
        """The vehicles that are blocked: since when, and by what."""
        self.promises = [Promises() for _ in range(count)]
        self._before_slide: int | None = None
        self.alarms: list[float] = []
        """The times at which a vehicle in the air had no certificate, among mishaps."""

    def note_troubled(self, index: int, time: float, status: str) -> None:
        """Take a status among mishaps. They void a `safe_for`, so only the status is a promise."""
        self.statuses[status] += 1
        self.promises[index].note(time, status, 0.0)
        if status not in CERTIFIED and status != "grounded":
            self.alarms.append(time)

    def recovered(self, since: float, calm: float) -> float:
        """Return the first time, from this one on, that no alarm follows within `calm` seconds."""
        for time in self.alarms:
            since = time if since < time <= since + calm else since
        return since

    @property
    def uncertified(self) -> int:
        """The uncertified decisions, up to the first slide."""
        return self.statuses["uncertified"] if self._before_slide is None else self._before_slide

    def note_slide(self) -> None:
        """Note a vehicle that is grounded at speed. It cannot brake, so it may leave its box."""
        self._before_slide = self.uncertified


def first_broken(world: World, states: FloatArray, promises: list[Promises]) -> float:
    """Return the time of the first hit by a stranger that some promise covers, or else `inf`."""
    shared, first = world.shared[0], math.inf
    if shared["clearances"][INTRUDER] >= 0:
        return first
    tick = float(shared["tick"])
    for body, stranger in enumerate(world.strangers, len(promises)):
        for index, promised in enumerate(promises):
            offsets = states[:, index, :3] - states[:, body, :3]
            for now in _hits(offsets, half_size_between(world, index, body)).tolist():
                present = stranger["appears"] <= now + 1 < stranger["vanishes"]
                if present and promised.cover(now * tick, (now + 1) * tick):
                    first = min(first, now * tick)
                    break
    return first


def first_hit_while_certified(world: World, states: FloatArray, promises: list[Promises]) -> float:
    """Return when a certified vehicle first hit a peer, a wall or a box, or else `inf`."""
    shared, times = world.shared[0], [math.inf]
    if shared["clearances"].min() >= 0:
        return math.inf
    tick, (lower, upper) = float(shared["tick"]), shared["walls"]
    for index, promised in enumerate(promises):
        places = states[:, index, :3]
        hits = [np.flatnonzero(((places < lower) | (places > upper)).any(axis=1)[1:])]
        hits += [_hits(places - box.mean(axis=0), np.ptp(box, axis=0) / 2) for box in world.boxes]
        hits += [
            _hits(places - states[:, body, :3], half_size_between(world, index, body))
            for body in range(len(promises))
            if body != index
        ]
        # A hit is the first tick of a run. What comes after is a flight that could not be.
        for ticks in hits:
            begun = ticks[np.diff(ticks, prepend=-2) > 1].tolist()
            times += [now * tick for now in begun if promised.cover(now * tick, (now + 1) * tick)]
    return min(times)


@cached_njit
def _hits(offsets: FloatArray, half_size: FloatArray) -> IntArray:
    """Return the ticks from which the chord to the next is inside the collision box somewhere."""
    inside = np.zeros(len(offsets), np.bool_)
    for now in range(len(offsets) - 1):
        inside[now] = segment_clearance(offsets[now], offsets[now + 1], half_size) < 0
    return np.flatnonzero(inside)
