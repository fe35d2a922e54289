"""One intruder that flies straight, as a pilot would see it."""

import numpy as np
import problems
import pytest
from flying import fly
from problems import solved

from hj_safety import Fence, SafetyFilter, Status
from hj_safety.filter.distances import first_dodge

STILL = np.zeros(3)


def holding_the_origin(states):
    return [np.clip(-4 * (states[0, :3] + states[0, 3:]), -3, 3), STILL]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("heading", np.radians([0, 10, 30, 45, 120, 200]))
def test_a_hovering_vehicle_steps_aside_level_and_is_not_pushed_along(heading, smooth):
    velocity = np.array([np.cos(heading), np.sin(heading), 0])
    guard = SafetyFilter(solved(problems.SMALL), smooth=smooth)
    start = [[0] * 6, [*(-4 * velocity), *velocity]]
    flight = fly([guard], start, holding_the_origin, 10, 0.18, peers=False)
    commands = [decision.acceleration for decision in flight.decisions]
    assert flight.own_clearance > 0 and not flight.states[:, 0, 2].any()
    assert np.linalg.norm(flight.states[:, 0, :3], axis=1).max() < (0.55 if smooth else 0.8)
    assert not smooth or np.abs(np.diff(commands, axis=0)).sum() < 30


def test_a_dodge_gives_back_the_axis_along_which_the_traffic_comes():
    guard = SafetyFilter(solved(problems.SMALL))
    flight = fly([guard], [[0] * 6, [-4, 0, 0, 1, 0, 0]], holding_the_origin, 10, 0.18, peers=False)
    backwards, sideways, _ = np.abs(flight.states[:, 0, :3]).max(axis=0)
    assert flight.own_clearance > 0 and backwards < sideways / 2
    assert {decision.status for decision in flight.decisions} == {Status.SAFE, Status.AVOIDING}


@pytest.mark.parametrize("height", [-1, 2.5])
def test_traffic_that_passes_well_below_or_above_changes_nothing(height):
    guard = SafetyFilter(solved(problems.SMALL))
    flight = fly(
        [guard], [[0] * 6, [-4, 0, height, 1, 0, 0]], holding_the_origin, 8, 0.18, peers=False
    )
    assert {decision.status for decision in flight.decisions} == {Status.SAFE}


def test_with_no_floor_a_vehicle_that_comes_down_on_us_is_sidestepped():
    guard = SafetyFilter(solved(problems.SMALL))
    flight = fly([guard], [[0] * 6, [0, 0, 6, 0, 0, -1]], holding_the_origin, 10, 0.18, peers=False)
    assert flight.own_clearance > 0 and flight.states[:, 0, 2].min() == 0
    assert Status.UNCERTIFIED not in {decision.status for decision in flight.decisions}


@pytest.mark.parametrize("speed", [0.0, 1.5, 3.0])
def test_the_distance_that_inspect_gives_is_where_the_value_is_zero(speed):
    tables = solved(problems.LAGGING)
    guard, distance = SafetyFilter(tables), first_dodge(tables, speed, speed)
    for step in range(100):
        guard.decide([0, 0, 0, speed, 0, 0], [], STILL, time=step / 50)
    before, after = (
        guard.decide([0, 0, 0, speed, 0, 0], [[distance + side, 0, 0, -speed, 0, 0]], STILL, time=2)
        for side in (0.03, -0.03)
    )
    assert before.status == Status.SAFE and after.avoiding


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("lead", [-0.1, -0.02, 0.02, 0.1])
def test_crossing_traffic_is_passed_on_the_side_that_was_coming_anyway(lead, smooth):
    def cruising(states):
        error = states[0] - (states[1, 1] + lead, 0, 0, 1, 0, 0)
        return [np.clip(-4 * (error[:3] + error[3:]), -3, 3), STILL]

    guard = SafetyFilter(solved(problems.SMALL), smooth=smooth)
    start = [[lead - 4, 0, 0, 1, 0, 0], [0, -4, 0, 0, 1, 0]]
    flight = fly([guard], start, cruising, 8, 0.18, peers=False)
    ahead = (flight.states[:, 0, :2] - flight.states[:, 1, :2]).sum(axis=1) * np.sign(lead)
    assert flight.own_clearance > 0 and ahead[:220].min() >= abs(lead) - 1e-9


@pytest.mark.parametrize("heading", np.radians([0, 10, 45, 200]))
def test_with_no_lag_declared_the_command_is_the_nominal_one_or_the_whole_escape(heading):
    own = {"max_acceleration": [3.5, 3.5, 3], "max_speed": [9, 9, 2]}
    guard = SafetyFilter(solved(problems.SMALL | {"own": own, "horizon": 4.0}))
    velocity = np.array([np.cos(heading), np.sin(heading), 0])
    start = [[0] * 6, [*(-4 * velocity), *velocity]]
    flight = fly([guard], start, holding_the_origin, 10, 0.18, peers=False)
    assert any(decision.avoiding for decision in flight.decisions)
    for states, decision in zip(flight.states, flight.decisions, strict=True):
        escape, nominal = 3.5 * np.array(decision.manoeuvre), holding_the_origin(states)[0]
        assert np.array_equal(decision.acceleration, escape if decision.avoiding else nominal)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("wall", [0.3, 0.6, 1.2])
def test_traffic_along_a_wall_is_passed_on_the_open_side_and_pushes_nobody_along(wall, smooth):
    guard = SafetyFilter(solved(problems.SMALL), Fence(upper=(np.inf, wall, np.inf)), smooth)
    start = [[0] * 6, [-4, -0.1, 0, 1, 0, 0]]
    flight = fly([guard], start, holding_the_origin, 10, 0.18, peers=False)
    assert flight.own_clearance > 0 and np.linalg.norm(flight.states[:, 0, :3], axis=1).max() < 0.8
    assert Status.UNCERTIFIED not in {decision.status for decision in flight.decisions}


@pytest.mark.parametrize("side", [-1, 1])
def test_the_side_is_that_of_the_pass_and_not_that_of_an_old_state(side):
    guard, age = SafetyFilter(solved(problems.SMALL)), 0.1
    own, other = [side * 0.05 - 2, 0, 0, 1, 0, 0], [0, -2 - age, 0, 0, 1, 0]
    assert guard.decide(own, [other], STILL, [age]).manoeuvre == (side, side, 0)
