"""Whole flights in Gazebo through the real nodes. Hits are those that its physics reports."""

import os

import numpy as np
import pytest
from ros_rig import rclpy  # noqa: F401  (skips without ROS)

from hj_safety import InputError, cli
from hj_safety.gazebo.obstacles import read_obstacles
from hj_safety.gazebo.simulator import find_python, simulating
from hj_safety.gazebo.world import choose_world
from hj_safety.locations import share_directory
from hj_safety.ros.gazebo import session
from hj_safety.ros.loopback import private_domain
from hj_safety.tables import resolve_tables

SHARE = share_directory()


@pytest.fixture(autouse=True)
def gazebo(monkeypatch):
    monkeypatch.setenv("PATH", f"{SHARE / '.gazebo' / 'bin'}{os.pathsep}{os.environ['PATH']}")
    try:
        find_python()
    except InputError:
        pytest.skip("Gazebo is not installed; `make .gazebo/ready` does that with micromamba")


def test_a_vehicle_dodges_an_intruder_head_on_and_lands_at_its_goal():
    tables = resolve_tables(SHARE / "gazebo" / "problem.yaml")
    flight = session.fly(choose_world("encounter"), ["uav1"], tables, SHARE / "config/gazebo.yaml")
    own, other = np.swapaxes(flight.encounter.positions, 0, 1)
    assert flight.succeeded, flight.summary()
    assert np.abs(other[:, 1]).max() < 0.05 < 0.85 < np.abs(own[:, 1]).max()
    assert own[[0, -1]] == pytest.approx(np.array([(-6, 0, 0.06), (6, 0, 0.06)]), abs=0.1)
    assert not {"uncertified", "braking", "no_state"} & set(np.ravel(flight.statuses))


def test_a_straight_planner_hits_a_pillar_and_arrives_with_the_filter(tmp_path, capsys):
    assert cli.main(["gazebo", "--world", "room", "-o", str(tmp_path / "room.png")]) == 0
    blind, filtered = (line for line in capsys.readouterr().out.splitlines() if "filter" in line)
    assert "uav1 hit pillar_1" in blind
    assert "clear of" in filtered and "all landed at their goals" in filtered
    assert (tmp_path / "room.png").read_bytes().startswith(b"\x89PNG")


def test_each_return_lies_on_the_rooms_plan_when_placed_as_the_filter_is_told():
    world = choose_world("room")
    with private_domain(), simulating(world) as simulator:
        while not (report := simulator.step([None])[0]).scan:
            pass
    (first, _, step), ranges = report.scan["angles"], np.array(report.scan["ranges"])
    angles, mounting = first + step * np.arange(360), world.filter_parameters("uav1", [])
    beams = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(360)])
    points = (ranges[:, None].clip(max=99) * beams)[np.isfinite(ranges)] + report.position
    points += mounting["sensors.lidar.position"]
    off = np.min([each.distances(points) for each in read_obstacles(world.element)], axis=0)
    assert len(points) > 340 and off.max() < 0.1


def test_a_world_that_gazebo_cannot_load_ends_with_its_reason(tmp_path):
    path = tmp_path / "mine.sdf"
    path.write_text('<sdf><world name="w"><include><uri>model://gone</uri></include></world></sdf>')
    with (
        private_domain(),
        simulating(choose_world(str(path))) as simulator,
        pytest.raises(ChildProcessError, match="model://gone"),
    ):
        simulator.step([None])
