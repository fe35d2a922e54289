"""Setting a fleet's trial up from its seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hj_safety import Problem, Tables
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet import itineraries
from hj_safety.simulation.fleet.conditions import Conditions, draw_conditions, impose
from hj_safety.simulation.fleet.crew import Crew
from hj_safety.simulation.fleet.mishaps import RECOVERY, Kind, Mishap, draw_mishaps
from hj_safety.simulation.fleet.plan import FAULTS, IN_THE_AIR, LARGEST_FLEET, Plan
from hj_safety.simulation.fleet.rooms import (
    CAPACITIES,
    VARIANTS,
    Room,
    build_room,
    draw_starts,
    top_speeds,
)
from hj_safety.simulation.fleet.scenarios import assign
from hj_safety.simulation.fleet.spacing import Spacing
from hj_safety.simulation.fleet.world import Planner, World, build_world

# Every decision costs a call from Python, so most fleets are small: (share, least, most).
Sizes = tuple[tuple[float, int, int], ...]
SIZES = ((0.9, 2, 3), (0.08, 4, 8), (0.017, 9, 16), (0.002, 17, 63), (0.001, 64, LARGEST_FLEET))
WHOLE_SIZES: dict[str, Sizes] = {
    "takeoff": ((0.8, 2, 2), (0.17, 3, 3), (0.03, 4, 8)),
    "pursuit": ((0.85, 1, 1), (0.12, 2, 2), (0.03, 3, 4)),
    FAULTS: ((0.8, 2, 2), (0.17, 3, 3), (0.03, 4, 6)),
}
LONG_SHARE, LONG_FACTOR = 0.01, 10  # Some flights are long, for whatever creeps.
GROUND = -0.18  # m: the height of a standing vehicle, in rooms whose floor is at 0
SHOWN = 0.5  # s of flight after the time to recover from mishaps, before the landing
OPEN_SHARE = 0.6  # of the pursuits, on top of their share of the rooms: walls end a chase soon


@dataclass(frozen=True)
class Stage:
    """A trial that is ready for its first decision."""

    world: World
    conditions: Conditions
    crew: Crew
    mishaps: Sequence[Mishap] = ()


class Stager:
    """Draws a plan's trials, each vehicle with one of the tables. It keeps each room's filters."""

    def __init__(self, tables: Sequence[Tables], plan: Plan) -> None:
        self._tables, self._plan, self._spacing = tables, plan, Spacing(tables)
        self._rooms: dict[tuple[Any, ...], Room] = {}
        self._crews: dict[tuple[Any, ...], Crew] = {}

    def __call__(self, seed: int) -> Stage:
        """Return a seed's trial."""
        rng, scenario = np.random.default_rng(seed), self._plan.scenario(seed)
        count = self._plan.vehicles or _draw_size(rng, WHOLE_SIZES.get(scenario, SIZES))
        kinds = [0] * count
        if (choices := len(self._tables)) > 1:  # The first few are all unlike.
            kinds = [
                *rng.permutation(choices).tolist(),
                *rng.integers(choices, size=count).tolist(),
            ]
        stage = self._in_the_air if scenario in IN_THE_AIR else self._on_the_ground
        return stage(rng, scenario, kinds[:count])

    def _cast(self, kinds: list[int]) -> tuple[list[Problem], Problem]:
        """Return each vehicle's problem, and the largest's, which the room and the plans fit."""
        problems = [self._tables[kind].problem for kind in kinds]
        return problems, max(problems, key=lambda each: each.collision_half_size)

    def _in_the_air(self, rng: np.random.Generator, scenario: str, kinds: list[int]) -> Stage:
        plan, count, (problems, problem) = self._plan, len(kinds), self._cast(kinds)
        conditions = draw_conditions(rng, problems, plan.breach)
        variant = int(rng.integers(VARIANTS))
        room, crew, starts = self._place(rng, kinds, count, conditions, variant, False)
        if scenario == "intruder":
            starts = np.vstack((starts, _intruder_start(rng, room, starts)))
        speeds = top_speeds(problem)
        # Time to reach full speed and to stop again, and then to press on.
        duration = 2 * speeds[0] / problem.own.max_acceleration[0] + 2 * problem.reaction_time
        duration *= rng.uniform(1, 1.6) * (LONG_FACTOR if rng.random() < LONG_SHARE else 1)
        world = build_world(problems, room.fence, starts, count, conditions.tick, duration)
        world.vehicles["kind"] = kinds
        impose(rng, conditions, problems, plan.breach, world)
        assign(rng, scenario, room, speeds[0], world)
        launch = np.array(list(map(top_speeds, problems))) * (1 - 1 / plan.breach.start)
        world.states[0, :count, 3:] = launch * rng.uniform(-1, 1, (count, 3))
        return Stage(world, conditions, crew)

    def _on_the_ground(self, rng: np.random.Generator, scenario: str, kinds: list[int]) -> Stage:
        plan, count, (problems, problem) = self._plan, len(kinds), self._cast(kinds)
        conditions, chased = (
            draw_conditions(rng, problems, plan.breach, True),
            scenario == "pursuit",
        )
        cast = itineraries.draw_cast(rng) if chased else (0, 0, 0)
        variant = int(rng.integers(2 if chased and rng.random() < OPEN_SHARE else VARIANTS))
        room, crew, pads = self._place(rng, kinds, count + cast[0], conditions, variant, True)
        starts = np.vstack((pads, np.zeros((cast[1] + cast[2] + chased, 3))))
        duration, mishaps, lands = itineraries.longest_flight(problem, scenario), [], 0.0
        if scenario == FAULTS:  # The links have no trouble of their own, which would never end.
            conditions = replace(conditions, drop_rate=0.0, blackout_rate=0.0, dead_rate=0.0)
            mishaps = draw_mishaps(rng, count, itineraries.pace(problem))
            lands = max(each.over for each in mishaps) + RECOVERY + SHOWN
            duration = lands + duration / 2
        world = build_world(problems, room.fence, starts, count, conditions.tick, duration, GROUND)
        world.vehicles["kind"] = kinds
        impose(rng, conditions, problems, plan.breach, world)
        if chased:
            itineraries.plan_pursuit(rng, problem, cast, world)
        elif mishaps:
            itineraries.plan_crossings(rng, problem, room.extent, lands, world)
            world.shared["fatal"] = False
            for each in mishaps:  # Nobody switches a filter off under a planner that rams.
                if each.kind is Kind.DISABLING:
                    world.vehicles["planner"][each.victim] = Planner.GOAL
        else:
            itineraries.plan_takeoffs(rng, problem, world)
        return Stage(world, conditions, crew, mishaps)

    def _place(
        self,
        rng: np.random.Generator,
        kinds: list[int],
        count: int,
        conditions: Conditions,
        variant: int,
        ground: bool,
    ) -> tuple[Room, Crew, FloatArray]:
        """Return a room, enlarged until it holds `count` bodies, its filters, and the starts."""
        problems, problem = self._cast(kinds)
        margin, spacing = np.zeros((2, 3))
        gap = self._spacing.gap(conditions, kinds)
        margin[: 2 if ground else problem.axes] = gap
        sizes = np.max([each.collision_half_size for each in problems], axis=0)
        spacing[: problem.axes] = sizes + gap
        capacity, scale = next((size for size in CAPACITIES if size >= count), LARGEST_FLEET), 1.0
        while True:
            key = problem, capacity, variant, scale, ground
            if key not in self._rooms:
                room = build_room(problem, capacity, variant, scale)
                self._rooms[key] = _with_ground(room) if ground else room
            room = self._rooms[key]
            if len(starts := draw_starts(rng, room, count, spacing, margin)) == count:
                break
            scale *= 1.5
        if key not in self._crews:
            self._crews[key] = Crew(self._tables, room.fence, self._plan.smooth)
        return room, self._crews[key], starts


def _with_ground(room: Room) -> Room:
    """Return a room whose starts are on the ground, and whose floor lets a landing through."""
    extent = room.extent.copy()
    extent[:, 2] = GROUND
    return Room(replace(room.fence, landing_speed=itineraries.LANDING_SPEED), extent)


def _draw_size(rng: np.random.Generator, sizes: Sizes) -> int:
    _, least, most = sizes[rng.choice(len(sizes), p=[share for share, _, _ in sizes])]
    return int(rng.integers(least, most + 1))


def _intruder_start(rng: np.random.Generator, room: Room, starts: FloatArray) -> FloatArray:
    """Return a place beside the fleet, at the height of one of its vehicles."""
    axis, place = rng.integers(2), starts[rng.integers(len(starts))].copy()
    away = rng.uniform(0.1, 0.3) * np.ptp(room.extent[:, axis]) / max(len(starts) / 4, 1) ** 0.5
    place[axis] = (
        starts[:, axis].max() + away if rng.random() < 0.5 else starts[:, axis].min() - away
    )
    return place
