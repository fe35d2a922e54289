"""A filter for each vehicle, and a tally of what they say."""

import copy
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from hj_safety import Fence, SafetyFilter, Tables
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control
from hj_safety.simulation.fleet.mishaps import Mishap
from hj_safety.simulation.fleet.promises import Tally
from hj_safety.simulation.fleet.supervised import supervise
from hj_safety.simulation.fleet.troubled import supervise_through
from hj_safety.simulation.fleet.world import World


class Crew:
    """The filters of one room. They serve flight after flight, since building one is slow."""

    def __init__(
        self, tables: Tables | Sequence[Tables], fence: Fence, smooth: bool = False
    ) -> None:
        self.fence = fence
        kinds = [tables] if isinstance(tables, Tables) else tables
        self._builders = [partial(SafetyFilter, each, fence, smooth) for each in kinds]
        self._guards: list[list[SafetyFilter]] = [[] for _ in kinds]
        self.tally = Tally(0)
        """Of the last flight."""

    @property
    def statuses(self) -> Counter[str]:
        """The decisions of the last flight. A `Status` is a key too."""
        return self.tally.statuses

    def board(
        self,
        world: World,
        declared: bool = True,
        blind: int = 0,
        mishaps: Sequence[Mishap] = (),
    ) -> list[Control]:
        """Return each vehicle's control, for a new flight.

        The vehicles are `declared` as peers or not; an intruder never is. The first `blind` filters
        are shown no other body. Where there is a ground, they are peers behind supervisors, which
        the `mishaps` befall.
        """
        kinds, bodies = world.vehicles["kind"].tolist(), world.states.shape[1]
        count, self.tally = len(kinds), Tally(len(kinds))
        for kind, guards in enumerate(self._guards):
            while len(guards) < kinds.count(kind):
                guards.append(copy.copy(guards[0]) if guards else self._builders[kind]())
        unused = [iter(guards) for guards in self._guards]
        guards = [next(unused[kind]) for kind in kinds]
        if mishaps:
            return supervise_through(world, guards, blind, self.tally, mishaps)
        if world.shared["ground"][0] > -np.inf:
            return supervise(world, guards, blind, self.tally)
        peers = np.arange(bodies - 1) < (count - 1 if declared else 0)
        return [
            self._control(world, index, guards, peers[:0] if index < blind else peers)
            for index in range(count)
        ]

    def _control(
        self, world: World, index: int, guards: list[SafetyFilter], peers: np.ndarray
    ) -> Control:
        guard, vehicle, vehicles = guards[index], world.vehicles[index], world.vehicles
        guard.reset()
        others, ages = world.others[index, : len(peers)], world.ages[index, : len(peers)]
        own_age = float(vehicle["own_latency"] * world.shared["tick"][0])
        errors = vehicle["errors"].tolist()
        arguments: tuple[Any, ...] = (
            vehicle["seen"],
            others,
            vehicle["nominal"],
            ages,
            own_age,
            *errors,
        )
        terms: dict[str, Any] = {"peers": peers}
        if np.ptp(vehicles["kind"]):
            bodies = [row + (row >= index) if peer else None for row, peer in enumerate(peers)]
            bounds = [tuple((each,) * 3 for each in pair) for pair in vehicles["errors"].tolist()]
            terms["peers"] = [body is not None and guards[body].problem for body in bodies]
            terms["other_errors"] = [None if body is None else bounds[body] for body in bodies]
        decide, statuses, demoters = guard.decide, self.statuses, self.tally.demoters
        promises = self.tally.promises[index] if len(world.strangers) else None

        def control(time: float) -> FloatArray:
            decision = decide(*arguments, time=time, **terms)
            statuses[decision.status] += 1
            if promises:
                promises.note(time, decision.status.value, decision.safe_for)
            if len(decision.demoted):
                demoters.add(index)
            return decision.acceleration

        return control
