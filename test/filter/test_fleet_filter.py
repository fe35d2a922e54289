"""A fleet in one process: its model against an ODE, its gate against any command, and its plans."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import EXAMPLE, PLANAR, solved
from room import crazyflie
from scipy.integrate import solve_ivp

from hj_safety import Fence, FleetFilter, InputError
from hj_safety.filter.flown_fleet import FlownFleet
from hj_safety.platforms.polynomials import Flight, Pieces
from hj_safety.rehearsal import ramming
from hj_safety.rehearsal.flight import alone, rehearse, sample
from hj_safety.simulation.fleet.scripted import grid
from hj_safety.simulation.separation import clearance

SIZE = np.array([0.15, 0.15, 0.3])
ERROR, LAG = 0.075, 0.184
NAN = math.nan


def at_rest(*places):
    return np.hstack((places, np.zeros((len(places), 3))))


def goals(*places):
    return np.hstack((places, np.zeros((len(places), 6))))


def fly(guard, states, targets, seconds, others=lambda time: ()):
    steps = []
    for time in np.arange(0, seconds, 0.02):
        steps.append(guard.follow(states, targets, others(time)))
        states = steps[-1].setpoints[:, :6]
    return np.array([step.setpoints for step in steps]), steps


def least_clearance(flown, size=SIZE):
    rows = range(flown.shape[1])
    return min(clearance(flown[:, i, :3] - flown[:, j, :3], size) for i in rows for j in rows[:i])


def dictate(guard, command):
    """Replace the policy by a function that gives the commands (n, 3)."""
    propose = guard._propose

    def dictated(bodies, pilots, *rest):
        propose(bodies, pilots, *rest)
        bodies["command"][: len(pilots)] = command()

    guard._propose = dictated


def test_a_setpoint_is_the_state_of_a_lagged_double_integrator():
    guard, rng = FleetFilter(crazyflie(), period=0.05), np.random.default_rng(0)
    state = np.array([0.0, 1, 2, 0.3, -0.2, 0.1, 0, 0, 0])
    for command in rng.uniform(-2.5, 2.5, (30, 3)):
        dictate(guard, lambda command=command: command)
        elapsed = rng.uniform(0.005, 0.1)
        step = guard.follow(state[:6], np.zeros(9), elapsed=elapsed)

        def rates(_, x, command=command):
            return np.r_[x[3:], (command - x[6:]) / LAG]

        state = solve_ivp(rates, (0, elapsed), state, rtol=1e-11, atol=1e-12).y[:, -1]
        np.testing.assert_allclose(step.setpoints[0], state, atol=1e-8)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_with_dice_for_a_policy_the_models_keep_apart_and_inside_the_fence(seed):
    rng, fence = np.random.default_rng(seed), Fence((-0.8, -0.8, 0.5), (0.8, 0.8, 1.6))
    guard, commands = FleetFilter(crazyflie(), fence), np.zeros((9, 3))

    def dice():
        if rng.random() < 0.1:
            commands[:] = rng.choice([-1e9, -3, 0, 3, 1e9, NAN, math.inf], (9, 3))
        return commands

    dictate(guard, dice)
    flown, steps = fly(guard, at_rest(*grid(rng.uniform(0.3001, 0.5), 1.0)), np.zeros((9, 9)), 3)
    assert least_clearance(flown) > 2 * ERROR - 1e-9
    assert (np.abs(flown[..., :3] - (0, 0, 1.05)) < np.array([0.8, 0.8, 0.55]) - ERROR + 1e-9).all()
    assert {each for step in steps for each in step.statuses} <= {"safe", "avoiding", "fence"}
    assert np.abs(np.diff(flown[..., 3:6], axis=0) / 0.02).max() < 3 + 1e-6


@pytest.mark.parametrize("problem", [None, EXAMPLE, PLANAR])
def test_planners_that_ram_hit_nothing_though_each_vehicle_leans_towards_its_victim(problem):
    trials = ramming.Ramming(solved(problem) if problem else crazyflie())
    outcomes = np.array([trials(seed) for seed in range(60 if problem is None else 20)])
    assert outcomes[:, 1:3].min() > 0
    assert not outcomes[:, 4].any()
    assert outcomes[:, 1].min() < trials._size[0] / 10  # They do come to the edge.


def test_the_trials_find_a_tracking_error_that_is_declared_too_small(monkeypatch):
    monkeypatch.setattr(
        ramming, "FlownFleet", lambda tables, fence, _: FlownFleet(tables, fence, 0.02)
    )
    outcomes = np.array(list(map(ramming.Ramming(crazyflie()), range(20))))
    assert outcomes[:, 4].all()


@pytest.mark.parametrize("heading", [0.0, 0.4, math.pi / 4, 3.0])
@pytest.mark.parametrize("pitch", [0.35, 0.5])
def test_a_tight_grid_that_dashes_at_2_m_s_flies_its_plan_untouched(heading, pitch):
    way = (4 * math.cos(heading), 4 * math.sin(heading), 0, 0)
    flights = [Flight(Pieces.to_rest(np.zeros((3, 4)), way, 35 / 8), 0.0) for _ in range(9)]
    for flight, start in zip(flights, grid(pitch, 1.0), strict=True):
        flight.begin_at(start)
    rehearsal = rehearse(FleetFilter(crazyflie()), sample(flights, 1.0))
    assert np.abs(rehearsal.flown - rehearsal.planned)[..., :3].max() < 1e-3
    assert {each for step in rehearsal.steps for each in step.statuses} == {"safe"}


@pytest.mark.parametrize(("name", "most"), [("crossing4", 0.03), ("sequence", 0.2), ("swap6", 3)])
def test_published_plans_arrive_and_are_moved_little(name, most):
    beside = Path(__file__).resolve().parents[3] / "shared" / "plans"
    folder = Path(os.environ.get("HJ_SAFETY_PLANS") or beside) / name
    if not folder.is_dir():
        pytest.skip(f"Crazyswarm's plans are not at {folder}; set HJ_SAFETY_PLANS")
    planned = sample([Flight(Pieces.read(path), 0.0) for path in sorted(folder.glob("*.csv"))], 5)
    guard = FleetFilter(crazyflie(), position_error=0.01)
    flown = rehearse(guard, planned).flown
    assert np.linalg.norm((flown - alone(guard, planned))[..., :3], axis=2).max() < most
    assert np.abs(flown - planned)[-1].max() < 0.01
    assert least_clearance(flown) > 2 * (ERROR + 0.01) - 1e-9


def test_a_vehicle_out_of_reach_changes_nothing():
    starts, ends = [(-1, 0, 1), (1, 0.1, 1)], [(1, 0, 1), (-1, 0, 1)]
    two = fly(FleetFilter(crazyflie()), at_rest(*starts), goals(*ends), 4)[0]
    far, intruder = (500, 0, 1), lambda time: [(-900, 0, 1, 0, 0, 0)]
    more = fly(FleetFilter(crazyflie()), at_rest(*starts, far), goals(*ends, far), 4, intruder)[0]
    np.testing.assert_array_equal(more[:, :2], two)


def test_a_goal_behind_a_wall_ends_at_rest_and_blocked_and_one_behind_a_pillar_is_reached():
    fence = Fence((-3, -3, 0), (3, 3, 2), keep_out=[((-0.3, -0.3, -1), (0.3, 0.3, 9))])
    starts, ends = at_rest((-2, 0, 1), (2, 2, 1)), goals((2, 0, 1), (5, 2, 1))
    flown, steps = fly(FleetFilter(crazyflie(), fence), starts, ends, 8)
    assert flown[-1, 0] == pytest.approx(ends[0], abs=0.01)
    assert 2.85 < flown[-1, 1, 0] < 3 - ERROR
    assert (steps[-1].causes, steps[-1].blocked) == ((None, "fence.upper.x"), (False, True))
    assert "fence.keep_out[0]" in {step.causes[0] for step in steps}


def test_without_detours_two_stop_on_their_tracks():
    starts, ends = [(-1, -0.5, 1), (1, 0.5, 1)], [(1, 0.5, 1), (-1, -0.5, 1)]
    flown, steps = fly(FleetFilter(crazyflie(), detours=False), at_rest(*starts), goals(*ends), 6)
    assert np.abs(flown[..., 0] / 2 - flown[..., 1]).max() < 0.05
    assert (steps[-1].causes, steps[-1].blocked) == ((1, 0), (True, True))


@pytest.mark.parametrize("seed", range(6))
def test_a_pursuer_never_hits_a_lone_vehicle_that_is_certified(seed):
    rng, guard = np.random.default_rng(seed), FleetFilter(crazyflie())
    state, other = at_rest((0, 0, 1)), np.r_[rng.uniform(3, 4), rng.uniform(-2, 2), 1, 0, 0, 0]
    for _ in range(500):
        step = guard.follow(state, goals(other[:3]), other)
        state = step.setpoints[:, :6]
        velocity = other[3:] + 0.02 * 1.5 * np.sign(
            state[0, :3] + state[0, 3:] - other[:3] - other[3:]
        )
        velocity = np.clip(velocity, (-1.8, -1.8, -1), (1.8, 1.8, 1))
        other = np.r_[other[:3] + 0.01 * (other[3:] + velocity), velocity]
        assert step.statuses[0] in ("safe", "limited", "avoiding")
        assert (np.abs(state[0, :3] - other[:3]) > SIZE + ERROR).any()
    assert step.safe_for[0] > 0


def test_an_intruder_that_is_near_a_vehicle_and_its_neighbour_voids_the_promise():
    step = FleetFilter(crazyflie()).follow(
        at_rest((0, 0, 1), (0.5, 0, 1)), goals((0, 0, 1), (0.5, 0, 1)), (2.5, 0, 1, 0, 0, 0)
    )
    assert (step.statuses, step.causes) == (("uncertified",) * 2, ("others[0]",) * 2)
    assert not step.safe_for.any()


def test_two_that_start_too_close_are_uncertified_until_they_have_parted():
    places = (0, 0, 1), (0.2, 0.05, 1)
    flown, steps = fly(FleetFilter(crazyflie()), at_rest(*places), np.full((2, 9), NAN), 2)
    assert steps[0].statuses == ("uncertified",) * 2
    assert "uncertified" not in steps[-1].statuses
    assert np.diff(flown[:, 1, 0] - flown[:, 0, 0]).min() > -1e-9


def test_a_vehicle_off_its_setpoint_is_outside_the_model_and_is_avoided_where_it_is():
    guard, stuck = FleetFilter(crazyflie()), (0.0, 0.0, 1.0)
    states, tracks = at_rest(stuck, (-2, 0, 1)), []
    for _ in range(300):
        step = guard.follow(states, goals((0, 3, 1), (2, 0, 1)))
        states = np.vstack((at_rest(stuck), step.setpoints[1, :6]))
        tracks.append(states)
    assert (step.statuses[0], step.causes[0]) == ("outside_model", 0)
    assert step.setpoints[0, 1] < 0.35
    assert least_clearance(np.array(tracks)) > 0
    assert states[1, :3] == pytest.approx((2, 0, 1), abs=0.02)


@pytest.mark.parametrize("spoilt", ["state", "target", "intruder"])
def test_a_number_that_cannot_be_used_brakes_the_vehicle(spoilt):
    guard, target = FleetFilter(crazyflie()), goals((90, 0, 1))
    state = fly(guard, at_rest((0, 0, 1)), target, 2)[0][-1, :, :6]
    for _ in range(150):
        arguments = {
            "state": state.copy(),
            "target": target.copy(),
            "intruder": at_rest((0, 50, 1)),
        }
        arguments[spoilt][0, 1] = math.inf
        step = guard.follow(*arguments.values())
        state = step.setpoints[:, :6]
        assert step.statuses == ("invalid",)
    assert np.abs(step.setpoints[0, 3:]).max() < 0.01


def test_with_ids_vehicles_come_go_and_change_rows_and_keep_their_models():
    guard = FleetFilter(crazyflie())
    states, targets = at_rest((0, 0, 1), (9, 0, 1)), goals((0, 3, 1), (9, -3, 1))
    for _ in range(20):
        states = guard.follow(states, targets, ids=["a", "b"]).setpoints[:, :6]
    same = fly(FleetFilter(crazyflie()), at_rest((0, 0, 1), (9, 0, 1)), targets, 0.41)[0][-1]
    new = at_rest((20, 0, 1))
    step = guard.follow([new[0], states[1]], [goals((20, 0, 1))[0], targets[1]], ids=["c", "b"])
    np.testing.assert_array_equal(step.setpoints, [goals((20, 0, 1))[0], same[1]])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda t: FleetFilter(t, tracking_error=0), "tracking_error is 0"),
        (lambda t: FleetFilter(t, period=NAN), "period is nan"),
        (lambda t: FleetFilter(t, position_error=-1), "position_error is -1"),
        (lambda t: FleetFilter(t, Fence((0, 0, 0), (0.1, 9, 9))), "0.1 m across in x"),
        (lambda t: FleetFilter(t).follow(np.zeros((2, 6)), np.zeros((2, 6))), r"must be \(n, 9\)"),
        (lambda t: FleetFilter(t).follow(np.zeros((2, 6)), np.zeros(9)), "2 states and 1 targets"),
        (lambda t: FleetFilter(t).follow(np.full(6, NAN), np.zeros(9)), "first state must be"),
        (lambda t: FleetFilter(t).follow(np.zeros(6), np.zeros(9), elapsed=0), "elapsed is 0"),
        (lambda t: FleetFilter(t).follow(np.zeros(6), np.zeros(9), ids="ab"), "ids is 'ab'"),
        (
            lambda t: FleetFilter(t).follow(np.zeros((1025, 6)), np.zeros((1025, 9))),
            "limit is 1024",
        ),
    ],
)
def test_bad_input_is_refused_by_name(call, words):
    with pytest.raises(InputError, match=words):
        call(crazyflie())


def test_another_number_of_vehicles_needs_ids_or_a_reset():
    guard = FleetFilter(crazyflie())
    guard.follow(at_rest((0, 0, 1)), goals((0, 0, 1)))
    two = at_rest((0, 0, 1), (1, 0, 1)), goals((0, 0, 1), (1, 0, 1))
    with pytest.raises(InputError, match="give ids, or call reset"):
        guard.follow(*two)
    guard.reset()
    assert guard.follow(*two).statuses == ("safe", "safe")


def test_a_late_step_near_an_intruder_promises_nothing_and_makes_no_leap():
    guard, target, other = FleetFilter(crazyflie()), goals((90, 0, 1)), (3, 2.5, 1, 0, 0, 0)
    flown, steps = fly(guard, at_rest((0, 0, 1)), target, 2, lambda time: other)
    late = guard.follow(flown[-1, :, :6], target, other, elapsed=0.5)
    assert (steps[-1].statuses, late.statuses) == (("safe",), ("outside_model",))
    assert late.setpoints[0, 0] - flown[-1, 0, 0] < 0.12


def test_a_glitch_gives_the_setpoint_no_speed():
    guard, hover = FleetFilter(crazyflie()), goals((0, 0, 1))
    guard.follow(at_rest((0, 0, 1)), hover)
    assert abs(guard.follow((0.45, 0, 1, 10, 0, 0), hover).setpoints[0, 3]) < 0.01


def test_a_ring_that_crosses_its_centre_goes_round_on_the_level():
    angles = np.arange(12) * math.tau / 12
    ring = np.column_stack((2.4 * np.cos(angles), 2.4 * np.sin(angles), np.ones(12)))
    guard, ends = FlownFleet(crazyflie(), position_error=0.01), ring * (-1, -1, 1)
    guard.follow_with(1.0, 0.0, 3.0, 3.2)
    flown = fly(guard, at_rest(*ring), goals(*ends), 2 * 4.8)[0]
    assert np.abs(flown[-1, :, :3] - ends).max() < 0.2
    assert np.abs(flown[..., 2] - 1).max() < 0.1
