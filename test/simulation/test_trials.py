import math

import numpy as np
import problems
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hj_safety import Problem, SafetyFilter
from hj_safety.locations import share_directory
from hj_safety.simulation.behaviours import pursue
from hj_safety.simulation.campaign import Summary, run_trials
from hj_safety.simulation.conditions import Breach, draw_conditions, draw_messages
from hj_safety.simulation.controllers import filtered, unfiltered
from hj_safety.simulation.plan import Plan
from hj_safety.simulation.response import DELAY, DRAG, JERK, LAG, WIND, Weather, draw_response
from hj_safety.simulation.scenarios import SCENARIOS, padded
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.trial import fly_trial
from hj_safety.simulation.vehicles import PointMass
from hj_safety.tables import load_tables

HUNTS = ("pursuit", "ramming")
OUTRUN = problems.PLANAR | {"other": {"max_acceleration": 5, "max_speed": 7}, "horizon": 0.8}
REAL = problems.CUBE | {"reaction_time": 0.25, "horizon": 4.0}
REAL["own"] = REAL["own"] | {
    "lag": [0.18, 0.1, 0],
    "drag": 0.25,
    "disturbance": 0.4,
    "max_jerk": 30,
}


@pytest.fixture(scope="module")
def flights_flown(tables):
    guard = SafetyFilter(tables)
    return [fly_trial(guard, tables.endless, Plan(SCENARIOS), seed) for seed in range(56)]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("name", ["EXAMPLE", "OBLONG", "OBLONG_PLANAR", "NO_SPEED_LIMITS"])
def test_no_trial_collides_inside_the_assumptions(name, smooth):
    tables = problems.solved(getattr(problems, name))
    summary = Summary.of(run_trials(tables, Plan(), range(80), smooth=smooth))
    assert summary.collisions == 0
    assert summary.lapsed == 0
    assert summary.intervention_share > 0.1


def test_a_late_own_state_does_not_make_the_filter_swap_sides():
    fast = {
        "collision_half_size": [0.02, 0.02],
        "own": {"max_acceleration": 5, "max_speed": 8},
        "other": {"max_acceleration": 1, "max_speed": 6},
        "horizon": 3,
        "reaction_time": 0.02,
    }
    outcomes = run_trials(problems.solved(fast), Plan(("ramming",)), range(170, 360))
    assert [outcome.seed for outcome in outcomes if outcome.collided] == []


@pytest.mark.parametrize("scenario", [name for name in SCENARIOS if name != "random"])
def test_without_the_filter_the_trials_collide(tables, scenario):
    outcomes = run_trials(tables, Plan((scenario,), controller=unfiltered), range(20))
    assert all(outcome.collided for outcome in outcomes)


@pytest.mark.parametrize(
    "breach",
    [
        Breach(other_limits=1.5),
        Breach(own_acceleration=2),
        Breach(reaction_time=2),
        Breach(state_error=5),
    ],
)
def test_each_broken_assumption_leads_to_collisions(tables, breach):
    assert Summary.of(run_trials(tables, Plan(HUNTS, breach=breach), range(40))).collisions > 0


@pytest.mark.parametrize("smooth", [False, True])
def test_no_vehicle_inside_the_declared_response_collides_or_speeds(smooth):
    summary = Summary.of(run_trials(problems.solved(REAL), Plan(), range(80), smooth=smooth))
    assert (summary.collisions, summary.lapsed) == (0, 0)
    assert summary.top_speed_share < 1.05


@pytest.mark.parametrize("key", ["lag", "drag", "disturbance", "max_jerk"])
def test_each_broken_bound_on_the_response_leads_to_collisions(key):
    plan = Plan(HUNTS, breach=Breach(**{key: 6}))
    assert Summary.of(run_trials(problems.solved(REAL), plan, range(40))).collisions > 0


def test_every_trial_starts_certified_and_the_hunts_come_close(flights_flown):
    assert all(flight.decisions[0, 1] > 0 for flight in flights_flown)
    assert min(flight.outcome.clearance for flight in flights_flown) < 0.05


def test_the_other_vehicle_uses_its_limits_and_keeps_within_them(flights_flown):
    velocities = [(flight.states[:, 1, 3:], flight.stage.world.tick) for flight in flights_flown]
    assert max(np.abs(v).max() for v, _ in velocities) == pytest.approx(3)
    assert max(np.abs(np.diff(v, axis=0)).max() / dt for v, dt in velocities) == pytest.approx(2)


def test_the_compiled_vehicle_flies_as_the_plain_point_mass_does(flights_flown):
    for flight in flights_flown[:8]:
        world = flight.stage.world
        twin = PointMass(
            flight.states[0, 0], world.response[DELAY, 0] * world.tick, world.response[LAG]
        )
        for command in world.commands[world.schedule[0, 0] :][: len(flight.states) - 1]:
            twin.step(command, world.tick)
        assert twin.state == pytest.approx(flight.states[-1, 0], abs=1e-8)


def test_the_reported_clearance_is_that_of_the_whole_track_or_just_under(flights_flown):
    for flight in flights_flown:
        offsets = np.ascontiguousarray(flight.states[:, 0, :3] - flight.states[:, 1, :3])
        whole = clearance(offsets, flight.stage.world.half_size)
        assert whole - 1e-4 < flight.outcome.clearance < whole


def test_reported_states_are_late_and_off_by_up_to_the_declared_bound(tables):
    shares = []

    def watched(guard, world, conditions):
        control = filtered(guard, world, conditions)
        bound = np.repeat([conditions.position_error, conditions.velocity_error], 3)

        def watch(step):
            error = np.abs(world.seen - world.states[world.schedule[step, 1:], [0, 1]])
            shares.append(np.max(error / (bound + 1e-12)))
            return control(step)

        return watch

    run_trials(tables, Plan(controller=watched), range(12))
    assert max(shares) == pytest.approx(1)


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.floats(0.002, 5))
def test_gap_delay_and_lag_fit_the_reaction_time_and_nobody_times_out(seed, reaction_time):
    problem = Problem.from_mapping(problems.EXAMPLE | {"reaction_time": reaction_time})
    rng = np.random.default_rng(seed)
    conditions = draw_conditions(rng, problem, Breach())
    decided, heard = draw_messages(rng, conditions, duration=3.0)
    assert min(conditions.delay, conditions.lag) >= 0
    spent = np.diff(decided).max() + conditions.delay + conditions.lag
    assert spent * conditions.tick <= reaction_time + 1e-9
    assert 0 <= (decided - heard).min() <= (decided - heard).max() < 0.5 / conditions.tick


def test_the_drawn_vehicles_fill_the_declared_bounds_from_nothing_to_all():
    problem, rng = Problem.from_mapping(REAL), np.random.default_rng(0)
    shares, weathers = [], set()
    for _ in range(400):
        conditions = draw_conditions(rng, problem, Breach())
        response = draw_response(rng, problem, conditions, Breach())
        rows = response.rows
        waits = (conditions.longest_gap + rows[DELAY]) * conditions.tick
        timing = [*(waits[:2] / [0.07, 0.15]), (waits[2] + rows[LAG, 2]) / 0.25]
        keys = (rows[LAG, :2] / [0.18, 0.1], rows[DRAG] / 0.25, rows[WIND] / 0.4, 30 / rows[JERK])
        shares.append(np.abs(np.concatenate((timing, *keys))))
        weathers.add(response.weather)
    assert np.max(shares, axis=0) == pytest.approx(1)
    assert np.min(shares, axis=0)[3:] == pytest.approx(0)
    assert weathers == set(Weather)


def test_the_wind_in_a_trial_has_its_drawn_strength_and_blows_as_its_weather_says():
    windy = problems.EXAMPLE | {"own": problems.EXAMPLE["own"] | {"disturbance": 0.3}}
    guard, seen = SafetyFilter(problems.solved(windy)), set()
    for seed in range(25):
        flight = fly_trial(guard, False, Plan(("random",), past_guarantee=True), seed)
        world, own = flight.stage.world, flight.states[:, 0]
        delay, lag = world.response[DELAY, 0] * world.tick, world.response[LAG]
        twin, start = PointMass(own[0], delay, lag), world.schedule[0, 0]
        sent = world.commands[start:][: len(own) - 1]
        if (weather := flight.stage.response.weather) == Weather.STEADY:
            continue
        calm = np.array([own[0], *(twin.step(command, world.tick) for command in sent)])
        wind = np.diff(own[:, 3:] - calm[:, 3:], axis=0) / world.tick
        assert np.abs(wind) - np.abs(world.response[WIND]) == pytest.approx(0, abs=1e-6)
        way = {
            Weather.SWITCHING: wind,
            Weather.HOSTILE: flight.states[:-1, 1, :3] - own[:-1, :3],
            Weather.CONTRARY: -sent,
            Weather.FOLLOWING: own[:-1, 3:],
        }[weather]
        assert (wind * way).min() > -1e-6
        seen.add(weather)
    assert len(seen) == 4


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_the_pursuer_steers_as_the_tables_say_the_best_one_would(tables, seed):
    rng, problem = np.random.default_rng(seed), tables.problem
    side = rng.choice([-1.0, 1.0])
    own = np.array([side * rng.uniform(2, 4), 0, 0, -side * rng.uniform(1, 2), 0, 0])
    command, half_size = np.zeros(3), np.array(problem.collision_half_size)
    pursue(np.zeros(6), own, padded(problem.other), padded(problem.own), half_size, command)
    assert command[0] == 2 * np.sign(SafetyFilter(tables).evaluate(own, np.zeros(6)).gradient[0])


def test_a_finite_guarantee_holds_until_it_runs_out_and_not_after():
    tables = problems.solved(OUTRUN)
    stopped = run_trials(tables, Plan(HUNTS), range(30))
    assert not any(outcome.collided for outcome in stopped)
    assert all(outcome.duration >= 0.8 for outcome in stopped)
    flown_on = run_trials(tables, Plan(HUNTS, past_guarantee=True), range(30))
    caught = [outcome for outcome in flown_on if outcome.collided]
    assert caught
    assert all(outcome.lapsed for outcome in caught)


def test_between_equal_vehicles_only_a_velocity_error_ends_the_guarantee():
    tables = problems.solved(problems.PLANAR | {"own": problems.PLANAR["other"], "horizon": 3.1})
    guard, plan = SafetyFilter(tables), Plan(HUNTS)
    flown = [fly_trial(guard, tables.endless, plan, seed) for seed in range(60)]
    assert tables.endless
    assert not any(flight.outcome.collided for flight in flown)
    lapsed = [flight for flight in flown if flight.outcome.lapsed]
    assert lapsed
    assert all(flight.stage.conditions.velocity_error > 0 for flight in lapsed)


def test_in_wind_a_late_own_state_ends_a_guarantee_that_has_no_speed_to_spare():
    shipped = Problem.load(share_directory() / "precompute" / "crazyflie.yaml").to_mapping()
    marginal = shipped | {"own": shipped["own"] | {"max_speed": [2.5, 2.5, 2]}}
    for keys, ends in ((shipped, False), (marginal, True)):
        tables, pair = problems.solved(keys), ([0] * 6, [[5, 0, 0, 0, 0, 0]], [0, 0, 0])
        assert SafetyFilter(tables).decide(*pair).safe_for == np.inf
        assert (SafetyFilter(tables).decide(*pair, own_age=0.05).safe_for < np.inf) == ends
        # The finite one is renewed in mid-dodge too, so these pursuers do not outlast it.
        outcomes = run_trials(tables, Plan(HUNTS), range(200))
        assert tables.endless and not any(each.collided or each.lapsed for each in outcomes)


@pytest.mark.parametrize(("endless", "value"), [(True, -1.0), (False, 1.0)])
def test_a_filter_cannot_excuse_its_collisions_by_promising_nothing(endless, value):
    tables = problems.solved(problems.CUBE)

    def idle(guard, world, conditions):
        return lambda step: (np.zeros(3), False, value, 0.0)

    flight = fly_trial(SafetyFilter(tables), endless, Plan(("head-on",), controller=idle), 0)
    assert flight.outcome.collided


def test_a_command_that_is_not_finite_cannot_pass_for_a_clear_flight(tables):
    def broken(guard, world, conditions):
        return lambda step: (np.full(3, math.nan), False, 1.0, math.inf)

    with pytest.raises(RuntimeError, match="not finite"):
        fly_trial(SafetyFilter(tables), True, Plan(controller=broken), 0)


def test_a_seed_gives_the_same_trial_alone_in_a_run_and_on_another_process(tables):
    together = run_trials(tables, Plan(), range(12))
    np.testing.assert_array_equal(run_trials(tables, Plan(), range(7, 8)), together[7:8])
    np.testing.assert_array_equal(run_trials(tables, Plan(), range(12), jobs=2), together)


def test_a_late_state_that_lies_inside_the_box_does_not_end_an_escape():
    """In this ramming the other's state is 0.14 s old when it seems to touch."""
    tables = load_tables(share_directory() / "precompute" / "crazyflie.yaml")
    flight = fly_trial(SafetyFilter(tables), tables.endless, Plan(), 7083)
    assert flight.stage.conditions.lossy and flight.outcome.clearance > 0
