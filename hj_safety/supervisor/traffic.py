"""Which of the other vehicles to avoid, where, and as what."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.problem import Problem
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.mirror import Mirror
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context
from hj_safety.supervisor.vehicle import Vehicle


@dataclass(slots=True)
class Survey:
    """The filter's view of the others at one instant. The lists have an entry a row."""

    states: FloatArray
    ages: list[float]
    peers: list[bool]
    parked: list[bool]
    vehicles: list[Vehicle]
    doubted: list[Vehicle]
    """Those whose estimator bounds its own errors."""
    velocity_noise: float
    """The most that the jitter of poses adds to a velocity's error (m/s)."""
    fault: Fault | None
    """The first that calls for braking."""
    doubles: int = 0
    """How many rows, at the end, are places that a vehicle has jumped from."""

    @property
    def ids(self) -> list[int]:
        """Who each row is."""
        ids = list(map(id, self.vehicles))
        for back in range(1, self.doubles + 1):
            ids[-back] *= -1
        return ids

    def intruders(self) -> Survey:
        """Return the view of the intruders alone."""
        rows = [row for row, peer in enumerate(self.peers) if not (peer or self.parked[row])]
        ages, vehicles = [self.ages[row] for row in rows], [self.vehicles[row] for row in rows]
        doubles = sum(row >= len(self.vehicles) - self.doubles for row in rows)
        rest = self.doubted, self.velocity_noise, self.fault, doubles
        return Survey(self.states[rows], ages, [], [], vehicles, *rest)

    def without(self, row: int) -> Survey:
        """Return the view of all but one. The noise, the doubts and the fault stay those of all."""
        ages, peers, parked = self.ages[:], self.peers[:], self.parked[:]
        vehicles, states = self.vehicles[:], self.states[:-1].copy()
        del ages[row], peers[row], parked[row], vehicles[row]
        states[row:] = self.states[row + 1 :]
        rest = self.doubted, self.velocity_noise, self.fault, self.doubles
        return Survey(states, ages, peers, parked, vehicles, *rest)


class Traffic:
    """The other vehicles, as one own vehicle sees them."""

    def __init__(self, own: Vehicle, problem: Problem, context: Context) -> None:
        self.others: tuple[Vehicle, ...] = ()
        self._own, self._context = own, context
        self._problem = problem
        self._unproven: dict[Vehicle, Mirror] = {}
        """Those never yet seen apart from the own vehicle."""

    @property
    def distinct(self) -> bool:
        """Whether each has been seen apart from the own vehicle."""
        return not self._unproven

    def add(self, other: Vehicle) -> None:
        """Avoid one more vehicle."""
        self.others += (other,)
        self._unproven[other] = Mirror(self._own, other, self._problem)

    def survey(self, now: float, table: FloatArray | None) -> Survey:
        """Return what to avoid. `table` holds the others' states in order, if any array does."""
        return survey_of(self.others, now, table, None if self.distinct else self._is_own)

    def _is_own(self, now: float, other: Vehicle) -> bool:
        """Return whether it is the own vehicle. One that was once apart is real, for good."""
        mirror = self._unproven.get(other)
        if not (mirror and mirror.compare(now)):
            self._unproven.pop(other, None)
            return False
        if mirror.shown:
            self._context.log.note(now, other.source.name, Fault.OWN_AS_OTHER)
        return mirror.shown


def survey_of(
    others: Sequence[Vehicle],
    now: float,
    table: FloatArray | None = None,
    is_own: Callable[[float, Vehicle], bool] | None = None,
) -> Survey:
    """Return the view of some vehicles. One that `is_own` is left out, and is a fault."""
    ages: list[float] = []
    peers, parked, vehicles, doubted = [], [], [], []
    noise = 0.0
    fault: Fault | None = None
    lost: list[int] = []
    doubles: list[Vehicle] = []
    for other in others:
        fresh = now - other.time <= other.timeout
        # The proof for peers rests on their true ages, however great.
        aged = fresh or (other.source.peer and not (other.source.optional or other.presumed))
        if not fresh or other.fault or now < other.settled:
            away = other.source.optional and now - other.heard > other.timeout
            if not away:
                trouble = other.report(now, "braking to a hover")
                fault = fault or trouble
            if not fresh:
                if other.time == NEVER or (away and now - other.heard > other.source.linger):
                    continue
                if not aged:
                    lost.append(len(ages))
            elif now < other.settled and other.before_jump:
                doubles.append(other)
        if fresh and is_own and is_own(now, other):
            fault = fault or Fault.OWN_AS_OTHER
            continue
        vehicles.append(other)
        ages.append(now - other.epoch if aged and now > other.epoch else 0.0)
        # A peer that stands may take off at any moment, so it keeps its stopping box.
        standing = fresh and other.parked(now)
        peers.append(not fresh or (other.source.peer and (other.in_control or standing)))
        parked.append(standing and not other.source.peer)
        if other.velocity_noise > noise:
            noise = other.velocity_noise
        if other.doubted:
            doubted.append(other)
    if table is None or lost or len(vehicles) < len(table):
        table = np.array([other.state for other in vehicles]).reshape(-1, 6)
        for row in lost:
            table[row] = vehicles[row].presumed or (*vehicles[row].latest[:3], 0.0, 0.0, 0.0)
    survey = Survey(table, ages, peers, parked, vehicles, doubted, noise, fault)
    for other in doubles:
        _add_double(survey, now, other)
    return survey


def _add_double(survey: Survey, now: float, other: Vehicle) -> None:
    """Avoid a vehicle at the place that it jumped from, too."""
    epoch, state = other.before_jump or (NEVER, ())
    if now - epoch <= other.timeout and other in survey.vehicles and len(survey.ages) < MAX_OTHERS:
        survey.states = np.vstack([survey.states, state])
        survey.ages.append(max(now - epoch, 0.0))
        survey.peers.append(survey.peers[survey.vehicles.index(other)])
        survey.parked.append(False)
        survey.vehicles.append(other)
        survey.doubles += 1
