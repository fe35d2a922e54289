import closed_forms
import numpy as np
import problems
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import solved

from hj_safety import SafetyFilter

NAMES = ["EXAMPLE", "OBLONG", "PLANAR", "NO_SPEED_LIMITS", "OWN_LIMIT_ONLY"]
states = st.tuples(*[st.floats(-20, 20)] * 3, *[st.floats(-2, 2)] * 3).map(np.array)


@pytest.mark.parametrize("name", NAMES)
def test_values_meet_the_closed_forms_near_and_far(name):
    guard = SafetyFilter(solved(getattr(problems, name)))
    random = np.random.default_rng(1)
    pairs = np.array(
        [closed_forms.random_pair(guard.problem, random, reach) for reach in [2, 6, 30, 1e4] * 300]
    )
    truth = np.array([closed_forms.values(guard.problem, *pair) for pair in pairs])
    certified, paper = guard.values(pairs[:, 0], pairs[:, 1])
    assert (truth[:, 0] < 3).sum() > 400
    assert (certified - truth[:, 0]).max() <= 1e-9
    assert (truth[:, 0] - certified).max() < 0.025
    assert np.abs(paper - truth[:, 1]).max() < 0.05
    assert (certified <= paper).all()


@pytest.mark.parametrize("name", NAMES)
def test_gradient_agrees_with_finite_differences(name):
    guard = SafetyFilter(solved(getattr(problems, name)))
    random, step, smooth = np.random.default_rng(2), 1e-6, 0
    for _ in range(300):
        own, other = closed_forms.random_pair(guard.problem, random, 5)
        here = guard.evaluate(own, other)
        ahead, behind = (
            (guard.values(own + side * np.eye(6), [other] * 6)[0] - here.value) / side
            for side in (step, -step)
        )
        if np.allclose(ahead, behind, atol=1e-4):
            smooth += 1
            assert here.gradient == pytest.approx(ahead, abs=1e-3)
    assert smooth > 200


def test_the_state_that_fools_the_papers_value_is_unsafe():
    result = SafetyFilter(solved(problems.NO_SPEED_LIMITS)).evaluate([-5, 0, 0, 5, 0, 0], [0] * 6)
    assert result.paper_value == pytest.approx(0.50, abs=0.01)
    assert result.value == pytest.approx(-0.31, abs=0.01)


def test_the_gradient_at_a_crossing_blends_both_axes():
    result = SafetyFilter(solved(problems.NO_SPEED_LIMITS)).evaluate([-5, 0, 0, 5, 0, 0], [0] * 6)
    assert np.abs(result.gradient[:2]) == pytest.approx([0.5, 0.5], abs=0.05)


def test_a_fast_pass_between_two_slices_is_not_missed():
    small = problems.NO_SPEED_LIMITS | {"collision_half_size": [0.05, 0.05]}
    guard = SafetyFilter(solved(small))
    for distance in np.linspace(0.5, 4, 50):
        assert guard.evaluate([-distance, 0, 0, 20, 0, 0], [0] * 6).value < 0


def test_the_unsafe_set_grows_near_the_own_speed_limit():
    guard = SafetyFilter(solved(problems.OWN_LIMIT_ONLY))
    at_rest = guard.evaluate([4, 0, 0, 0, 0, 0], [0, 0, 0, 2, 0, 0])
    at_limit = guard.evaluate([4, 0, 0, 5, 0, 0], [0, 0, 0, 7, 0, 0])
    assert at_limit.value < at_rest.value - 1


@given(states, states, states)
def test_value_ignores_the_origin_and_is_the_same_in_a_mirror(tables, own, other, shift):
    guard = SafetyFilter(tables)
    value = guard.evaluate(own, other).value
    shift[3:] = 0
    assert guard.evaluate(own + shift, other + shift).value == pytest.approx(value, abs=1e-8)
    assert guard.evaluate(-own, -other).value == pytest.approx(value, abs=1e-8)


def test_a_planar_problem_ignores_z():
    guard = SafetyFilter(solved(problems.PLANAR))
    level = guard.evaluate([-3, 0, 0, 2, 0, 0], [0] * 6)
    assert guard.evaluate([-3, 0, 50, 2, 0, 9], [0] * 6).value == level.value


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e300])
@pytest.mark.parametrize("place", range(12))
def test_a_state_that_is_not_finite_has_no_safe_value(tables, bad, place):
    pair = np.array([50.0, 50, 50, 0, 0, 0, 0, 0, 0, 0, 0, 0])
    pair[place] = bad
    result = SafetyFilter(tables).evaluate(pair[:6], pair[6:])
    assert result.value == result.paper_value == -np.inf
