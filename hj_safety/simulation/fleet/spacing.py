"""How close together a fleet may start."""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hj_safety import Fence, SafetyFilter, Status, Tables
from hj_safety.errors import InputError
from hj_safety.filter.terms import mean_half_size
from hj_safety.simulation.fleet.conditions import Conditions

SILENCE = 1e4  # s
LEAST_DRIFT = 0.01  # m/s, so that a silent peer could be anywhere


class Spacing:
    """Asks the filter at what distance vehicles at rest are clear of each other.

    Only then is the first decision certified, and the next one too if the others have gone silent.
    """

    def __init__(self, tables: Sequence[Tables]) -> None:
        self._guards = [SafetyFilter(each, Fence()) for each in tables]

    def gap(self, conditions: Conditions, kinds: Iterable[int]) -> float:
        """Return how far (m) outside each other's collision box peers must start, on any axis."""
        guards = [self._guards[kind] for kind in sorted(set(kinds))]
        cases = list(itertools.product(guards, guards, range(guards[0].problem.axes)))
        guess = min(min(each.problem.collision_half_size) for each in guards)
        least = _least(lambda gap: all(_certified(conditions, *case, gap) for case in cases), guess)
        return least + 2 * conditions.errors[0]


def _certified(
    conditions: Conditions, guard: SafetyFilter, peer: SafetyFilter, axis: int, gap: float
) -> bool:
    """Try a vehicle between two peers, all seeming to drift together as fast as they can."""
    problem, tick = guard.problem, conditions.tick
    # A vehicle's first decision comes up to a period after the start.
    period = conditions.periods.max() * tick
    wind = max(each.problem.own.disturbance[axis] for each in (guard, peer))
    drift = LEAST_DRIFT + conditions.errors[1] + wind * period
    own, others = np.zeros(6), np.zeros((2, 6))
    distance = mean_half_size(problem, peer.problem)[axis] + gap
    own[3 + axis], others[:, axis::3] = drift, ((distance, -drift), (-distance, drift))
    heard = conditions.latencies.max() * tick
    # Past the declared age there may be no certified start at all.
    own_age = min(conditions.own_latencies.max() * tick, problem.own_age)
    guard.reset()
    for time, age in ((0.0, heard + period), (tick, SILENCE)):
        states = own, others, np.zeros(3), [age, age], own_age, *conditions.errors
        decision = guard.decide(*states, time=time, peers=peer is guard or peer.problem)
        if decision.status == Status.UNCERTIFIED:
            return False
    return True


def _least(suffices: Callable[[float], bool], guess: float) -> float:
    """Return a gap that suffices, and is little more than the least one."""
    low, high = 0.0, guess
    while not suffices(high):
        low, high = high, 2 * high
        if high > 1e6:
            raise InputError("no start is certified, however far apart; check the problem's limits")
    for _ in range(4):
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
