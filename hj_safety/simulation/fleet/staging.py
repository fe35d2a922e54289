"""Setting a fleet's trial up from its seed."""

from dataclasses import dataclass, replace

import numpy as np

from hj_safety import Tables
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet import itineraries
from hj_safety.simulation.fleet.conditions import Conditions, draw_conditions, impose
from hj_safety.simulation.fleet.crew import Crew
from hj_safety.simulation.fleet.plan import LARGEST_FLEET, WHOLE_FLIGHTS, Plan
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
from hj_safety.simulation.fleet.world import World, build_world

# Every decision costs a call from Python, so most fleets are small: (share, least, most).
Sizes = tuple[tuple[float, int, int], ...]
SIZES = ((0.9, 2, 3), (0.08, 4, 8), (0.017, 9, 16), (0.002, 17, 63), (0.001, 64, LARGEST_FLEET))
WHOLE_SIZES: dict[str, Sizes] = {
    "takeoff": ((0.8, 2, 2), (0.17, 3, 3), (0.03, 4, 8)),
    "pursuit": ((0.85, 1, 1), (0.12, 2, 2), (0.03, 3, 4)),
}
LONG_SHARE, LONG_FACTOR = 0.01, 10  # Some flights are long, for whatever creeps.
GROUND = -0.18  # m: the height of a standing vehicle, in rooms whose floor is at 0
TOGETHER_SHARE = 0.1  # A swarm builds its own filters, which is slow.
OPEN_SHARE = 0.6  # of the pursuits, on top of their share of the rooms: walls end a chase soon


@dataclass(frozen=True)
class Stage:
    """A trial that is ready for its first decision."""

    world: World
    conditions: Conditions
    crew: Crew
    together: bool = False
    """Whether one process supervises all of the vehicles."""


class Stager:
    """Draws a plan's trials. It keeps the filters of each room that it has used."""

    def __init__(self, tables: Tables, plan: Plan) -> None:
        self._tables, self._plan, self._spacing = tables, plan, Spacing(tables)
        self._rooms: dict[tuple[int, int, float, bool], Room] = {}
        self._crews: dict[tuple[int, int, float, bool], Crew] = {}

    def __call__(self, seed: int) -> Stage:
        """Return a seed's trial."""
        rng, scenario = np.random.default_rng(seed), self._plan.scenario(seed)
        count = self._plan.vehicles or _draw_size(rng, WHOLE_SIZES.get(scenario, SIZES))
        stage = self._on_the_ground if scenario in WHOLE_FLIGHTS else self._in_the_air
        return stage(rng, scenario, count)

    def _in_the_air(self, rng: np.random.Generator, scenario: str, count: int) -> Stage:
        plan, problem = self._plan, self._tables.problem
        conditions = draw_conditions(rng, problem, plan.breach, count)
        room, crew, starts = self._place(rng, count, conditions, int(rng.integers(VARIANTS)), False)
        if scenario == "intruder":
            starts = np.vstack((starts, _intruder_start(rng, room, starts)))
        speeds = top_speeds(problem)
        # Time to reach full speed and to stop again, and then to press on.
        duration = 2 * speeds[0] / problem.own.max_acceleration[0] + 2 * problem.reaction_time
        duration *= rng.uniform(1, 1.6) * (LONG_FACTOR if rng.random() < LONG_SHARE else 1)
        world = build_world(problem, room.fence, starts, count, conditions.tick, duration)
        impose(rng, conditions, problem, plan.breach, world)
        assign(rng, scenario, room, speeds[0], world)
        launch = speeds * (1 - 1 / plan.breach.start)
        world.states[0, :count, 3:] = launch * rng.uniform(-1, 1, (count, 3))
        return Stage(world, conditions, crew)

    def _on_the_ground(self, rng: np.random.Generator, scenario: str, count: int) -> Stage:
        plan, problem, chased = self._plan, self._tables.problem, scenario == "pursuit"
        conditions = draw_conditions(rng, problem, plan.breach, count, whole_flight=True)
        cast = itineraries.draw_cast(rng) if chased else (0, 0, 0)
        variant = int(rng.integers(2 if chased and rng.random() < OPEN_SHARE else VARIANTS))
        room, crew, pads = self._place(rng, count + cast[0], conditions, variant, True)
        starts = np.vstack((pads, np.zeros((cast[1] + cast[2] + chased, 3))))
        duration = itineraries.longest_flight(problem, scenario)
        world = build_world(problem, room.fence, starts, count, conditions.tick, duration, GROUND)
        impose(rng, conditions, problem, plan.breach, world)
        if chased:
            itineraries.plan_pursuit(rng, problem, cast, world)
        else:
            itineraries.plan_takeoffs(rng, problem, world)
        return Stage(world, conditions, crew, rng.random() < TOGETHER_SHARE)

    def _place(
        self,
        rng: np.random.Generator,
        count: int,
        conditions: Conditions,
        variant: int,
        ground: bool,
    ) -> tuple[Room, Crew, FloatArray]:
        """Return a room, enlarged until it holds the fleet, its filters, and the starts."""
        problem = self._tables.problem
        margin, spacing = np.zeros((2, 3))
        gap = self._spacing.gap(conditions)
        margin[: 2 if ground else problem.axes] = gap
        spacing[: problem.axes] = np.add(problem.collision_half_size, gap)
        capacity, scale = next((size for size in CAPACITIES if size >= count), LARGEST_FLEET), 1.0
        while True:
            key = capacity, variant, scale, ground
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
