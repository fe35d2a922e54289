import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from problems import PLANAR
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from hj_safety import InputError, Problem
from hj_safety.sensing import Pose, Scan, Sensor, Sight, image, read_laser, window
from hj_safety.simulation.surroundings.bodies import block, clearance, pillar
from hj_safety.simulation.surroundings.scanner import Scanner

X500 = Problem.load(Path(__file__).parents[2] / "precompute" / "x500.yaml")
HALF = np.divide(X500.collision_half_size, 2)
LIDAR = Sensor(field_of_view=(360, 0), max_range=6, spacing=(1, 1))
CAMERA = Sensor(field_of_view=(87, 58), max_range=6, spacing=(1, 1))
DOME = Sensor(field_of_view=(360, 180), max_range=5, spacing=(4, 4))
HERE, LEVEL, NOTHING = np.array([0, 0, 2.0]), np.array([0, 0, 0, 1.0]), np.empty((0, 6, 3))
PILLAR = pillar(3.5, 0, 0.3, 9)[None]


def watch(sight, sensor, bodies, position=HERE, orientation=LEVEL, vehicles=(), scans=4):
    scanner = Scanner(sensor, np.random.default_rng(0))
    for _ in range(scans):
        scan = scanner.scan(bodies, np.array(position, float), orientation)
        sight.see(sensor, scan, Pose(position, orientation), vehicles)
    return sight


def cells(sight, layer):
    """Return a layer as (x, y, z) flags."""
    return (sight._window.layers[layer][..., None] >> np.arange(window.HEIGHTS) & 1).astype(bool)


def centres(sight, flags):
    return (np.argwhere(flags) + 0.5) * sight.cell + sight._window.corner


def names(sight, flags):
    """Return a number for each cell, which does not change when the window moves."""
    return np.floor(centres(sight, flags) / sight.cell + 0.01) @ (1e8, 1e4, 1)


def barred(sight, places):
    """Return, for each place, whether the maps forbid the vehicle's centre to be there."""
    found = np.zeros(len(places), bool)
    for kind, (content, made) in sight._listed.items():
        if made in sight.maps:
            reach = HALF + sight.cell / 2
            reach[2] = math.inf if kind and sight._by_columns else reach[2]
            tree = KDTree(np.frombuffer(content).reshape(-1, 3) / reach)
            found |= tree.query(places / reach, p=math.inf)[0] < 1
    return found


def way(sight, direction, start=HERE):
    """Return how far (m) the vehicle may go in a straight line."""
    steps = np.arange(0, 12, 0.02)
    stopped = barred(sight, start + steps[:, None] * direction)
    return steps[stopped.argmax()] if stopped.any() else math.inf


def wander(seed, sensor, permission):
    """Yield a sight after each scan of a walk among bodies, with every error at its bound."""
    rng, leans = np.random.default_rng(seed), permission == "never"
    places = [4 * np.array([math.cos(a), math.sin(a)]) for a in rng.uniform(-2, 2, 6)]
    bodies = [pillar(*place, 0.2, 50) for place in places[:3]]
    for place in places[3:]:
        bodies.append(
            block((*place, 2), (0.2, 1, 1 if leans else 50), rng.normal(), leans * rng.normal())
        )
    sensor = replace(sensor, position=(0.1, 0, 0.1), error=0.1, angle_error=2.0)
    sight, scanner = Sight(X500, [sensor], permission, 0.06, None, 1.2), Scanner(sensor, rng)
    for step in range(12):
        position = HERE + step / 12 * rng.uniform(-1, 1, 3)
        orientation = Rotation.from_rotvec(rng.uniform(-1, 1, 3) * (0.3, 0.3, 1)).as_quat()
        pose = Pose(position + 0.05 * rng.choice((-1, 1), 3), orientation, error=0.05)
        sight.see(sensor, scanner.scan(np.array(bodies), position, orientation), pose)
        yield sight, np.array(bodies)


CASES = [(LIDAR, "vertical"), (CAMERA, "vertical"), (CAMERA, "never"), (DOME, "never")]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("sensor", "permission"), CASES)
def test_no_cell_that_is_seen_to_be_empty_touches_a_body_or_gains_a_mark(seed, sensor, permission):
    free = []
    for sight, bodies in wander(seed, sensor, permission):  # noqa: B007
        marked = cells(sight, window.HIT) | cells(sight, window.SWEPT)
        if permission == "vertical":  # A column may be looked at afresh, at another height.
            marked &= cells(sight, window.SEEN)
        assert not np.isin(names(sight, marked), free).any()
        free = names(sight, cells(sight, window.SEEN) & ~marked)
    seen = centres(sight, cells(sight, window.SEEN))
    assert len(seen) > 3000
    assert clearance(bodies, np.full(3, sight.cell / 2), seen) > 0


@pytest.mark.parametrize(("sensor", "permission"), CASES)
def test_the_thinned_points_bar_just_what_all_the_cells_would(sensor, permission):
    *_, (sight, _) = wander(9, sensor, permission)
    watch(sight, sensor, block((1.2, 0, 2.4), (0.3, 0.6, 0.3))[None], scans=1)
    opened = cells(sight, window.OPEN)
    marked = (cells(sight, window.HIT) | cells(sight, window.SWEPT)) & opened
    points = centres(sight, marked | (ndimage.binary_dilation(opened) & ~opened))
    places = np.random.default_rng(1).uniform((-5, -5, 1), (5, 5, 4), (4000, 3))
    reach = HALF + sight.cell / 2
    expected = KDTree(points / reach).query(places / reach, p=math.inf)[0] < 1
    assert marked.any() and 0.05 < expected.mean() < 0.95
    np.testing.assert_array_equal(barred(sight, places), expected)


def test_the_quick_arctangent_is_within_its_bound():
    angles = np.linspace(-3.14, 3.14, 999)
    found = [image.arctan2(np.float32(math.sin(a)), np.float32(math.cos(a))) for a in angles]
    assert np.abs(found - angles).max() < 2e-5


@pytest.mark.parametrize(
    ("permission", "behind", "above"),
    [("never", (2.5, 3.4), (2.5, 3.4)), ("vertical", (1.5, 2.4), None), ("anywhere", (5, 6), None)],
)
def test_the_permission_says_where_it_may_go_unseen(permission, behind, above):
    sight = watch(Sight(X500, [CAMERA], permission, 0.06), CAMERA, NOTHING)
    assert 4.5 < way(sight, (1, 0, 0)) < 6
    assert behind[0] < way(sight, (-1, 0, 0)) < behind[1]
    assert above[0] < way(sight, (0, 0, 1)) < above[1] if above else way(sight, (0, 0, 1)) > 12
    assert way(sight, (0, 0, -1)) > 2


@pytest.mark.parametrize("point", [(-math.inf, math.inf, math.inf), (math.nan, math.inf, math.nan)])
def test_a_ray_that_is_too_close_or_lost_opens_nothing(point):
    sight = Sight(X500, [CAMERA])
    sight.see(CAMERA, Scan(np.array([point])), Pose(HERE))
    assert way(sight, (1, 0, 0)) < sight.start_radius


@pytest.mark.parametrize("error", [0.0, 0.1, 0.3])
def test_a_ledge_is_not_put_down_to_the_wall_that_was_seen_above_it(error):
    scanner = Scanner(replace(LIDAR, error=0, angle_error=0), np.random.default_rng(0))
    for depth in np.arange(0.1, 1.6, 0.15):
        bodies = np.array([block((4.1, 0, 0), (0.1, 20, 20)), block((4, 0, 1), (depth, 20, 0.4))])
        sight = Sight(X500, [LIDAR], ground_height=-5, start_radius=1.0)
        for z in (2.5, 2, 1.6, 1.3, 1):
            at = np.array([0.5, 0, z])
            sight.see(LIDAR, scanner.scan(bodies, at, LEVEL), Pose(at, error=error))
        assert 0 < way(sight, (1, 0, 0), at) < 4 - depth - at[0] - HALF[0]


def test_the_floor_is_an_obstacle_unless_the_grounds_height_is_given():
    assert 1 < way(watch(Sight(X500, [DOME]), DOME, NOTHING), (0, 0, -1)) < 1.5


def test_a_tilted_lidar_makes_no_obstacle_of_the_floor():
    tilted = Rotation.from_euler("y", 20, degrees=True).as_quat()
    sight = watch(Sight(X500, [LIDAR], ground_height=0.06), LIDAR, NOTHING, (0, 0, 1), tilted)
    assert not len(sight.returns())
    assert way(watch(sight, LIDAR, NOTHING, (0, 0, 1)), (1, 0, 0), np.array([0, 0, 0.06])) > 5


@pytest.mark.parametrize(("sensor", "permission"), [*CASES, (CAMERA, "anywhere")])
def test_it_remembers_what_leaves_the_field_and_forgets_what_is_gone(sensor, permission):
    sight = watch(Sight(X500, [sensor], permission, 0.06), sensor, NOTHING)
    clear = way(sight, (1, 0, 0))
    assert 2.3 < way(watch(sight, sensor, PILLAR), (1, 0, 0)) < 3.2 - HALF[0] < clear
    assert "obstacle" in [each.name for each in sight.maps]
    if sensor is CAMERA:
        watch(sight, sensor, NOTHING, orientation=np.array([0, 0, 1.0, 0]))
        assert way(sight, (1, 0, 0)) < 3.2 - HALF[0]
    assert way(watch(sight, sensor, NOTHING), (1, 0, 0)) == clear


def test_a_planar_lidar_remembers_a_box_that_it_has_climbed_above():
    sight, box = Sight(X500, [LIDAR], ground_height=0.06), block((3, 0, 0.5), (0.5, 1, 0.5))[None]
    for height in np.arange(0.1, 2.0, 0.1):
        watch(sight, LIDAR, box, (0, 0, height), scans=1)
    assert way(sight, (1, 0, 0), np.array([0, 0, 1.1])) < 2.5 - HALF[0] < 5 < way(sight, (1, 0, 0))


@pytest.mark.parametrize("sensor", [LIDAR, CAMERA])
def test_the_own_airframe_and_known_vehicles_leave_no_mark(sensor):
    strut, peer = pillar(0.3, 0.15, 0.02, 2.2), block((3, 0, 2), (0.3, 0.3, 0.2))
    sight = watch(Sight(X500, [sensor], ground_height=0.06), sensor, NOTHING)
    watch(sight, sensor, np.array([strut, peer]), vehicles=[(3, 0, 2, *HALF)])
    assert not len(sight.returns()) and way(sight, (1, 0, 0)) > 4.5
    assert way(watch(sight, sensor, np.array([strut, peer])), (1, 0, 0)) < 2.7 - HALF[0]


@pytest.mark.parametrize(
    ("points", "gaps_are_clear", "moves"),
    [
        ([[math.inf] * 3], False, True),
        ([[math.nan] * 3], False, False),
        ([[math.inf] * 3, [math.nan] * 3], False, False),
        ([[math.inf] * 3, [-math.inf] * 3], False, False),
        ([[0, 0, 0]], False, False),
        ([], False, False),
        ([], True, True),
    ],
)
def test_a_gap_in_a_cloud_is_clear_only_if_that_is_known(points, gaps_are_clear, moves):
    sensor = replace(CAMERA, gaps_are_clear=gaps_are_clear)
    sight = Sight(X500, [sensor])
    sight.see(sensor, Scan(np.array(points, float).reshape(-1, 3)), Pose(HERE))
    assert (way(sight, (1, 0, 0)) > sight.start_radius) == moves


@pytest.mark.parametrize("frame", ["sensor", "optical", "world"])
def test_a_cloud_marks_the_same_place_in_any_frame_and_far_from_the_origin(frame):
    sensor = replace(CAMERA, position=(0.2, 0, 0.1), rotation=(5, 20, 90), frame=frame)
    pose = Pose(np.array([5e5, 5e6, 30.0]), Rotation.from_rotvec((0.1, 0.2, 2)).as_quat())
    ahead = np.array([[4.0, 0.5, -0.3]])
    truth = replace(sensor, frame="sensor").place(Scan(ahead), pose)
    given = {"sensor": ahead, "optical": np.array([[-0.5, 0.3, 4.0]]), "world": truth}[frame]
    sight = Sight(X500, [sensor])
    sight.see(sensor, Scan(given), pose)
    off = np.abs(sight.returns() - truth).max(axis=1)
    assert off.min() <= sight.cell / 2 and off.max() < 0.2


def test_a_lidar_does_not_forget_a_beam_that_only_the_camera_sees():
    sight, beam = (
        Sight(X500, [LIDAR, CAMERA], ground_height=0.06),
        block((3, 0, 2.4), (0.1, 9, 0.1)),
    )
    for sensor in (LIDAR, CAMERA, LIDAR):
        watch(sight, sensor, beam[None])
    assert sight.start_radius < 1.6 and 2 < way(sight, (1, 0, 0)) < 2.9 - HALF[0]


@pytest.mark.parametrize(("first", "step"), [(0.0, 0.02), (math.pi, -0.02), (-2 * math.pi, 0.02)])
def test_a_laser_scan_opens_only_the_side_that_it_sweeps(first, step):
    limits = {"range_min": 0.1, "range_max": 6.0, "time_increment": 0.0}
    left = SimpleNamespace(angle_min=first, angle_increment=step, ranges=[math.inf] * 158, **limits)
    sight = Sight(X500, [Sensor()])
    sight.see(Sensor(), read_laser(left), Pose(HERE))
    assert way(sight, (0, -1, 0)) < 1.5 and 5 < way(sight, (0, 1, 0)) < 6


def test_a_planar_problem_is_given_nothing_from_above_or_below():
    sight = Sight(Problem.from_mapping(PLANAR), [CAMERA], "never")
    watch(sight, CAMERA, block((0, 0, 3.5), (20, 20, 0.1))[None])
    assert len(sight.returns()) and [each.name for each in sight.maps] == ["unseen"]


def test_a_scan_that_takes_time_is_trusted_less_at_speed():
    sensor, ways = replace(LIDAR, sweep=0.1), []
    for speed in (0.0, 4.0):
        sight, scan = Sight(X500, [sensor]), Scanner(sensor, np.random.default_rng(0)).scan
        sight.see(sensor, scan(PILLAR, HERE, LEVEL), Pose(HERE, LEVEL, speed))
        ways.append(way(sight, (1, 0, 0)))
    assert ways[0] - ways[1] == pytest.approx(0.4, abs=0.13)


def test_a_vehicle_that_is_carried_into_unseen_space_may_only_stand_there():
    sight, there = watch(Sight(X500, [CAMERA]), CAMERA, NOTHING), np.array([-90, 0, 2.0])
    assert 0.5 < way(watch(sight, CAMERA, NOTHING, there), (-1, 0, 0), there) < 1.2


def test_the_maps_stay_the_same_objects_while_nothing_changes():
    sight = watch(Sight(X500, [LIDAR]), LIDAR, NOTHING)
    before = sight.maps
    assert before and watch(sight, LIDAR, NOTHING).maps is before
    sight.reset()
    assert sight.maps == []


def test_what_cannot_be_used_is_refused_and_changes_nothing():
    sight, scan = watch(Sight(X500, [LIDAR]), LIDAR, PILLAR), Scan(np.ones((1, 3)))
    before = sight._window.layers.copy()
    for words, attempt in {
        "cannot be placed": lambda: sight.see(CAMERA, scan, Pose((0, 0, math.nan))),
        "is no orientation": lambda: sight.see(CAMERA, scan, Pose(HERE, (0, 0, 0, 0))),
        "give top.field_of_view": lambda: sight.see(Sensor("top"), scan, Pose((9, 9, 9))),
        "fly_unseen is 'yes'": lambda: Sight(X500, [LIDAR], "yes"),
        "cell is 0.01; this vehicle needs": lambda: Sight(X500, [LIDAR], cell=0.01),
        "start_radius is -1": lambda: Sight(X500, [LIDAR], start_radius=-1),
    }.items():
        with pytest.raises(InputError, match=words):
            attempt()
    np.testing.assert_array_equal(sight._window.layers, before)
