"""Whole flights: who stands where, takes off when, meets whom, and lands how."""

import math

import numpy as np

from hj_safety import Problem
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.rooms import top_speeds
from hj_safety.simulation.fleet.world import NEVER, Planner, World
from hj_safety.simulation.pilots import VELOCITY_GAIN
from hj_safety.simulation.scenarios import UNLIMITED_SPEED

FAR = 1000.0  # m from the others, for a bystander that is out of reach
LANDING_SPEED = 0.8  # m/s through a floor
_PLANNERS = (Planner.GOAL, Planner.GOAL, Planner.GOAL, Planner.RAM, Planner.RANDOM)


def pace(problem: Problem) -> float:
    """Return the time (s) in which a vehicle reacts and reaches full speed. Flights scale by it."""
    own = problem.own
    ramp = own.max_acceleration[0] / own.max_jerk[0]
    return float(top_speeds(problem)[0] / own.max_acceleration[0] + problem.reaction_time + ramp)


def longest_flight(problem: Problem, scenario: str) -> float:
    """Return the time (s) after which a flight is ended, even if some have not landed."""
    descent = 3 * problem.collision_half_size[2] / LANDING_SPEED
    return (9 if scenario == "pursuit" else 6) * pace(problem) + descent


def plan_takeoffs(rng: np.random.Generator, problem: Problem, world: World) -> None:
    """The first takes off at once, and makes for another's pad. The others go up as it comes."""
    vehicles, count, time = world.vehicles, len(world.vehicles), pace(problem)
    pads = world.states[0, :count, :3]
    vehicles["planner"] = rng.choice(_PLANNERS, count)
    vehicles["quarry"] = quarries = (np.arange(count) + rng.integers(1, count, count)) % count
    beside = problem.collision_half_size * rng.uniform(-3, 3, (count, 3)) * (rng.random() < 0.5)
    course = pads[quarries] + beside - pads
    # Most go over that pad and on. Some make for the pad itself, and so land on it or near it.
    vehicles["goal"] = pads + course * np.maximum(rng.uniform(0, 4, (count, 1)), 1)
    vehicles["cruise"] = top_speeds(problem)[0] * rng.uniform(0.3, 1.1, count)
    arrival = 0.7 * time + np.linalg.norm(course[0, :2]) / vehicles["cruise"][0]
    lifts = min(arrival, 2.5 * time) * rng.uniform(-0.2, 1.2, count).clip(0)
    lifts[0] = 0
    _schedule(rng, problem, world, lifts, lifts.max() + time * rng.uniform(0.7, 1.8, count))


def plan_crossings(
    rng: np.random.Generator, problem: Problem, extent: FloatArray, lands: float, world: World
) -> None:
    """All take off and make for each other, or for each other's pads, until the time `lands`."""
    vehicles, count, time = world.vehicles, len(world.vehicles), pace(problem)
    pads = world.states[0, :count, :3]
    vehicles["planner"] = rng.choice(_PLANNERS, count)
    vehicles["quarry"] = quarries = (np.arange(count) + rng.integers(1, count, count)) % count
    beyond = pads + (pads[quarries] - pads) * np.maximum(rng.uniform(0, 3, (count, 1)), 1)
    vehicles["goal"] = np.clip(beyond, *extent)
    vehicles["cruise"] = top_speeds(problem)[0] * rng.uniform(0.15, 0.7, count)
    _schedule(rng, problem, world, time * rng.uniform(0, 0.5, count), np.full(count, lands))


def draw_cast(rng: np.random.Generator) -> tuple[int, int, int]:
    """Return how many bystanders a pursuit has: parked near, flying near, and far off."""
    parked, flying, far, further = (rng.random(4) < (0.2, 0.2, 0.7, 0.15)).tolist()
    return int(parked), int(flying), far + further


def plan_pursuit(
    rng: np.random.Generator, problem: Problem, cast: tuple[int, int, int], world: World
) -> None:
    """A pursuer chases one vehicle in spells. The strangers are the `cast`, and then it."""
    vehicles, strangers, count = world.vehicles, world.strangers, len(world.vehicles)
    time, tick, states = pace(problem), world.shared["tick"][0], world.states[0, count:]
    pad, half = world.states[0, 0, :3], np.array(problem.collision_half_size)
    acceleration, speed = world.shared["intruder_limits"][0]
    speed = np.where(np.isinf(speed), UNLIMITED_SPEED, speed)
    vehicles["planner"], vehicles["quarry"] = rng.choice(_PLANNERS, count), len(world.states[0]) - 1
    vehicles["cruise"] = top_speeds(problem)[0] * rng.uniform(0.2, 1, count)
    # Half would stay over their pads.
    wander = speed * time * rng.uniform(-2, 2, (count, 3))
    vehicles["goal"] += wander * (rng.random((count, 1)) < 0.5)
    lands = time * rng.uniform(4, 6.5)
    lifts = time * rng.uniform(0, 2, count) * (np.arange(count) > 0)
    _schedule(rng, problem, world, lifts, np.full(count, lands))

    # Higher than any state error could make it seem to stand, and low enough to hit one that does.
    noise = vehicles["errors"][:, 0].max() * world.shared["noise_share"][0]
    strangers["floor"] = floor = pad[2] + 0.06 + 2 * noise
    strangers["chase"][:-1], strangers["parked"][: cast[0]] = 0, True
    reach = half[0] + speed[0] * time
    for row in range(cast[0], len(strangers)):
        bearing = rng.uniform(0, 2 * math.pi)
        way = np.array([math.cos(bearing), math.sin(bearing), 0.0])
        states[row, :3] = pad + way * reach * rng.uniform(0.7, 1.8)
        states[row, 2] = max(vehicles["goal"][0, 2] + half[2] * rng.uniform(-1, 1), floor)
        if row < cast[0] + cast[1]:
            states[row, 3:] = -way * speed * max(rng.uniform(-0.3, 1), 0)
            states[row, :3] += way * reach + half * (1, 1, 0) * rng.uniform(-4, 4, 3)
        elif row < len(strangers) - 1:
            _send_far(rng, world, row, pad + FAR * way, way * speed, round(lands / tick))

    pursuer = strangers[-1]
    pursuer["pursues"], pursuer["begins"] = rng.random() < 0.6, time * rng.uniform(0, 1) / tick
    # Long enough to get up to speed, as a rule.
    spell = min(speed[0] / acceleration[0], time) * rng.uniform(0.6, 2.5)
    pursuer["chase"], pursuer["wait"] = math.ceil(spell / tick), 0.8 * rng.random() ** 2 / tick
    if rng.random() < 0.25:  # One that never stops presses a slow vehicle hardest.
        pursuer["chase"] = NEVER
    # It gives up before the landing, or it vanishes, or it chases the vehicle to the ground.
    if (ending := rng.random()) < 0.8:
        pursuer["quits" if ending < 0.6 else "vanishes"] = lands * rng.uniform(0.8, 1) / tick


def _send_far(
    rng: np.random.Generator,
    world: World,
    row: int,
    place: FloatArray,
    velocity: FloatArray,
    ticks: int,
) -> None:
    """Park a bystander out of reach, or fly it away there. Some come or go within these ticks."""
    stranger, state = world.strangers[row], world.states[0, len(world.vehicles) + row]
    stranger["far"], state[:2] = True, place[:2]
    if rng.random() < 0.6:
        stranger["parked"], state[2] = True, place[2]
    else:
        state[3:] = velocity * rng.random()
    appears, vanishes = np.sort(rng.integers(1, ticks + 1, 2))
    if rng.random() < 0.3:
        stranger["appears"] = appears
    if rng.random() < 0.3:
        stranger["vanishes"] = vanishes


def _schedule(
    rng: np.random.Generator, problem: Problem, world: World, lifts: FloatArray, lands: FloatArray
) -> None:
    """Set the times (s) of each flight, and its height: about what clears a standing vehicle."""
    vehicles, count, time = world.vehicles, len(lifts), pace(problem)
    heights = problem.collision_half_size[2] * rng.uniform(0.8, 2.5, count)
    vehicles["goal"][:, 2] = world.shared["ground"] + heights
    # A slow vehicle would swing about under the usual gains.
    lateness = problem.reaction_time + problem.own.max_acceleration[0] / problem.own.max_jerk[0]
    vehicles["briskness"] = min(1.2 / (VELOCITY_GAIN * lateness), 1.0)
    vehicles["descent"] = LANDING_SPEED * rng.uniform(0.7, 1.5, count)
    climbs, presses = time * rng.uniform((-0.2, -1), (0.8, 1), (count, 2)).clip(0).T
    times = lifts, lifts + climbs, lands, lands + presses
    for name, seconds in zip(("lifts", "climbs", "lands", "settles"), times, strict=True):
        vehicles[name] = seconds / world.shared["tick"]
