"""Flying one encounter, and what came of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hj_safety import Problem
from hj_safety.arrays import FloatArray
from hj_safety.demo.encounters import Encounter
from hj_safety.simulation.pilots import Pilot
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.vehicles import Vehicle

PERIOD = 0.02  # s


def intervenes(statuses: ArrayLike) -> FloatArray:
    """Return 1 for each status with which the nominal command was overridden, else 0."""
    return np.isin(statuses, ("safe", "limited", "disabled"), invert=True).astype(float)


class Answer(NamedTuple):
    """What the node published for one state."""

    acceleration: FloatArray
    status: str


@dataclass(frozen=True)
class Flight:
    """One row a period."""

    half_size: FloatArray
    own: FloatArray
    other: FloatArray
    nominal: FloatArray
    statuses: tuple[str, ...]

    @property
    def times(self) -> FloatArray:
        """Seconds from the start."""
        return PERIOD * np.arange(len(self.own), dtype=float)

    @property
    def offsets(self) -> FloatArray:
        """The own position relative to the other's."""
        return self.own[:, :3] - self.other[:, :3]

    @property
    def clearances(self) -> FloatArray:
        """The distance outside the collision box (m); negative inside it."""
        gaps = np.abs(self.offsets[:, : len(self.half_size)]) - self.half_size
        return np.asarray(gaps.max(axis=1))

    @property
    def intervening(self) -> FloatArray:
        """1 where the filter flew something else than the nominal command, else 0."""
        return intervenes(self.statuses)

    @property
    def least_clearance(self) -> float:
        """The least of the clearances, between samples too."""
        return float(clearance(self.offsets, self.half_size))

    @property
    def closest_approach(self) -> float:
        """The least distance between the centres (m)."""
        return float(np.linalg.norm(self.offsets, axis=1).min())


class Outcome(NamedTuple):
    """An encounter flown both ways."""

    name: str
    unfiltered: Flight
    filtered: Flight


def fly(
    encounter: Encounter,
    problem: Problem,
    own: Vehicle,
    other: Vehicle,
    ask: Callable[[Vehicle, Vehicle, FloatArray], Answer],
) -> Flight:
    """Fly the own vehicle on what `ask` answers to its pilot's commands."""
    pilot = Pilot(problem.own.max_acceleration, 0.8 * np.array(problem.own.max_speed))
    rows = []
    for step in range(round(encounter.duration / PERIOD)):
        nominal = pilot.track(own.state, encounter.own_target(step * PERIOD))
        answer = ask(own, other, nominal)
        rows.append((own.state, other.state, nominal, answer.status))
        other.step(encounter.steer_other(other.state, own.state), PERIOD)
        own.step(answer.acceleration, PERIOD)
    owns, others, nominals, statuses = zip(*rows, strict=True)
    return Flight(
        np.array(problem.collision_half_size, dtype=float),
        np.array(owns),
        np.array(others),
        np.array(nominals),
        statuses,
    )
