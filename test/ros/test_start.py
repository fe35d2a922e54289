"""Starting, refusing to start, and stopping."""

import signal
import subprocess
import sys
import time
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from ros_rig import acceleration, odometry, pose, running

# isort: split
from geometry_msgs.msg import AccelStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from hj_safety import Tables
from hj_safety.cli import main
from hj_safety.locations import share_directory
from hj_safety.ros.loopback import private_domain
from hj_safety.supervisor import Settings
from hj_safety.tables import resolve_tables

RELEASED = Path(__file__).with_name("parameters_0.1.0.yaml")
SHIPPED = share_directory() / "config" / "safety_filter.yaml"


@pytest.fixture
def refusal(capfd):
    """Run `hj-safety node` here, expecting exit code 2, and return its one line."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def run(*arguments):
        with private_domain():
            assert main(["node", "--ros-args", "--disable-external-lib-logs", *arguments]) == 2
        (line,) = capfd.readouterr().err.splitlines()
        return line

    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)


def fly(rig, own, wanted):
    """Publish on wall time until a command is as wanted."""
    rig.listen(AccelStamped, "cmd_accel")
    commands = rig.inbox["cmd_accel"]

    def send():
        rig.publish("other/odom", odometry(time.time(), (50, 0, 1, 0, 0, 0)))
        rig.publish("cmd_accel_nominal", acceleration(time.time(), (0.5, 0, 0)))
        rig.publish("odom", odometry(time.time(), own))

    rig.until(lambda: commands and wanted(commands[-1].accel.linear), send)


def test_with_only_tables_it_runs_at_once_and_ends_cleanly_on_sigint(tables_file):
    with running(tables=tables_file) as rig:
        fly(rig, (0, 0, 1, 0, 0, 0), lambda command: command.x == 0.5)
        assert rig.stop(signal.SIGINT) == 0
        assert "Traceback" not in rig.log


def test_the_shipped_parameters_with_a_fence_keep_off_the_floor_until_sigterm(tables_file):
    room = {"fence.lower": "[-3, -3, 0]", "fence.upper": "[.inf, .inf, 2.5]", "smooth": True}
    with running("--params-file", str(SHIPPED), tables=tables_file, **room) as rig:
        rig.listen(String, "safety_filter/status")
        statuses = rig.inbox["safety_filter/status"]
        fly(
            rig,
            (0, 0, 0.35, 0, 0, -1),
            lambda command: command.z > 0 and statuses and statuses[-1].data == "fence",
        )
        assert rig.stop(signal.SIGTERM) == 0
        assert "fence from [-3, -3, 0] to [inf, inf, 2.5]" in rig.log
        assert "Traceback" not in rig.log


def test_a_keep_out_box_bounds_the_command_and_a_known_ground_opens_the_floor(tables_file):
    room = {
        "fence.lower": "[-9, -9, 1]",
        "fence.keep_out": "[2, -5, 0, 3, 5, 9]",
        "ground_height": 0,
    }
    with running(tables=tables_file, **room) as rig:
        fly(rig, (0, 0, 0.5, 0, 0, 0), lambda command: (command.x, command.z) == (0.5, 0))
        fly(rig, (1.2, 0, 3, 1.5, 0, 0), lambda command: command.x < 0)
        assert "1 keep-out" in rig.log


def test_a_topic_without_a_publisher_is_named_in_full_with_its_near_match(tables_file):
    others = {"other_topics": "[cf2/odom, /cf3/odom]", "optional_topics": "[cf2/odom]"}
    with running("-r", "__ns:=/cf1", tables=tables_file, **others) as rig:
        rig.until(lambda: "/cf1/cf2/odom: nobody publishes it; start its sender" in rig.log)
        rig.publish("/cf2/odom", odometry(0, (0, 0, 0, 0, 0, 0)))
        rig.publish("/cf3/odom", pose(0, (0, 0, 0)))
        rig.until(lambda: "/cf1/cf2/odom: nobody publishes it; did you mean /cf2/odom?" in rig.log)
        rig.until(lambda: "/cf3/odom: carries geometry_msgs/msg/PoseStamped" in rig.log)
        assert "keeping /cf1/odom from /cf1/cf2/odom, /cf3/odom" in rig.log
        assert "did you mean /cf1/cmd_accel" not in rig.log


@pytest.mark.parametrize("released", [RELEASED, RELEASED.with_name("parameters_with_peers.yaml")])
def test_a_released_parameter_file_and_a_problem_file_run_without_a_cache(
    released, tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    problem = share_directory() / "precompute" / "crazyflie.yaml"
    with running("--params-file", str(released), tables=problem) as rig:
        fly(rig, (0, 0, 1, 0, 0, 0), lambda command: command.x == 0.5)
        assert "not used" not in rig.log


def test_a_cold_start_says_that_it_is_compiling(tables_file, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with running(tables=tables_file) as rig:
        rig.until(lambda: "compiling, as only a first start does" in rig.log)


def test_without_autostart_it_waits_to_be_configured(tables_file):
    with running(tables=tables_file, autostart=False) as rig:
        assert rig.call(GetState, "safety_filter/get_state").current_state.label == "unconfigured"


def test_the_simulator_flies_what_it_is_told(tables_file):
    with running(module=["hj_safety.ros.simulator"], tables=tables_file, vehicles="[a, b]") as rig:
        rig.listen(Odometry, "a/odom")
        rig.listen(AccelStamped, "b/cmd_accel_nominal")
        states, nominals = rig.inbox["a/odom"], rig.inbox["b/cmd_accel_nominal"]
        rig.until(
            lambda: states and nominals and states[-1].pose.pose.position.z > 1.6,
            lambda: rig.publish("a/cmd_accel", acceleration(0, (0, 0, 3))),
        )
        assert nominals[-1].accel.linear.x > 0
        assert rig.stop() == 0


def test_the_simulator_publishes_the_frame_that_rviz_is_fixed_to(tables_file):
    module = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    rviz = yaml.safe_load(SHIPPED.with_name("sim.rviz").read_text())
    with running(module=["hj_safety.ros.simulator"], tables=tables_file) as rig:
        rig.listen(module.TFMessage, "/tf")
        rig.until(lambda: rig.inbox["/tf"])
        first = rig.inbox["/tf"][0].transforms[0]
    fixed = rviz["Visualization Manager"]["Global Options"]["Fixed Frame"]
    assert (first.header.frame_id, first.child_frame_id) == (fixed, "uav1/base_link")


def test_prepare_leaves_the_tables_in_the_cache_and_a_file_can_be_had_without_one(
    tmp_path, monkeypatch
):
    problem = share_directory() / "precompute" / "paper_4d.yaml"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert main(["prepare", str(problem)]) == 0
    (cached,) = tmp_path.glob("hj_safety/*.h5")
    monkeypatch.setenv("XDG_CACHE_HOME", str(cached))
    assert Tables.load(resolve_tables(problem)).problem == Tables.load(cached).problem


def test_the_shipped_parameters_are_the_defaults():
    shipped = yaml.safe_load(SHIPPED.read_text())["/**"]["ros__parameters"]
    defaults = {field.name: field.default for field in fields(Settings) if field.name in shipped}
    assert defaults
    assert defaults.items() <= shipped.items()


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("other_timeout:=-1", "other_timeout is -1.0; it must be finite and above 0 (s)"),
        ("position_error:=.nan", "position_error has nan"),
        ("smooth:=3", "smooth has 3; it must be true or false"),
        ("other_timout:=1.0", "did you mean other_timeout?"),
        ("own_type:=gps", "it must be one of odometry, odometry_world, pose"),
        ("other_types:=[pose, pose]", "other_types has 2 entries"),
        ("optional_topics:=[ghost]", "add it to other_topics"),
        ("other_topics:=[/odom]", "name /odom twice"),
        ("other_topics:=[no good]", "'no good' is not a topic name"),
        (f"other_topics:={[f'uav{n}' for n in range(1025)]}", "the limit is 1024"),
        ("fence.lower:=[0.0, 0.0]", "it must be [x, y, z]"),
        ("fence.upper:=[1.0, 1.0, -.inf]", "fence.lower must be below fence.upper"),
        ("other_roles:=friend", "it must be one of intruder, peer"),
        ("ground_height:=.inf", "ground_height is inf"),
        ("fence.keep_out:=[0.0, 0.0, 1.0]", "give six for each box"),
        ("fence.landing_speed:=-1", "fence.landing_speed is -1"),
        ("other_half_sizes:=[1.0, 1.0]", "other_half_sizes has 2 numbers"),
        ("other_half_sizes:=[1.0, 0.0, 1.0]", "size 1 of parameter other_half_sizes is (1.0, 0.0"),
        ("own_aliases:=[other/odom]", "own_aliases and other_topics both name /other/odom"),
        ("marker_rate:=-1", "marker_rate is -1.0"),
        ("fence.lower:=[0, 0, 0.3]", "with a decimal point"),
        ("use_sim_time:=3", "use_sim_time"),
        ("tables:=missing.h5", "missing.h5"),
    ],
    ids=lambda text: text[:24],
)
def test_a_wrong_parameter_is_refused_in_one_line(refusal, tables_file, parameter, words):
    assert words in refusal("-p", f"tables:={tables_file}", "-p", parameter)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/**:\n  ros__parameters:\n    fence.keep_out: [[0, 0, 0], [1, 1, 1]]", "one flat list"),
        ("position_error: 0.1", "under /** and ros__parameters"),
    ],
)
def test_a_parameter_file_that_ros_cannot_read_gets_a_mend(refusal, tmp_path, text, words):
    (tmp_path / "room.yaml").write_text(text)
    assert words in refusal("--params-file", str(tmp_path / "room.yaml"))


def test_no_tables_is_refused_in_one_line(refusal):
    assert "-p tables:=FILE" in refusal("--")


def test_a_missing_parameter_file_is_refused_in_one_line(refusal):
    assert "nowhere.yaml" in refusal("--params-file", "nowhere.yaml")


@pytest.mark.parametrize("command", ["node", "demo"])
def test_without_ros_there_is_one_clear_line(command):
    hidden = "import sys; sys.modules['rclpy'] = None; import hj_safety.__main__"
    result = subprocess.run([sys.executable, "-c", hidden, command], capture_output=True, text=True)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "needs ROS 2" in line
