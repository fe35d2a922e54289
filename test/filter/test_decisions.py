import copy

import closed_forms
import numpy as np
import problems
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import solved

from hj_safety import InputError, SafetyFilter, Status

HOVER, FAR_OFF, STILL = np.zeros(6), [[40, 0, 0, 0, 0, 0]], np.zeros(3)


def backed_up(guard, y=0.0):
    """Earn a certificate against a vehicle that hovers ahead, and return the filter."""
    assert not guard.decide(approaching(5, y), [HOVER], STILL).avoiding
    return guard


def approaching(distance, y=0.0, speed=3.0):
    return np.array([-distance, y, 0, speed, 0, 0])


@pytest.fixture
def guard(tables):
    return SafetyFilter(tables)


@given(st.tuples(st.floats(-4, 4), st.floats(-4, 4), st.floats(-3, 3)).map(np.array))
def test_a_safe_command_passes_bit_for_bit(tables, nominal):
    decision = SafetyFilter(tables).decide(HOVER, FAR_OFF, nominal)
    assert decision.acceleration.tobytes() == nominal.tobytes()
    assert decision.acceleration is not nominal
    assert (decision.status, decision.avoiding, decision.safe_for) == (Status.SAFE, False, np.inf)


def test_with_nobody_about_only_the_own_limits_apply(guard):
    decision = guard.decide([0, 0, 0, 5, 0, 0], [], [1, -9, 1e300])
    assert decision.acceleration.tolist() == [0, -4, 3]
    assert (decision.status, decision.avoiding, decision.value) == (Status.LIMITED, False, np.inf)


def test_a_planar_problem_passes_z_through_while_it_avoids():
    guard = backed_up(SafetyFilter(solved(problems.PLANAR)))
    decision = guard.decide(approaching(4), [HOVER], [1, 0, 7.25])
    assert decision.acceleration.tolist() == [-4, -4, 7.25]
    assert decision.manoeuvre == (-1, -1, 0)


def test_a_dodge_is_level_and_leaves_the_height_to_the_planner(guard):
    decision = backed_up(guard).decide(approaching(4), [HOVER], [0, 0, 0.25])
    assert (decision.acceleration.tolist(), decision.manoeuvre) == ([-4, -4, 0.25], (-1, -1, 0))


def test_a_vehicle_that_touches_a_still_one_is_eased_away_and_not_thrown(guard):
    decision = guard.decide([0.4, 0.1, 0.1, 0, 0, 0], [HOVER], STILL)
    assert decision.status == Status.UNCERTIFIED
    assert 0 < decision.acceleration[0] < 2 and not decision.acceleration[1:].any()


def test_reaction_time_makes_the_filter_act_before_the_bare_value_does(guard):
    assert guard.evaluate(approaching(4), HOVER).value > 0
    assert backed_up(guard).decide(approaching(4), [HOVER], STILL).avoiding


@pytest.mark.parametrize(
    "doubt", [{"ages": [0.4]}, {"own_age": 0.2}, {"position_error": 0.3}, {"velocity_error": 0.5}]
)
def test_age_and_error_each_use_up_the_margin(guard, doubt):
    assert not guard.decide(approaching(5), [HOVER], STILL).avoiding
    assert guard.decide(approaching(5), [HOVER], STILL, **doubt).avoiding


def test_the_value_is_the_bare_one_after_the_worst_reaction():
    guard = SafetyFilter(solved(problems.NO_SPEED_LIMITS))
    # Braking alone decides this one. For 0.15 s both close in, at 3 + 1 m/s²; then 3 - 1 brakes.
    closing = 1 + 4 * 0.15
    expected = 2.0 - 0.5 - (1 * 0.15 + 2 * 0.15**2) - closing**2 / (2 * 2)
    assert guard.decide(approaching(2, speed=1), [HOVER], STILL).value == pytest.approx(
        expected, abs=0.005
    )


def test_a_decision_is_never_bolder_than_the_bare_game(guard):
    random = np.random.default_rng(3)
    for _ in range(500):
        own, other = closed_forms.random_pair(guard.problem, random, 5)
        guard.reset()
        decision = guard.decide(own, [other], STILL)
        assert decision.value <= closed_forms.values(guard.problem, own, other)[0]
        assert (decision.status == Status.UNCERTIFIED) == (decision.value <= 0)


def test_a_dodge_keeps_its_side_until_reset(guard):
    assert guard.decide(approaching(5, y=0.05), [HOVER], STILL).manoeuvre[1] == 1
    assert guard.decide(approaching(4, y=-0.05), [HOVER], STILL).acceleration[1] == 4
    guard.reset()
    assert (
        backed_up(guard, -0.05).decide(approaching(4, -0.05), [HOVER], STILL).acceleration[1] == -4
    )


def test_status_tells_a_certified_dodge_from_a_hopeless_one(guard):
    guard.decide(approaching(5), [HOVER], STILL)
    assert guard.decide(approaching(4.4), [HOVER], STILL).status == Status.AVOIDING
    assert guard.decide(approaching(1), [HOVER], STILL).status == Status.UNCERTIFIED


@pytest.mark.parametrize(
    "line", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 1, 1)]
)
@pytest.mark.parametrize("distance", [0.8, 1.5, 2.2])
def test_head_on_vehicles_turn_opposite_ways(tables, line, distance):
    state = np.concatenate([np.multiply(line, -distance), np.multiply(line, 2.0)])
    first = SafetyFilter(tables).decide(state, [-state], STILL)
    second = SafetyFilter(tables).decide(-state, [state], STILL)
    assert first.avoiding
    assert np.array_equal(first.manoeuvre, np.negative(second.manoeuvre))
    assert np.array_equal(first.acceleration, -second.acceleration)


def test_a_vehicle_faster_than_declared_is_reported_and_feared(guard):
    lawful = guard.decide(HOVER, [approaching(15, speed=3)], STILL)
    speeding = guard.decide(HOVER, [approaching(15, speed=6)], STILL)
    assert (lawful.status, lawful.outside_model) == (Status.SAFE, False)
    assert (speeding.status, speeding.outside_model) == (Status.OUTSIDE_MODEL, True)
    assert speeding.value < lawful.value - 3
    assert speeding.safe_for == pytest.approx(3.15)


def test_an_own_vehicle_over_its_limit_gets_no_credit_and_slows_down(guard):
    chased = [approaching(3, speed=3)]
    lawful = guard.evaluate([0, 0, 0, 5, 0, 0], chased[0]).value
    assert guard.evaluate([0, 0, 0, 8, 0, 0], chased[0]).value == lawful
    decision = guard.decide([0, 0, 0, 8, 0, 0], chased, [1, 0, 0])
    assert (decision.status, decision.acceleration[0]) == (Status.OUTSIDE_MODEL, -4)


def test_a_finite_guarantee_is_reported_as_finite():
    decision = SafetyFilter(solved(problems.OWN_LIMIT_ONLY)).decide(HOVER, FAR_OFF, STILL)
    assert (decision.status, decision.safe_for) == (Status.SAFE, pytest.approx(3.15))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e300])
@pytest.mark.parametrize("place", range(12))
def test_a_state_that_is_not_finite_is_never_safe(guard, bad, place):
    pair = np.array([50.0, 50, 50, 1, 1, 1, 0, 0, 0, 0, 0, 0])
    pair[place] = bad
    decision = guard.decide(pair[:6], [pair[6:]], [1, 1, 1])
    assert (decision.status, decision.avoiding, decision.value) == (Status.INVALID, True, -np.inf)
    assert (decision.acceleration <= 0).all() and (decision.acceleration >= -4).all()


def test_a_bad_input_brakes_but_goes_on_avoiding_the_rest(guard):
    moving = [0, 0, 0, 1, 0, 0]
    braking = guard.decide(moving, FAR_OFF, [np.nan, 0, 0])
    assert braking.status == Status.INVALID
    assert braking.acceleration.tolist() == guard.brake(moving).tolist() == [-1 / 0.3, 0, 0]
    dodging = guard.decide(moving, [[np.nan] * 6, approaching(1)], STILL)
    assert (dodging.status, dodging.acceleration[0]) == (Status.INVALID, 4)
    assert guard.decide(moving, FAR_OFF, STILL, ages=[np.nan]).status == Status.INVALID


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0] * 5, FAR_OFF, STILL), r"own has shape \(5,\)"),
        ((HOVER, [[0] * 4], STILL), r"others has shape \(1, 4\)"),
        ((HOVER, FAR_OFF, [0, 0]), r"nominal has shape \(2,\)"),
        ((HOVER, np.zeros((1025, 6)), STILL), "1025 others"),
        ((HOVER, FAR_OFF, STILL, [0, 0]), "ages has shape"),
        ((HOVER, FAR_OFF, STILL, [-1]), "an age is -1"),
        ((HOVER, FAR_OFF, STILL, None, 0, -1), "position_error is -1"),
        (("north", FAR_OFF, STILL), "own is not an array of numbers"),
    ],
)
def test_malformed_arguments_are_refused_by_name(guard, arguments, cause):
    with pytest.raises(InputError, match=cause):
        guard.decide(*arguments)


def test_no_kind_of_array_triggers_a_compilation_in_flight(guard):
    from hj_safety.filter.decision import decide_step

    frozen = np.zeros(6)
    frozen.flags.writeable = False
    for own in (frozen, np.zeros(12)[::2], np.zeros(6, np.float32), [0] * 6):
        guard.decide(own, np.full((6, 2), 9.0).T, (0, 0, 0), own_age=0, ages=[0, 1])
    assert len(decide_step.signatures) == 1


def test_inside_the_box_nothing_is_promised_however_old_the_state(guard):
    assert guard.decide(approaching(20, speed=1), [HOVER], STILL).safe_for == np.inf
    decision = guard.decide(approaching(0.45, speed=-0.3), [HOVER], STILL, own_age=0.1)
    assert (decision.status, decision.safe_for) == (Status.UNCERTIFIED, 0)
    just_outside = guard.decide(approaching(0.55, speed=0), [HOVER], STILL)
    assert (just_outside.status, just_outside.safe_for) == (Status.UNCERTIFIED, 0)


@pytest.mark.parametrize("meanwhile", [[], FAR_OFF])
def test_a_newcomer_inherits_no_certificate(guard, meanwhile):
    assert guard.decide(HOVER, FAR_OFF, STILL).safe_for == np.inf
    guard.decide(HOVER, meanwhile, STILL)
    decision = guard.decide(HOVER, [[2, 0, 0, -3, 0, 0]], STILL)
    assert (decision.status, decision.safe_for) == (Status.UNCERTIFIED, 0)


def test_a_certificate_outlasts_a_gap_in_the_messages(guard):
    assert guard.decide(HOVER, [approaching(4.5)], STILL, ages=[0.5]).safe_for == np.inf
    decision = guard.decide(HOVER, [approaching(2.6)], STILL)
    assert (decision.status, decision.safe_for) == (Status.AVOIDING, np.inf)


def test_a_late_decision_voids_the_promise_but_the_dodge_goes_on(guard):
    def decide(distance, time):
        return guard.decide(HOVER, [approaching(distance, speed=2)], STILL, time=time)

    assert decide(2.8, 0.1).status == Status.SAFE
    assert decide(2.6, 0.2).status == Status.SAFE
    punctual = copy.copy(guard).decide(HOVER, [approaching(2.1, speed=2)], STILL, time=0.3)
    late = guard.decide(HOVER, [approaching(2.1, speed=2)], STILL, time=0.5)
    assert (punctual.status, punctual.safe_for) == (Status.AVOIDING, np.inf)
    assert (late.status, late.safe_for) == (Status.UNCERTIFIED, 0)
    assert late.acceleration.tolist() == punctual.acceleration.tolist()


@pytest.mark.parametrize("time", [np.inf, np.nan, 1e300])
def test_a_senseless_time_does_no_lasting_harm(guard, time):
    for moment in (0.0, time, 1.0):
        guard.decide(approaching(5), [HOVER], STILL, time=moment)
    assert guard.decide(approaching(4.4), [HOVER], STILL, time=1.02).status == Status.AVOIDING


def test_a_second_intruder_beside_the_first_inherits_no_certificate(guard):
    decision = backed_up(guard).decide(approaching(4), [HOVER, [0, -0.2, 0, -0.2, 0, 0]], STILL)
    assert decision.status == Status.UNCERTIFIED


@pytest.mark.parametrize("timed", [True, False])
def test_a_vehicle_far_above_that_cannot_be_outrun_for_ever_is_not_fled(timed):
    quick = {"max_acceleration": [3.5, 3.5, 2], "max_speed": [4.9, 4.9, 3]}
    guard = SafetyFilter(solved(problems.EXAMPLE | {"other": quick}))
    for step in range(5):
        time = 0.02 * step if timed else None
        decision = guard.decide(HOVER, [[0, 0, 50, 0, 0, 0]], STILL, time=time)
        assert decision.status == Status.SAFE and 0 < decision.safe_for < np.inf


def test_a_speed_that_is_over_the_limit_only_by_its_error_ends_no_promise():
    quick = {"max_acceleration": 2, "max_speed": [4.6, 4.6, 3]}
    guard = SafetyFilter(solved(problems.EXAMPLE | {"other": quick}))
    for step, speed in enumerate((4.6, 4.89, 4.6)):
        other = [10 + 0.092 * step, 0, 0, speed, 0, 0]
        decision = guard.decide(HOVER, [other], STILL, velocity_error=0.3, time=0.02 * step)
        assert decision.safe_for == np.inf


@pytest.mark.parametrize("role", ["peers", "parked"])
def test_a_distant_box_puts_no_wall_in_an_escapes_way(guard, role):
    guard.decide(HOVER, [[-20, 1, 0, 0, 0, 0]], STILL, **{role: True})
    assert guard._scene.count == 1 and np.isinf(guard._kept[0].walls.wall).all()
