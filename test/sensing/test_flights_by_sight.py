import functools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from hj_safety import Problem, Status, Tables
from hj_safety.sensing import Sensor
from hj_safety.simulation.conditions import AIRFRAME_CONDITIONS
from hj_safety.simulation.surroundings.bodies import block, cast, clearance, depths, pillar
from hj_safety.simulation.surroundings.staging import Stage
from hj_safety.simulation.surroundings.trial import CONTROLS, fly_stage, fly_trial

LIDAR = Sensor(field_of_view=(360, 0), max_range=12, spacing=(1, 1))
CAMERA = Sensor(field_of_view=(87, 58), max_range=8, spacing=(2, 2))
DOME = Sensor(field_of_view=(360, 180), max_range=6, spacing=(4, 4))
GROUND, NOTHING = np.array([0, 0, 0.06]), np.empty((0, 6, 3))


@functools.cache
def shipped(name="x500"):
    return Tables.solve(Problem.load(Path(__file__).parents[2] / "precompute" / f"{name}.yaml"))


def fly(stage, control=None):
    return fly_stage(shipped(), stage, AIRFRAME_CONDITIONS, np.random.default_rng(3), control)


def gap(flight):
    return clearance(
        flight.stage.bodies, np.array([0.375, 0.375, 0.5]), flight.states[:, :3].copy()
    )


def test_planners_that_ram_hit_nothing_and_are_not_held_still():
    outcomes = [fly_trial(shipped(("x500", "crazyflie")[n % 2]), n)[0] for n in range(40)]
    assert [each.seed for each in outcomes if each.hit] == []
    assert sum(each.progressed for each in outcomes) >= 32


def test_the_same_planners_hit_without_the_filter():
    assert sum(fly_trial(shipped(), seed, CONTROLS[0])[0].hit for seed in range(20)) >= 10


@pytest.mark.parametrize(
    ("sensor", "permission"),
    [(LIDAR, "vertical"), (CAMERA, "vertical"), (CAMERA, "never"), (DOME, "never")],
)
def test_it_takes_off_passes_a_pillar_and_lands_with_the_defaults(sensor, permission):
    legs = np.array([(2, 0, 0, 1.5, 1), (15, 12, 3, 1.5, 2), (18, math.nan, math.nan, -1, 1)])
    flight = fly(Stage(GROUND, legs, pillar(6, 1.4, 0.3, 9)[None], sensor, permission, yaw=0.25))
    assert gap(flight) > 0 and flight.states[:, 2].max() < 2.0
    assert math.dist(flight.states[-1, :2], (12, 3)) < 0.6 and flight.states[-1, 2] == GROUND[2]
    assert Status.UNCERTIFIED not in {each.status for each in flight.decisions}


def test_it_goes_no_faster_than_it_can_stop_in_what_it_sees():
    start, wall = np.array([0, 0, 2.0]), block((20, 0, 0), (0.2, 50, 50), 0.3)[None]
    stage = Stage(start, np.array([(9, 99, 0, 2, math.inf)]), wall, replace(LIDAR, max_range=3))
    speeds = [fly(replace(stage, sensor=each)).states[:, 3].max() for each in (stage.sensor, LIDAR)]
    short, long = (0.34 * speed + speed**2 / (2 * 4) + 0.375 for speed in speeds)  # To stop.
    assert speeds[0] > 1 and short < 3 < long
    stage = replace(stage, sensor=replace(LIDAR, max_range=2.5))
    assert gap(fly(stage, CONTROLS[1])) < 0 < gap(fly(stage))


def test_a_camera_that_faces_away_holds_it_back_unless_it_may_go_anywhere():
    legs = np.array([(6, -20, 0, 2, 2)])
    stage = Stage(np.array([0, 0, 2.0]), legs, NOTHING, CAMERA, yaw_rate=0.0)
    held, free = fly(stage), fly(replace(stage, fly_unseen="anywhere"))
    assert -held.sight.start_radius < held.states[:, 0].min() and free.states[-1, 0] < -8
    assert held.decisions[-1].cause == "unseen"


def test_the_trials_geometry_agrees_with_closed_forms():
    bodies = np.array([pillar(3, 0, 0.5, 4), block((0, 5, 2), (1, 1, 2), math.pi / 4)])
    rays = np.array([(1, 0, 0), (0, 1, 0), (-0.6, 0, -0.8), (0, -1, 0), (0.6, 0, 0.8)]).T.copy()
    ranges = cast(bodies, np.array([0, 0, 2.0]), rays, 9.0)
    assert ranges == pytest.approx([2.5, 5 - math.sqrt(2), 2.5, math.inf, math.inf])
    assert clearance(bodies, np.ones(3), np.array([[1.0, 1.8, 2]])) == pytest.approx(0.78, abs=0.01)
    corners = np.array([(0, 0), (4, 0), (4, 4), (2, 1), (0, 4.0)])
    assert depths(corners, np.array([[2, 0.4, 0], [2, -1, 0.0]])) == pytest.approx([0.4, -1])


def test_a_hit_in_a_trial_is_a_point_in_both_boxes():
    rng, hits = np.random.default_rng(0), 0
    for _ in range(100):
        body = block(rng.normal(0, 1, 3), rng.uniform(0.1, 1.5, 3), *rng.uniform(-2, 2, 2))
        faces, middle = np.vstack((body[2:5], -body[2:5])), body[2:5] @ body[0]
        limits = np.concatenate((body[1] + middle, body[1] - middle))
        shared = linprog(np.zeros(3), faces, limits, bounds=(-0.5, 0.5)).success
        assert (clearance(body[None], np.full(3, 0.5), np.zeros((1, 3))) < 0) == shared
        hits += shared
    assert 20 < hits < 80
