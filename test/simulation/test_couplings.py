"""A jerk that x and y share, and a tilt that ignores the climb, wherever a point mass is flown."""

import numpy as np
import problems
import pytest
from scipy.integrate import solve_ivp

from hj_safety import Fence, Problem, SafetyFilter
from hj_safety.replay.closed_loop import PERIOD, _Flyer
from hj_safety.simulation.conditions import Breach
from hj_safety.simulation.fleet import plan as fleet
from hj_safety.simulation.fleet.conditions import draw_conditions, impose
from hj_safety.simulation.fleet.flight import fly
from hj_safety.simulation.fleet.world import build_world
from hj_safety.simulation.models import build_vehicle
from hj_safety.simulation.plan import POINT_MASS, Plan
from hj_safety.simulation.response import DELAY, DRAG, JERK, LAG
from hj_safety.simulation.trial import fly_trial
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Source, Supervisor

G = 9.80665
BOTH = {"shared_jerk": True, "decoupled_tilt": True}
UNCOUPLED = problems.CUBE | {"own": problems.CUBE["own"] | {"lag": 0.1, "max_jerk": 8}}
COUPLED = UNCOUPLED | {"own": UNCOUPLED["own"] | BOTH}
# What is declared, what is broken, and what the vehicle then has.
WAYS = pytest.mark.parametrize(
    ("mapping", "broken", "couplings"),
    [
        (UNCOUPLED, {}, {}),
        (COUPLED, {}, BOTH),
        (UNCOUPLED, {"shared_jerk": 3}, {"shared_jerk": True}),
        (UNCOUPLED, {"decoupled_tilt": 3}, {"decoupled_tilt": True}),
    ],
    ids=["neither", "declared", "shared-jerk", "decoupled-tilt"],
)


def test_a_shared_jerk_ramps_the_level_vector_and_leaves_z_alone():
    state = PointMass(np.zeros(6), jerk=5, shared_jerk=True).step([3, -4, 2], 2.0)
    # The level vector is 5 long, so it ramps for 1 s; z does for 0.4 s.
    gained = np.array([3, -4, 2]) * (2 - np.array([1, 1, 0.4]) / 2)
    assert state[3:] == pytest.approx(gained)
    assert state[:2] == pytest.approx(np.array([3, -4]) * (1.5**2 / 2 + 1 / 24))


def test_a_shared_ramp_turns_along_the_straight_line_between_two_commands():
    vehicle = PointMass(np.zeros(6), jerk=5, shared_jerk=True)
    before = vehicle.step([3, 0, 0], 1.0)
    assert before[3:] == pytest.approx([2.1, 0, 0])
    # Half way from (3, 0) to (0, 4), the mean has been a quarter of the way.
    assert (vehicle.step([0, 4, 0], 0.5) - before)[3:] == pytest.approx([2.25 / 2, 1 / 2, 0])


@pytest.mark.parametrize("climb", [-2.0, 0.0, 3.0])
def test_a_decoupled_tilt_scales_the_level_thrust_but_not_the_wind(climb):
    state = PointMass(np.zeros(6), wind=0.3, decoupled_tilt=True).step([3, -1, climb], 1.0)
    acceleration = np.array([3 * (G + climb) / G, -(G + climb) / G, climb]) + 0.3
    assert state == pytest.approx([*acceleration / 2, *acceleration])


def test_both_couplings_behind_a_lag_agree_with_an_ode_solver():
    command, lag = np.array([3, -4, -2]), np.array([0.2, 0.2, 0.1])

    def slope(time, y):
        ramp = command * np.minimum(time / np.array([1, 1, 0.4]), 1)
        thrust = y[6:] * ((G + y[8]) / G, (G + y[8]) / G, 1)
        return [*y[3:6], *thrust - 0.3 * y[3:6], *(ramp - y[6:]) / lag]

    truth = solve_ivp(slope, (0, 1.5), np.zeros(9), rtol=1e-9, atol=1e-11).y[:6, -1]
    state = PointMass(np.zeros(6), lag=lag, drag=0.3, jerk=5, **BOTH).step(command, 1.5)
    assert state == pytest.approx(truth, abs=2e-5)


def test_the_simulator_builds_the_declared_couplings():
    built = build_vehicle(POINT_MASS, np.zeros(6), Problem.from_mapping(COUPLED))
    twin = PointMass(np.zeros(6), lag=0.1, jerk=8, **BOTH)
    assert built.step([3, 3, -2], 1.0) == pytest.approx(twin.step([3, 3, -2], 1.0))


def test_the_closed_loop_replay_flies_the_declared_couplings():
    supervisor = Supervisor(SafetyFilter(problems.solved(COUPLED)), Source("own"), [])
    flyer, twin = _Flyer(supervisor), PointMass([0, 0, 9, 0, 0, 0], lag=0.1, jerk=8, **BOTH)
    for step in range(60):
        now = 1 + step * PERIOD
        flyer.follow(now, now, "", (5, 4, 5) if step else (0, 0, 9), (0, 0, 0))
        assert supervisor.own.state == pytest.approx(twin.state, abs=1e-4)
        twin.step(flyer.decide(now).acceleration, PERIOD)
    assert np.abs(twin.state[3:]).min() > 0.3


@WAYS
def test_a_pair_trial_flies_the_couplings(mapping, broken, couplings):
    guard, plan = SafetyFilter(problems.solved(mapping)), Plan(("random",), breach=Breach(**broken))
    for seed in range(3):
        flight = fly_trial(guard, False, plan, seed)
        world = flight.stage.world
        lag, drag, jerk = world.response[[LAG, DRAG, JERK]]
        delay = world.response[DELAY, 0] * world.tick
        twin = PointMass(flight.states[0, 0], delay, lag, drag, 0, jerk, **couplings)
        for command in world.commands[world.schedule[0, 0] :][: len(flight.states) - 1]:
            twin.step(command, world.tick)
        assert twin.state == pytest.approx(flight.states[-1, 0], abs=5e-3)


@WAYS
def test_a_fleet_flies_the_couplings(mapping, broken, couplings):
    problem, breach = Problem.from_mapping(mapping), fleet.Breach(**broken)
    rng, command = np.random.default_rng(0), np.array([3.0, -4.0, -2.0])
    conditions = draw_conditions(rng, [problem], breach)
    world = build_world(problem, Fence(), np.zeros((1, 3)), 1, conditions.tick, 1.0)
    impose(rng, conditions, [problem], breach, world)
    vehicles = world.vehicles
    vehicles["phase"], vehicles["delay"], vehicles["lag"], vehicles["jerk"] = 0, 0, 0.1, 8
    twin = PointMass(np.zeros(6), lag=0.1, jerk=8, **couplings)
    assert fly(world, [lambda _: command])[-1, 0] == pytest.approx(twin.step(command, 1.0))
