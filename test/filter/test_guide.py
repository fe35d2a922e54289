"""Everyday flights on the shipped problems, each vehicle behind its own filter and supervisor."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from hj_safety import Fence, SafetyFilter
from hj_safety.filter.distances import formation_spacing, narrowest_gap
from hj_safety.locations import share_directory
from hj_safety.simulation.fleet.scripted import TICK, Script, fly_script, grid
from hj_safety.simulation.vehicles import PointMass
from hj_safety.tables import load_tables

ROOM = Fence((-3, -3, 0.2), (3, 3, 2.5), landing_speed=0.5)
SKY = Fence()
ERRORS = [
    ("crazyflie", (0, 0)),
    ("crazyflie", (0.01, 0.04)),
    ("x500", (0, 0)),
    ("x500", (0.1, 0.1)),
]


def shipped(name):
    return load_tables(share_directory() / "precompute" / f"{name}.yaml")


def flown(script, fence=ROOM, name="crazyflie", filtered=True, detours=True):
    tables = shipped(name)
    guard = SafetyFilter(tables, fence, detours=detours)
    guards = [copy.copy(guard) for _ in script.starts if filtered]
    flight = fly_script(tables.problem, fence, script, guards)
    assert flight.clearance > 0
    return flight


def go(starts, goals, seconds, cruise=1.0, **keywords):
    return flown(Script(starts, [(seconds, goals)], cruise), **keywords)


def short_of(flight, goals):
    return np.linalg.norm(flight.places[-1] - goals, axis=1).max()


def path(flight):
    return np.linalg.norm(np.diff(flight.places[:, 0], axis=0), axis=1).sum()


def walled(*boxes):
    return Fence(ROOM.lower, ROOM.upper, keep_out=boxes)


def door(width):
    return walled(((-0.15, -4, -1), (0.15, -width / 2, 4)), ((-0.15, width / 2, -1), (0.15, 4, 4)))


def jittered(places, reach, seed):
    """Seed 0 leaves them as they are."""
    moves = np.random.default_rng(seed).uniform(-reach, reach, places.shape)
    return places + moves * (1, 1, 0) * bool(seed)


def straight(pitch, speed, degrees):
    starts, angle = grid(pitch, 5), np.radians(degrees)
    way = np.array([np.cos(angle), np.sin(angle), 0])
    return Script(starts, [(0.5, starts), (13, starts + 6 * speed * way)], speed, glides=True), way


@pytest.mark.parametrize("degrees", [0, 110, 225])
@pytest.mark.parametrize(
    ("name", "pitch", "speed"),
    [("crazyflie", 0.7, 0.5), ("crazyflie", 1, 1), ("x500", 2.5, 1), ("x500", 4.5, 3)],
)
def test_a_formation_with_room_for_its_speed_flies_as_it_does_unfiltered(
    name, pitch, speed, degrees
):
    script, _ = straight(pitch, speed, degrees)
    moved = flown(script, SKY, name).places - flown(script, SKY, name, filtered=False).places
    assert np.linalg.norm(moved, axis=2).max() < (0.05 if name == "crazyflie" else 0.2)


@pytest.mark.parametrize(("name", "pitch"), [("crazyflie", 1), ("x500", 2.5)])
def test_a_step_to_full_speed_holds_the_followers_back_no_longer_than_it_must(name, pitch):
    script = replace(straight(pitch, 1, 20)[0], glides=False)
    moved = flown(script, SKY, name).places - flown(script, SKY, name, filtered=False).places
    assert np.linalg.norm(moved, axis=2).max() < 0.2


@pytest.mark.parametrize("degrees", [0, 8, 25])
def test_a_formation_that_is_too_tight_drops_back_on_its_tracks(degrees):
    script, way = straight(0.7, 1.5, degrees)
    flight = flown(script, SKY)
    moved = flight.places - script.starts
    assert np.linalg.norm(moved - (moved @ way)[..., None] * way, axis=2).max() < 0.1
    assert np.ptp(moved @ way, axis=1).max() > 0.5 and short_of(flight, script.legs[1][1]) < 0.2


@pytest.mark.parametrize(("pitch", "speed", "degrees"), [(2.5, 3, 163), (2.5, 3, 30), (2, 2, 315)])
def test_followers_neither_swerve_on_the_way_nor_go_round_those_that_have_arrived(
    pitch, speed, degrees
):
    script, way = straight(pitch, speed, degrees)
    moved = flown(script, SKY, "x500").places - script.starts
    assert np.linalg.norm(moved - (moved @ way)[..., None] * way, axis=2).max() < 0.1


@pytest.mark.parametrize("error", [0.0, 0.1])
@pytest.mark.parametrize("speed", [0.5, 1, 3])
def test_a_follower_that_gains_on_its_leader_is_eased_and_not_kicked(speed, error):
    guard, body = SafetyFilter(shipped("x500")), PointMass([0, 0, 7, speed + 0.1, 0, 0], 0.04, 0.19)
    gap, cuts = formation_spacing(guard.problem, speed, (error, error)) + 1, []
    while (now := body.time) < 20:
        leader, drag = [gap + speed * now, 0, 7, speed, 0, 0], np.array([0.3 * body.state[3], 0, 0])
        nominal = np.add(drag, (2 * (speed + 0.1 - body.state[3]), 0, 0))
        command = guard.decide(
            body.state, [leader], nominal, [0.02], 0.01, error, error, time=now, peers=True
        ).acceleration
        cuts.append((nominal[0] - command[0], command[0]))
        body.step(command - drag, 0.02)
    cuts = cuts[50:]  # At first it knows nothing of its earlier commands.
    assert max(cuts)[0] > 0.1 and np.min(cuts, axis=0)[1] > -1.5  # Full braking is -4.


def test_a_follower_does_not_flee_from_a_leader_that_falls_silent():
    guard, body = SafetyFilter(shipped("crazyflie")), PointMass([0, 0, 5, 1, 0, 0], 0.04, 0.18)
    slowest = 0.0
    while (now := body.time) < 6:
        heard = min(now, 1.0)
        leader, nominal = [1.2 + heard, 0.3, 5, 1, 0, 0], [2 * ((now < 1.5) - body.state[3]), 0, 0]
        decision = guard.decide(body.state, [leader], nominal, [now - heard], time=now, peers=True)
        body.step(decision.acceleration, 0.02)
        slowest = min(slowest, body.state[3])
    assert slowest > -0.3 and abs(body.state[3]) < 0.05


def test_nine_take_off_spread_return_and_land_on_their_pads():
    pads, close, wide = grid(0.6, 0), grid(0.6, 1), grid(1, 1)
    down = pads - (0, 0, 0.3)
    flight = flown(Script(pads, [(1, down), (4, close), (4, wide), (4, close), (5, down)]))
    assert short_of(flight, pads) < 0.05 and 0.9 < flight.places[:, :, 2].max() < 1.1


def test_peers_that_stand_too_close_to_hover_stay_down_and_say_why():
    flight = go(grid(0.4, 0), grid(0.4, 1), 3)
    assert not flight.places[:, :, 2].any()
    assert [cause[:4] for _, cause in flight.tally.blocked.values()] == ["peer"] * 9


def test_a_take_off_just_inside_the_fence_has_no_level_kick():
    fence = Fence((-20, -20, -np.inf), (20, 20, 15))
    flight = go([[19.8, 0, 0]], [[19.8, 0, 3]], 8, fence=fence, name="x500")
    assert np.abs(np.diff(flight.states[:, 0, 3])).max() / TICK < 0.5
    assert short_of(flight, [[19.8, 0, 3]]) < 0.1


def test_the_empty_centre_of_a_grid_is_reached_without_a_lap():
    ring = np.delete(grid(1.2, 1.2), 4, axis=0)
    flight = go([[2.5, 0.6, 1.2], *ring], [[0, 0, 1.2], *ring], 10)
    assert short_of(flight, [[0, 0, 1.2], *ring]) < 0.05 and path(flight) < 4


@pytest.mark.parametrize("apart", [0, 0.2, 0.45])
def test_two_swap_heights(apart):
    goals = [[0, 0, 2], [apart, 0, 0.6]]
    assert short_of(go([[0, 0, 0.6], [apart, 0, 2]], goals, 7), goals) < 0.05


@pytest.mark.parametrize(("name", "reach", "speed"), [("crazyflie", 1, 0.1), ("x500", 4, 0.3)])
def test_a_slow_head_on_is_passed(name, reach, speed):
    starts = np.array([[-reach, 0, 5], [reach, 0, 5]])
    flight = go(starts, starts[::-1], 40, speed, fence=SKY, name=name)
    assert short_of(flight, starts[::-1]) < 0.05 and np.ptp(flight.places[:, :, 2]) < 0.01


def test_a_goal_inside_a_box_ends_at_the_nearest_place_and_blocked():
    flight = go([[-2.5, 0, 1]], [[-0.5, 0, 1]], 10, fence=walled(((-1, -1, -1), (1, 1, 4))))
    assert short_of(flight, [[-1, 0, 1]]) < 0.1 and path(flight) < 3.5
    assert flight.tally.blocked[0][1] == "fence.keep_out[0]"


def test_a_goal_that_is_taken_ends_beside_it_and_blocked():
    flight = go([[-2, 0, 1], [0, 0, 1]], [[0, 0, 1]] * 2, 10)
    assert short_of(flight, [[0, 0, 1]]) < 0.65 and path(flight) < 3
    assert np.ptp(flight.places[:, :, 2]) == 0
    assert {index: cause for index, (_, cause) in flight.tally.blocked.items()} == {0: "peer1"}


def test_a_small_step_towards_a_close_peer_ends_at_rest():
    legs = [(5, [[0.3, 0, 5], [1.8, 0, 5]]), (8, [[0.6, 0, 5], [1.8, 0, 5]])]
    flight = flown(Script([[0, 0, 5], [1.8, 0, 5]], legs), SKY, "x500", detours=False)
    assert np.abs(flight.states[-300:, 0, 3:]).max() < 0.05 and 0 in flight.tally.blocked


def test_a_goal_above_a_peer_is_simply_reached():
    goals = [[0, 0, 1.9], [0, 0, 1]]
    flight = go([[-2, 0, 1], [0, 0, 1]], goals, 7)
    assert short_of(flight, goals) < 0.05 and path(flight) < 2.5 and not flight.tally.blocked


@pytest.mark.parametrize(
    ("width", "starts"),
    [
        (0.5, [(-2, 1)]),
        (0.5, [(-2, -1)]),
        (0.6, [(-2, 0), (2, 0)]),
        (0.8, [(-2, 0.6), (2, 0.6), (-2, -0.6), (2, -0.6)]),
    ],
)
@pytest.mark.parametrize("seed", [0, 7, 17])
def test_a_door_is_found_and_passed(width, starts, seed):
    starts = np.array([(x, y, 1) for x, y in starts])
    starts, goals = jittered(starts, 0.15, seed), starts * (-1, 1, 1)
    script = Script(
        starts, [(30, goals)], errors=(0.005 * bool(seed), 0.02 * bool(seed)), seed=seed
    )
    assert short_of(flown(script, door(width)), goals) < 0.05


def gazebo_box(x, y):
    """Return a keep-out box about two ranges, for the centre of an airframe 0.58 m across."""
    return (x[0] - 0.29, y[0] - 0.29, -1), (x[1] + 0.29, y[1] + 0.29, 9)


@pytest.mark.parametrize(
    ("boxes", "starts"),
    [
        ([gazebo_box((0, 0.2), y) for y in ((-9, -0.8), (0.8, 9))], [(-4, 0)]),
        (
            [gazebo_box((x - 0.2, x + 0.2), (y - 0.2, y + 0.2)) for x, y, _ in grid(3, 0)],
            [(-5.5, 0), (5.5, 0)],
        ),
    ],
    ids=["a door", "pillars"],
)
@pytest.mark.parametrize("seed", range(4))
def test_gazebos_vehicle_gets_through_a_room(boxes, starts, seed):
    starts = np.array([(x, y, 2) for x, y in starts])
    fence, goals = Fence((-7, -7, 0.3), (7, 7, 4), keep_out=boxes), starts * (-1, 1, 1)
    script = Script(jittered(starts, 0.4, seed), [(30, goals)], 1.5, errors=(0, 0.1), seed=seed)
    assert short_of(flown(script, fence, "../gazebo/problem"), goals) < 0.1


def test_four_that_are_sent_to_one_goal_soon_rest_and_are_blocked():
    starts = [[2, 0, 1], [0, 2.1, 1], [-2, 0, 1], [0, -2, 1]]
    flight = go(starts, [[0, 0, 1]] * 4, 13)
    short = np.flatnonzero(np.linalg.norm(flight.places[-1] - (0, 0, 1), axis=1) > 0.2)
    assert len(short) >= 3 and all(flight.tally.blocked[index][0] < 12 for index in short)
    assert np.abs(flight.states[-100:, :, 3:]).max() < 0.1


@pytest.mark.parametrize("start", [(-2, 0), (-1.6, -1.5)])
def test_a_goal_where_an_intruder_hovers_is_not_lapped(start):
    script = Script([[*start, 1]], [(12, [[0, 0, 1]])], intruders=[[0, 0, 1, 0, 0, 0]])
    flight = flown(script)
    assert path(flight) < 3 and flight.tally.blocked[0][0] < 10
    assert np.abs(np.diff(flight.states[-200:, 0, 3:], axis=0)).max() / TICK < 0.1


@pytest.mark.parametrize("starts", [[[-2, -1, 1]], [[-2, -1, 1], [0, 0.1, 1]]])
def test_with_no_detours_a_vehicle_stops_on_its_track_and_is_blocked(starts):
    flight = go(starts, [[4, 2, 1], *starts[1:]], 12, detours=False)
    x, y, z = flight.places[:, 0].T
    assert np.abs(y - x / 2).max() < 0.1 and np.ptp(z) == 0
    assert flight.tally.blocked[0][1] == ("peer1" if starts[1:] else "fence.upper.x")


@pytest.mark.parametrize("speed", [0.5, 1.2])
def test_a_hovering_grid_uses_height_to_let_an_intruder_along_a_row(speed):
    posts = grid(0.7, 1.2)
    flight = flown(Script(posts, [(8 / speed + 12, posts)], intruders=[[-4, 0, 1.2, speed, 0, 0]]))
    assert np.ptp(flight.places[:, 4, 2]) > 0.3 and short_of(flight, posts) < 0.1


def ring(count, radius, height):
    angles = 0.3 + np.arange(count) * 2 * np.pi / count
    return np.column_stack((radius * np.cos(angles), radius * np.sin(angles), [height] * count))


@pytest.mark.parametrize("degrees", [30, 63, 66])
def test_peers_that_hold_each_other_up_are_out_of_an_intruders_way_in_time(degrees):
    starts, angle = ring(6, 2.4, 1.25), np.radians(degrees)
    velocity = 1.5 * np.array([np.cos(angle), np.sin(angle), 0])
    intruder = [*((0, 0, 1.35) - 3.2 * velocity), *velocity]
    flight = flown(Script(starts, [(6, starts * (-1, -1, 1))], intruders=[intruder]))
    assert flight.clearance > 0.05


@pytest.mark.parametrize("count", [8, 10])
def test_traffic_in_the_open_clears_on_the_level(count):
    starts = ring(count, 16, 7.5)
    flight = go(starts, starts * (-1, -1, 1), 24, 3, fence=SKY, name="x500")
    assert np.ptp(flight.places[:, :, 2]) < 0.1 and short_of(flight, starts * (-1, -1, 1)) < 0.2


def test_under_a_low_ceiling_the_outer_rows_make_way_for_the_one_that_is_threatened():
    posts, low = grid(0.7, 1.2), Fence((-3, -3, 0.9), (3, 3, 1.5))
    flight = flown(Script(posts, [(18, posts)], intruders=[[-4, 0.05, 1.2, 1, 0, 0]]), low)
    assert np.abs(flight.places[:, [3, 5], 1]).max(axis=0).min() > 1
    assert short_of(flight, posts) < 0.1


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize("speed", [0.5, 1, 2])
@pytest.mark.parametrize(("name", "errors"), ERRORS)
def test_the_spacing_that_inspect_gives_a_formation_is_right_to_a_tenth(name, errors, speed, share):
    script, _ = straight(share * formation_spacing(shipped(name).problem, speed, errors), speed, 0)
    script = replace(script, starts=script.starts[1::3], errors=errors)
    script = replace(script, legs=[(time / 2, goals[1::3]) for time, goals in script.legs])
    assert (set(flown(script, SKY, name).tally.statuses) <= {"safe", "limited"}) == (share > 1)


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize("errors", [(0, 0), (0.01, 0.04)])
def test_the_narrowest_gap_that_inspect_gives_is_right_to_a_tenth(errors, share):
    fence = door(share * narrowest_gap(shipped("crazyflie").problem, errors))
    flight = flown(Script([[-2, 0.5, 1]], [(15, [[2, 0.5, 1]])], errors=errors), fence)
    assert (flight.places[-1, 0, 0] > 1.9) == (share > 1)


@pytest.mark.parametrize("absurd", [1e6, 1e200])
def test_one_absurd_command_does_not_outlast_a_dodge(absurd):
    guards = [SafetyFilter(shipped("crazyflie"), ROOM) for _ in range(2)]
    own, others = [0, 0, 1, 0, 0, 0], [[1, 0, 1, -1, 0, 0], [0, 1.5, 1, 0, 0, 0]]
    for tick in range(40):
        calm, upset = (
            guard.decide(own, others, [x * (tick == 3), 0, 0], peers=[False, True], time=tick / 50)
            for guard, x in zip(guards, (0, absurd), strict=True)
        )
    assert calm.avoiding and upset.acceleration == pytest.approx(calm.acceleration, abs=0.3)
