"""Which of the other vehicles to avoid, where, and as what."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.problem import Problem
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.mirror import Mirror
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context
from hj_safety.supervisor.vehicle import Vehicle

BEFORE_JUMP = ", before its jump"  # Ends the id of the place that a vehicle has jumped from.


@dataclass(slots=True)
class Survey:
    """The filter's view of the others at one instant. The lists have an entry a row."""

    states: FloatArray
    ages: list[float]
    peers: list[bool]
    parked: list[bool]
    vehicles: list[Vehicle]
    ids: list[str]
    unlike: bool
    """Whether any has a size, a problem or errors of its own."""
    velocity_noise: float
    """The most that the jitter of poses adds to a velocity's error (m/s)."""
    fault: Fault | None
    """The first that calls for braking."""
    blind: bool
    """Whether one is lost or has jumped. Even a peer may have stopped holding back, unheard."""
    rough: str
    """A peer in the air that does not hold back. It can fly harder than an intruder, too."""

    def terms(self) -> dict[str, Any]:
        """Return the filter's arguments that say what each row is."""
        if not self.unlike:
            return {"peers": np.array(self.peers) if True in self.peers else False}
        sources = [each.source for each in self.vehicles]
        return {
            "peers": [
                peer and (source.problem or True)
                for peer, source in zip(self.peers, sources, strict=True)
            ],
            "half_sizes": [source.half_size or None for source in sources],
            "other_errors": [
                (each.position_error, each.velocity_error) if each.doubted else None
                for each in self.vehicles
            ],
        }

    def intruders(self) -> Survey:
        """Return the view of the intruders alone."""
        rows = [row for row, peer in enumerate(self.peers) if not (peer or self.parked[row])]
        columns = self.ages, self.peers, self.parked, self.vehicles, self.ids
        lists: list[Any] = [[each[row] for row in rows] for each in columns]
        rest: Any = self.unlike, self.velocity_noise, self.fault, self.blind, self.rough
        return Survey(self.states[rows], *lists, *rest)

    def has_one_within(self, half_size: Sequence[float], place: Sequence[float]) -> bool:
        """Return whether a place is inside anyone's collision box, of this size or its own."""
        for state, vehicle in zip(self.states.tolist(), self.vehicles, strict=True):
            axes = zip(state, place, vehicle.source.half_size or half_size, strict=False)
            if all(abs(there - here) < half for there, here, half in axes):
                return True
        return False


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
    peers, parked, vehicles, ids = [], [], [], []
    noise, unlike, blind, rough = 0.0, False, False, ""
    fault: Fault | None = None
    lost: list[int] = []
    doubles: list[Vehicle] = []
    for other in others:
        source, fresh = other.source, now - other.time <= other.timeout
        holding = source.peer and other.in_control and not source.lapse
        # The proof for peers rests on their true ages, however great.
        aged = fresh or (source.peer and not (source.optional or other.presumed))
        if not fresh or other.fault or now < other.settled:
            away = source.optional and now - other.heard > other.timeout
            if not away:
                trouble = other.report(now, "braking to a hover")
                fault = fault or trouble
                blind |= now < other.settled or not fresh
            if not fresh:
                if other.time == NEVER or (away and now - other.heard > source.linger):
                    continue
                if not aged:
                    lost.append(len(ages))
            elif now < other.settled and other.before_jump:
                doubles.append(other)
        if fresh and is_own and is_own(now, other):
            fault, blind = fault or Fault.OWN_AS_OTHER, True
            continue
        vehicles.append(other)
        ids.append(source.name)
        ages.append(now - other.epoch if aged and now > other.epoch else 0.0)
        # A peer that stands may take off at any moment, so it keeps its stopping box.
        standing = fresh and other.parked(now)
        peers.append(not fresh or holding or (source.peer and standing))
        parked.append(standing and not source.peer)
        if source.lapse and not standing:
            other._note(now, Fault.NOT_HOLDING, source.lapse)
            rough = source.name
        if other.velocity_noise > noise:
            noise = other.velocity_noise
        if other.doubted or source.half_size or source.problem:
            unlike = True
    if table is None or lost or len(vehicles) < len(table):
        table = np.array([other.state for other in vehicles]).reshape(-1, 6)
        for row in lost:
            table[row] = vehicles[row].presumed or (*vehicles[row].latest[:3], 0.0, 0.0, 0.0)
    survey = Survey(table, ages, peers, parked, vehicles, ids, unlike, noise, fault, blind, rough)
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
        survey.ids.append(other.source.name + BEFORE_JUMP)
