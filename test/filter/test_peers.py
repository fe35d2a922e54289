"""Declared peers. The seeded trials of test/simulation fly them with delay, noise and loss."""

import copy
import itertools
import pickle

import numpy as np
import problems
import pytest
from flying import fly
from problems import solved

from hj_safety import Fence, InputError, SafetyFilter, Status
from hj_safety.filter.distances import peer_spacing
from hj_safety.locations import share_directory
from hj_safety.tables import load_tables

ROOM = Fence((-3, -3, 0), (3, 3, 2.5))
STILL = np.zeros(3)


def fleet(count, fence=None, name="SMALL"):
    return [SafetyFilter(solved(getattr(problems, name)), fence) for _ in range(count)]


def crazyflies(count, fence=None):
    tables = load_tables(share_directory() / "precompute" / "crazyflie.yaml")
    return [SafetyFilter(tables, fence) for _ in range(count)]


def at_rest(places):
    return np.array([[x, y, 1.25, 0, 0, 0] for x, y in places], dtype=float)


def towards(goals, cruise=1.0):
    def pilot(states):
        way = goals[:, :3] - states[:, :3]
        length = np.linalg.norm(way, axis=1, keepdims=True)
        return 3 * (way * cruise / np.maximum(length, cruise) - states[:, 3:])

    return pilot


def least_clearance(flight):
    pairs = itertools.combinations(range(flight.states.shape[1]), 2)
    return min(flight.clearance(*pair) for pair in pairs)


def statuses(flight):
    return {decision.status for decision in flight.decisions}


@pytest.mark.parametrize("lag", [0.0, 0.18])
@pytest.mark.parametrize("count", [2, 5])
def test_planners_that_ram_each_other_never_collide_and_stay_certified(count, lag):
    def ram(states):
        return 30 * (np.roll(states[:, :3], 1, axis=0) - states[:, :3])

    start = at_rest(np.column_stack([np.linspace(-2, 2, count), np.arange(count) % 2 - 0.3]))
    flight = fly(fleet(count, ROOM), start, ram, 8, lag, peers=True)
    assert least_clearance(flight) > 0 and Status.AVOIDING in statuses(flight)
    assert (np.abs(flight.states[:, :, :3] - (0, 0, 1.25)) <= (3, 3, 1.25)).all()
    assert statuses(flight) <= {Status.SAFE, Status.LIMITED, Status.FENCE, Status.AVOIDING}


@pytest.mark.parametrize(("pitch", "peers"), [(0.5, True), (1.0, False)])
def test_a_grid_of_the_shipped_crazyflies_hovers(pitch, peers):
    start = at_rest(pitch * (np.indices((3, 3)).reshape(2, -1).T[np.roll(range(9), -4)] - 1.0))
    flight = fly(crazyflies(9, ROOM), start, towards(start), 8, 0.17, peers=peers)
    assert np.abs(flight.states[:, :, :3] - start[:, :3]).max() < 0.1
    assert not peers or Status.UNCERTIFIED not in statuses(flight)


@pytest.mark.parametrize(("margin", "certified"), [(0.005, True), (-0.005, False)])
def test_the_spacing_that_inspect_gives_is_where_a_row_is_first_certified(margin, certified):
    pitch = peer_spacing(solved(problems.SMALL).problem) + margin
    own, *others = at_rest([(0, 0), (pitch, 0), (-pitch, 0)])
    decision = fleet(1)[0].decide(own, others, STILL, peers=True)
    assert (decision.status != Status.UNCERTIFIED) == certified
    assert decision.safe_for == (np.inf if certified else 0)


@pytest.mark.parametrize("apart", [0.0, 0.1, 0.25])
def test_vehicles_that_start_too_close_are_eased_apart_and_then_certified(apart):
    start = at_rest([(0, 0), (apart, 1e-6)])
    flight = fly(fleet(2), start, lambda states: -2 * states[:, 3:], 6, 0.18, peers=True)
    assert flight.decisions[0].status == Status.UNCERTIFIED != flight.decisions[-1].status
    assert np.abs(flight.states[:, :, 3:]).max() < 0.5
    assert 0.15 < np.abs(flight.states[-1, 0, :2] - flight.states[-1, 1, :2]).max() < 0.8
    assert np.ptp(flight.states[:, :, 2]) == 0


@pytest.mark.parametrize("count", [2, 4, 8])
def test_peers_swap_places_level_and_without_much_delay(count):
    angles = 2 * np.pi * np.arange(count) / count
    start = at_rest(2.4 * np.column_stack([np.cos(angles), np.sin(angles)]))
    goals = start * (-1, -1, 1, 0, 0, 0)

    def arrived(states):
        return np.abs(states[:, :3] - goals[:, :3]).max() < 0.2

    flight = fly(fleet(count, ROOM), start, towards(goals), 12, 0.18, until=arrived, peers=True)
    assert arrived(flight.states[-1]) and least_clearance(flight) > 0
    assert np.ptp(flight.states[:, :, 2]) == 0


def test_four_that_are_sent_to_one_goal_come_to_rest_around_it():
    start = at_rest([(2, 0), (0, 2.1), (-2, 0), (0, -2)])
    flight = fly(fleet(4, ROOM), start, towards(at_rest([(0, 0)] * 4)), 30, 0.18, peers=True)
    assert least_clearance(flight) > 0
    assert np.abs(flight.states[-100:, :, 3:]).max() < 0.02
    assert np.abs(flight.states[-1, :, :2]).max() < 1.2


def test_one_whose_goal_has_vehicles_on_round_and_over_it_comes_to_rest_and_is_blocked():
    ring = [(x, y) for x in (-0.8, 0, 0.8) for y in (-0.8, 0, 0.8)]
    start, goals = at_rest([(-2.4, 0.1), *ring, (0, 0)]), at_rest([(0, 0), *ring, (0, 0)])
    start[-1, 2] = goals[-1, 2] = 2.1
    flight = fly(fleet(11, ROOM), start, towards(goals), 35, 0.18, peers=True)
    assert least_clearance(flight) > 0 and flight.decisions[-1].blocked
    assert np.abs(flight.states[-250:, :, 3:]).max() < 0.02


def test_a_goal_that_others_have_ringed_is_reached_from_above():
    ring = [(x, y) for x in (-0.8, 0, 0.8) for y in (-0.8, 0, 0.8) if x or y]
    start, goals = at_rest([(-2.4, 0.1), *ring]), at_rest([(0, 0), *ring])
    flight = fly(fleet(9, ROOM), start, towards(goals), 25, 0.18, peers=True)
    assert least_clearance(flight) > 0 and flight.states[:, 0, 2].max() > 1.6
    assert np.abs(flight.states[-1] - goals).max() < 0.05


def test_a_gap_that_looks_free_but_is_too_narrow_for_the_margin_is_crossed_from_above():
    start = at_rest([(0, 0), (-0.62, 0.62), (0.62, -0.62)])
    goals = at_rest([(1, 1), (-0.62, 0.62), (0.62, -0.62)])
    flight = fly(crazyflies(3, ROOM), start, towards(goals), 20, 0.18, peers=True)
    assert least_clearance(flight) > 0 and np.abs(flight.states[-1] - goals).max() < 0.05


def test_a_vehicle_at_rest_gives_up_some_of_its_margin_to_come_down_beside_another():
    start, goals = at_rest([(0, 0), (-0.6, 0.1)]), at_rest([(0, 0), (-0.6, 0.1)])
    start[0, 2] += 0.75
    flight = fly(crazyflies(2, ROOM), start, towards(goals), 6, 0.18, peers=True)
    assert least_clearance(flight) > 0 and np.abs(flight.states[-1] - goals).max() < 0.05


@pytest.mark.parametrize("seed", [0, 23])
def test_sixteen_that_are_not_declared_swap_places_with_room_to_spare(seed):
    """Some have yet to show that they are equals when the others are already dodging."""
    random = np.random.default_rng(seed)
    angles = np.arange(16) * np.pi / 8 + random.random()
    start = at_rest(2.4 * np.column_stack([np.cos(angles), np.sin(angles)]))
    goals = start * (-1, -1, 1, 0, 0, 0)
    start[:, :2] += random.uniform(-0.03, 0.03, (16, 2))
    flight = fly(crazyflies(16), start, towards(goals), 12, 0.2, peers=False)
    assert least_clearance(flight) > 0.1


@pytest.mark.parametrize("seed", range(6))
def test_a_planner_with_low_gains_is_not_taken_to_have_its_goal_in_the_crowd(seed):
    """Its course leans the way that it flies, and shrinks when it is held up, as near a goal."""
    random = np.random.default_rng(seed)
    angles = np.arange(8) * np.pi / 4 + random.random()
    start = at_rest(2.4 * np.column_stack([np.cos(angles), np.sin(angles)]))
    goals = start * (-1, -1, 1, 0, 0, 0)
    start[:, :2] += random.uniform(-0.03, 0.03, (8, 2))

    def pilot(states):
        way = goals[:, :3] - states[:, :3]
        return 2 * (way / np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 2) - states[:, 3:])

    flight = fly(crazyflies(8, ROOM), start, pilot, 30, 0.18, peers=True)
    assert least_clearance(flight) > 0 and np.abs(flight.states[-1] - goals).max() < 0.05


def test_a_peer_that_falls_silent_holds_us_on_every_side():
    guard, (own, other) = fleet(1)[0], at_rest([(0, 0), (2, 0)])
    assert guard.decide(own, [other], [1, 0, 0], peers=True).status == Status.SAFE
    for step in range(500):
        decision = guard.decide(own, [other], [0, 3, 0], [5 + step / 50], peers=True)
        own += np.append(own[3:], decision.acceleration) / 50
    assert decision.status == Status.AVOIDING and abs(own[1]) < 1


def test_a_peer_that_leaves_its_box_is_listed_and_dodged():
    start = at_rest([(0, 0), (-2, 2), (3, 0)])
    start[2, 3] = -1.5
    flight = fly(
        fleet(1), start, lambda states: -2 * states[:, 3:] * [[1], [0], [0]], 3, 0.1, peers=True
    )
    assert {decision.demoted for decision in flight.decisions} == {(), (1,)}
    assert all(each.status == Status.UNCERTIFIED for each in flight.decisions if each.demoted)
    assert np.abs(flight.states[:, 0, 1]).max() > 0.15


def test_each_row_has_a_role_of_its_own():
    own, *others = at_rest([(0, 0), (0, 40), (3, 0)])
    others[1][3] = -2.5  # Too fast for an intruder, but not for a peer.
    assert fleet(1)[0].decide(own, others, STILL, peers=[False, True]).status == Status.SAFE
    assert fleet(1)[0].decide(own, others, STILL, peers=[True, False]).outside_model


@pytest.mark.parametrize("peers", ["peer", [True], [0.5, 1.0], None])
def test_roles_that_are_not_flags_are_refused(peers):
    with pytest.raises(InputError, match="peers is"):
        fleet(1)[0].decide([0] * 6, at_rest([(5, 0), (9, 0)]), STILL, peers=peers)


def test_the_one_near_peer_among_a_thousand_is_the_one_that_matters():
    far = at_rest(np.random.default_rng(0).uniform(10, 90, (1000, 2)))
    own, near = np.array([0, 0, 1.25, 1, 0, 0]), at_rest([(1.0, 0)])
    alone = fleet(1)[0].decide(own, near, [1, 0, 0], peers=True)
    among = fleet(1)[0].decide(own, np.vstack([far, near]), [1, 0, 0], peers=True)
    assert alone.status == among.status == Status.AVOIDING
    assert alone.acceleration.tolist() == among.acceleration.tolist()


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_remembers_what_the_filter_did_and_then_goes_its_own_way(tables, duplicate):
    guard, ahead = SafetyFilter(tables), [[5, 0, 0, 0, 0, 0]]
    guard.decide([0, 0, 0, 3, 0, 0], ahead, STILL)
    twin = duplicate(guard)
    guard.reset()
    assert twin.decide([1, 0, 0, 3, 0, 0], ahead, STILL).status == Status.AVOIDING
    assert guard.decide([1, 0, 0, 3, 0, 0], ahead, STILL).status == Status.UNCERTIFIED


def test_a_vehicle_lands_beside_a_parked_one_and_not_on_it():
    for beside, lowest in ((0.3, 0.0), (0.1, 0.3)):
        start = np.array([[beside, 0, 1.5, 0, 0, 0], [0] * 6])
        pilot = towards(start * (1, 1, 0, 0, 0, 0), 0.5)
        flight = fly(fleet(1), start, pilot, 8, 0.18, parked=True)
        assert lowest - 0.01 < flight.states[-1, 0, 2] < lowest + 0.1
        assert flight.own_clearance > 0 and Status.UNCERTIFIED not in statuses(flight)


def test_a_verdict_follows_its_vehicle_when_the_rows_change():
    guard, own = fleet(1)[0], np.array([0, 0, 1.25, 0, 0, 0])
    rows = at_rest([(-2, 0), (0, 1.3), (0.5, 1.3)])
    for y in np.arange(1.3, 0.2, -0.02):
        rows[1, [1, 4]] = y, -1
        decision = guard.decide(own, rows, STILL, peers=True)
    assert decision.demoted == (1,)
    assert guard.decide(own, rows[1:], STILL, peers=True).demoted == (0,)
    assert guard.decide(own, rows[2:], STILL, peers=True).demoted == ()


def test_a_peer_that_left_its_box_is_a_peer_again_once_the_boxes_are_clear():
    guard, (own, other) = crazyflies(1)[0], at_rest([(0, 0), (0.7, 0)])
    outlier = at_rest([(0.25, 0)])[0]
    decisions = [
        guard.decide(own, [outlier if step == 50 else other], STILL, time=step / 50, peers=True)
        for step in range(100)
    ]
    assert (decisions[50].status, decisions[50].demoted) == (Status.UNCERTIFIED, (0,))
    assert (decisions[-1].status, decisions[-1].demoted) == (Status.SAFE, ())


def test_a_follower_that_strayed_once_is_forgiven_while_the_convoy_flies_on():
    guard, demoted = crazyflies(1)[0], []
    for time in np.arange(0, 8, 0.02):
        phase = np.pi / 2 * min(time, 4)
        behind, closing = 1 + np.cos(phase), np.pi / 2 * np.sin(phase)
        own, other = [time, 0, 1, 1, 0, 0], [time - behind, 0, 1, 1 + closing, 0, 0]
        demoted.append(guard.decide(own, [other], STILL, time=time, peers=True).demoted)
    assert (0,) in demoted and set(demoted[-100:]) == {()}


@pytest.mark.parametrize("seed", range(12))
def test_a_declared_peer_that_flies_straight_through_is_dodged_however_often_it_is_forgiven(seed):
    bearing, speed, aside = np.random.default_rng(seed).uniform((0, 0.2, -0.1), (6.3, 0.9, 0.1))
    way = np.array([np.cos(bearing), np.sin(bearing)])
    start = at_rest([(0, 0), -3 * way + aside * way[::-1] * (-1, 1)])
    start[1, 3:5], home = speed * way, towards(start[:1].copy())
    flight = fly(
        crazyflies(1), start, lambda states: [*home(states[:1]), STILL], 6 / speed, 0.18, peers=True
    )
    assert flight.own_clearance > 0
