"""Everyday flights to a script, each vehicle behind its own filter and supervisor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hj_safety import Fence, Problem, SafetyFilter
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control, fly
from hj_safety.simulation.fleet.promises import Tally
from hj_safety.simulation.fleet.supervised import supervise
from hj_safety.simulation.fleet.world import BOX, INTRUDER, PEER, WALL, World, build_world

TICK = 0.01  # s
PERIOD = DELAY = LATENCY = 2  # ticks. The lag is as declared, or the rest of the reaction time.


@dataclass(frozen=True)
class Script:
    """Each vehicle flies straight to its goal of each leg, and waits there for the next."""

    starts: ArrayLike
    """(n, 3). A vehicle at a height of 0 stands on the ground."""
    legs: Sequence[tuple[float, ArrayLike]]
    """How long (s) each lasts, and its goals (n, 3)."""
    cruise: float = 1.0
    glides: bool = False
    """Whether the goals set off at `cruise`, as along a trajectory, or are given at once."""
    intruders: ArrayLike = ()
    """Their states (m, 6) at the start. They fly straight."""
    errors: tuple[float, float] = (0.0, 0.0)
    """The bounds on the noise, in m and m/s, which the filters are told."""
    seed: int = 0
    """Of that noise."""


@dataclass(frozen=True)
class Flown:
    """What came of a script."""

    states: FloatArray
    """(ticks, n, 6)"""
    clearance: float
    """The least (m) to a vehicle, a wall or a keep-out box."""
    tally: Tally

    @property
    def places(self) -> FloatArray:
        """(ticks, n, 3)"""
        return self.states[:, :, :3]


def grid(pitch: float, height: float) -> FloatArray:
    """Return nine places, three by three."""
    return np.array([(x, y, height) for x in (-pitch, 0, pitch) for y in (-pitch, 0, pitch)])


def fly_script(
    problem: Problem, fence: Fence, script: Script, guards: Sequence[SafetyFilter] = ()
) -> Flown:
    """Fly a script to its end, through any collision. With no `guards`, nothing is filtered."""
    starts, intruders = np.array(script.starts, float), np.reshape(script.intruders, (-1, 6))
    count, ends = len(starts), np.cumsum([duration for duration, _ in script.legs])
    bodies = np.vstack((starts, intruders[:, :3]))
    world = usual_world(problem, fence, bodies, count, ends[-1], ground=0.0)
    world.states[0, count:], world.strangers["chase"] = intruders, 0
    world.vehicles["cruise"], world.vehicles["errors"] = (
        script.cruise * (1 + script.glides),
        script.errors,
    )
    world.shared["noise_share"], world.shared["seed"] = 1.0, script.seed
    tally = Tally(count)
    controls = supervise(world, guards[:count], 0, tally) if guards else unfiltered(world)
    last, goals = controls[-1], world.vehicles["goal"]

    def last_and_next_leg(time: float) -> FloatArray:
        leg = min(int(ends.searchsorted(time, "right")), len(ends) - 1)
        left = np.subtract(script.legs[leg][1], goals)
        furthest = np.linalg.norm(left, axis=1).max() + 1e-12
        goals[:] += left * (
            min(script.cruise * PERIOD * TICK / furthest, 1) if script.glides else 1
        )
        return last(time)

    states = fly(world, [*controls[:-1], last_and_next_leg])
    clearance = world.shared["clearances"][0, [PEER, WALL, BOX, INTRUDER]].min()
    return Flown(states[:, :count], float(clearance), tally)


def usual_world(
    problem: Problem, fence: Fence, starts: FloatArray, count: int, duration: float, ground: float
) -> World:
    """Return vehicles that decide at 50 Hz, behind their lag and a little delay, in calm air."""
    world = build_world(problem, fence, starts, count, TICK, duration, ground)
    vehicles, world.shared["fatal"] = world.vehicles, False
    vehicles["period"], vehicles["latency"] = PERIOD, LATENCY
    for axis, lag in enumerate(problem.own.lag):
        delay = min(DELAY, int((problem.reaction_time - lag) / TICK + 1e-9) - PERIOD)
        vehicles["delay"][:, axis] = delay
        vehicles["lag"][:, axis] = lag or problem.reaction_time - (PERIOD + delay) * TICK
    return world


def unfiltered(world: World) -> list[Control]:
    """Return the planners alone."""
    return [partial(_as_planned, nominal) for nominal in world.vehicles["nominal"]]


def _as_planned(nominal: FloatArray, _time: float) -> FloatArray:
    return nominal
