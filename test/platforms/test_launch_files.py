"""The launch files under the real `ros2 launch`, from the installed package."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from ros_rig import PATIENCE, Rig, acceleration, odometry, rclpy

# isort: split
from geometry_msgs.msg import AccelStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from hj_safety import InputError, Problem
from hj_safety.gazebo.simulator import find_python
from hj_safety.locations import share_directory
from hj_safety.platforms.px4 import versioned_topic
from hj_safety.recordings.writer import writing_bag
from hj_safety.ros.loopback import private_domain

pytest.importorskip("ros2launch", reason="ros2 launch is not installed")
PACKAGES = importlib.import_module("ament_index_python").get_packages_with_prefixes
CRAZYFLIE = share_directory() / "precompute" / "crazyflie.yaml"


def needs(package):
    if not os.environ.get("AMENT_PREFIX_PATH") or package not in PACKAGES():
        pytest.skip(f"the ROS package {package} is not installed, or not sourced")


@pytest.fixture
def launch(tmp_path):
    needs("hj_safety")

    @contextmanager
    def launched(name, **arguments):
        command = ["ros2", "launch", "hj_safety", f"{name}.launch.py"]
        command += [f"{key}:={value}" for key, value in arguments.items()]
        log, context = tmp_path / "log", rclpy.Context()
        with private_domain(), log.open("w") as file:
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            probe = rclpy.create_node("probe", context=context)
            environment = os.environ | {"ROS_LOG_DIR": str(tmp_path), "PYTHONUNBUFFERED": "1"}
            process = subprocess.Popen(
                command, stdout=file, stderr=file, env=environment, start_new_session=True
            )
            try:
                yield Rig(process, log, probe)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                probe.destroy_node()
                context.shutdown()

    return launched


def seconds_now(rig):
    return rig.probe.get_clock().now().nanoseconds / 1e9


def test_a_namespaced_filter_runs_on_a_problem_file_and_stops_cleanly(launch):
    with launch("safety_filter", tables=CRAZYFLIE, namespace="a", other_topics="/b/odom") as rig:
        rig.listen(AccelStamped, "/a/cmd_accel")

        def publish():
            now = seconds_now(rig)
            rig.publish("/a/cmd_accel_nominal", acceleration(now, (0.5, 0, 0)))
            rig.publish("/b/odom", odometry(now, (50, 0, 0, 0, 0, 0)))
            rig.publish("/a/odom", odometry(now, (0, 0, 0, 0, 0, 0)))

        rig.until(lambda: any(m.accel.linear.x == 0.5 for m in rig.inbox["/a/cmd_accel"]), publish)
        assert rig.stop(signal.SIGINT) == 0
        assert "process has finished cleanly" in rig.log


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("safety_filter", {"tables": "/no/such.yaml"}, "/no/such.yaml"),
        ("safety_filter", {"tables": CRAZYFLIE, "params_file": "/no/such"}, "params_file is"),
        ("sim", {"vehicles": "0"}, "argument vehicles"),
        ("replay", {"tables": CRAZYFLIE, "bag": "/no/such"}, "argument bag"),
    ],
)
def test_a_bad_argument_is_named_and_starts_nothing(launch, name, arguments, words):
    with launch(name, **arguments) as rig:
        assert rig.process.wait(PATIENCE) != 0
        assert words in rig.log
        assert "process started" not in rig.log
        assert "Traceback" not in rig.log


def test_simulated_vehicles_swap_places_without_touching(launch):
    topics = [f"/uav{number}/odom" for number in (1, 2, 3)]
    with launch("sim", vehicles=3, rate=50) as rig:
        for topic in topics:
            rig.listen(Odometry, topic)
        rig.until(lambda: "all vehicles have arrived" in rig.log)
    tracks = [
        {(m.header.stamp.sec, m.header.stamp.nanosec): m.pose.pose.position for m in rig.inbox[t]}
        for t in topics
    ]
    instants = set.intersection(*map(set, tracks))
    places = np.array([[(t[i].x, t[i].y, t[i].z) for i in instants] for t in tracks])
    offsets = np.abs(places - np.roll(places, 1, axis=0))
    assert np.ptp(places[0, :, 0]) > 5
    assert (offsets > Problem.load(CRAZYFLIE).collision_half_size).any(axis=2).all()


@pytest.mark.parametrize("autopilot", ["mavros", "px4"])
def test_each_autopilot_gets_a_filter_that_knows_the_origins(launch, tables_file, autopilot):
    """Both vehicles report (0, 0, 0): only their origins tell them apart."""
    arguments = {"tables": tables_file, "vehicles": "a,b", "origins": "[[0,0,0],[40,0,0]]"}
    with launch(autopilot, **arguments) as rig:
        if not importlib.util.find_spec(f"{autopilot}_msgs"):
            assert rig.process.wait(PATIENCE) != 0
            assert f"{autopilot}_msgs is not installed" in rig.log
            return
        messages = importlib.import_module(f"{autopilot}_msgs.msg")

        def state(now):
            if autopilot == "mavros":
                return "mavros/local_position/odom", odometry(now, [0] * 6, "map")
            kind = messages.VehicleLocalPosition
            flags = dict.fromkeys(("xy_valid", "z_valid", "v_xy_valid", "v_z_valid"), True)
            topic = versioned_topic("fmu/out/vehicle_local_position", kind)
            return topic, kind(timestamp=int(now * 1e6), **flags)

        def publish():
            now = seconds_now(rig)
            topic, message = state(now)
            for name in "ab":
                rig.publish(f"/{name}/cmd_accel_nominal", acceleration(now, (0.5, 0, 0)))
                rig.publish(f"/{name}/{topic}", message, qos_profile_sensor_data)
                if autopilot == "px4":
                    mode = messages.VehicleControlMode(flag_control_offboard_enabled=True)
                    rig.publish(
                        versioned_topic(f"/{name}/fmu/out/vehicle_control_mode", type(mode)), mode
                    )

        topics = [f"/{name}/safety_filter/status" for name in "ab"]
        for topic in topics:
            rig.listen(String, topic)
        rig.until(lambda: all(String(data="safe") in rig.inbox[t] for t in topics), publish)
        output = "mavros/setpoint_raw/local" if autopilot == "mavros" else "fmu/in/trajectory_set"
        names = [name for name, _ in rig.probe.get_topic_names_and_types()]
        assert all(any(each.startswith(f"/{own}/{output}") for each in names) for own in "ab")


def test_the_crazyswarm2_filter_finds_the_simulators_vehicles_on_tf(launch):
    pytest.importorskip("crazyflie_interfaces.msg", reason="Crazyswarm2 is not installed")
    poses = pytest.importorskip("tf2_msgs.msg").TFMessage(transforms=[TransformStamped()])
    poses.transforms[0].child_frame_id = "cf7"
    with launch("crazyswarm2", backend="sim") as rig:
        rig.until(lambda: "filtering cf7" in rig.log, lambda: rig.publish("/tf", poses))
        assert rig.stop(signal.SIGINT) == 0
        assert "process has finished cleanly" in rig.log


def test_a_played_bag_is_first_safe_and_then_avoided(launch, tables_file, tmp_path):
    needs("ros2bag")
    with writing_bag(tmp_path / "bag") as bag:
        for time in np.arange(0, 4, 0.02):
            bag.acceleration("/cmd_accel_nominal", 50 + time, (0, 0, 0))
            bag.odometry("/other/odom", 50 + time, (9 - 2 * time, 0, 0, -2, 0, 0))
            bag.odometry("/odom", 50 + time, (0, 0, 0, 0, 0, 0))
    with launch("replay", tables=tables_file, bag=tmp_path / "bag") as rig:
        rig.listen(String, "/safety_filter/status")
        assert rig.spin(lambda: rig.process.poll() is not None, PATIENCE), rig.log
    statuses = [status.data for status in rig.inbox["/safety_filter/status"]]
    assert statuses.index("safe") < statuses.index("avoiding")


@pytest.mark.parametrize(("filtered", "verdict"), [("none", "COLLISION"), ("uav1", "clear of")])
def test_the_gazebo_encounter_collides_only_without_the_filter(launch, filtered, verdict):
    if not (shutil.which("gz") or shutil.which("ign")):
        pytest.skip("Gazebo is not installed")
    try:
        find_python()
    except InputError:
        needs("ros_gz_bridge")
    with launch("gazebo", filtered=filtered) as rig:
        rig.process.wait(3 * PATIENCE)
        assert re.search(f"closest approach .* m, {verdict}", rig.log), rig.log
