import itertools

import numpy as np
import problems
import pytest
from closed_forms import distance_covered
from flying import fly
from problems import solved

from hj_safety import SafetyFilter, Status

STILL = np.zeros(3)


def ring(count, radius, closing=0.0):
    angles = 2 * np.pi * np.arange(count) / count
    outwards = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    return np.hstack([radius * outwards, -closing * outwards])


def crowd(random, count, reach):
    return np.hstack([random.uniform(-reach, reach, (count, 3)), random.uniform(-2, 2, (count, 3))])


def true_miss(problem, own, others, manoeuvre, until):
    """The least clearance that the others can force on an instant, ideal manoeuvre."""
    times, gaps = np.linspace(0, until, 600), []
    for axis, side in enumerate(manoeuvre):
        limits = problem.own.max_acceleration[axis], problem.own.max_speed[axis]
        mine = own[axis] + side * distance_covered(side * own[3 + axis], *limits, times)
        if not side:  # A level manoeuvre may have to stop in z, and can do no better.
            braking = np.minimum(times, abs(own[5]) / limits[0])
            mine = own[2] + braking * (own[5] - np.sign(own[5]) * limits[0] * braking / 2)
        limits = problem.other.max_acceleration[axis], problem.other.max_speed[axis]
        position, velocity = others[:, [axis]], others[:, [3 + axis]]
        highest = position + distance_covered(velocity, *limits, times)
        lowest = position - distance_covered(-velocity, *limits, times)
        gaps.append(np.maximum(mine - highest, lowest - mine) - problem.collision_half_size[axis])
    return np.max(gaps, axis=0).min()


@pytest.mark.parametrize("count", [2, 3, 4, 16, 64])
def test_the_manoeuvre_is_certified_against_every_vehicle_at_once(tables, count):
    guard, random, certified = SafetyFilter(tables), np.random.default_rng(count), 0
    for _ in range(100):
        own, *others = crowd(random, count + 1, 4 * count ** (1 / 3) * random.uniform(1, 4))
        guard.reset()
        decision = guard.decide(own, others, STILL)
        if decision.value > 0:
            certified += 1
            miss = true_miss(tables.problem, own, np.array(others), decision.manoeuvre, 3.15)
            assert miss >= decision.value
        else:
            assert (decision.status, decision.safe_for) == (Status.UNCERTIFIED, 0)
    assert certified > 20


def test_listing_each_vehicle_many_times_does_not_change_the_value(tables):
    guard, random = SafetyFilter(tables), np.random.default_rng(5)
    for _ in range(300):
        own, *others = crowd(random, 4, 8)
        few = guard.decide(own, others, STILL).value
        assert guard.decide(own, others * 21, STILL).value == pytest.approx(few, abs=0.01)


def test_distant_vehicles_on_every_side_leave_the_command_alone():
    decision = SafetyFilter(solved(problems.PLANAR)).decide([0] * 6, ring(64, 60), [1, 2, 0])
    assert (decision.status, decision.acceleration.tolist()) == (Status.SAFE, [1, 2, 0])
    assert decision.safe_for == pytest.approx(3.15)


def test_a_formation_flies_on_and_is_told_that_nothing_is_promised():
    decision = SafetyFilter(solved(problems.PLANAR)).decide([0] * 6, ring(8, 4), [1, 2, 0])
    assert (decision.status, decision.acceleration.tolist()) == (Status.UNCERTIFIED, [1, 2, 0])
    assert decision.value < 0 and decision.safe_for == 0


def test_with_no_certificate_the_filter_says_so_and_finds_the_gap():
    guard = SafetyFilter(solved(problems.PLANAR))
    closing_in = np.delete(ring(8, 2.0, closing=1.5), 0, axis=0)
    flight = fly([guard], np.vstack([[0] * 6, closing_in]), lambda states: np.zeros((8, 3)), 3)
    assert flight.decisions[0].status == Status.UNCERTIFIED and flight.decisions[0].avoiding
    assert flight.own_clearance > 0


@pytest.mark.parametrize(
    ("jitter", "lag", "cruise"), [(0, 0, 5), (0, 0.1, 2), (0.1, 0.1, 5), (0.1, 0, 1)]
)
@pytest.mark.parametrize("count", range(2, 9))
@pytest.mark.parametrize("name", ["PLANAR", "EXAMPLE"])
def test_peers_swap_places_across_a_circle(name, count, jitter, lag, cruise):
    """Each flies at 4 m/s² and assumes that the others keep to 2."""
    start = ring(count, 5)
    goals = -start[:, :3]
    start[:, :2] += np.random.default_rng(count).uniform(-jitter, jitter, (count, 2))

    def to_goals(states):
        way = goals - states[:, :3]
        length = np.linalg.norm(way, axis=1, keepdims=True)
        return 3 * (way * cruise / np.maximum(length, cruise) - states[:, 3:])

    def arrived(states):
        return np.abs(states[:, :3] - goals).max() < 0.2

    guards = [SafetyFilter(solved(getattr(problems, name))) for _ in range(count)]
    flight = fly(guards, start, to_goals, 40, lag, until=arrived)
    assert min(flight.clearance(*pair) for pair in itertools.combinations(range(count), 2)) > 0
    assert arrived(flight.states[-1])


def test_two_peers_on_any_collision_course_part(tables):
    random = np.random.default_rng(6)
    for _ in range(40):
        velocities = random.uniform(-1, 1, (2, 3)) * [3, 3, 1]
        start = np.hstack([-3 * velocities, velocities])
        guards = [SafetyFilter(tables), SafetyFilter(tables)]
        if guards[0].decide(start[0], start[1:], STILL).value > 0:
            flight = fly(
                guards, start, lambda states, v=velocities: 3 * (v - states[:, 3:]), 6, 0.1
            )
            assert flight.own_clearance > 0


@pytest.mark.parametrize(("acceleration", "overridden"), [(2, False), (4, True)])
def test_only_a_vehicle_seen_to_exceed_its_limits_is_given_braking_room(
    tables, acceleration, overridden
):
    guard = SafetyFilter(tables)
    for time in np.arange(0, 2.5 / acceleration, 0.02):
        other = np.array([acceleration * time**2 / 2, 0, 0, acceleration * time, 0, 0])
        decision = guard.decide(other + np.array([0, 0.8, 0, 0, 0, 0]), [other], [0, -1, 0])
    assert decision.avoiding == decision.outside_model == overridden
    assert (decision.value > 0) != overridden


@pytest.mark.parametrize("name", ["EXAMPLE", "LAGGING"])
def test_a_vehicle_that_hovers_between_two_still_ones_stays_there(name):
    start = [[0] * 6, [1.5, 0, 0, 0, 0, 0], [-1.5, 0, 0, 0, 0, 0]]
    guard = SafetyFilter(solved(getattr(problems, name)))
    flight = fly(
        [guard], start, lambda s: -4 * (s[:, :3] - s[:, :3] * [[0], [1], [1]] + s[:, 3:]), 5, 0.1
    )
    assert np.abs(flight.states[:, 0]).max() < 0.01


def test_intruders_past_the_64th_are_left_out_only_if_they_are_out_of_reach(tables):
    guard, near = SafetyFilter(tables), [[6, 0, 0, -1, 0, 0]]
    far = guard.decide([0] * 6, np.vstack([ring(200, 100), near]), STILL)
    assert far.status == Status.SAFE and 3 < far.safe_for < np.inf
    assert far.value == pytest.approx(guard.decide([0] * 6, near * 2, STILL).value)
    assert guard.decide([0] * 6, near * 65, STILL).status == Status.UNCERTIFIED
