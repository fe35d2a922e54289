"""Many supervisors in one process, which hear each vehicle only once."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.supervisor.core import Supervisor
from hj_safety.supervisor.faults import FaultLog
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.settings import Settings, Source
from hj_safety.supervisor.stream import Context
from hj_safety.supervisor.traffic import Survey, survey_of

if TYPE_CHECKING:
    from hj_safety import SafetyFilter


class Member(Supervisor):
    """The supervisor of one vehicle of a swarm."""

    def __init__(
        self,
        guard: SafetyFilter,
        own: OwnVehicle,
        context: Context,
        survey_all: Callable[[float], Survey | None],
    ) -> None:
        self._assemble(guard, own, context, f"{own.source.name}'s nominal command")
        self.obeyed, self._survey_all = True, survey_all

    def _survey(self, now: float) -> Survey:
        whole = self._survey_all(now) if self.traffic.distinct else None
        if whole and whole.vehicles.count(self.own) == 1:
            return whole.without(whole.vehicles.index(self.own))
        return self.traffic.survey(now, None)


class Swarm:
    """Vehicles that come and go. Those that are peers get a supervisor, with a copy of `guard`."""

    def __init__(
        self, guard: SafetyFilter, settings: Settings, frame: str, log: Callable[[str], object]
    ) -> None:
        self.guard, self.settings = guard, settings
        self.faults = FaultLog(log)
        self.vehicles: dict[str, OwnVehicle] = {}
        self.members: dict[str, Member] = {}
        self._context = Context(settings, self.faults, frame.lstrip("/"), self._rewind)
        self._joined: list[OwnVehicle] = []
        self._surveys: dict[float, Survey] | None = None

    @property
    def frame(self) -> str:
        """The world frame's id."""
        return self._context.frame

    @property
    def full(self) -> bool:
        """Whether there is no room for another vehicle."""
        return len(self.vehicles) > MAX_OTHERS

    def add(self, source: Source) -> OwnVehicle:
        """Return the vehicle to give a newcomer's messages to. Nobody avoids it until `join`."""
        limits = self.guard.problem.own.max_acceleration
        vehicle = OwnVehicle(source, self.settings.own_timeout, self._context, np.zeros(6), limits)
        self.vehicles[source.name] = vehicle
        if source.peer:
            guard = copy.copy(self.guard)
            guard.reset()
            member = Member(guard, vehicle, self._context, self._survey_all)
            self.members[source.name] = member
            for other in self._joined:
                member.traffic.add(other)
        return vehicle

    def join(self, vehicle: OwnVehicle) -> None:
        """Have all avoid a vehicle, now that it has a state."""
        if vehicle not in self._joined:
            self._joined.append(vehicle)
            for member in self.members.values():
                if member.own is not vehicle:
                    member.traffic.add(vehicle)

    @contextmanager
    def instant(self) -> Iterator[None]:
        """Let the members that step in the body share one survey. Give no state meanwhile."""
        self._surveys = {}
        try:
            yield
        finally:
            self._surveys = None

    def _survey_all(self, now: float) -> Survey | None:
        if self._surveys is None:
            return None
        if now not in self._surveys:
            self._surveys[now] = survey_of(self._joined, now)
        return self._surveys[now]

    def _rewind(self) -> None:
        for vehicle in self.vehicles.values():
            vehicle.rewind()
        for member in self.members.values():
            member.nominal.rewind()
            member.restart()
