"""The worlds are valid SDF, and agree with the bridge and the filters' settings."""

import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from hj_safety import InputError, Problem, cli
from hj_safety.gazebo.encounter import Encounter
from hj_safety.gazebo.obstacles import read_obstacles
from hj_safety.gazebo.world import choose_world
from hj_safety.locations import share_directory
from hj_safety.platforms import gazebo

FOLDER = share_directory() / "gazebo"
VEHICLE = ElementTree.parse(FOLDER / "vehicle.xml")
MODEL = ElementTree.parse(FOLDER / "models" / "hj_quadrotor" / "model.sdf")
PROBLEM = Problem.load(FOLDER / "problem.yaml")


@pytest.fixture(scope="module")
def check_sdf():
    for tool in filter(shutil.which, ("gz", "ign")):
        if "--check" in subprocess.run([tool, "sdf"], capture_output=True, text=True).stdout:
            return lambda world: subprocess.run(
                [tool, "sdf", "--check", str(world)],
                env=os.environ | {"SDF_PATH": str(world.parent / "models")},
                capture_output=True,
                text=True,
            )
    pytest.skip("sdformat is not installed (Debian: libsdformat-dev and ignition-tools)")


@pytest.mark.parametrize("family", gazebo.FAMILIES)
def test_sdformat_accepts_the_world_and_would_refuse_a_broken_model(check_sdf, family, tmp_path):
    world = choose_world("room", "2").stage(gazebo.FAMILIES[family], tmp_path)
    result = check_sdf(world)
    assert result.stdout.strip() == "Valid.", result.stderr
    assert "Warning" not in result.stderr
    model = tmp_path / "models" / "hj_quadrotor" / "model.sdf"
    model.write_text(model.read_text().replace("<parent>base_link", "<parent>nothing"))
    assert "Valid." not in check_sdf(world).stdout


@pytest.mark.parametrize(
    ("family", "library", "name"),
    [("fortress", "ignition-gazebo-", "ignition::gazebo::"), ("harmonic", "gz-sim-", "gz::sim::")],
)
def test_every_plugin_has_its_familys_names_and_nothing_is_downloaded(
    family, library, name, tmp_path
):
    choose_world("room", "2").stage(gazebo.FAMILIES[family], tmp_path)
    trees = [ElementTree.parse(path) for path in tmp_path.rglob("*.sdf")]
    plugins = [plugin for tree in trees for plugin in tree.iter("plugin")]
    assert len(plugins) == 12
    for plugin in plugins:
        assert plugin.get("filename").startswith(library)
        assert plugin.get("name").startswith(name)
    assert {uri.text for tree in trees for uri in tree.iter("uri")} == {"model://hj_quadrotor"}


def test_the_bridge_carries_the_clock_and_each_vehicles_state_and_command(tmp_path):
    world = choose_world("encounter")
    staged = ElementTree.parse(world.stage(gazebo.FAMILIES["harmonic"], tmp_path))
    expected = {("/world/encounter/clock", "/clock", "GZ_TO_ROS")}
    for name, vehicle in zip(("uav1", "uav2"), staged.iter("include"), strict=True):
        topic = f"/{vehicle.findtext('*/robotNamespace')}/{vehicle.findtext('*/commandSubTopic')}"
        expected.add((topic, f"/{name}/cmd_vel", "ROS_TO_GZ"))
        expected.add((f"/model/{vehicle.findtext('name')}/odometry", f"/{name}/odom", "GZ_TO_ROS"))
    entries = world.bridged()
    assert {(e["gz_topic_name"], e["ros_topic_name"], e["direction"]) for e in entries} == expected
    scan = choose_world("room").bridged()[-1]
    assert (scan["ros_topic_name"], scan["gz_type_name"]) == ("/uav1/scan", "gz.msgs.LaserScan")


def test_the_filters_are_told_the_controllers_own_time_constant_and_limits():
    config = yaml.safe_load((share_directory() / "config" / "gazebo.yaml").read_text())
    time_constant = config["/**"]["ros__parameters"]["velocity"]["time_constant"]
    mass = sum(float(each.text) for each in MODEL.iter("mass"))
    gains = np.array(VEHICLE.findtext("*/velocityGain").split(), dtype=float)
    limits = np.array(VEHICLE.findtext("*/maximumLinearAcceleration").split(), dtype=float)
    assert mass / gains == pytest.approx([time_constant] * 3)
    assert (limits > PROBLEM.own.max_acceleration).all()


@pytest.mark.parametrize(("sideways", "verdict"), [(0, "COLLISION"), (3, "clear of")])
def test_the_pilots_swap_places_within_the_limits_assumed_of_them(sideways, verdict):
    positions, velocities = np.array([[-6.0, 0, 0], [6.0, 0, 0]]), np.zeros((2, 3))
    encounter, now = Encounter(PROBLEM, 0.0, positions, []), 0.0
    while not encounter.over:
        now += 0.02
        accelerations = (encounter.steer(now, positions) - velocities) / 0.4
        velocities += 0.02 * accelerations
        positions = (positions + 0.02 * velocities).clip(min=(-99, -99, 0))
        if abs(positions[0, 0]) < 2:
            positions[0, 1] = sideways
        assert (np.abs(accelerations[1]) < PROBLEM.other.max_acceleration).all()
        assert (np.abs(velocities[1]) < PROBLEM.other.max_speed).all()
    assert encounter.arrived
    assert positions[0] == pytest.approx((6, 0, 0), abs=0.1)
    assert verdict in encounter.summary()


@pytest.mark.parametrize(("distro", "command"), [("humble", "ign"), ("jazzy", "gz")])
def test_auto_picks_the_gazebo_that_pairs_with_this_ros(distro, command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("ROS_DISTRO", distro)
    with pytest.raises(InputError, match="install ros-"):
        gazebo.choose_family("auto")
    for name in ("gz", "ign"):
        (tmp_path / name).touch(mode=0o755)
    assert gazebo.choose_family("auto").command[0] == command


def test_distances_to_the_rooms_shapes_are_those_of_its_plan():
    shapes = {each.name: each for each in read_obstacles(choose_world("room").element)}
    assert len(shapes) == 10
    turned = np.array([-1 + 2 * np.cos(0.5), -4.5 + 2 * np.sin(0.5), 1])
    for name, place, distance in [
        ("pillar_1", (0, 3.9, 1), 5 - 0.3),
        ("pillar_1", (-3, 0, 7), 2),
        ("pillar_3", turned, 2 - 0.3),
        ("wall_south_of_door", (2, 0, 1), 1.5),
    ]:
        assert shapes[name].distances(np.array([place], dtype=float)) == pytest.approx([distance])


@pytest.mark.parametrize(
    ("inside", "options", "words"),
    [
        ("<include><uri> https://localhost/models/a</uri></include>", [], "would fetch"),
        ("<model name='uav1'/>", [], "has a uav1 already"),
        ("<model>", [], "is not XML"),
        ("", ["--vehicles", "17"], "give 1 to 16"),
        ("", ["--world", "rom"], "encounter, swap, room or an SDF file"),
        ("", [], "`make gazebo` installs one"),
    ],
)
def test_what_cannot_be_flown_is_named(inside, options, words, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (world := tmp_path / "mine.sdf").write_text(f"<sdf><world name='w'>{inside}</world></sdf>")
    assert cli.main(["gazebo", "--world", str(world), "-o", str(tmp_path / "a.png"), *options]) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [world]


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_without_micromamba_make_says_what_to_install(tmp_path):
    command = ["make", "-f", FOLDER.parent / "Makefile", ".gazebo/ready", "MICROMAMBA=absent"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode and "install micromamba" in result.stderr
