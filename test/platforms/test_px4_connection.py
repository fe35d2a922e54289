"""The node and PX4's real message types, over real DDS, on a clock that the tests move."""

import itertools
import math

import numpy as np
import pytest
from ros_rig import NOW, PATIENCE, STATUS, acceleration, feed, last, running, stamp_at, status_is

# isort: split
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64, String
from visualization_msgs.msg import MarkerArray

from hj_safety.platforms.px4 import versioned_topic

px4 = pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")

PX4_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
STATE = versioned_topic("fmu/out/vehicle_local_position", px4.VehicleLocalPosition)
MODE = versioned_topic("fmu/out/vehicle_control_mode", px4.VehicleControlMode)
LANDED = versioned_topic("fmu/out/vehicle_land_detected", px4.VehicleLandDetected)
SETPOINTS = versioned_topic("fmu/in/trajectory_setpoint", px4.TrajectorySetpoint)
HEARTBEATS = versioned_topic("fmu/in/offboard_control_mode", px4.OffboardControlMode)
VALUE = "safety_filter/value"
DEGREE = 6_371_000 * math.pi / 180


def estimate(now, origin_north=0.0, **fields):
    flags = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid", "xy_global", "z_global")
    fields = dict.fromkeys(flags, True) | {"ref_lat": 47 + origin_north / DEGREE} | fields
    return px4.VehicleLocalPosition(timestamp=int(now * 1e6), **fields)


class Flight:
    """The other vehicle's origin is 7 m north, which only its reference point tells."""

    def __init__(self, rig):
        self.rig, self.now = rig, NOW
        rig.listen(px4.TrajectorySetpoint, SETPOINTS, qos_profile_sensor_data)
        rig.listen(px4.OffboardControlMode, HEARTBEATS, qos_profile_sensor_data)
        rig.listen(String, STATUS)
        rig.listen(Float64, VALUE)

    def fly(self, condition, step=1.0, own=(), other=(), offboard=True, landed=False, wish=None):
        self.now += step
        inputs = {
            "cmd_accel_nominal": acceleration(self.now, wish or (1, 2, 0)),
            MODE: px4.VehicleControlMode(flag_control_offboard_enabled=bool(offboard)),
            LANDED: px4.VehicleLandDetected(landed=landed),
            f"/b/{STATE}": estimate(self.now, **{"origin_north": 7.0, "x": 43.0} | dict(other)),
            STATE: estimate(self.now, **dict(own)),
        }
        if offboard is None:
            del inputs[MODE]
        for topic in (STATUS, VALUE):
            self.rig.inbox[topic].clear()
        feed(self.rig, inputs, condition, PX4_QOS, self.now)

    def setpoint_is(self, *ned):
        return last(self.rig, SETPOINTS, lambda m: np.allclose(m.acceleration[: len(ned)], ned))

    def sent(self, **scene):
        """Return whether setpoints, and whether heartbeats, answer the next states."""
        rig = self.rig
        rig.spin(lambda: False, 0.3)
        for topic in (SETPOINTS, HEARTBEATS):
            rig.inbox[topic].clear()
        self.fly(lambda: len(rig.inbox[STATUS]) > 5, step=0, **scene)
        return bool(rig.inbox[SETPOINTS]), bool(rig.inbox[HEARTBEATS])


@pytest.fixture(scope="module")
def shared_flight(tables_file):
    with running(
        tables=tables_file,
        use_sim_time=True,
        own_topic=STATE,
        own_type="px4_local_position",
        other_topics=f"/b/{STATE}",
        other_types="px4_local_position",
        command_type="px4",
    ) as rig:
        yield Flight(rig)


@pytest.fixture
def flight(shared_flight):
    shared_flight.fly(status_is(shared_flight.rig, "safe", "braking"))  # A reset may be undone.
    shared_flight.fly(status_is(shared_flight.rig, "safe"))
    return shared_flight


def test_a_scan_is_placed_by_the_tilt_that_the_local_position_lacks(tables_file):
    lidar = {"topic": "scan", "type": "scan", "position": [0, 0, 0], "rotation": [0, 0, 0]}
    with running(
        tables=tables_file,
        use_sim_time=True,
        own_topic=STATE,
        own_type="px4_local_position",
        other_topics='[""]',
        **{f"sensors.lidar.{key}": value for key, value in lidar.items()},
    ) as rig:
        rig.listen(String, STATUS)
        rig.listen(MarkerArray, "safety_filter/markers")
        scan = LaserScan(angle_min=-0.1, angle_increment=0.01, range_max=9.0, ranges=[1.0] * 21)
        # It faces north, with its nose 30 degrees up.
        turn = [math.cos(math.pi / 12), 0.0, math.sin(math.pi / 12), 0.0]
        times = itertools.count(NOW, 0.02)

        def send(attitude):
            rig.set_clock(now := next(times))
            scan.header.stamp = stamp_at(now - 0.01)
            rig.publish("scan", scan)
            if attitude:
                turned = px4.VehicleOdometry(timestamp=int(now * 1e6), pose_frame=1, q=turn)
                rig.publish(versioned_topic("fmu/out/vehicle_odometry", type(turned)), turned)
            rig.publish("cmd_accel_nominal", acceleration(now, (0, 0, 0)))
            rig.publish(STATE, estimate(now, z=-2.0), PX4_QOS)

        rig.until(lambda: "no own pose and attitude" in rig.log, lambda: send(False), every=0.01)
        rig.until(status_is(rig, "safe"), lambda: send(True), every=0.01)
        drawn = rig.inbox["safety_filter/markers"]
        drawn.clear()
        rig.until(lambda: len(drawn) > 1, lambda: send(True), every=0.01)
        points = [p for each in drawn[-1].markers if each.ns == "obstacle" for p in each.points]
        nearest = min(points, key=lambda p: p.y)
        assert (nearest.y, nearest.z) == pytest.approx((math.cos(math.pi / 6), 2.5), abs=0.2)
        assert max(abs(p.x) for p in points) < 1


def test_in_offboard_each_command_is_a_setpoint_and_a_heartbeat(flight):
    rig = flight.rig
    flight.fly(lambda: flight.setpoint_is(2, 1, 0)() and rig.inbox[HEARTBEATS])
    assert np.isnan(rig.inbox[SETPOINTS][-1].position).all()
    assert rig.inbox[HEARTBEATS][-1] == px4.OffboardControlMode(acceleration=True)
    published = rig.probe.get_publisher_names_and_types_by_node("safety_filter", "/")
    assert {name[1:] for name, _ in published if "fmu" in name} == {SETPOINTS, HEARTBEATS}


def test_a_descent_gets_more_tilt(flight):
    flight.fly(flight.setpoint_is(9.80665 / 8.80665), wish=(0, 1, -1))


def test_in_another_mode_there_is_a_heartbeat_and_not_even_a_last_setpoint(flight):
    flight.fly(status_is(flight.rig, "standby"), offboard=False)
    assert flight.sent(offboard=False) == (False, True)
    flight.fly(status_is(flight.rig, "no_state"), offboard=False, own={"xy_valid": False})
    assert not flight.rig.inbox[SETPOINTS]


def test_an_invalid_estimate_ends_in_a_stop_and_no_heartbeat(flight):
    invalid = {"own": {"xy_valid": False}}
    flight.fly(flight.setpoint_is(0, 0, 0), **invalid)
    assert flight.rig.inbox[SETPOINTS][-1].velocity.tolist() == [0, 0, 0]
    assert flight.sent(**invalid) == (False, False)
    assert flight.rig.spin(lambda: "xy_valid false" in flight.rig.log, PATIENCE)


def test_an_unknown_mode_hands_the_vehicle_to_the_failsafe(flight):
    flight.fly(status_is(flight.rig, "standby"), step=3, offboard=None)
    assert flight.sent(offboard=None) == (False, False)


def test_an_estimator_reset_means_braking(flight):
    flight.fly(status_is(flight.rig, "braking"), step=0.125, own={"xy_reset_counter": 1})
    assert flight.rig.spin(lambda: "[estimator_reset]" in flight.rig.log, PATIENCE)


def test_a_landed_vehicle_is_not_moved(flight):
    beside = {"other": {"x": -6.4}, "landed": True, "wish": (0, 0, 0)}
    flight.fly(status_is(flight.rig, "grounded"), **beside)
    flight.fly(flight.setpoint_is(0, 0, 0), **beside)


def test_an_origin_that_moves_changes_nothing_and_a_poor_fix_counts(flight):
    def value(**other):
        for _ in range(2):
            flight.fly(
                lambda: status_is(flight.rig, "safe")() and flight.rig.inbox[VALUE], other=other
            )
        return flight.rig.inbox[VALUE][-1].data

    before = value(x=5.0)
    assert value(x=0.0, origin_north=12.0) == pytest.approx(before, abs=1e-3)
    assert value(x=5.0, eph=1.0) < before - 1.9
