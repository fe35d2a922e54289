"""The known answers of real recordings."""

import pytest
from problems import EXAMPLE, solved

from hj_safety import Problem
from hj_safety.locations import share_directory

ORCA = ("two-crazyflies/collision_orca_001.csv", "--id-column", "curve", "--own", 1, "--other", 5)
MOCAP = "mocap-pair/over_parallel_2023-03-24-18-17-29"


@pytest.fixture(scope="module")
def crazyflie(tmp_path_factory):
    problem = Problem.load(share_directory() / "precompute" / "crazyflie.yaml")
    assert problem.collision_half_size == (0.15, 0.15, 0.3)
    path = tmp_path_factory.mktemp("tables") / "crazyflie.h5"
    solved(problem.to_mapping()).save(path)
    return path


def test_the_filter_would_have_intervened_before_the_real_collision(flights, figures, crazyflie):
    found = figures(flights / ORCA[0], *ORCA[1:], tables=crazyflie)
    assert found["collided"]
    assert found["min_distance"] == pytest.approx(0.134, abs=5e-4)
    assert found["start_time"] + found["min_distance_time"] == pytest.approx(52.55, abs=0.05)
    assert found["first_avoid_time"] < found["collision_time"]
    assert found["warning_time"] > 1


def test_the_real_collision_is_avoided_in_a_closed_loop(flights, figures, crazyflie):
    found = figures(flights / ORCA[0], *ORCA[1:], "--closed-loop", "--check", tables=crazyflie)
    assert found["closed_loop"]["recorded"]["collided"]
    assert not found["collided"]
    assert found["min_distance"] > 0.15
    assert found["closed_loop"]["max_deviation"] < 1.2


def test_the_successful_flight_stays_clear(flights, figures, crazyflie):
    path = flights / "two-crazyflies/success_cbf_R003.csv"
    found = figures(path, "--id-column", "curve", "--own", 1, "--check", tables=crazyflie)
    assert found["others"] == ["3"]
    assert found["min_distance"] == pytest.approx(0.391, abs=5e-4)


def test_interleaved_rows_are_not_taken_for_one_vehicle(flights, refusal):
    assert "curve (1, 5)" in refusal(flights / ORCA[0], "--other", flights / "px4-hover/sample.ulg")
    assert "curve (1, 5)" in refusal(flights / ORCA[0])
    assert "curve (1, 5)" in refusal(flights / ORCA[0], "--own", 1, "--other", 5)


@pytest.mark.parametrize("name", ["/vrpn_client_node/uwb_0{}/pose", "uwb_0{}"])
def test_a_rigid_pair_keeps_its_distance_in_ros_1_and_ros_2(name, flights, figures, crazyflie):
    names = ("--own", name.format(1), "--other", name.format(2))
    one, two = (
        figures(flights / path, *names, tables=crazyflie) for path in (f"{MOCAP}.bag", MOCAP)
    )
    assert one == two
    assert 0.635 <= one["min_distance"] <= 0.641


def test_a_pose_with_zero_stamps_and_a_zero_quaternion_is_avoided(flights, figures):
    found = figures(flights / MOCAP, "--own", "uwb_01", "--other", "/platform_01")
    assert "/platform_01: 505 stamps are zero; the time of receipt is used" in found["assumptions"]
    assert found["fallback_fraction"] < 0.01


def test_candidates_are_listed_when_none_is_named(flights, refusal):
    message = refusal(flights / MOCAP)
    assert "/vrpn_client_node/uwb_01/pose (PoseStamped, 504 messages)" in message
    assert "uwb_02 (frame in /tf" in message
    assert "/uwb/tof" not in message


@pytest.mark.parametrize(
    ("bag", "topic"),
    [
        ("db3", "HHH (String, 726"),
        ("db3_zstd", "/rosout (Log, 6"),
        ("mcap_zstd", "/rosout (Log, 6"),
    ],
)
def test_a_bag_without_poses_opens_and_lists_its_topics(bag, topic, flights, refusal):
    assert topic in refusal(flights / "containers" / bag)
    assert topic in refusal(flights / "containers" / bag, "--own", "/a", "--other", "/b")


def test_the_figure_of_eight_shows_its_speed_and_its_spikes(flights, figures):
    path = flights / "crazyflie-figure8/B3_figure8_fast_rep1.csv"
    found = figures(path, "--other", path, "--origin", "other=10,0,0")
    limits = found["limits"][found["others"][0]]
    assert found["duration"] == pytest.approx(27, abs=0.5)
    assert limits["top_speed"] == pytest.approx(1.8, abs=0.01)
    assert limits["acceleration"]["shown"][2] == pytest.approx(24, abs=0.1)
    assert limits["acceleration"]["assumed"] == [EXAMPLE["other"]["max_acceleration"]] * 3
    assert limits["acceleration"]["violations"] > 0 == limits["speed"]["violations"]


def test_a_px4_log_replays_beside_a_shifted_copy(flights, figures):
    path = flights / "px4-hover/sample.ulg"
    found = figures(path, "--other", path, "--origin", "other=3,4,0")
    assert found["duration"] == pytest.approx(41, abs=0.5)
    assert found["min_distance"] == pytest.approx(5)


def test_two_px4_logs_collide_where_their_references_put_them(flights, figures):
    found = figures(*(flights / f"px4-sitl/headon_unfiltered_px4_{n}.ulg" for n in (1, 2)))
    assert found["collided"]
    assert found["min_distance"] == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize(
    "name",
    ["px4-hover/sample.ulg", "px4-sitl/takeoff.ulg", "crazyflie-figure8/B3_figure8_fast_rep1.csv"],
)
def test_a_sound_recording_raises_no_doubt(name, flights, figures):
    path = flights / name
    assert figures(path, "--other", path, "--origin", "other=30,0,0")["unknowns"] == []


def test_the_report_shows_the_real_collision_beside_the_flight_under_the_filter(
    flights, figures, crazyflie, browser, page
):
    words = (flights / ORCA[0], *ORCA[1:], "--closed-loop", "--report", page)
    found = figures(*words, tables=crazyflie)
    browser.open(page)
    assert browser.text("h1") == (
        "As recorded, 1 collided with 5 at 46.81 s. Simulated under the filter, it stays clear."
    )
    assert browser.each(".card h3")[:2] == [
        "Vehicle 1, as recorded",
        "Vehicle 1, simulated under the filter",
    ]
    assert browser.each(".closest b") == ["0.134 m", f"{found['min_distance']:.3f} m"]
    assert browser.each(".collisions b") == ["46.81 s", "none"]
    browser.click(".collisions button")
    assert browser.text("#clock") == "46.81 s"
    assert browser.text("#recorded").endswith("colliding")
    assert browser.text("#distance").endswith(" m")
    assert sorted(browser.each("#plan .name")) == ["1, recorded", "1, simulated", "5"]
    assert len(browser.each("#plan .box.danger")) == 1
    browser.press("ArrowLeft")
    assert (browser.each("#plan .box.danger"), browser.complaints) == ([], [])
