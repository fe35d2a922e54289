"""The demo, end to end through the real node."""

import os
import subprocess
import sys

import pytest
from matplotlib.image import imread

from hj_safety.recordings import read_track

pytest.importorskip("rclpy", reason="ROS 2 is not installed")


def demo(folder, *arguments):
    command = [sys.executable, "-m", "hj_safety", "demo", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


def clearances(result):
    """Return the printed distance outside the box, by encounter and filter switch."""
    assert result.returncode == 0, result.stdout + result.stderr
    rows = [line for line in result.stdout.splitlines() if line[16:19] in ("on ", "off")]
    return {(row[:16].strip(), row[16:19].strip()): float(row[19:].split()[2]) for row in rows}


def test_both_encounters_and_the_swap_collide_without_the_filter_and_not_with_it(tmp_path):
    result = demo(tmp_path, "--record", "bag")
    least = clearances(result)
    assert result.stdout.count("all arrive in") == 2 and "broke" not in result.stdout
    for encounter in ("head-on", "pursuit"):
        assert least[encounter, "off"] < 0 < least[encounter, "on"] < 0.3
    assert least["swap of 8", "off"] < 0 < least["swap of 8", "on"]
    assert imread(tmp_path / "out" / "demo.png").std() > 0.05
    own, other = (read_track(tmp_path / "bag", topic) for topic in ("/odom", "/other/odom"))
    assert abs(own.positions - other.positions).max(axis=1).min() < 0.15


def test_a_real_recorded_flight_is_hit_without_the_filter_and_avoided_with_it(tmp_path, flights):
    track = flights / "crazyflie-figure8" / "B3_figure8_fast_rep1.csv"
    least = clearances(demo(tmp_path, "--other-track", track))
    assert least["recorded track", "off"] < 0 < least["recorded track", "on"]


def test_a_rotorpy_airframe_avoids_a_track_without_velocities(tmp_path):
    pytest.importorskip("rotorpy", reason="the sim extra is not installed")
    rows = "".join(f"{step / 10},{step / 10},0,2\n" for step in range(120))
    (tmp_path / "line.csv").write_text("t,x,y,z\n" + rows)
    least = clearances(demo(tmp_path, "--vehicle", "crazyflie", "--other-track", "line.csv"))
    assert least["recorded track", "off"] < 0 < least["recorded track", "on"]


@pytest.mark.parametrize(
    "arguments",
    [("--other-track", "missing.csv"), ("--tables", "missing.h5"), ("--output", "plot.txt")],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(tmp_path, arguments):
    result = demo(tmp_path, *arguments)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert arguments[1] in line
    assert not os.listdir(tmp_path)
