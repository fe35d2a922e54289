"""The methods that benchmarks/fleet.py compares with ours. All three keep to one height.

Each gets what our filter gets. It carries the others' states forward by their ages, and keeps a
disc around each: at a `size` of 1, the least disc that holds the collision box. To break jams, each
turns its wish to the right by `turn` (rad), in proportion to how much of it was last refused.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import daqp
import numba
import numpy as np
import pyrvo

from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.flight import Control
from hj_safety.simulation.fleet.world import World
from hj_safety.simulation.pilots import POSITION_GAIN, VELOCITY_GAIN

NEIGHBOURS = 10  # the nearest that each method heeds
_IDENTITY = np.eye(2)


@dataclass(frozen=True)
class Orca:
    """Optimal reciprocal collision avoidance (van den Berg and others, 2011), by RVO2.

    One RVO2 step serves the whole fleet, which is the cheapest way to run it.
    """

    size: float
    turn: float
    horizon: float
    """s"""
    gain: float
    """From the velocity's error to the acceleration, in 1/s."""
    lead: float
    """It is given the positions this far ahead (s), to allow for the lag."""
    RANGES: ClassVar = ((1, 3), (0.05, 1.5), (0.4, 5), (3, 20), (0.01, 0.5))

    def __call__(self, world: World) -> list[Control]:
        vehicles, simulator = world.vehicles, pyrvo.RVOSimulator()
        count, speed = len(vehicles), float(vehicles["cruise"][0])
        period, radius = (
            vehicles["period"][0] * world.shared["tick"][0],
            _apart(world, self.size) / 2,
        )
        simulator.set_time_step(period)
        sight = 2 * (speed * self.horizon + radius)
        simulator.set_agent_defaults(sight, NEIGHBOURS, self.horizon, self.horizon, radius, speed)
        for _ in vehicles:
            simulator.add_agent((0.0, 0.0))
        goals, chosen, wishes = vehicles["goal"], np.zeros((count, 2)), np.zeros((count, 2))

        def step() -> None:
            states = np.vstack((vehicles["seen"][0], _present(world.others[0], world.ages[0])))
            _turned_wishes(states, goals, speed, self.turn, chosen, wishes)
            for index, (x, y, _, vx, vy, _) in enumerate(states.tolist()):
                simulator.set_agent_position(index, (x + self.lead * vx, y + self.lead * vy))
                simulator.set_agent_velocity(index, (vx, vy))
                simulator.set_agent_pref_velocity(index, wishes[index].tolist())
            simulator.do_step()
            chosen[:] = [simulator.get_agent_velocity(i).to_tuple() for i in range(count)]

        def control(index: int, own: FloatArray, nominal: FloatArray, _: float) -> FloatArray:
            if index == 0:
                step()
            nominal[:2] = self.gain * (chosen[index] - own[3:5])
            return nominal

        return [partial(control, i, v["seen"], v["nominal"]) for i, v in enumerate(vehicles)]


@dataclass(frozen=True)
class Voronoi:
    """Buffered Voronoi cells (Zhou and others, 2017): head for the goal, within the cell."""

    size: float
    turn: float
    lead: float
    """The cells are those of the positions this far ahead (s), to allow for the lag."""
    approach: float
    """From the distance to that point to the velocity, in 1/s."""
    gain: float
    RANGES: ClassVar = ((1, 3), (0.05, 1.5), (0.02, 0.8), (1, 8), (3, 14))

    def __call__(self, world: World) -> list[Control]:
        return [self._control(world, index) for index in range(len(world.vehicles))]

    def _control(self, world: World, index: int) -> Control:
        vehicle, others, ages = world.vehicles[index], world.others[index], world.ages[index]
        own, nominal, goal, speed = (vehicle[key] for key in ("seen", "nominal", "goal", "cruise"))
        apart, wish, chosen = _apart(world, self.size), np.zeros(2), np.zeros(2)

        def control(_: float) -> FloatArray:
            _turn(_velocity_to(goal, own, speed), self.turn, chosen, wish)
            # The cell's faces, scaled from steps to velocities.
            faces, room = _cell(own, others, ages, self.lead, apart, self.approach)
            chosen[:] = _nearest(wish, faces, room)
            nominal[:2] = self.gain * (chosen - own[3:5])
            return nominal

        return control


@dataclass(frozen=True)
class Barrier:
    """Safety barrier certificates (Wang, Ames and Egerstedt, 2017): each takes half of a pair's."""

    size: float
    turn: float
    braking: float
    """The share of the acceleration limit that the barrier counts on."""
    rate: float
    """At which the barrier may fall, in 1/s."""
    lead: float
    """The barrier is that of the positions this far ahead (s), to allow for the lag."""
    RANGES: ClassVar = ((1, 3), (0.05, 1.5), (0.1, 1), (0.5, 10), (0.02, 0.5))

    def __call__(self, world: World) -> list[Control]:
        return [self._control(world, index) for index in range(len(world.vehicles))]

    def _control(self, world: World, index: int) -> Control:
        vehicle, others, ages = world.vehicles[index], world.others[index], world.ages[index]
        own, nominal, goal, speed = (vehicle[key] for key in ("seen", "nominal", "goal", "cruise"))
        limit, wish, chosen = world.vehicles["limits"][0, 0, 0], np.zeros(2), np.zeros(2)
        tuning = _apart(world, self.size), limit, self.braking * limit, self.rate, self.lead

        def control(_: float) -> FloatArray:
            _turn(_velocity_to(goal, own, speed), self.turn, chosen, wish)
            wanted = VELOCITY_GAIN * (wish - own[3:5])
            rows, bounds = _barriers(own, others, ages, *tuning)
            nominal[:2] = _nearest(wanted, rows, bounds, -VELOCITY_GAIN * own[3:5])
            chosen[:] = own[3:5] + nominal[:2] / VELOCITY_GAIN
            return nominal

        return control


def _apart(world: World, size: float) -> float:
    return size * math.hypot(*world.vehicles["half_size"][0, :2])


def _nearest(
    point: FloatArray, rows: FloatArray, bounds: FloatArray, stop: FloatArray | float = 0.0
) -> FloatArray | float:
    """Return the x nearest to `point` with `rows @ x <= bounds`, or `stop` if there is none."""
    solution, _, outcome, _ = daqp.solve(_IDENTITY, -point, rows, bounds)
    return solution if outcome > 0 else stop


@numba.njit
def _present(others: FloatArray, ages: FloatArray) -> FloatArray:
    states = others.copy()
    for row in range(len(states)):
        for i in range(3):
            states[row, i] += ages[row] * states[row, 3 + i]
    return states


@numba.njit
def _velocity_to(goal: FloatArray, state: FloatArray, speed: float) -> FloatArray:
    way = goal[:2] - state[:2]
    return way * min(POSITION_GAIN, speed / max(math.hypot(way[0], way[1]), 1e-9))


@numba.njit
def _turn(velocity: FloatArray, turn: float, chosen: FloatArray, wish: FloatArray) -> None:
    """Replace the last `wish`, which was answered with `chosen`, by `velocity` turned right."""
    refused = math.hypot(wish[0] - chosen[0], wish[1] - chosen[1])
    angle = turn * min(refused / max(math.hypot(wish[0], wish[1]), 1e-9), 1.0)
    wish[0] = math.cos(angle) * velocity[0] + math.sin(angle) * velocity[1]
    wish[1] = math.cos(angle) * velocity[1] - math.sin(angle) * velocity[0]


@numba.njit
def _turned_wishes(
    states: FloatArray,
    goals: FloatArray,
    speed: float,
    turn: float,
    chosen: FloatArray,
    wishes: FloatArray,
) -> None:
    for i in range(len(states)):
        _turn(_velocity_to(goals[i], states[i], speed), turn, chosen[i], wishes[i])


@numba.njit
def _neighbours(own: FloatArray, others: FloatArray, ages: FloatArray, lead: float) -> FloatArray:
    """Return the nearest others, relative to us and `lead` ahead: direction, distance, velocity."""
    found = np.empty((len(others), 5))
    for row in range(len(others)):
        for i in range(2):
            found[row, 3 + i] = others[row, 3 + i] - own[3 + i]
            offset = others[row, i] + ages[row] * others[row, 3 + i] - own[i]
            found[row, i] = offset + lead * found[row, 3 + i]
        found[row, 2] = distance = math.sqrt(found[row, 0] ** 2 + found[row, 1] ** 2) + 1e-9
        found[row, 0] /= distance
        found[row, 1] /= distance
    if len(found) <= NEIGHBOURS:
        return found
    return found[found[:, 2] <= np.partition(found[:, 2], NEIGHBOURS - 1)[NEIGHBOURS - 1]]


@numba.njit
def _cell(
    own: FloatArray, others: FloatArray, ages: FloatArray, lead: float, apart: float, scale: float
) -> tuple[FloatArray, FloatArray]:
    near = _neighbours(own, others, ages, lead)
    return near[:, :2].copy(), scale * (near[:, 2] - apart) / 2


@numba.njit
def _barriers(
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    apart: float,
    limit: float,
    braking: float,
    rate: float,
    lead: float,
) -> tuple[FloatArray, FloatArray]:
    """Return the acceleration's limits, and half of h' >= -rate h for each neighbour.

    h is the closing speed that the pair's braking can stop in the gap, less the closing speed.
    """
    near = _neighbours(own, others, ages, lead)
    bounds = np.empty(2 + len(near))
    bounds[:2] = limit
    for row, (x, y, distance, vx, vy) in enumerate(near):
        gap, receding = distance - apart, x * vx + y * vy
        stoppable = math.sqrt(4 * braking * abs(gap))
        # The floor keeps the root's slope finite at the boundary.
        drift = 2 * braking * receding / max(stoppable, 0.1)
        drift += (vx**2 + vy**2 - receding**2) / distance
        bounds[2 + row] = (rate * (math.copysign(stoppable, gap) + receding) + drift) / 2
    return np.vstack((np.eye(2), near[:, :2], -np.eye(2))), np.append(bounds, np.full(2, limit))
