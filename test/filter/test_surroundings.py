"""Points, polygons and circles: what is guaranteed, and how the vehicle flies among them."""

import copy
import math
import pickle

import numpy as np
import problems
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from problems import solved
from surroundings import bearing, fly_among, to_goal, wall_of_points, with_velocity

from hj_safety import (
    Circle,
    Fence,
    FleetFilter,
    InputError,
    PointMap,
    Polygon,
    Problem,
    SafetyFilter,
    Status,
)
from hj_safety.filter.core.leaves import Choice, least_spare
from hj_safety.filter.core.trees import encircles
from hj_safety.locations import share_directory
from hj_safety.simulation.vehicles import PointMass

STILL, NOBODY, HOVER = np.zeros(3), np.zeros((0, 6)), np.array([0, 0, 1.0, 0, 0, 0])
SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
COLUMN = (0, 0, math.inf)


def turned(corners, degrees):
    return np.array(corners) @ bearing(degrees)[:2, :2].T


@pytest.fixture(scope="module")
def crazyflie():
    return solved(Problem.load(share_directory() / "precompute" / "crazyflie.yaml").to_mapping())


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 400), st.sampled_from([0.0, 5e6]))
def test_a_search_finds_the_point_that_brute_force_does(crazyflie, seed, count, offset):
    random = np.random.default_rng(seed)
    points = random.normal(size=(count, 3)).round(random.integers(3)) + offset  # Some are twins.
    guard, (x, y, z) = SafetyFilter(crazyflie), random.normal(size=3) + offset
    guard.decide(HOVER, NOBODY, STILL, points=points)
    choice = Choice((math.inf,) * 6, (-math.inf,) * 6, (-x, x, -y, y, -z, z), (1.0,) * 6)
    found = least_spare(guard._scene.forest, choice, math.inf, -1)
    exact = (abs(points - (x, y, z)) - (0.075, 0.075, 0.15)).max(axis=1).min()
    assert exact - 2e-4 <= found <= exact + 1e-8


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_inside_a_polygon_is_where_matplotlib_has_it(crazyflie, seed):
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 9)[:-1] + random.uniform(0, 0.5)
    corners = random.integers(2, 9, (8, 1)) * np.column_stack((np.cos(angles), np.sin(angles)))
    zone, path = Polygon(corners[:: random.choice([-1, 1])]), Path(corners)
    guard = SafetyFilter(crazyflie, Fence(no_fly=[zone]))
    places = random.uniform(-8, 8, (24, 2))
    places[:8, 1] = corners[:, 1]  # A ray through a corner must count it once.
    for x, y in places:
        expected = path.contains_point((x, y))
        assert zone._holds((x, y, 0)) == expected
        if (
            len({path.contains_point((x + e, y + f)) for e in (-0.01, 0.01) for f in (-0.01, 0.01)})
            == 1
        ):
            assert encircles(guard._scene.forest, 0, x, y) == expected


def test_a_lone_point_stops_the_vehicle_where_its_keep_out_box_would(crazyflie):
    half, point, pilot = (
        np.array([0.075, 0.075, 0.15]),
        np.array([3, 0, 1]),
        with_velocity([1, 0, 0]),
    )
    box = Fence(keep_out=[(point - half, point + half)])
    by_box = fly_among(SafetyFilter(crazyflie, box, detours=False), pilot, 8)
    by_point = fly_among(SafetyFilter(crazyflie, detours=False), pilot, 8, points=[point])
    assert by_point.states == pytest.approx(by_box.states, abs=1e-4)
    assert (by_point.last.status, by_point.last.cause, by_point.last.blocked) == (
        "fence",
        "points",
        True,
    )


def test_a_flight_down_a_mapped_corridor_is_left_alone(crazyflie):
    walls = [wall_of_points((-1, y), (9, y), heights=np.arange(0, 2, 0.1)) for y in (-0.5, 0.5)]
    flight = fly_among(
        SafetyFilter(crazyflie), to_goal([8, 0, 1], 1.5), 9, PointMap(np.vstack(walls))
    )
    assert flight.statuses == {Status.SAFE}


@pytest.mark.parametrize("degrees", [3, 10, 30, 45, 200])
@pytest.mark.parametrize("kind", ["stay_inside", "no_fly"])
def test_it_slides_along_a_slanted_edge_at_its_speed_and_calmly(crazyflie, degrees, kind):
    far = -30 if kind == "stay_inside" else 30
    zone = Polygon(turned([(2, -20), (2, 20), (far, 20), (far, -20)], degrees))
    pilot = with_velocity(bearing(degrees) @ [0.6, 0.8, 0])
    flight = fly_among(SafetyFilter(crazyflie, Fence(**{kind: [zone]})), pilot, 12)
    velocities = flight.states[-200:, 3:] @ bearing(degrees)
    assert abs(velocities - [0, 0.8, 0]).max() < 0.03
    assert flight.commands[-200:].std(axis=0).max() < 0.04
    assert flight.last.cause == f"fence.{kind}[0]"
    assert flight.statuses == {Status.SAFE, Status.FENCE}


@pytest.mark.parametrize("degrees", [0, 25, 45])
@pytest.mark.parametrize("name", ["pillar", "door"])
def test_it_goes_round_a_pillar_and_finds_a_door_on_the_level(crazyflie, name, degrees):
    sides = {
        "pillar": [((2, -0.3), (2, 0.3)), ((2, 0.3), (2.6, 0.3)), ((2, -0.3), (2.6, -0.3))],
        "door": [((3, -4), (3, 0.3)), ((3, 1.3), (3, 4))],
    }[name]
    points = np.vstack([wall_of_points(*side) for side in sides]) @ bearing(degrees).T
    goal = bearing(degrees) @ [6, 0, 1]
    flight = fly_among(SafetyFilter(crazyflie), to_goal(goal), 13, PointMap(points, COLUMN))
    assert flight.states[-1, :3] == pytest.approx(goal, abs=0.05)
    assert abs(flight.states[:, 2] - 1).max() < 0.01


def test_at_a_long_mapped_wall_it_comes_to_rest_and_does_not_climb(crazyflie):
    wall = PointMap(wall_of_points((3, -8), (3, 8), heights=np.arange(0, 1.5, 0.05)), name="lab")
    flight = fly_among(SafetyFilter(crazyflie), to_goal([6, 0, 1]), 10, wall)
    assert (flight.last.blocked, flight.last.cause) == (True, "lab")
    assert abs(flight.states[:, 1:3] - [0, 1]).max() < 0.05


def test_an_overhang_does_not_press_it_down(crazyflie):
    slope = [wall_of_points((x, -4), (x, 4), heights=[4.5 - x]) for x in np.arange(2, 4.5, 0.05)]
    flight = fly_among(SafetyFilter(crazyflie), with_velocity([1, 0, 0]), 10, np.vstack(slope))
    assert flight.last.blocked
    assert flight.states[:, 2].min() > 0.9


def test_it_flies_over_a_zone_and_cannot_sink_into_it(crazyflie):
    guard = SafetyFilter(crazyflie, Fence(no_fly=[Circle((4, 0), 2, ceiling=0.6)]))
    over = fly_among(guard, to_goal([4, 0, 1]), 7)
    assert over.statuses == {Status.SAFE}
    guard.reset()
    down = fly_among(guard, to_goal([4, 0, 0]), 5, start=over.states[-1])
    assert 0.6 < down.states[:, 2].min() < 0.7
    assert (down.last.blocked, down.last.cause) == (True, "fence.no_fly[0]")


def test_a_fence_zone_has_a_floor_and_a_ceiling(crazyflie):
    fence = Fence(upper=(9, 9, 5), stay_inside=[Circle((0, 0), 3, floor=0.5, ceiling=2)])
    for climb in (-1, 1):
        flight = fly_among(SafetyFilter(crazyflie, fence), with_velocity([0, 0, climb]), 4)
        assert 0.5 < flight.states[:, 2].min() <= flight.states[:, 2].max() < 2
        assert flight.last.cause == "fence.stay_inside[0]"


def test_giving_up_at_a_zone_does_not_spoil_the_next_way_round_a_box(crazyflie):
    wall = Polygon([(1, -30), (2, -30), (2, 30), (1, 30)])
    guard = SafetyFilter(crazyflie, Fence(no_fly=[wall]))
    assert fly_among(guard, to_goal([4, 0, 1]), 8).last.blocked
    guard.fence = Fence(keep_out=[((1, -0.6, -9), (2, 0.6, 9))])
    guard.reset()
    assert fly_among(guard, to_goal([4, 0, 1]), 14).states[-1, 0] > 3.9


def test_a_vehicle_that_starts_in_a_box_still_goes_round_it_to_a_goal_beyond(crazyflie):
    guard = SafetyFilter(crazyflie, Fence(keep_out=[((-0.2, -0.8, -9), (2, 0.8, 9))]))
    assert fly_among(guard, to_goal([4, 0, 1]), 20).states[-1, 0] > 3.9


@pytest.mark.parametrize(
    "new",
    [
        {"no_fly": [Circle((0.5, 0.3), 2)]},
        {"no_fly": [Polygon(turned([(-1, -1), (3, -1), (3, 3), (-1, 3)], 20))]},
        {"stay_inside": [Polygon(turned([(2, 1), (5, 0), (5, 4), (3, 3)], 20))]},
        {"keep_out": [((-1.5, -2, -9), (3, 3, 9))]},
    ],
)
def test_a_zone_that_appears_on_the_vehicle_eases_it_out(crazyflie, new):
    guard = SafetyFilter(crazyflie)
    assert guard.decide(HOVER, NOBODY, STILL).status == Status.SAFE
    guard.fence = Fence(**new)
    flight = fly_among(guard, to_goal([0, 0, 1]), 14)
    first = flight.decisions[0]
    assert (first.status, first.cause) == (Status.UNCERTIFIED, f"fence.{next(iter(new))}[0]")
    assert first.outside_model == ("stay_inside" in new)
    assert (flight.last.status, flight.last.blocked) == (Status.FENCE, True)
    assert np.linalg.norm(flight.states[:, 3:], axis=1).max() < 0.7
    assert abs(flight.states[:, 2] - 1).max() < 0.01


def test_points_that_appear_round_the_vehicle_ease_it_out(crazyflie):
    blob = np.random.default_rng(0).uniform(-0.1, 0.1, (50, 3))
    flight = fly_among(SafetyFilter(crazyflie), to_goal([0, 0, 1]), 5, PointMap(blob, COLUMN))
    assert (flight.decisions[0].status, flight.last.status) == (Status.UNCERTIFIED, Status.FENCE)
    assert abs(flight.states[-1, :2] - blob[:, :2]).max(axis=1).min() > 0.075


@pytest.mark.parametrize("start", [0.0, 0.03])
def test_in_a_gap_that_is_too_narrow_it_keeps_to_the_middle_and_can_fly_out(crazyflie, start):
    walls = np.vstack([wall_of_points((-9, y), (2, y), spacing=0.02) for y in (-0.1, 0.1)])
    points, guard = PointMap(walls, (0.05, 0.05, math.inf)), SafetyFilter(crazyflie)
    flight = fly_among(guard, to_goal([3, 0, 1], 0.5), 10, points, (0, start, 1, 0, 0, 0))
    assert flight.decisions[0].status == Status.UNCERTIFIED and flight.last.status == Status.SAFE
    assert abs(flight.states[:, 1]).max() < 0.05 and flight.states[-1, 0] > 2.8


@pytest.mark.parametrize("seed", [369, 570, 1482])
def test_a_wall_against_a_late_peer_hides_no_point_behind_it(seed):
    """Such a wall can be inside the own stop. The planner then swerves into what lies beyond it."""
    x500 = solved(Problem.load(share_directory() / "precompute" / "x500.yaml").to_mapping())
    random = np.random.default_rng(seed)
    speed, x, lost, late, y, pace = random.uniform(
        (2, 5, 0, 0.1, -1, -3), (4.8, 12, 1.2, 1.5, 1, 3)
    )
    pace *= random.integers(2)
    *corner, swerves = random.uniform((1, 0.3, 0), (x + 1, 1.3, 1.5))
    guard, push = SafetyFilter(x500, detours=bool(random.integers(2))), random.uniform(0, 4)
    half, body = np.array([3, 4]), PointMass((0, 0, 2, speed, 0, 0), 0.02, 0.232)
    points = PointMap([(*corner + half, 0)], (*half - 0.375, math.inf))
    while (now := body.time) < 3.4:
        age = np.clip(now - lost, 0, late)
        peer, nominal = [x + pace * (now - age), y, 2, pace, 0, 0], [push, 4 * (now > swerves), 0]
        decision = guard.decide(
            body.state, [peer], nominal, [age], time=now, peers=True, points=points
        )
        assert (abs(body.step(decision.acceleration, 0.02)[:2] - corner - half) >= half).any()


def test_an_array_that_is_changed_in_place_is_read_again(crazyflie):
    guard, points = SafetyFilter(crazyflie), np.array([[50.0, 0, 1], [np.nan, 0, 0], [np.inf] * 3])
    assert guard.decide(HOVER, NOBODY, STILL, points=points).status == Status.SAFE
    points[0, 0] = 0.01
    assert guard.decide(HOVER, NOBODY, STILL, points=points).status == Status.UNCERTIFIED
    guard.decide(HOVER, NOBODY, STILL)
    assert guard.decide(HOVER, NOBODY, STILL).status == Status.SAFE


def test_each_of_several_maps_is_named(crazyflie):
    maps = [PointMap([], name="empty"), *(PointMap([(x, 0, 1)], name=str(x)) for x in (-1, 1))]
    for way in (-1, 1):
        decision = SafetyFilter(crazyflie).decide([0, 0, 1, way, 0, 0], [], STILL, points=maps)
        assert decision.cause == str(way)


def test_a_state_that_is_not_finite_leaves_the_points_in_force(crazyflie):
    guard, lost = SafetyFilter(crazyflie), np.full((1, 6), np.nan)
    decision = guard.decide(HOVER, lost, STILL, points=[(0.01, 0, 1)])
    assert decision.status == Status.INVALID and decision.acceleration[0] < -0.5


@pytest.mark.parametrize("duplicate", [copy.copy, lambda guard: pickle.loads(pickle.dumps(guard))])
def test_a_copy_keeps_the_zones_when_the_original_is_gone(crazyflie, duplicate):
    guard = duplicate(SafetyFilter(crazyflie, Fence(stay_inside=[Circle((0, 0), 1.25)])))
    flight = fly_among(guard, with_velocity([1, 1, 0]), 4)
    assert 0.8 < np.hypot(*flight.states[:, :2].T).max() < 1.25


def test_in_a_planar_problem_a_point_counts_at_any_height():
    guard = SafetyFilter(solved(problems.PLANAR), detours=False)
    flight = fly_among(guard, with_velocity([1, 0, 0]), 10, [(6, 0, 40)])
    assert flight.last.blocked and flight.states[:, 0].max() < 6


def test_a_fence_that_is_refused_changes_nothing(crazyflie):
    guard = SafetyFilter(crazyflie, fence := Fence(no_fly=[Polygon(SQUARE)]))
    with pytest.raises(InputError, match="across in z"):
        guard.fence = Fence(stay_inside=[Circle((0, 0), 5, 1, 1.01)])
    assert guard.fence is fence
    assert guard.decide([2, 2, 1, 0, 0, 0], [], STILL).cause == "fence.no_fly[0]"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Polygon([(0, 0), (1, 1), (0, 0)]), "2 distinct corners"),
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "cross"),
        (lambda: Polygon([(0, 0), (1, 1), (2, 2)]), "one line"),
        (lambda: Polygon(SQUARE * 2), "round twice"),
        (lambda: Polygon([(0, 0), (1, np.nan), (2, 0)]), "finite"),
        (lambda: Polygon([0, 0, 1, 1, 2, 0]), "pairs of x and y"),
        (lambda: Polygon(np.zeros((5000, 2))), "limit is 1024"),
        (lambda: Polygon(SQUARE, floor=2, ceiling=1), "floor must be lower"),
        (lambda: Circle((0, 0), 0), "radius is 0"),
        (lambda: Circle((0, 0, 0), 1), "centre"),
        (lambda: Circle((0, 0), "wide"), "must be a number"),
        (lambda: Fence(no_fly=[SQUARE]), "Polygons and Circles"),
        (lambda: Fence(no_fly=[Circle((0, 0), 1)] * 65), "limit is 64"),
        (lambda: PointMap(np.zeros((3, 2))), "points"),
        (lambda: PointMap(np.zeros((3, 3)), spread=-1), "spread"),
    ],
)
def test_a_bad_shape_is_refused_with_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_fleet_filter_refuses_zones(crazyflie):
    with pytest.raises(InputError, match="no polygons or circles"):
        FleetFilter(crazyflie, Fence(no_fly=[Polygon(SQUARE)]))
