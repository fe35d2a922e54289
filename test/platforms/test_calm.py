"""A planner that pushes at a wall ends in a level hover, with velocity commands too."""

import math

import numpy as np
import pytest
from problems import EXAMPLE, solved
from velocity_flight import PERIOD, Flight

from hj_safety import Fence, SafetyFilter
from hj_safety.filter.policy.tuning import STILL
from hj_safety.locations import share_directory
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Source
from hj_safety.tables import load_tables

NAMES = ("crazyflie", "crazyflie_outdoors", "hummingbird", "x500")
FILES = ("gazebo/problem.yaml", *(f"precompute/{name}.yaml" for name in NAMES))
WALL = 6.0
LEVEL = 9.81 * math.tan(math.radians(1))


def flight_to(wall, file, time_constant, transit, error):
    """Return a flight that has a wall ahead, and the states of any other vehicle."""
    tables, sources, others = load_tables(share_directory() / file), (), ()
    fence = Fence(upper=(WALL, 99, 99))
    if wall == "box":
        fence = Fence(keep_out=[((WALL, -99, -99), (WALL + 1, 99, 99))])
    elif wall == "peer":
        fence, sources, others = None, (Source("peer", peer=True),), ((WALL + 2, 0, 0, 0, 0, 0),)
    own = tables.problem.own
    response = {"lag": own.lag, "drag": own.drag, "detours": False}
    start = np.zeros(6)
    return Flight(tables, start, time_constant, fence, sources, transit, error, **response), others


def assert_level_and_still(velocities):
    assert np.abs(velocities).max() < STILL
    assert np.abs(np.diff(velocities, axis=0)).max() / PERIOD < LEVEL


@pytest.mark.parametrize("wall", ["fence", "box", "peer"])
@pytest.mark.parametrize(
    ("speed", "time_constant", "transit", "error"),
    [(1, 0.4, 1, 0.1), (1.5, 0.25, 0, 0.0), (0.6, 0.9, 2, 0.03)],
)
@pytest.mark.parametrize("file", FILES)
def test_a_velocity_into_a_wall_ends_in_a_level_hover(
    file, speed, time_constant, transit, error, wall
):
    flight, others = flight_to(wall, file, time_constant, transit, error)
    velocities = []
    for _ in range(round((WALL / speed + 10) / PERIOD)):
        flight.step((speed, 0, 0), *others)
        velocities.append(flight.vehicle.state[3:])
    slowed = np.flatnonzero(np.array(velocities)[:, 0] > 0.9 * np.max(velocities))[-1]
    settling = 3 * max(speed, 1)  # s
    assert_level_and_still(velocities[slowed + round(settling / PERIOD) :])


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("error", [0.0, 0.1])
def test_so_does_an_acceleration_on_a_problem_with_no_lag(timed, error):
    guard = SafetyFilter(solved(EXAMPLE), Fence(upper=(3, 9, 9)))
    vehicle, velocities = PointMass(np.zeros(6), PERIOD, 0.1), []
    for _ in range(450):
        nominal, time = 2.5 * ((1, 0, 0) - vehicle.state[3:]), vehicle.time if timed else None
        decision = guard.decide(
            vehicle.state, np.zeros((0, 6)), nominal, velocity_error=error, time=time
        )
        velocities.append(vehicle.step(decision.acceleration, PERIOD)[3:])
    assert_level_and_still(velocities[350:])
