"""The node's velocity, MAVROS and PX4 connections, over real DDS.

The clock is simulated and stands still unless a test moves it, so no load can cause a time-out.
"""

import importlib.util
import math

import numpy as np
import pytest
from ros_rig import PATIENCE, acceleration, odometry, running, stamp_at

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from std_msgs.msg import String

from hj_safety.platforms.px4 import versioned_topic

NOW = 100.0
STATUS = "/safety_filter/status"
FACING_NORTH = (0, 0, math.sqrt(0.5), math.sqrt(0.5))
AT_REST = (0, 0, 0, 0, 0, 0)
PX4_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


def xyz(vector):
    return vector.x, vector.y, vector.z


def twist(linear, yaw_rate):
    message = Twist()
    message.linear.x, message.linear.y, message.linear.z = map(float, linear)
    message.angular.z = float(yaw_rate)
    return message


def feed(rig, messages, condition, qos=qos_profile_sensor_data, now=NOW):
    """Once the node's clock shows `now`, publish the same messages until the condition holds."""
    if "/diagnostics" not in rig.inbox:
        rig.listen(DiagnosticArray, "/diagnostics")
    on_time = last(rig, "/diagnostics", lambda report: report.header.stamp == stamp_at(now))
    rig.until(on_time, lambda: rig.set_clock(now))

    def publish():
        for topic, message in messages.items():
            rig.publish(topic, message, qos)

    rig.until(condition, publish)


def last(rig, topic, test):
    return lambda: rig.inbox[topic] and test(rig.inbox[topic][-1])


def status_is(rig, *words):
    return last(rig, STATUS, lambda status: status.data in words)


def test_a_body_velocity_passes_when_safe_dodges_when_not_and_ends_in_a_zero(tables_file):
    velocity = {"time_constant": 0.3, "nominal_frame": "body", "command_frame": "body"}
    with running(
        tables=tables_file,
        use_sim_time=True,
        nominal_type="velocity",
        command_type="velocity",
        **{f"velocity.{name}": value for name, value in velocity.items()},
    ) as rig:
        rig.listen(Twist, "cmd_vel")
        rig.listen(String, STATUS)
        nominal = twist((3.3, 0.1, 0), 0.2)
        clear = {
            "cmd_vel_nominal": nominal,
            "other/odom": odometry(NOW, (0, 90, 0, 0, 0, 0)),
            "odom": odometry(NOW, AT_REST, orientation=FACING_NORTH),
        }
        passed = last(rig, "cmd_vel", nominal.__eq__)
        feed(rig, clear, lambda: passed() and status_is(rig, "safe")())

        # A vehicle just to the north calls for going backwards.
        near = {
            "cmd_vel_nominal": nominal,
            "other/odom": odometry(NOW + 1, (0, 0.6, 0, 0, -0.5, 0)),
            "odom": odometry(NOW + 1, AT_REST, orientation=FACING_NORTH),
        }
        backs_away = last(rig, "cmd_vel", lambda m: m.linear.x < -1.2 and m.angular.z == 0.2)
        feed(rig, near, backs_away, now=NOW + 1)

        stopped = last(rig, "cmd_vel", Twist().__eq__)
        feed(rig, {}, stopped, now=NOW + 2)

        for topic in ("odom", "other/odom"):
            clear[topic].header.stamp.sec += 3
        feed(rig, clear, passed, now=NOW + 3)
        assert rig.stop() == 0
        assert rig.spin(stopped, PATIENCE)


def test_a_stamped_world_velocity_comes_out_in_the_body_frame(tables_file):
    with running(
        tables=tables_file,
        use_sim_time=True,
        other_topics='[""]',
        nominal_type="velocity_stamped",
        command_type="velocity_stamped",
        **{"velocity.time_constant": 0.3, "velocity.command_frame": "body"},
    ) as rig:
        rig.listen(TwistStamped, "cmd_vel")
        own = odometry(NOW, AT_REST, orientation=FACING_NORTH)
        inputs = {"cmd_vel_nominal": TwistStamped(header=own.header, twist=twist((1, 0, 0), 0))}
        turned = last(rig, "cmd_vel", lambda m: np.allclose(xyz(m.twist.linear), (0, -1, 0)))
        feed(rig, inputs | {"odom": own}, turned)
        assert rig.inbox["cmd_vel"][-1].header.frame_id == "base_link"


def test_mavros_vehicles_are_placed_by_their_origins(tables_file):
    """Each reports a place 40 m from the other's, and yet they are about to meet."""
    with running(
        tables=tables_file,
        use_sim_time=True,
        own_type="mavros_odometry",
        other_types="mavros_odometry",
        own_origin=[10, 0, 0],
        other_origins=[50, 0, 0],
    ) as rig:
        rig.listen(AccelStamped, "cmd_accel")
        inputs = {
            "cmd_accel_nominal": acceleration(NOW, (1, 0, 0), "map"),
            "other/odom": odometry(NOW, (-39.4, 0, 0, -0.5, 0, 0), "uav2/map"),
            "odom": odometry(NOW, AT_REST, "uav1/map"),
        }
        feed(rig, inputs, last(rig, "cmd_accel", lambda m: m.accel.linear.x == -4))


@pytest.mark.parametrize("autopilot", ["mavros", "px4"])
def test_a_missing_message_package_gets_one_line(tables_file, autopilot):
    if importlib.util.find_spec(f"{autopilot}_msgs"):
        pytest.skip(f"{autopilot}_msgs is installed")
    with running(tables=tables_file, command_type=autopilot) as rig:
        assert rig.process.wait(PATIENCE) == 2
        (line,) = rig.log.splitlines()
        assert f"{autopilot}_msgs is not installed" in line


def test_mavros_gets_an_enu_acceleration_with_the_planners_yaw_rate(tables_file):
    module = pytest.importorskip("mavros_msgs.msg", reason="mavros_msgs is not installed")
    topic = "mavros/setpoint_raw/local"
    with running(
        tables=tables_file,
        use_sim_time=True,
        other_topics='[""]',
        nominal_type="velocity",
        command_type="mavros",
        **{"velocity.time_constant": 0.5},
    ) as rig:
        rig.listen(module.PositionTarget, topic, qos_profile_sensor_data)
        inputs = {"cmd_vel_nominal": twist((0.5, 1, -0.5), 0.25), "odom": odometry(NOW, AT_REST)}
        feed(rig, inputs, last(rig, topic, lambda m: xyz(m.acceleration_or_force) == (1, 2, -1)))
        target = rig.inbox[topic][-1]
        assert (target.coordinate_frame, target.type_mask, target.yaw_rate) == (1, 1087, 0.25)
        feed(rig, {}, last(rig, topic, lambda m: m.type_mask == 3135), now=NOW + 1)
        assert xyz(rig.inbox[topic][-1].acceleration_or_force) == (0, 0, 0)


def test_px4_gets_setpoints_and_a_heartbeat_for_as_long_as_the_filter_decides(tables_file):
    px4 = pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")
    own_topic = versioned_topic("fmu/out/vehicle_local_position", px4.VehicleLocalPosition)
    other_topic = versioned_topic("/b/fmu/out/vehicle_odometry", px4.VehicleOdometry)
    setpoints = versioned_topic("fmu/in/trajectory_setpoint", px4.TrajectorySetpoint)
    heartbeats = versioned_topic("fmu/in/offboard_control_mode", px4.OffboardControlMode)

    def fly(now, condition, north=50.0, valid=True, resets=0):
        own = px4.VehicleLocalPosition(timestamp=int(now * 1e6), xy_reset_counter=resets)
        own.xy_valid, own.z_valid, own.v_xy_valid, own.v_z_valid = valid, True, True, True
        other = px4.VehicleOdometry(timestamp=int(now * 1e6), pose_frame=1, velocity_frame=1)
        other.position, other.velocity = [north - 7.0, 0.0, 0.0], [-0.5, 0.0, 0.0]
        nominal = acceleration(now, (1, 2, 0.5))
        inputs = {"cmd_accel_nominal": nominal, other_topic: other, own_topic: own}
        feed(rig, inputs, condition, PX4_QOS, now)

    def setpoint_is(*ned):
        return last(rig, setpoints, lambda m: tuple(m.acceleration[: len(ned)]) == ned)

    with running(
        tables=tables_file,
        use_sim_time=True,
        own_topic=own_topic,
        own_type="px4_local_position",
        own_origin=[0, 0, 0],
        other_topics=other_topic,
        other_types="px4_odometry",
        other_origins=[0, 7, 0],
        command_type="px4",
    ) as rig:
        rig.listen(px4.TrajectorySetpoint, setpoints, qos_profile_sensor_data)
        rig.listen(px4.OffboardControlMode, heartbeats, qos_profile_sensor_data)
        rig.listen(String, STATUS)
        fly(NOW, lambda: setpoint_is(2, 1, -0.5)() and rig.inbox[heartbeats])
        assert np.isnan(rig.inbox[setpoints][-1].position).all()
        assert rig.inbox[heartbeats][-1] == px4.OffboardControlMode(acceleration=True)

        fly(NOW, status_is(rig, "safe"))
        fly(NOW + 0.125, status_is(rig, "braking"), resets=1)
        rig.until(lambda: "[estimator_reset]" in rig.log)
        fly(NOW + 1, setpoint_is(-4), north=0.6, resets=1)

        fly(NOW + 2, setpoint_is(0, 0, 0), valid=False, resets=1)
        rig.spin(lambda: False, 0.5)
        rig.inbox[heartbeats].clear()
        fly(NOW + 2, lambda: "xy_valid false" in rig.log, valid=False, resets=1)
        assert not rig.spin(lambda: rig.inbox[heartbeats], 0.5)
        published = rig.probe.get_publisher_names_and_types_by_node("safety_filter", "/")
        assert {name[1:] for name, _ in published if "fmu" in name} == {setpoints, heartbeats}
