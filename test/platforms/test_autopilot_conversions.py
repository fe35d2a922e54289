"""The PX4 and MAVROS conversions, on plain records and, where installed, on the real types."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from hj_safety import InputError, Problem
from hj_safety.locations import share_directory
from hj_safety.platforms import mavros, px4
from hj_safety.platforms.body import to_world
from hj_safety.platforms.origins import UNSET, Anchor, Origin, Reference, split_origins

ORIGIN = (10.0, 20.0, 30.0)
FACING_EAST = [math.sqrt(0.5), 0.0, 0.0, math.sqrt(0.5)]
ODOMETRY = {
    "timestamp": 2_000_000,
    "timestamp_sample": 1_990_000,
    "pose_frame": 1,
    "velocity_frame": 1,
    "position": [1.0, 2.0, -3.0],
    "velocity": [4.0, 5.0, 6.0],
    "q": FACING_EAST,
    "reset_counter": 0,
    "position_variance": [0.04, 0.25, 1.0],
    "velocity_variance": [0.01, 0.01, math.nan],
}
COUNTERS = ("xy_reset_counter", "z_reset_counter", "vxy_reset_counter", "vz_reset_counter")
FLAGS = ("xy_valid", "z_valid", "v_xy_valid", "v_z_valid")
LOCAL_POSITION = {
    **{"timestamp": 2_000_000, "timestamp_sample": 0, "ref_timestamp": 0, "heading": 0.0},
    **{"x": 1.0, "y": 2.0, "z": -3.0, "vx": 4.0, "vy": 5.0, "vz": 6.0},
    **{"eph": 0.5, "epv": 1.0, "evh": 0.1, "evv": math.nan},
    **dict.fromkeys(COUNTERS, 0),
    **dict.fromkeys(FLAGS, True),
}


@pytest.fixture(params=["plain", "px4_msgs"])
def messages(request):
    if request.param == "px4_msgs":
        return pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")
    names = ("VehicleOdometry", "VehicleLocalPosition", "TrajectorySetpoint")
    return SimpleNamespace(**dict.fromkeys(names, SimpleNamespace))


def nose(estimate):
    return to_world("body", estimate.orientation, np.array([1.0, 0.0, 0.0]))


def test_odometry_arrives_in_enu_at_the_vehicles_origin(messages):
    estimate = px4.from_odometry(messages.VehicleOdometry(**ODOMETRY), ORIGIN)
    assert (estimate.stamp, estimate.position, estimate.velocity) == (
        1.99,
        (12, 21, 33),
        (5, 4, -6),
    )
    assert nose(estimate) == pytest.approx([1, 0, 0], abs=1e-6)


def test_a_body_velocity_is_forward_right_down(messages):
    message = messages.VehicleOdometry(**ODOMETRY | {"velocity_frame": 3})
    assert px4.from_odometry(message, ORIGIN).velocity == pytest.approx((4, -5, -6), abs=1e-5)


@pytest.mark.parametrize("field", ["pose_frame", "velocity_frame"])
@pytest.mark.parametrize("frame", [0, 2])
def test_a_frame_of_unknown_heading_is_unusable(messages, field, frame):
    with pytest.raises(px4.UnusableEstimateError, match=f"{field} is {frame}"):
        px4.from_odometry(messages.VehicleOdometry(**ODOMETRY | {field: frame}), ORIGIN)


@pytest.mark.parametrize(("heading", "way"), [(0.0, [0, 1, 0]), (math.pi / 2, [1, 0, 0])])
def test_a_local_position_arrives_in_enu_with_its_compass_heading(messages, heading, way):
    message = messages.VehicleLocalPosition(**LOCAL_POSITION | {"heading": heading})
    estimate = px4.from_local_position(message, ORIGIN)
    assert (estimate.stamp, estimate.position, estimate.velocity) == (2.0, (12, 21, 33), (5, 4, -6))
    assert nose(estimate) == pytest.approx(way, abs=1e-6)


def test_an_infinite_heading_leaves_the_state_without_an_orientation():
    message = SimpleNamespace(**LOCAL_POSITION | {"heading": math.inf})
    assert np.isnan(nose(px4.from_local_position(message, ORIGIN))).all()


@pytest.mark.parametrize("flag", FLAGS)
def test_each_validity_flag_counts(messages, flag):
    message = messages.VehicleLocalPosition(**LOCAL_POSITION | {flag: False})
    with pytest.raises(px4.UnusableEstimateError, match=f" {flag} "):
        px4.from_local_position(message, ORIGIN)


@pytest.mark.parametrize("counter", [*COUNTERS, "ref_timestamp"])
def test_each_reset_and_a_new_reference_point_show(messages, counter):
    before, after = (
        px4.from_local_position(messages.VehicleLocalPosition(**LOCAL_POSITION | change), ORIGIN)
        for change in ({}, {counter: 1})
    )
    assert before.resets != after.resets


def test_both_estimates_give_their_accuracy_where_they_know_it(messages):
    for estimate in (
        px4.from_odometry(messages.VehicleOdometry(**ODOMETRY), ORIGIN),
        px4.from_local_position(messages.VehicleLocalPosition(**LOCAL_POSITION), ORIGIN),
    ):
        assert estimate.deviations == pytest.approx((0.5, 1.0, 0.1, 0.0))


@pytest.mark.parametrize("wanted", [(4, 4, -3), (4, -4, 3), (1, 0, 0)])
def test_a_decoupled_px4_delivers_the_acceleration_that_was_meant(wanted):
    """PX4 tilts by the level setpoint over g, and then gives the thrust that the height needs."""
    x, y, z = px4.undo_decoupling(np.array(wanted, dtype=float))
    axis = np.array([x, y, 9.80665])
    assert axis * (9.80665 + z) / axis[2] - (0, 0, 9.80665) == pytest.approx(wanted)


HOME = Reference(47.4, 8.5, 490.0)
DEGREE = 6_371_000 * math.pi / 180
MOVED = Reference(47.4 + 5 / DEGREE, 8.5 - 3 / DEGREE / math.cos(math.radians(47.4)), 491.0)


def test_a_given_origin_moves_with_the_reference_point():
    origin = Origin(Anchor(ORIGIN), founds=True)
    assert origin.follow(None) == origin.follow(HOME) == ORIGIN
    assert origin.follow(MOVED) == pytest.approx((7, 25, 31), abs=1e-3)
    assert origin.follow(None) == pytest.approx((7, 25, 31), abs=1e-3)


def test_an_origin_that_is_not_given_waits_for_both_reference_points():
    anchor = Anchor((0, 0, 0))
    own, other = Origin(anchor, founds=True), Origin(anchor, founds=False)
    assert other.follow(MOVED) is None
    own.follow(HOME)
    assert other.follow(MOVED) == pytest.approx((-3, 5, 1), abs=1e-3)


def test_a_setpoint_is_an_ned_acceleration_and_otherwise_nan(messages):
    message = messages.TrajectorySetpoint()
    px4.fill_setpoint(message, np.array([1.0, 2.0, 3.0]), None)
    assert message.acceleration.tolist() == [2, 1, -3]
    assert np.isnan([*message.position, *message.velocity, message.yaw, message.yawspeed]).all()


def test_a_planners_px4_setpoint_arrives_in_enu_and_its_yaw_goes_back_unchanged(messages):
    nan = math.nan
    message = messages.TrajectorySetpoint(
        position=[1.0, 2.0, nan], velocity=[nan, nan, 3.0], acceleration=[4.0, 5.0, nan]
    )
    message.yaw, message.yawspeed = -2.5, 0.5
    target = px4.from_setpoint(message, ORIGIN)
    np.testing.assert_equal(target[:3], [(12, 21, nan), (nan, nan, -3), (5, 4, nan)])
    assert (math.cos(target.yaw), target.yaw_rate) == pytest.approx((math.sin(-2.5), -0.5))
    px4.fill_setpoint(message, np.zeros(3), target.yaw_rate, target.yaw)
    assert (message.yaw, message.yawspeed) == pytest.approx((-2.5, 0.5))


def test_a_planners_mavros_target_leaves_free_what_its_mask_ignores():
    kind = pytest.importorskip(
        "mavros_msgs.msg", reason="mavros_msgs is not installed"
    ).PositionTarget
    mask = kind.IGNORE_PZ | kind.IGNORE_VX | kind.IGNORE_AFY | kind.IGNORE_YAW_RATE
    message = kind(coordinate_frame=kind.FRAME_LOCAL_NED, type_mask=mask, yaw=0.5, yaw_rate=1.0)
    message.position.x, message.velocity.z, message.acceleration_or_force.x = 1.0, 2.0, 3.0
    nan = math.nan
    np.testing.assert_equal(
        tuple(mavros.from_target(message, ORIGIN)),
        ((11, 20, nan), (nan, 0, 2), (3, nan, 0), 0.5, nan),
    )
    assert not mavros.flaw(message)
    assert "force" in mavros.flaw(kind(coordinate_frame=1, type_mask=kind.FORCE))
    assert "coordinate_frame is 8" in mavros.flaw(kind(coordinate_frame=kind.FRAME_BODY_NED))


def test_a_left_turn_is_a_negative_yawspeed(messages):
    message = messages.TrajectorySetpoint()
    px4.fill_setpoint(message, np.zeros(3), 0.5)
    assert message.yawspeed == -0.5


@pytest.mark.parametrize(
    ("constants", "topic"),
    [({}, "a"), ({"MESSAGE_VERSION": 0}, "a"), ({"MESSAGE_VERSION": 2}, "a_v2")],
)
def test_only_a_version_above_zero_enters_the_topic(constants, topic):
    assert px4.versioned_topic("a", type("Message", (), constants)) == topic


def test_the_px4_constants_are_those_of_the_real_message():
    kind = pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed").VehicleOdometry
    for name in ("POSE_FRAME_NED", "VELOCITY_FRAME_NED", "VELOCITY_FRAME_BODY_FRD"):
        assert getattr(px4, name) == getattr(kind, name)


def test_the_mavros_mask_is_acceleration_only():
    assert (mavros.type_mask(False), mavros.type_mask(True)) == (3135, 1087)


def test_the_mavros_constants_are_those_of_the_real_message():
    module = pytest.importorskip("mavros_msgs.msg", reason="mavros_msgs is not installed")
    kind = module.PositionTarget
    ignored = ("PX", "PY", "PZ", "VX", "VY", "VZ", "YAW", "YAW_RATE")
    assert mavros.type_mask(False) == sum(getattr(kind, f"IGNORE_{name}") for name in ignored)
    assert mavros.FRAME_LOCAL_NED == kind.FRAME_LOCAL_NED


def test_origins_come_three_numbers_a_vehicle():
    assert split_origins("o", [1, 2, 3, 4, 5, 6], 2) == [(1, 2, 3), (4, 5, 6)]


@pytest.mark.parametrize("numbers", [UNSET, (1, 2, 3), (1, 2, 3, 4, 5, math.inf)])
def test_missing_origins_are_never_guessed(numbers):
    with pytest.raises(InputError, match=r"other_origins is .*6 finite numbers"):
        split_origins("other_origins", numbers, 2)


@pytest.mark.parametrize(
    ("name", "mode", "suits"),
    [("x500", "OFFBOARD", True), ("x500", "GUIDED", False), ("ardupilot", "GUIDED", True)],
)
def test_guided_mode_needs_a_problem_with_its_couplings(name, mode, suits):
    problem = Problem.load(share_directory() / "precompute" / f"{name}.yaml")
    assert mavros.suits(problem, mode) == suits
