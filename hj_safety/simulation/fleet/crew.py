"""A filter for each vehicle, and a tally of what they say."""

import copy
from collections import Counter

import numpy as np

from hj_safety import Fence, SafetyFilter, Tables
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control
from hj_safety.simulation.fleet.promises import Tally
from hj_safety.simulation.fleet.supervised import supervise, supervise_together
from hj_safety.simulation.fleet.world import World


class Crew:
    """The filters of one room. They serve flight after flight, since building one is slow."""

    def __init__(self, tables: Tables, fence: Fence, smooth: bool = False) -> None:
        self.fence = fence
        self.guards = [SafetyFilter(tables, fence, smooth)]
        self.tally = Tally(0)
        """Of the last flight."""

    @property
    def statuses(self) -> Counter[str]:
        """The decisions of the last flight. A `Status` is a key too."""
        return self.tally.statuses

    def board(
        self,
        world: World,
        errors: tuple[float, float] = (0.0, 0.0),
        declared: bool = True,
        blind: int = 0,
        together: bool = False,
    ) -> list[Control]:
        """Return each vehicle's control, for a new flight.

        `errors` are the declared bounds on position and velocity. The vehicles are `declared` as
        peers or not; an intruder never is. The first `blind` filters are shown no other body.
        Where there is a ground, they are peers behind supervisors: in one process if `together`.
        """
        count, bodies = len(world.vehicles), world.states.shape[1]
        self.guards += [copy.copy(self.guards[0]) for _ in range(count - len(self.guards))]
        self.tally = Tally(count)
        if world.shared["ground"][0] > -np.inf:
            if together and not blind:
                return supervise_together(world, self.guards[0], errors, self.tally)
            return supervise(world, self.guards, errors, blind, self.tally)
        peers = np.arange(bodies - 1) < (count - 1 if declared else 0)
        return [
            self._control(world, index, errors, peers[:0] if index < blind else peers)
            for index in range(count)
        ]

    def _control(
        self, world: World, index: int, errors: tuple[float, float], peers: np.ndarray
    ) -> Control:
        guard, vehicle = self.guards[index], world.vehicles[index]
        guard.reset()
        others, ages = world.others[index, : len(peers)], world.ages[index, : len(peers)]
        own_age = float(vehicle["own_latency"] * world.shared["tick"][0])
        arguments = (vehicle["seen"], others, vehicle["nominal"], ages, own_age, *errors)
        decide, statuses, demoters = guard.decide, self.statuses, self.tally.demoters
        promises = self.tally.promises[index] if len(world.strangers) else None

        def control(time: float) -> FloatArray:
            decision = decide(*arguments, time=time, peers=peers)
            statuses[decision.status] += 1
            if promises:
                promises.note(time, decision.status.value, decision.safe_for)
            if len(decision.demoted):
                demoters.add(index)
            return decision.acceleration

        return control
