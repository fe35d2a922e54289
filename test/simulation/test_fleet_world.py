"""The fleet simulator itself, with no filter in the loop."""

import numpy as np
import problems
import pytest

from hj_safety import Fence, Problem
from hj_safety.simulation.fleet.conditions import draw_conditions, impose
from hj_safety.simulation.fleet.flight import fly
from hj_safety.simulation.fleet.plan import Breach
from hj_safety.simulation.fleet.world import BOX, INTRUDER, PEER, WALL, Planner, build_world

IDEAL = Problem.from_mapping(problems.EXAMPLE)
RESPONSE = {"lag": [0.1, 0.1, 0.05], "drag": 0.2, "disturbance": 0.3, "max_jerk": 40}
REAL = Problem.from_mapping(
    problems.EXAMPLE | {"own": problems.EXAMPLE["own"] | RESPONSE, "own_age": 0.02}
)


def steady(*commands):
    return [lambda _, command=command: np.array(command, dtype=float) for command in commands]


def drawn(problem, seed, duration=1.0, breach=Breach()):  # noqa: B008
    rng = np.random.default_rng(seed)
    conditions = draw_conditions(rng, [problem] * 3, breach)
    world = build_world(problem, Fence(), 30 * np.eye(3), 3, conditions.tick, duration)
    impose(rng, conditions, [problem] * 3, breach, world)
    return world, conditions


def test_a_command_is_cut_to_the_limit_and_flown_after_its_phase_delay_and_lag():
    world = build_world(IDEAL, Fence(), np.array([[0.0, 0, 0], [0, 9, 0]]), 2, 0.01, 1.0)
    world.vehicles["phase"], world.vehicles["delay"], world.vehicles["lag"] = (0, 3), 7, 0.2
    states = fly(world, steady([100, 0, 0], [1, 0, 0]))
    for vehicle, acceleration, time in ((0, 4, 0.93), (1, 1, 0.9)):
        travel = time**2 / 2 - 0.2 * time + 0.2**2 * (1 - np.exp(-time / 0.2))
        assert states[-1, vehicle, 0] == pytest.approx(acceleration * travel)


@pytest.mark.parametrize(
    ("kind", "fence", "other"),
    [
        (PEER, Fence(), 2.5),
        (WALL, Fence(upper=(2, 9, 9)), -9),
        # So thin that no tick ends inside it.
        (BOX, Fence(keep_out=[((2, -1, -1), (2.0001, 1, 1))]), -9),
    ],
)
def test_a_flight_ends_at_the_tick_in_which_it_collides(kind, fence, other):
    world = build_world(IDEAL, fence, np.array([[0.0, 0, 0], [other, 0, 0]]), 2, 0.03, 3.0)
    states = fly(world, steady([4, 0, 0], [0, 0, 0]))
    assert states[-2, 0, 0] < 2 < states[-1, 0, 0]
    assert np.flatnonzero(world.shared["clearances"][0] < 0).tolist() == [kind]


def test_the_intruder_catches_a_vehicle_that_hovers_and_the_flight_goes_on():
    starts = np.array([[0.0, 0, 0], [0, 9, 0], [4, 1, 0]])
    world = build_world(IDEAL, Fence(), starts, 2, 0.01, 4.0)
    states = fly(world, steady([0, 0, 0], [0, 0, 0]))
    assert world.shared["clearances"][0, INTRUDER] < 0
    assert len(states) == 401
    assert np.abs(states[:, 2, 3:]).max() <= 3


@pytest.mark.parametrize("problem", [IDEAL, REAL], ids=["ideal", "real"])
def test_the_drawn_plants_fill_the_declared_bounds_and_never_pass_them(problem):
    worlds = [drawn(problem, seed)[0] for seed in range(60)]
    vehicles, own = np.concatenate([world.vehicles for world in worlds]), problem.own
    waiting = (vehicles["period"][:, None] + vehicles["delay"]) * worlds[0].shared["tick"]
    assert waiting.max(axis=0) == pytest.approx(problem.reaction_time - np.array(own.lag))
    assert (waiting + vehicles["lag"]).max(axis=0) == pytest.approx(problem.reaction_time)
    assert vehicles["drag"].max(axis=0) == pytest.approx(own.drag)
    assert vehicles["disturbance"].max(axis=0) == pytest.approx(own.disturbance)
    assert vehicles["jerk"].min(axis=0) == pytest.approx(own.max_jerk)
    assert vehicles["own_latency"].max() * worlds[0].shared["tick"] == pytest.approx(
        problem.own_age
    )
    assert len(set(vehicles["period"])) > 5


def test_what_a_vehicle_is_told_is_the_truth_at_that_age_within_the_declared_errors():
    oldest = worst = 0.0
    for seed in range(20):
        world, conditions = drawn(REAL, seed, duration=2.0)
        world.vehicles["planner"], told = Planner.RANDOM, []

        def control(time, world=world, told=told):
            own_age = world.vehicles["own_latency"][0] * world.shared["tick"][0]
            seen = np.vstack((world.vehicles["seen"][0], world.others[0]))
            told.append((time, np.append(own_age, world.ages[0]), seen))
            return world.vehicles["nominal"][0]

        states = fly(world, [control, *steady([1, 0, 0], [0, -2, 1])])
        times, ages, seen = map(np.array, zip(*told, strict=True))
        measured = np.round((times[:, None] - ages) / conditions.tick).astype(int).clip(0)
        errors = np.abs(seen - states[measured, np.arange(3)]).reshape(-1, 2, 3).max(axis=(0, 2))
        assert errors == pytest.approx(conditions.errors, abs=1e-12)
        assert np.diff(times).max() <= conditions.periods[0] * conditions.tick + 1e-9
        oldest, worst = max(oldest, ages.max()), max(worst, errors[0])
    assert oldest > 1
    assert worst > 0.03


def test_a_frozen_vehicle_falls_silent_and_a_parked_one_stays_put():
    world = build_world(IDEAL, Fence(), 30 * np.eye(3), 3, 0.01, 4.0)
    vehicles = world.vehicles
    vehicles["goal"], vehicles["freezes"][1:] = 0, 100
    vehicles["frozen"] = Planner.GOAL, Planner.PARK, Planner.STUCK
    states = fly(world, [lambda _, nominal=nominal: nominal for nominal in vehicles["nominal"]])
    assert world.ages[0] == pytest.approx([3, 3], abs=0.02)
    assert np.ptp(states[-100:, 1], axis=0).max() == 0
    assert np.linalg.norm(states[-1, 2, 3:]) > 1
