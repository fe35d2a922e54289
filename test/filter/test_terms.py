"""Vehicles that are unlike the own one: in size, in limits, and in their errors."""

import numpy as np
import problems
import pytest
from flying import fly, ramming
from problems import solved

from hj_safety import Fence, InputError, SafetyFilter, Status
from hj_safety.simulation.separation import clearance

HOVER, STILL, PERSON = [0, 0, 1, 0, 0, 0], [0, 0, 0], (0.45, 0.45, 1.2)
CERTIFIED = {Status.SAFE, Status.LIMITED, Status.FENCE, Status.AVOIDING}


def outside(flight, half_size):
    offsets = flight.states[:, 0, :3] - flight.states[:, 1, :3]
    return clearance(np.ascontiguousarray(offsets), np.array(half_size, float))


@pytest.mark.parametrize("seed", range(6))
def test_a_rows_half_size_decides_as_a_problem_of_that_size_does(seed):
    random, small = np.random.default_rng(seed), SafetyFilter(solved(problems.SMALL))
    big = SafetyFilter(solved(problems.SMALL | {"collision_half_size": PERSON}))
    verdicts = set()
    for _ in range(200):
        own, other = random.uniform(-1, 1, (2, 6)) * (2, 2, 1.5, 1, 1, 0.5)
        small.reset()
        big.reset()
        sized = small.decide(own, [other], STILL, half_sizes=[PERSON])
        expected = big.decide(own, [other], STILL)
        assert sized.status == expected.status or Status.AVOIDING in (sized.status, expected.status)
        assert (sized.safe_for > 0) == (expected.safe_for > 0)
        assert sized.value == pytest.approx(expected.value, abs=1e-3)
        verdicts.add(sized.safe_for > 0)
    assert verdicts == {True, False}


@pytest.mark.parametrize("fence", [None, Fence((-4, -4, 0), (4, 4, 2))])
def test_a_person_who_walks_through_is_given_a_persons_room(fence):
    def pilot(states):
        return [3 * (HOVER[:3] - states[0, :3]) - 3 * states[0, 3:], STILL]

    start, tables = [HOVER, [6, 0.1, 0.9, -1.2, 0, 0]], solved(problems.SMALL)
    sized = fly([SafetyFilter(tables, fence)], start, pilot, 8, 0.18, half_sizes=[PERSON])
    assert outside(sized, PERSON) > 0
    assert {decision.status for decision in sized.decisions} <= CERTIFIED


def test_a_pursuer_never_enters_its_own_box_and_would_without_it():
    guard, start = SafetyFilter(solved(problems.SMALL)), [HOVER, [6, 0.1, 1, 0, 0, 0]]
    for half_sizes, kept in (([PERSON], True), ([None], False)):
        guard.reset()
        flight = fly([guard], start, ramming(guard.problem, 0.3), 8, 0.18, half_sizes=half_sizes)
        assert (outside(flight, PERSON) > 0) == kept


def test_a_parked_vehicle_has_its_own_box_too():
    def pilot(states):
        return [[2, 0, 0] - 5 * states[0, 3:] * (0, 1, 1), STILL]

    guard, start = SafetyFilter(solved(problems.SMALL)), [HOVER, [3, 0, 1, 0, 0, 0]]
    assert (
        outside(fly([guard], start, pilot, 6, 0.18, parked=True, half_sizes=[PERSON]), PERSON) > 0
    )


def test_unlike_peers_that_ram_each_other_keep_the_mean_box():
    pair = [SafetyFilter(solved(each)) for each in (problems.SMALL, problems.LAGGING)]
    states, thrust = np.array([[-9.0, 0, 0, 0, 0, 0], [9, 0.05, 0, 0, 0, 0]]), np.zeros((2, 3))
    offsets, statuses = [], set()
    for tick in range(500):
        decisions = [
            guard.decide(
                *(states[own], [states[1 - own]], 30 * (states[1 - own, :3] - states[own, :3])),
                time=tick / 50,
                peers=[pair[1 - own].problem],
            )
            for own, guard in enumerate(pair)
        ]
        for _ in range(10):
            thrust += ([each.acceleration for each in decisions] - thrust) * 0.002 / 0.12
            states += np.hstack((states[:, 3:], thrust)) * 0.002
        offsets.append(states[0, :3] - states[1, :3])
        statuses |= {each.status for each in decisions}
    assert Status.AVOIDING in statuses <= CERTIFIED
    assert clearance(np.array(offsets), np.array([0.325, 0.325, 0.4])) > 0


def test_a_peers_problem_sets_the_size_and_a_half_size_replaces_it():
    guard, big = SafetyFilter(solved(problems.SMALL)), solved(problems.LAGGING).problem
    other = [[9, 0, 1, 0, 0, 0]]
    assert guard.decide(HOVER, other, STILL, peers=[big]).value == pytest.approx(9 - 0.325)
    assert guard.decide(HOVER, other, STILL, peers=big).value == pytest.approx(9 - 0.325)
    sized = guard.decide(HOVER, other, STILL, peers=[big], half_sizes=[PERSON])
    assert sized.value == pytest.approx(9 - 0.45)


def test_a_rows_errors_are_its_alone():
    guard, others = SafetyFilter(solved(problems.SMALL)), [[1, 0, 1, 0, 0, 0], [900, 0, 1, 0, 0, 0]]

    def status(errors):
        guard.reset()
        return guard.decide(HOVER, others, STILL, peers=True, other_errors=errors).status

    assert status([None, (1.0, 0.5)]) == Status.SAFE
    assert status([(1.0, 0.5), None]) == Status.UNCERTIFIED


def test_a_box_that_grows_inherits_no_certificate_and_blames_nobody():
    guard, other = SafetyFilter(solved(problems.SMALL)), [[0.9, 0, 1, 0, 0, 0]]
    size = np.array([0.15, 0.15, 0.3])
    assert guard.decide(HOVER, other, STILL, peers=True, half_sizes=[size]).status == Status.SAFE
    size[:] = 0.85  # The same array.
    decision = guard.decide(HOVER, other, STILL, peers=True, half_sizes=[size])
    assert (decision.status, decision.demoted) == (Status.UNCERTIFIED, ())


def test_terms_stay_with_their_rows_when_a_state_is_not_finite():
    guard, others = SafetyFilter(solved(problems.SMALL)), [[np.nan] * 6, [0.4, 0, 1, 0, 0, 0]]
    terms = {"peers": [False, guard.problem], "half_sizes": [None, PERSON]}
    decision = guard.decide(HOVER, others, STILL, **terms)
    assert (decision.status, decision.cause) == (Status.INVALID, 0)
    assert decision.acceleration[0] < 0
    guard.reset()
    assert not guard.decide(HOVER, others, STILL, peers=True).acceleration.any()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"parked": [0, 5]}, "flags, not row numbers"),
        ({"parked": 2}, "flags, not row numbers"),
        ({"parked": 1}, "flags, not row numbers"),
        ({"parked": np.array([-1, 0])}, "flags, not row numbers"),
        ({"peers": [0, 2]}, "flags, not row numbers"),
        ({"peers": [[True], True]}, "peers is"),
        ({"half_sizes": PERSON}, "for each of the 2 others"),
        ({"half_sizes": [None, (1, 1)]}, r"half_sizes\[1\] is \(1, 1\); it must be 3 numbers"),
        ({"half_sizes": [(1, np.nan, 1), None]}, r"half_sizes\[0\]"),
        ({"half_sizes": [None, (0, 1, 1)]}, "from 0.001 to 1000"),
        ({"other_errors": [0.1, None]}, r"other_errors\[0\] is 0.1"),
        ({"other_errors": [None, (-0.1, 0)]}, "0 or more"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(tables, given, words):
    with pytest.raises(InputError, match=words):
        SafetyFilter(tables).decide(HOVER, [[9] * 6, [-9] * 6], STILL, **given)


def test_zeros_and_ones_still_pass_for_flags(tables):
    others = [[0, 40, 0, 0, 0, 0], [30, 0, 0, -4, 0, 0]]  # The second is too fast for an intruder.
    assert not SafetyFilter(tables).decide(HOVER, others, STILL, peers=[0, 1]).outside_model
    assert not SafetyFilter(tables).decide(HOVER, others, STILL, peers=1).outside_model


def test_a_planar_problem_is_no_peer_for_one_with_z(tables):
    with pytest.raises(InputError, match="cannot be peers"):
        SafetyFilter(tables).decide(
            HOVER, [[9] * 6], STILL, peers=[solved(problems.PLANAR).problem]
        )


@pytest.mark.parametrize("rate", [500, 2000, 20000])
def test_however_often_it_decides_the_filter_counts_on_its_commands(rate):
    guard, other = SafetyFilter(solved(problems.EXAMPLE)), [[1.9, 0, 1, 0, 0, 0]]

    def value(rate):
        guard.reset()
        steps = range(round(1.5 * rate))
        return [
            guard.decide(HOVER, [[9] * 3 + STILL] if n < rate else other, STILL, time=n / rate)
            for n in steps
        ][-1]

    usual, quick = value(50), value(rate)
    guard.reset()
    assert usual.status == quick.status == Status.SAFE
    assert quick.value == pytest.approx(usual.value, abs=0.01)
    assert guard.decide(HOVER, other, STILL).value < usual.value - 0.1  # With no history.
