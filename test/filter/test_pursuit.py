import numpy as np
import problems
import pytest
from flying import certified_start, fly, padded, ramming
from problems import solved

from hj_safety import SafetyFilter, Status


def pursuits(guard, trials, lag, others=1):
    random = np.random.default_rng(4)
    for _ in range(trials):
        start = certified_start(guard, random, others)
        yield fly([guard], start, ramming(guard.problem, random.uniform(0, 0.8)), 8, lag)


@pytest.mark.parametrize("lag", [0.0, 0.1])
@pytest.mark.parametrize("name", ["PLANAR", "OBLONG_PLANAR", "CUBE", "OBLONG", "EXAMPLE"])
def test_a_pursuer_and_a_ramming_command_never_collide_yet_come_close(name, lag):
    guard = SafetyFilter(solved(getattr(problems, name)))
    flights = list(pursuits(guard, 20, lag))
    clearances = [flight.own_clearance for flight in flights]
    assert min(clearances) > 0
    assert np.median(clearances) <= 0.3
    own = guard.problem.own
    for flight in flights:
        assert (np.abs(flight.states[:, 0, 3:]) <= 1.1 * padded(own.max_speed, 0)).all()
        commands = [decision.acceleration for decision in flight.decisions]
        assert (np.abs(commands) <= padded(own.max_acceleration, 0)).all()
        statuses = {decision.status for decision in flight.decisions}
        assert statuses <= {Status.SAFE, Status.LIMITED, Status.AVOIDING}


@pytest.mark.parametrize("others", [2, 3, 6])
@pytest.mark.parametrize("name", ["PLANAR", "CUBE"])
def test_one_manoeuvre_escapes_several_pursuers(name, others):
    guard = SafetyFilter(solved(getattr(problems, name)))
    assert min(flight.own_clearance for flight in pursuits(guard, 10, 0.1, others)) > 0


@pytest.mark.parametrize("name", ["OBLONG_PLANAR", "CUBE"])
def test_smooth_mode_is_as_safe(name):
    guard = SafetyFilter(solved(getattr(problems, name)), smooth=True)
    assert min(flight.own_clearance for flight in pursuits(guard, 20, 0.1)) > 0


@pytest.mark.parametrize("lag", [0.0, 0.1])
@pytest.mark.parametrize("offset", [0.2, 0.45, 0.6])
@pytest.mark.parametrize("name", ["PLANAR", "EXAMPLE"])
def test_smooth_mode_grazes_with_a_fifth_of_the_command_variation(name, offset, lag):
    def along_a_line(states):
        own = states[0]
        return [
            [3 * (2 - own[3]), 4 * (offset - own[1]) - 4 * own[4], -4 * (own[2] + own[5])],
            [0] * 3,
        ]

    variation = {}
    for smooth in (False, True):
        guard = SafetyFilter(solved(getattr(problems, name)), smooth=smooth)
        flight = fly([guard], [[-8, offset, 0, 2, 0, 0], [4, 0, 0, -1, 0, 0]], along_a_line, 8, lag)
        commands = [decision.acceleration for decision in flight.decisions]
        variation[smooth] = np.abs(np.diff(commands, axis=0)).sum()
        assert flight.own_clearance > 0
        assert flight.states[-1, 0, 0] > 2
    assert 0 < variation[True] <= variation[False] / 5


def test_smooth_mode_gets_past_a_head_on_vehicle_to_its_goal():
    sluggish = problems.CUBE | {"collision_half_size": [0.75, 0.75, 1], "reaction_time": 0.35}

    def to_a_goal(states):
        way = [20, 0, 0] - states[0, :3]
        return [2 * (1.5 * way / np.linalg.norm(way) - states[0, 3:]), [0] * 3]

    guard = SafetyFilter(solved(sluggish), smooth=True)
    flight = fly([guard], [[-8, 0, 0, 1.5, 0, 0], [8, 0, 0, -1.5, 0, 0]], to_a_goal, 15, 0.2)
    assert flight.own_clearance > 0 and flight.states[-1, 0, 0] > 0
