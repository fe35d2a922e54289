"""What the planners of a fleet trial want."""

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.rooms import Room
from hj_safety.simulation.fleet.world import Planner, World, corners

_RAMMING = (Planner.RAM, Planner.RAM, Planner.RAM_NEAREST)
_PLANNERS = {
    "ramming": _RAMMING,
    "walls": (Planner.CHARGE, Planner.CHARGE, Planner.RAM),
    "random": (Planner.RANDOM, Planner.RANDOM, Planner.RAM_NEAREST),
    "swap": (Planner.GOAL,),
    "frozen": _RAMMING,
    "intruder": (Planner.GOAL, Planner.RANDOM, Planner.RAM),
}


def assign(
    rng: np.random.Generator, scenario: str, room: Room, top_speed: float, world: World
) -> None:
    """Give every vehicle its planner."""
    vehicles, count = world.vehicles, len(world.vehicles)
    starts = world.states[0, :count, :3]
    vehicles["planner"] = np.take(_PLANNERS[scenario], rng.integers(3, size=count), mode="wrap")
    vehicles["quarry"] = (np.arange(count) + rng.integers(1, count, count)) % count
    vehicles["cruise"] = top_speed * rng.uniform(0.4, 1.2, count)
    # Through the middle of the fleet, and out on the other side.
    vehicles["goal"] = starts + (starts.mean(axis=0) - starts) * rng.uniform(2, 6)
    if scenario == "walls":
        vehicles["goal"] = _obstacles(rng, room, count if rng.random() < 0.5 else 1)
    elif scenario == "frozen":
        vehicles["quarry"][1:] = 0
        vehicles["freezes"][0] = max(rng.uniform(-0.1, 0.5), 0) * len(world.states)
        vehicles["frozen"][0] = Planner.STUCK if rng.random() < 0.5 else Planner.PARK
    elif scenario == "intruder":
        intruder = world.strangers[0]
        intruder["quarry"], intruder["pursues"] = rng.integers(count), rng.random() < 0.5


def _obstacles(rng: np.random.Generator, room: Room, count: int) -> FloatArray:
    """Return points inside keep-out boxes, or else far behind a wall, an edge or a corner."""
    lower, upper = room.extent
    beyond = rng.integers(-1, 2, (count, 3))
    beyond[np.arange(count), rng.integers(2, size=count)] = rng.choice((-1, 1), count)
    points = rng.uniform(lower, upper, (count, 3)) + 2 * beyond * (upper - lower)
    if len(boxes := corners(room.fence)):
        chosen = boxes[rng.integers(len(boxes), size=count)]
        inside = np.clip(rng.uniform(chosen[:, 0], chosen[:, 1]), lower, upper)
        return np.where(rng.random((count, 1)) < 0.6, inside, points)
    return points
