"""Replay with a bag's scans and clouds, a map and zones."""

import numpy as np
import pytest
from recorded import EPOCH, ODOMETRY, header, write_bag
from scipy.spatial.transform import Rotation
from sensed import PILLAR, ROOM, SensedLoop, laser, surface

from hj_safety.supervisor import Settings

SCAN, CLOUD = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"
HEAD = "/**:\n  ros__parameters:\n    ground_height: 0.0\n"
LIDAR = "sensors.a: {topic: scan, type: scan, position: [0.05, 0.0, 0.08], rotation: [0, 0, 90]}"
ZONES = """fence:
      stay_inside: "[{corners: [[-2, -3], [9, -4], [10, 3], [3, 2], [-2, 4]], ceiling: 3}]"
      no_fly: "[{centre: [7, 0.5], radius: 1}]\""""


def odometry(stamp, state, turn):
    twist = {"twist": {"linear": Rotation.from_quat(turn).inv().apply(state[3:])}}
    return {"header": header(stamp), "pose": {"pose": (state[:3], turn)}, "twist": twist}


def ramming(clock=EPOCH):
    """Return the messages of a vehicle that turns as it flies through the pillar, at 2.7 s."""
    entries = []
    for number, t in enumerate(np.arange(0, 5.5, 0.02)):
        state, turn = np.array([1.5 * t, 0, 1.5, 1.5, 0, 0]), Rotation.from_euler("z", t).as_quat()
        entries.append((EPOCH + t, "/uav/odom", ODOMETRY, odometry(clock + t, state, turn)))
        if number % 5 == 0:
            scan = laser(ROOM, state[:3], turn) | {"header": header(clock + t, "laser")}
            entries.append((EPOCH + t + 0.15, "/uav/scan", SCAN, scan))
    return entries


@pytest.fixture
def given(tmp_path):
    def given(entries, *lines, name="bag"):
        (file := tmp_path / "node.yaml").write_text(HEAD + "".join(f"    {x}\n" for x in lines))
        return write_bag(tmp_path / name, entries), "--surroundings", file

    return given


def named(summary, simulated=False):
    return {one["name"]: one for one in summary["surroundings"] if one["simulated"] == simulated}


@pytest.mark.parametrize(("name", "clock"), [("bag", EPOCH), ("ros1.bag", 50.0)])
def test_a_recorded_hit_is_found_and_the_filter_avoids_it(given, figures, tables, name, clock):
    summary = figures(*given(ramming(clock), LIDAR, name=name), "--closed-loop")
    touch = (PILLAR[0][0] - tables.problem.collision_half_size[0] / 2) / 1.5
    assert named(summary)["scan"]["breach_time"] == pytest.approx(touch, abs=0.03)
    assert named(summary, True)["scan"]["breach_time"] is None
    assert summary["others"] == [] and "fence" in summary["decisions"]["statuses"]


def test_the_check_fails_on_a_zone_and_on_a_latched_map(given, run, figures):
    points = surface([PILLAR]).astype("<f4")
    fields = [(name, 4 * at, 7, 1) for at, name in enumerate("xyz")]
    room = {"header": header(1), "height": 1, "width": len(points), "fields": fields}
    room |= {"point_step": 12, "data": points.view("u1").ravel()}
    words = given([(EPOCH - 9, "/room", CLOUD, room), *ramming()], ZONES, "map.topic: /room")
    found = named(figures(*words, "--between", "1", "9"))
    assert found["fence.no_fly[0]"]["min_distance"] == pytest.approx(-0.5, abs=1e-3)
    assert found["fence.no_fly[0]"]["breach_time"] == pytest.approx(
        (7 - 0.75**0.5) / 1.5 - 1, abs=0.03
    )
    assert found["fence.stay_inside[0]"]["breach_time"] is None
    code, out, err = run(*words, "--check")
    assert code == 1 and "breach at 2.64 s, of an obstacle in map" in err
    assert "As recorded, bag breached an obstacle in map at 2.64 s" in out


def test_replay_brakes_for_a_silent_sensor_just_when_the_supervisor_did(given, figures, tables):
    loop = SensedLoop(tables, start=(0, 0, 1.5))
    for loop.scanning in (True, False, True):
        loop.go((0, 0, 1.5), 1.2)
    stamps = 100 + 0.02 * np.arange(len(loop.states))
    rows = zip(stamps, loop.states, loop.attitudes, strict=True)
    entries = [(row[0], "/odom", ODOMETRY, odometry(*row)) for row in rows]
    entries += [(t + 0.059, "/scan", SCAN, {"header": header(t, "l")} | s) for t, s in loop.scans]
    statuses = figures(*given(entries, LIDAR))["decisions"]["statuses"]
    braked = sum(command.status == "braking" for command in loop.commands)
    assert braked > Settings().own_timeout / 0.02 and abs(statuses["braking"] - braked) <= 1


def test_a_sensor_that_the_bag_lacks_or_a_misspelt_key_is_refused(given, refusal):
    words = given(ramming()[:20], LIDAR.replace("topic: scan", "topic: lidar"))
    assert "has no one LaserScan on lidar; it has /uav/scan" in refusal(*words)
    words[2].write_text(f"{HEAD}    fence.nofly: ''\n")
    assert "did you mean fence.no_fly?" in refusal(*words)


def test_the_report_draws_the_zones_and_the_scans(given, run, browser, page):
    assert run(*given(ramming(), LIDAR, ZONES), "--closed-loop", "--report", page)[0] == 0
    browser.open(page)
    assert browser.each("#plan .zone") == ["fence.stay_inside[0]", "fence.no_fly[0]"]
    assert "breached an obstacle in scan" in browser.text("h1")
    browser.drag("#charts", 0.3, 0.3)
    [before] = browser.each("#plan .scan", "getAttribute('d')")
    browser.drag("#charts", 0.9, 0.9)
    assert before.count("M") > 50 and browser.each("#plan .scan", "getAttribute('d')") != [before]
    assert len(browser.each("#charts .mean")) == 3 and not browser.complaints
