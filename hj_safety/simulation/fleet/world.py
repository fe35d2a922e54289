"""The truth of a fleet's flight, laid out for compiled code. Whole numbers of time are ticks."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hj_safety import Fence, Problem
from hj_safety.arrays import FloatArray, IntArray
from hj_safety.simulation.couplings import PLANT_ROWS
from hj_safety.simulation.scenarios import padded

NEVER = 2**60  # a tick


class Planner(IntEnum):
    """Where a vehicle's nominal command comes from."""

    GOAL = 0
    """Fly straight to `goal` at `cruise`, and stay."""
    RAM = 1
    """Ram the vehicle `quarry`."""
    RAM_NEAREST = 2
    CHARGE = 3
    """Ram the point `goal`."""
    RANDOM = 4
    STUCK = 5
    """Repeat the last command for ever."""
    PARK = 6
    """Brake. Once at rest, stay there and decide no more."""


class Noise(IntEnum):
    """How the state errors use their bounds."""

    RANDOM = 0
    FLATTERING = 1
    """The others seem further off and receding, and the own vehicle seems to lag its planner."""
    ALARMING = 2


VEHICLE = np.dtype(
    [
        # What it is: which of the fleet's problems, and what that says.
        *((name, np.int64) for name in ("kind", "shared_jerk", "decoupled_tilt")),
        ("half_size", np.float64, 3),
        ("limits", np.float64, (2, 3)),
        ("errors", np.float64, 2),  # the bounds that it declares, in m and m/s
        # A period is drawn anew each time, from `period - jitter` to `period`.
        *((name, np.int64) for name in ("period", "jitter", "phase")),
        ("delay", np.int64, 3),
        *((name, np.int64) for name in ("own_latency", "latency", "weather")),
        *((name, np.float64, 3) for name in ("lag", "drag", "jerk", "disturbance")),
        # What it wants. At the tick `freezes` it falls silent, and its planner becomes `frozen`.
        *((name, np.int64) for name in ("planner", "quarry", "freezes", "frozen")),
        ("goal", np.float64, 3),
        ("cruise", np.float64),
        ("briskness", np.float64),  # scales the gains with which it makes for a place
        # It stands until `lifts`, and goes straight up until `climbs`. From `lands` it sinks at
        # `descent`, and from `settles` it does so where it is.
        *((name, np.int64) for name in ("lifts", "climbs", "lands", "settles")),
        ("descent", np.float64),
        # What changes in flight.
        ("due", np.int64),
        *((name, np.float64, 3) for name in ("command", "nominal")),
        ("plant", np.float64, (PLANT_ROWS, 3)),
        ("seen", np.float64, 6),
    ]
)
STRANGER = np.dtype(
    [
        # From `begins` it chases `quarry` for `chase` ticks, stops, rests for `wait`, and so on
        # until it `quits`. With no `chase` it holds its velocity.
        *((name, np.int64) for name in ("quarry", "begins", "chase", "wait", "quits")),
        *((name, np.int64) for name in ("appears", "vanishes")),
        ("floor", np.float64),
        # Whether it plays the game's optimum or else rams; stands for good; is out of reach.
        *((name, np.bool_) for name in ("pursues", "parked", "far")),
    ],
    align=True,
)
SHARED = np.dtype(
    [
        *((name, np.int64) for name in ("seed", "axes", "noise", "fatal")),
        *((name, np.float64) for name in ("tick", "gain", "arrival", "age_share", "ground")),
        ("noise_share", np.float64),  # of the declared errors
        ("stranger_errors", np.float64, 2),
        *((name, np.float64) for name in ("drop_rate", "blackout_rate", "dead_rate")),
        ("intruder_limits", np.float64, (2, 3)),
        ("walls", np.float64, (2, 3)),
        # What changes in flight.
        ("now", np.int64),
        ("deciding", np.int64),
        ("arrived", np.int64),
        ("clearances", np.float64, 4),
        ("scratch", np.float64, (3, 3)),
    ],
    align=True,
)
PEER, WALL, BOX, INTRUDER = range(4)  # The entries of `clearances`.


class World(NamedTuple):
    """n vehicles, and m bodies: the vehicles, and then the strangers, which run no filter."""

    shared: NDArray[Any]
    """One `SHARED` record."""
    vehicles: NDArray[Any]
    """n `VEHICLE` records."""
    strangers: NDArray[Any]
    """m - n `STRANGER` records."""
    states: FloatArray
    """(ticks, m, 6). Before tick 0, the vehicles were as they are at tick 0."""
    commands: FloatArray
    """(ticks, n, 3): the command in force at each tick, before the delay."""
    others: FloatArray
    """(n, m - 1, 6): what each vehicle last heard of every other body, in their order."""
    ages: FloatArray
    """(n, m - 1), in s."""
    heard: IntArray
    """(n, m - 1): the tick at which each of `others` was measured."""
    boxes: FloatArray
    """(any, 2, 3): the lower and upper corner of each keep-out box."""


def build_world(
    problems: Problem | Sequence[Problem],
    fence: Fence,
    starts: FloatArray,
    count: int,
    tick: float,
    duration: float,
    ground: float = -np.inf,
) -> World:
    """Return `count` ideal vehicles that hover at `starts`, and intruders at the starts left.

    There is one problem, or one a vehicle. Intruders keep to the `other` limits of them all.
    `ground` is the height of a vehicle that stands. With one, the floor is no wall.
    """
    problems = [problems] * count if isinstance(problems, Problem) else problems
    ticks, bodies = round(duration / tick) + 1, len(starts)
    shared, vehicles = np.zeros(1, SHARED), np.zeros(count, VEHICLE)
    shared["tick"], shared["axes"], shared["deciding"] = tick, problems[0].axes, -1
    shared["gain"] = shared["age_share"] = shared["fatal"] = 1
    for vehicle, problem in zip(vehicles, problems, strict=True):
        vehicle["shared_jerk"] = problem.own.shared_jerk
        vehicle["decoupled_tilt"] = problem.own.decoupled_tilt
        vehicle["half_size"][: problem.axes] = problem.collision_half_size
        vehicle["limits"] = padded(problem.own)
    shared["intruder_limits"] = np.min([padded(each.other) for each in set(problems)], axis=0)
    shared["walls"], shared["clearances"] = (fence.lower, fence.upper), np.inf
    shared["ground"] = ground
    if ground > -np.inf:
        shared["walls"][0, 0, 2] = -np.inf
    strangers = np.zeros(bodies - count, STRANGER)
    strangers["chase"] = strangers["quits"] = strangers["vanishes"] = NEVER
    strangers["appears"], strangers["floor"] = -NEVER, -np.inf
    vehicles["lands"] = vehicles["settles"] = NEVER
    vehicles["period"], vehicles["freezes"], vehicles["jerk"] = 1, NEVER, np.inf
    vehicles["goal"], vehicles["cruise"], vehicles["briskness"] = starts[:count], 1.0, 1.0
    states = np.zeros((ticks, bodies, 6))
    states[0, :, :3] = starts
    return World(
        shared,
        vehicles,
        strangers,
        states,
        commands=np.zeros((ticks, count, 3)),
        others=np.zeros((count, bodies - 1, 6)),
        ages=np.zeros((count, bodies - 1)),
        heard=np.full((count, bodies - 1), -NEVER),
        boxes=corners(fence),
    )


def half_size_between(world: World, index: int, body: int) -> FloatArray:
    """Return the collision half-size, on the axes in use, between a vehicle and another body."""
    sizes = world.vehicles["half_size"][:, : world.shared["axes"][0]]
    mean: FloatArray = (sizes[index] + sizes[body if body < len(sizes) else index]) / 2
    return mean


def corners(fence: Fence) -> FloatArray:
    """Return the keep-out boxes as `World.boxes` has them."""
    return np.array(fence.keep_out, dtype=np.float64).reshape(-1, 2, 3)
