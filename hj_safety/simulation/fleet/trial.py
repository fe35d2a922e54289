"""One closed-loop trial of a fleet, from its seed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hj_safety import Status, Tables
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.conditions import Conditions
from hj_safety.simulation.fleet.flight import fly
from hj_safety.simulation.fleet.mishaps import CALM, RECOVERY
from hj_safety.simulation.fleet.plan import Plan
from hj_safety.simulation.fleet.promises import first_broken, first_hit_while_certified
from hj_safety.simulation.fleet.staging import Stage, Stager
from hj_safety.simulation.fleet.world import World

AIRBORNE = 0.1  # m above the ground, from which a vehicle has taken off


class Outcome(NamedTuple):
    """The figures of one trial. A clearance is in m, negative in a collision, `inf` if moot."""

    seed: int
    vehicles: int
    duration: float
    peer_clearance: float
    wall_clearance: float
    box_clearance: float
    intruder_clearance: float
    decisions: int
    avoiding: int
    uncertified: int
    """Decisions among peers alone, until one slides. With an intruder they are to be expected."""
    demotions: int
    """The vehicles that took a peer for an intruder."""
    broken_at: float
    """When (s) a vehicle was hit that was certified, or inside a `safe_for`; or `inf`."""
    takeoffs: int
    landings: int
    """The vehicles that left the ground, and those of them that ended on it."""
    fault_clearance: float = math.inf
    """Among mishaps, the least to anything. Only a hit while certified is a broken promise."""
    recovery: float = 0.0
    """From their end until all vehicles were certified together again (s)."""
    relapsed: bool = False
    """Whether one was without a certificate after the time allowed for that."""

    @property
    def broke_promise(self) -> bool:
        """Whether there was such a hit."""
        return self.broken_at < math.inf

    @property
    def clearance(self) -> float:
        """The least of those that the guarantee covers."""
        return min(self.peer_clearance, self.wall_clearance, self.box_clearance)

    @property
    def failed(self) -> bool:
        """Whether anything happened that must not."""
        alarms = self.uncertified > 0 or self.demotions > 0 or self.recovery > RECOVERY
        return self.clearance < 0 or self.broke_promise or alarms


@dataclass(frozen=True)
class Flight:
    """A trial in full, for a plot."""

    outcome: Outcome
    conditions: Conditions
    world: World
    states: FloatArray
    """(ticks, bodies, 6)."""


class Trials:
    """Flies a plan's seeds in any order."""

    def __init__(self, tables: Tables | Sequence[Tables], plan: Plan) -> None:
        self._plan = plan
        self.stage = Stager([tables] if isinstance(tables, Tables) else tables, plan)

    def __call__(self, seed: int) -> Outcome:
        """Return the figures of a seed's trial."""
        return self.fly(seed).outcome

    def fly(self, seed: int) -> Flight:
        """Fly a trial until it ends, or until a vehicle hits a peer, a wall or a box."""
        return self.fly_stage(seed, self.stage(seed))

    def fly_stage(self, seed: int, stage: Stage) -> Flight:
        """Fly a trial that has been staged, and judge it."""
        world, conditions, crew = stage.world, stage.conditions, stage.crew
        count, plan = len(world.vehicles), self._plan
        blind = count if plan.unfiltered else int(plan.breach.peers > 1)
        controls = crew.board(world, blind=blind, mishaps=stage.mishaps)
        states, tally = fly(world, controls), crew.tally
        ground, heights = world.shared["ground"][0], states[:, :count, 2]
        flew = (heights[0] == ground) & (heights.max(axis=0) > ground + AIRBORNE)
        peer, wall, box, intruder = world.shared["clearances"][0].tolist()
        outcome = Outcome(
            *(seed, count, (len(states) - 1) * conditions.tick),
            *(peer, wall, box, intruder),
            decisions=tally.statuses.total(),
            avoiding=tally.statuses[Status.AVOIDING],
            uncertified=0 if len(world.strangers) else tally.uncertified,
            demotions=len(tally.demoters),
            broken_at=first_broken(world, states, tally.promises),
            takeoffs=int(flew.sum()),
            landings=int((flew & (heights[-1] == ground)).sum()),
        )
        if stage.mishaps:
            over = max(each.over for each in stage.mishaps)
            outcome = outcome._replace(
                peer_clearance=math.inf,
                wall_clearance=math.inf,
                box_clearance=math.inf,
                uncertified=0,
                broken_at=first_hit_while_certified(world, states, tally.promises),
                fault_clearance=min(peer, wall, box),
                recovery=tally.recovered(over, CALM) - over,
                relapsed=max(tally.alarms, default=0.0) > over + RECOVERY,
            )
        return Flight(outcome, conditions, world, states)
