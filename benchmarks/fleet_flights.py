"""Everyday flights of a fleet: their layouts, their plant, and their figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

import numpy as np

from hj_safety import Fence, Problem
from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control, fly
from hj_safety.simulation.fleet.scripted import TICK, usual_world
from hj_safety.simulation.fleet.world import BOX, PEER, WALL, World

PATIENCE = 40.0  # s
ARRIVED = 0.2  # m from the goal, for all at once

Board = Callable[[World], Sequence[Control]]


@dataclass(frozen=True)
class Site:
    """Where and how fast one kind of vehicle flies, in m and m/s."""

    side: float
    ceiling: float
    height: float
    radius: float
    """Of the circle, and half the side of the square that holds random starts and goals."""
    spacing: float
    """The least between two random starts or goals, in x or in y."""
    cruise: float
    grids: tuple[float, float]
    """The pitch of a hovering grid, declared and undeclared."""

    @property
    def room(self) -> Fence:
        half = self.side / 2
        return Fence((-half, -half, 0), (half, half, self.ceiling))


SITES = {
    "crazyflie": Site(6, 2.5, height=1.25, radius=2.4, spacing=0.7, cruise=1, grids=(0.5, 1)),
    "x500": Site(40, 15, height=7.5, radius=16, spacing=4, cruise=3, grids=(2, 4)),
}


class Layout(NamedTuple):
    starts: FloatArray
    goals: FloatArray
    cruise: float


def circle(site: Site, count: int, seed: int) -> Layout:
    """Each flies to the opposite point. Seed 0 is exactly symmetric; others turn and jitter."""
    rng = np.random.default_rng([seed, count])
    angles = 2 * np.pi * (np.arange(count) / count + bool(seed) * rng.random())
    ring = site.radius * max(1, count / 16) * np.column_stack((np.cos(angles), np.sin(angles)))
    jitter = bool(seed) * site.spacing / 20 * rng.uniform(-1, 1, (count, 2))
    return Layout(_lifted(site, ring + jitter), _lifted(site, -ring), site.cruise)


def scattered(site: Site, count: int, seed: int) -> Layout:
    """Random starts and goals at one height. Past 16 vehicles, the square grows with the fleet."""
    rng, half = np.random.default_rng([seed, count]), site.radius * math.sqrt(max(1, count / 16))

    def places() -> FloatArray:
        found = np.zeros((0, 2))
        while len(found) < count:
            place = rng.uniform(-half, half, 2)
            if (np.abs(found - place).max(axis=1) >= site.spacing).all():
                found = np.vstack((found, place))
        return _lifted(site, found)

    return Layout(places(), places(), site.cruise)


def _lifted(site: Site, places: FloatArray) -> FloatArray:
    return np.column_stack((places, np.full(len(places), site.height)))


LAYOUTS = {"circle": circle, "random": scattered}


class Result(NamedTuple):
    states: FloatArray
    time: float
    """Until all have arrived, in s; `inf` if they do not."""
    clearance: float
    """The least between vehicles, in m."""
    wall: float
    cost: float
    """The mean time of a decision, in s."""

    @property
    def collided(self) -> bool:
        return min(self.clearance, self.wall) < 0

    @property
    def climb(self) -> float:
        """The greatest change of height of any vehicle, in m."""
        return float(np.abs(self.states[:, :, 2] - self.states[0, :, 2]).max())


def fly_layout(
    problem: Problem,
    fence: Fence,
    layout: Layout,
    board: Board,
    patience: float = PATIENCE,
    arrived: float = ARRIVED,
) -> Result:
    """Fly on through any collision, until all have arrived or `patience` has run out."""
    world = usual_world(problem, fence, layout.starts, len(layout.starts), patience, -math.inf)
    vehicles = world.vehicles
    vehicles["goal"], vehicles["cruise"] = layout.goals, layout.cruise
    world.shared["arrival"] = arrived
    spent = [0.0, 0]

    def timed(control: Control) -> Control:
        def call(time: float) -> FloatArray:
            started = perf_counter()
            command = control(time)
            spent[0] += perf_counter() - started
            spent[1] += 1
            return command

        return call

    states = fly(world, [timed(control) for control in board(world)])
    time = (len(states) - 1) * TICK if world.shared["arrived"][0] else math.inf
    least = world.shared["clearances"][0]
    return Result(states, time, least[PEER], min(least[WALL], least[BOX]), spent[0] / spent[1])


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    print("|---" * len(cells) + "|")
