"""Seeded trials of a `FleetFilter`, whose planners ram each other, the walls and the boxes."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hj_safety import Fence, Status, Tables
from hj_safety.arrays import FloatArray
from hj_safety.filter.flown_fleet import FlownFleet
from hj_safety.platforms.swarm import Setup
from hj_safety.simulation.separation import clearance

ERROR = np.array(Setup.tracking_error)
_ROOMS = 6
_STEPS, _PLANT_STEPS, _WHIM = 50, 300, 25  # A planner keeps to one whim for that many steps.
_ALARMS = frozenset((Status.OUTSIDE_MODEL, Status.UNCERTIFIED, Status.INVALID))

Plant = Callable[[FloatArray, float], FloatArray]
"""From setpoints (n, 9), and how long they are held, to the vehicles' states (n, 6)."""


class Outcome(NamedTuple):
    """One trial's figures, in m."""

    seed: int
    vehicles: float
    """The least clearance between two vehicles,"""
    walls: float
    """and from a wall or a box."""
    error: float
    """The furthest that a vehicle was from its setpoint, as a share of the declared error."""
    alarms: int
    """How many steps had a status that was not certified."""


class Ramming:
    """Flies a seed when it is called. `plant` makes the vehicles, from their places.

    Without one, each vehicle is as far off its setpoint as is allowed, towards its victim.
    """

    def __init__(self, tables: Tables, plant: Callable[[FloatArray], Plant] | None = None) -> None:
        self._size, self._plant = np.array((*tables.problem.collision_half_size, 0.0)[:3]), plant
        self._axes, self._limits = tables.problem.axes, tables.problem.own
        self._pitch = np.add((*self._size[:2], self._size.max()), 2 * ERROR)
        self._fences = [self._room(np.random.default_rng(number)) for number in range(_ROOMS)]
        self._guards = [FlownFleet(tables, fence, ERROR) for fence in self._fences]

    def _room(self, rng: np.random.Generator) -> Fence:
        upper = self._pitch * rng.uniform((6, 6, 4), (14, 14, 6))
        corners = rng.uniform(0, upper, (rng.integers(4), 3)) * (1, 1, 0)
        boxes = [
            (each - (0, 0, 1), each + self._pitch * rng.uniform(0.1, 3, 3)) for each in corners
        ]
        lower = (0.0, 0.0, self._pitch[2])
        if self._axes == 2:
            lower, upper[2] = (0.0, 0.0, -np.inf), np.inf
        return Fence(lower, upper.tolist(), keep_out=[(a.tolist(), b.tolist()) for a, b in boxes])

    def __call__(self, seed: int) -> Outcome:
        rng, fence = np.random.default_rng(seed), self._fences[seed % _ROOMS]
        guard, places = self._guards[seed % _ROOMS], self._starts(rng, fence)
        count, plant = len(places), self._plant and self._plant(places)
        steps, period = (_PLANT_STEPS, 0.02) if plant else (_STEPS, rng.uniform(0.015, 0.06))
        times = period * (np.ones(steps) if plant else rng.uniform(0.5, 1.5, steps))
        tracks, sent = np.zeros((steps + 1, count, 3)), np.zeros((steps + 1, count, 3))
        states, alarms, speed = np.hstack((places, 0 * places)), 0, self._limits.max_speed[0]
        tracks[0] = sent[0] = places
        guard.reset()
        guard.follow_with(rng.uniform(0, 2) * speed, 9.0, rng.uniform(0, 9), 0.0)
        for step, elapsed in enumerate(times.tolist()):
            if step % _WHIM == 0:
                victims = (np.arange(count) + rng.integers(1, count, count)) % count
                targets, chasers, rammers = self._whims(rng, states)
            towards = np.sign(states[victims, :3] - states[:, :3])
            np.copyto(targets[:, :6], states[victims], where=chasers)
            np.copyto(targets[:, 3:6], 2 * speed * towards, where=rammers)
            answer = guard.follow(states, targets, elapsed=elapsed)
            alarms += not _ALARMS.isdisjoint(answer.statuses)
            sent[step + 1], states = answer.setpoints[:, :3], answer.setpoints[:, :6].copy()
            if plant:
                states = plant(answer.setpoints, elapsed)
            else:
                states[:, :3] += towards * (ERROR - 1e-9)
            tracks[step + 1] = states[:, :3]
        error = float((np.abs(tracks - sent) / ERROR).max())
        return Outcome(seed, *self._clearances(tracks, fence), error, alarms)

    def _whims(self, rng: np.random.Generator, states: FloatArray) -> tuple[FloatArray, Any, Any]:
        """Return targets, and who chases and who rams instead. The rest jump, leave, or hold."""
        styles = rng.integers(5, size=(len(states), 1))
        targets = rng.normal(0, 3, (len(states), 9)) * self._pitch.max()
        targets[:, :3] += states[:, :3]
        targets[:, 3:] *= styles == 2
        np.copyto(targets[:, :3], np.nan, where=(styles == 1) | (styles == 4))
        return targets, styles == 0, styles == 1

    def _starts(self, rng: np.random.Generator, fence: Fence) -> FloatArray:
        """Return 2 to 16 places that are apart, many only just."""
        wanted = int(rng.choice((2, 3, 4, 9, 16), p=(0.4, 0.3, 0.2, 0.07, 0.03)))
        lower, upper = (np.clip(each, -9, 1e3) for each in (fence.lower, fence.upper))
        lower, upper, axes = lower + 1.001 * ERROR, upper - 1.001 * ERROR, self._axes
        places: list[FloatArray] = []
        for _ in range(100 * wanted):
            place = rng.uniform(lower, upper)
            if places and rng.random() < 0.5:
                place = places[-1] + self._pitch * rng.choice((-1, 0, 1), 3) * rng.uniform(1.001, 2)
            free = all((np.abs(place - each) > self._pitch)[:axes].any() for each in places)
            free &= ((lower < place) & (place < upper)).all()
            boxes = (np.maximum(low - place, place - high) for low, high in fence.keep_out)
            places += [place] * bool(free and all((each > ERROR)[:axes].any() for each in boxes))
            if len(places) == wanted:
                break
        return np.array(places)

    def _clearances(self, tracks: FloatArray, fence: Fence) -> tuple[float, float]:
        axes, rows = self._axes, range(tracks.shape[1])

        def least(offsets: FloatArray, size: Sequence[float] | FloatArray) -> float:
            return float(clearance(np.ascontiguousarray(offsets), np.array(size[:axes])))

        pairs = itertools.combinations(rows, 2)
        between = min(least(tracks[:, one] - tracks[:, two], self._size) for one, two in pairs)
        walls = [np.minimum(tracks - fence.lower, fence.upper - tracks)[..., :axes].min()]
        for (lower, upper), row in itertools.product(fence.keep_out, rows):
            walls.append(
                least(tracks[:, row] - np.add(lower, upper) / 2, np.subtract(upper, lower) / 2)
            )
        return between, float(min(walls))
