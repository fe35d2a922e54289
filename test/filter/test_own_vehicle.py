"""What the filter assumes of its own vehicle, against that vehicle at any declared response."""

import copy
import math
from types import SimpleNamespace

import numpy as np
import problems
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from problems import solved
from scipy.integrate import solve_ivp
from stopping_oracle import fastest_retreat
from stopping_oracle import turning_point as exact_turning_point

from hj_safety import Fence, SafetyFilter, Status
from hj_safety.filter.core.fronts import utmost
from hj_safety.filter.core.model import FAR, HORIZON, MINUS, PLUS
from hj_safety.filter.core.stopping import hard_law, measure_room, turning_point
from hj_safety.simulation.vehicles import PointMass
from hj_safety.tables.response import Response

NAMES = ["CUBE", "LAGGING", "RAMPING", "SNAPPY"]
PERIOD = 0.02
FAR_OFF = [[0, 300, 0, 0, 0, 0]]
share = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
signed = st.sampled_from([-1.0, 1.0]) | st.floats(-1, 1)
responses = st.tuples(share, share, share, signed, share)


def vehicle(problem, response):
    """A vehicle anywhere inside the declared bounds. All ones is the slowest."""
    delayed, lagging, dragging, blown, ramping = response
    own, spare = problem.own, problem.reaction_time - PERIOD
    delay = delayed * (spare - own.lag[0])
    lag = lagging * (own.lag[0] or spare - delay)
    jerk = own.max_jerk[0] / ramping if ramping > 1e-3 else math.inf
    wind = (blown * own.disturbance[0], 0, 0)
    return PointMass([0] * 6, delay, lag, dragging * own.drag[0], wind, jerk)


class Flight:
    """A filtered vehicle whose states are `stale` periods old."""

    def __init__(self, guard, response, stale=0):
        self.guard, self.body, self.stale = guard, vehicle(guard.problem, response), stale
        self.states = [self.body.state] * (1 + stale)

    def step(self, nominal, escape=False):
        guard, seen, age = self.guard, self.states[-1 - self.stale], self.stale * PERIOD
        decision = guard.decide(seen, FAR_OFF, [nominal, 0, 0], None, age, time=self.body.time)
        command = decision.acceleration
        if escape:
            command[0] = guard._kept[0].walls.allowed[0, PLUS]
            guard._amend(command)
        self.states.append(self.body.step(command, PERIOD))
        return decision


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=25)
@given(
    responses,
    st.lists(st.tuples(signed, st.integers(1, 60)), min_size=1, max_size=4),
    st.integers(0, 3),
    st.sampled_from([math.inf, 3.0, 12.0]),
)
@example((1, 0, 0, -1, 1), [(1, 60), (-1, 8)], 0, math.inf)  # The speed law sees stale speeds.
def test_the_flown_escape_stays_within_its_bounds(name, response, history, stale, wall):
    tables = solved(getattr(problems, name))
    flight = Flight(SafetyFilter(tables, Fence(upper=(wall, math.inf, math.inf))), response, stale)
    for command, steps in history:
        for _ in range(steps):
            flight.step(4 * command)
    curves = flight.guard._work[0].curves
    utmost(flight.guard._real[0], flight.guard._kept[0].scene, 0, PLUS, curves.most[0, PLUS])
    least, most = curves.least[0, PLUS, :HORIZON].copy(), curves.most[0, PLUS, :HORIZON].copy()
    decided = len(flight.states) - 2
    for _ in range(170):
        flight.step(0, escape=True)
    path = np.array(flight.states)[:, 0]
    flown = np.interp(tables.escape_times, PERIOD * (np.arange(len(path)) - decided), path)
    flown -= path[decided - stale]
    assert (least <= flown).all() and (flown <= most + 1e-3).all()
    assert path.max() <= wall


@settings(max_examples=60)
@given(
    st.lists(st.tuples(signed, signed, st.integers(1, 80)), min_size=1, max_size=3),
    st.sampled_from([1, 5, 25, 50, 1000]),
    st.sampled_from([-3, 0, 3]),
    st.sampled_from([-0.1, 0.1]),
)
def test_a_coupled_vehicle_stays_within_its_bounds_whatever_the_other_axes_do(
    history, spell, climb, wind
):
    """x escapes, or brakes, while y is thrown from side to side and z climbs or falls."""
    tables = solved(problems.COUPLED)
    guard, body = (
        SafetyFilter(tables),
        PointMass([0] * 6, 0.03, 0.1, 0, (wind, 0, 0), 8, True, True),
    )
    model, kept = guard._real[0], guard._kept[0]
    for x, y, steps in history:
        for _ in range(steps):
            own = body.state * (1, 1, 0, 1, 1, 0)
            command = guard.decide(own, FAR_OFF, [4 * x, 4 * y, climb], time=body.time).acceleration
            start, push = body.state, kept.scene.push[0, PLUS]
            body.step(command, PERIOD)
    least = guard._work[0].curves.least[0, PLUS, :HORIZON]
    stop = turning_point(model, 0, start[3], max(push, command[0]), model.delay[0])
    own, times = Response.of(tables.problem, 0), PERIOD * np.arange(241)

    def path(law):
        vehicle, states = copy.deepcopy(body), [start, body.state]
        for step in range(239):
            command = law(vehicle.state[3]), 4 * (-1) ** (step // spell), climb
            states.append(vehicle.step(command, PERIOD))
        return np.array(states)[:, 0] - start[0]

    assert (least <= np.interp(tables.escape_times, times, path(own.speed_law))).all()
    assert path(lambda _: -4).max() <= max(stop, 0)


@pytest.mark.parametrize("name", NAMES)
def test_the_escape_table_is_the_worst_flight_or_a_little_less(name):
    tables = solved(getattr(problems, name))
    own, escape = Response.of(tables.problem, 0), tables.escapes[0]
    to_go = np.unique(np.maximum(tables.escape_times - own.delay, 0))

    def worst(_, state):
        command = min((own.speed - state[1]) / own.settling - own.disturbance, own.acceleration)
        thrust = command if own.instant else min(state[2], command)
        rising = min(max(command - state[2], 0) / (own.lag or 0.03), own.jerk)
        return state[1], thrust - own.drag * max(state[1], 0) - own.disturbance, rising

    for row, column in ((0, 0), (40, 12), (90, 3), (140, 6), (159, 0)):
        start = 0, escape.velocities[row], own.acceleration * (column / 6 - 1)
        truth = solve_ivp(worst, (0, to_go[-1]), start, t_eval=to_go, rtol=1e-8, atol=1e-8).y[0]
        table = (escape.values[row, column] - escape.errors)[-len(to_go) :]
        assert (table - truth).max() <= 1e-4 and (truth - table).max() < (
            0.05 if own.jerk == math.inf else 0.15
        )


@pytest.mark.parametrize("name", [*NAMES, "SMALL"])
@settings(max_examples=15)
@given(responses, st.integers(0, 2))
def test_the_speed_limit_holds_within_a_twentieth_through_full_reversals(name, response, stale):
    flight = Flight(SafetyFilter(solved(getattr(problems, name))), response, stale)
    statuses = {flight.step(9 * side).status for side in (1, -1, 1) for _ in range(220)}
    speeds, limit = np.abs(np.array(flight.states)[:, 3]), flight.guard.problem.own.max_speed[0]
    assert 0.7 * limit < speeds.max() <= 1.05 * limit
    assert statuses == {Status.LIMITED}


@pytest.mark.parametrize("name", NAMES)
@given(st.floats(-2, 5), signed)
def test_the_turning_point_is_where_the_slowest_vehicle_turns_back(name, velocity, push):
    tables = solved(getattr(problems, name))
    model, own = SafetyFilter(tables)._real[0], Response.of(tables.problem, 0)
    body = PointMass([0] * 6, own.delay, own.lag, 0, own.disturbance, own.jerk)
    body.step([4 * push, 0, 0], 10)
    body.state = np.array([0, 0, 0, velocity, 0, 0])
    path = np.array([body.step([-4, 0, 0], 0.01) for _ in range(300)])
    furthest = path[path[:, 3] > 0, 0].max(initial=-FAR)
    bound = turning_point(model, 0, velocity, 4 * push, own.delay)
    assert furthest <= bound + 1e-9
    assert velocity < 0.1 or bound < furthest + 0.01


def test_behind_any_lag_the_turning_point_is_just_beyond_the_exact_one():
    random, errors = np.random.default_rng(0), []
    for _ in range(5000):
        limit, lag, speed = 10 ** random.uniform([-0.5, -3, -3], [1, 0, 1])
        wind, push, velocity = random.uniform([0, -1, -1], [0.5, 1, 1]) * [limit, limit, speed]
        own = {"acceleration": limit, "disturbance": wind, "lag": lag, "drag": 0, "jerk": math.inf}
        exact = exact_turning_point(SimpleNamespace(**own), velocity, push, 0)
        model = SimpleNamespace(turn_time=[0], **{name: [value] for name, value in own.items()})
        bound = turning_point(model, 0, velocity, push, 0)
        assert (bound == -FAR) == (exact == -math.inf)
        if bound > -FAR:
            errors.append(bound - exact)
    assert len(errors) > 2000 and min(errors) > -1e-12 and max(errors) < 1e-4


@pytest.mark.parametrize("name", ["EXAMPLE", "SMALL", "LAGGING", "RAMPING"])
def test_the_speeds_of_a_rebound_are_just_on_the_safe_side(name):
    tables = solved(getattr(problems, name))
    model, response = SafetyFilter(tables)._real[0], Response.of(tables.problem, 0)
    assert -1e-9 < model.swing[0] - fastest_retreat(response, 0, False) < 1e-3
    assert -1e-9 < model.rebound[0] - fastest_retreat(response, 0, True) < 1e-3


@pytest.mark.parametrize("own_age", [0, 0.04])
@pytest.mark.parametrize("name", NAMES)
@given(st.floats(-2, 2), st.floats(-0.2, 1.2), share)
def test_in_its_standing_room_one_wall_always_allows_everything(
    name, own_age, velocity, place, noise
):
    guard = SafetyFilter(solved(getattr(problems, name) | {"own_age": own_age}))
    model, scene = guard._real[0], guard._kept[0].scene
    scene.position_error[:], scene.velocity_error[:], scene.push[:] = 0.05 * noise, 0.1 * noise, 4
    measure_room(model, scene)
    room = scene.room[0]
    scene.own[0], scene.own[3], scene.own_age = place * room, velocity, own_age
    if 0 <= place <= 1:
        assert max(hard_law(model, scene, 0, MINUS, 0), hard_law(model, scene, 0, PLUS, room)) == 4
    assert hard_law(model, scene, 0, MINUS, 0) + hard_law(model, scene, 0, PLUS, room) >= 0


def test_known_commands_earn_margin_and_a_gap_or_a_reset_takes_it_away():
    guard, own, other = SafetyFilter(solved(problems.LAGGING)), [0] * 6, [[3, 0, 0, 0, 0, 0]]

    def value(time):
        return guard.decide(own, other, [0, 0, 0], time=time).value

    unknown = value(None)
    assert value(0.0) == unknown
    known = [value(PERIOD * step) for step in range(1, 100)][-1]
    assert known > unknown + 0.3
    for time in (2.5, 1.0, None):  # After a gap, back in time, and with no time.
        assert value(time) == unknown
        assert [value(3 + PERIOD * step) for step in range(100)][-1] == pytest.approx(known)
    guard.reset()
    assert value(5.0) == unknown


def test_the_command_about_to_be_sent_is_judged():
    guard, own, other = SafetyFilter(solved(problems.LAGGING)), [0] * 6, [[1.1, 0, 0, 0, 0, 0]]
    for step in range(100):
        resting = guard.decide(own, other, [0, 0, 0], time=PERIOD * step)
    assert resting.status == Status.SAFE
    assert guard.decide(own, other, [4, 0, 0], time=2.0).status == Status.AVOIDING
