"""The node in flight, through real rclpy. The tests set the clock, so load is harmless."""

import itertools
import math

import numpy as np
import pytest
from ros_rig import acceleration, odometry, pose, running, stamp_at

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.msg import Parameter, ParameterType, ParameterValue
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Float64, String
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from hj_safety import SafetyFilter

OWN = (0, 0, 5, 1, 0, 0)
FAR = (0, 50, 5, 0, 0, 0)
NEAR = (2, 0.1, 5, -2, 0, 0)
NOMINAL = (0.1, -0.2, 0.3)
ANSWERS = ("cmd_accel", "safety_filter/value", "safety_filter/status")
QUARTER_TURN = (0, 0, math.sqrt(0.5), math.sqrt(0.5))


class Flight:
    """One node with a required vehicle, and optional ones of the other types."""

    def __init__(self, rig):
        self.rig, self.now = rig, 1000.0
        rig.listen(AccelStamped, "cmd_accel")
        rig.listen(Float64, "safety_filter/value")
        rig.listen(String, "safety_filter/status")
        rig.listen(DiagnosticArray, "/diagnostics")

    def send(self, other=FAR, own=OWN, nominal=NOMINAL, step=0.02, more=None, **header):
        """Advance the clock and publish. None is silence; `header` is for the other's message."""
        self.now += step
        rig, now = self.rig, self.now
        rig.set_clock(now)
        if more:
            rig.publish(*more(now))
        if other:
            message = odometry(header.pop("time", now), other, **header)
            rig.publish("other/odom", message, qos_profile_sensor_data)
        if nominal:
            rig.publish("cmd_accel_nominal", acceleration(now, nominal))
        if own:
            rig.publish("odom", odometry(now, own))

    def exchange(self, *scene, **keywords):
        """Send a scene and return the status of its answer, or None if that is slow to come."""
        answers = [self.rig.inbox[topic] for topic in ANSWERS]
        for inbox in answers:
            inbox.clear()
        self.send(*scene, **keywords)
        commands, _, statuses = answers
        answered = self.rig.spin(
            lambda: all(answers) and commands[-1].header.stamp == stamp_at(self.now), 1.0
        )
        return statuses[-1].data if answered else None

    def settle(self, status, *scene, **keywords):
        """Repeat a scene until three states in a row get this status. Return the last command."""
        seen = []
        self.rig.until(
            lambda: seen[-3:] == [status] * 3,
            lambda: seen.append(self.exchange(*scene, **keywords)),
            every=0,
        )
        linear = self.rig.inbox["cmd_accel"][-1].accel.linear
        return linear.x, linear.y, linear.z

    def diagnosed(self, words, doing):
        reports = self.rig.inbox["/diagnostics"]
        reports.clear()
        self.rig.until(lambda: reports and words in reports[-1].status[0].message, doing)
        return reports[-1].status[0]

    def logs(self, words):
        self.rig.until(lambda: words in self.rig.log)

    def transition(self, number):
        self.rig.call(ChangeState, "safety_filter/change_state", transition=Transition(id=number))
        return self.rig.call(GetState, "safety_filter/get_state").current_state.label


@pytest.fixture(scope="module")
def shared_flight(tables_file):
    with running(
        tables=tables_file,
        use_sim_time=True,
        other_topics="[other/odom, world_twist/odom, mocap/pose]",
        other_types="[odometry, odometry_world, pose]",
        optional_topics="[world_twist/odom, mocap/pose]",
    ) as rig:
        yield Flight(rig)


@pytest.fixture
def flight(shared_flight):
    """The node, passing commands, long after whatever the last test did to it."""
    shared_flight.now += 20
    assert shared_flight.settle("safe") == NOMINAL
    yield shared_flight
    assert "Traceback" not in shared_flight.rig.log


def is_braking(command):
    return command[0] < 0 and command[1:] == (0, 0)


def value(flight):
    return flight.rig.inbox["safety_filter/value"][-1].data


def test_a_command_carries_the_world_frame_and_the_stamp_of_its_state(flight):
    header = flight.rig.inbox["cmd_accel"][-1].header
    assert (header.frame_id, header.stamp) == ("world", stamp_at(flight.now))
    assert flight.diagnosed("safe", flight.send).level == DiagnosticStatus.OK


def test_every_own_state_of_a_burst_is_answered(flight):
    commands = flight.rig.inbox["cmd_accel"]
    commands.clear()
    stamps = []
    for _ in range(20):
        flight.send(step=0.001)
        stamps.append(stamp_at(flight.now))
    flight.rig.until(lambda: [command.header.stamp for command in commands[-20:]] == stamps)


def settled(tables, other):
    """The library's decision once it has been in this scene for long."""
    guard = SafetyFilter(tables)
    return [guard.decide(OWN, [other], NOMINAL, time=0.02 * step) for step in range(200)][-1]


def test_the_node_avoids_as_the_library_does(flight, tables):
    other = (3.3, 0.1, 5, -2, 0, 0)
    expected = settled(tables, other)
    flight.now -= 1  # The node forgets its manoeuvre, and so starts as the library does.
    assert expected.avoiding
    flight.rig.until(
        lambda: (
            flight.settle(expected.status.value, other)
            == pytest.approx(expected.acceleration, abs=1e-12)
        ),
        every=0,
    )
    assert value(flight) == pytest.approx(expected.value, abs=1e-6)


def test_a_twist_is_rotated_or_not_as_its_source_says(flight, tables):
    expected = settled(tables, (8, 0, 5, -2, 0, 0)).value
    flight.rig.until(
        lambda: value(flight) == pytest.approx(expected, abs=1e-6),
        lambda: flight.settle("safe", (8, 0, 5, 0, 2, 0), orientation=QUARTER_TURN),
        every=0,
    )

    def world_twist(now):
        return "world_twist/odom", odometry(now, (8, 0, 5, -2, 0, 0), orientation=QUARTER_TURN)

    flight.now += 1
    flight.rig.until(
        lambda: value(flight) == pytest.approx(expected, abs=1e-6),
        lambda: flight.settle("safe", more=world_twist),
        every=0,
    )


def test_poses_alone_reveal_a_vehicle_closing_in(flight, tables):
    def closing(now):
        return "mocap/pose", pose(now, (6 - 2 * (now % 0.8), 0, 5))

    def judged_by_its_speed():
        x = closing(flight.now)[1].pose.position.x
        truth = settled(tables, (x, 0, 5, -2, 0, 0)).value
        return truth - 0.3 < value(flight) < truth

    flight.rig.until(judged_by_its_speed, lambda: flight.settle("safe", more=closing), every=0)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"other": None}, "other/odom: stale"),
        ({"nominal": None}, "nominal command: stale"),
        ({"other": (math.nan,) * 6}, "other/odom: non-finite"),
        ({"nominal": (0, math.inf, 0)}, "nominal command: non-finite"),
        ({"orientation": (0, 0, 0, 0)}, "other/odom: zero quaternion"),
        ({"frame": "map"}, "other/odom: frame id 'map'"),
        ({"time": 7.0}, "other/odom: stamp out of order"),
    ],
)
def test_a_fault_means_braking_is_named_and_passes(flight, scene, words):
    assert is_braking(flight.settle("braking", step=0.1, **scene))
    flight.logs(words)
    report = flight.diagnosed("braking", lambda: flight.send(**scene))
    assert report.level == DiagnosticStatus.ERROR
    assert flight.settle("safe") == NOMINAL


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"time": 0.0}, "zero stamp"),
        ({"orientation": (0, 0, 0, 2)}, "unnormalised quaternion"),
    ],
)
def test_a_flaw_that_can_be_mended_is_named_and_the_command_passes(flight, scene, words):
    for _ in range(3):  # For longer than the time-out.
        assert flight.settle("safe", step=0.1, **scene) == NOMINAL
    flight.logs(words)


@pytest.mark.parametrize("offset", [5000.0, -50.0])
def test_a_vehicle_that_has_always_been_on_another_clock_is_followed(tables_file, offset):
    def stamped(now):
        return "other/odom", odometry(now + offset, FAR), qos_profile_sensor_data

    with running(tables=tables_file, use_sim_time=True) as rig:
        flight = Flight(rig)
        assert flight.settle("safe", None, more=stamped, step=0.1) == NOMINAL
        flight.logs("[future_stamp]" if offset > 0 else "[clock_offset]")


def test_a_jump_is_named(flight):
    assert flight.settle("safe", (0, 40, 5, 0, 0, 0)) == NOMINAL
    flight.logs("position jump of 10.00 m")


def test_what_voids_the_guarantee_is_named(flight):
    for _ in range(10):  # Until a line is due again, after the one on the fixture's leap.
        flight.settle("outside_model", step=0.2)
    flight.logs("0.200 s between decisions")
    flight.logs("the cause is slow_state [outside_model]")
    flight.settle("safe")
    flight.settle("outside_model", (0, 50, 5, 4, 0, 0))
    flight.logs("the cause is /other/odom, 50.00 m away [outside_model]")
    flight.settle("uncertified", OWN)
    flight.logs("[uncertified]")


def test_the_angular_part_passes_through_unless_it_is_not_finite(flight):
    def turning(rate):
        def publish(now):
            message = acceleration(now, NOMINAL)
            message.accel.angular.z = rate
            return "cmd_accel_nominal", message

        return publish

    for status, rate, expected in (("safe", 0.7, 0.7), ("braking", math.nan, 0.0)):
        flight.settle(status, nominal=None, more=turning(rate))
        assert flight.rig.inbox["cmd_accel"][-1].accel.angular.z == expected


def test_too_large_a_command_is_limited(flight):
    assert flight.settle("limited", nominal=(0, -100, 0)) == (0, -4, 0)


def test_a_stale_own_state_stops_the_commands_and_the_node_says_so(flight):
    flight.rig.inbox["cmd_accel"].clear()
    report = flight.diagnosed("no_state", lambda: flight.send(own=None, step=0.2))
    assert report.level == DiagnosticStatus.ERROR
    flight.logs("publishing no command, so the failsafe")
    flight.send(own=(math.nan,) * 6)
    assert not flight.rig.spin(lambda: flight.rig.inbox["cmd_accel"], 0.2)
    flight.rig.until(lambda: flight.rig.inbox["safety_filter/status"][-1].data == "no_state")


def test_a_paused_clock_times_nothing_out(flight):
    flight.rig.spin(lambda: False, 0.7)
    assert flight.settle("safe", None, nominal=None, step=0) == NOMINAL


def test_a_clock_that_stands_still_in_flight_stops_the_commands(flight):
    stamps = iter(flight.now + 0.1 * np.arange(1, 10**5))

    def fly_on():
        flight.rig.publish("odom", odometry(next(stamps), OWN))

    assert "clock_stopped" in flight.diagnosed("no_state", fly_on).message
    flight.logs("unset use_sim_time")
    flight.rig.inbox["cmd_accel"].clear()
    fly_on()
    assert not flight.rig.spin(lambda: flight.rig.inbox["cmd_accel"], 0.2)
    flight.now = next(stamps)


def test_the_clock_cannot_change_in_flight(flight):
    wall = ParameterValue(type=ParameterType.PARAMETER_BOOL, bool_value=False)
    change = [Parameter(name="use_sim_time", value=wall)]
    reply = flight.rig.call(SetParameters, "safety_filter/set_parameters", parameters=change)
    assert "cannot change in flight" in reply.results[0].reason
    assert flight.settle("safe") == NOMINAL


def test_a_pose_of_zeros_is_a_fault(flight):
    def hidden(now):
        message = pose(now, (0, 0, 0))
        message.pose.orientation.w = 0.0
        return "mocap/pose", message

    assert is_braking(flight.settle("braking", more=hidden))
    flight.logs("/mocap/pose: all zeros")


def test_two_vehicles_on_one_topic_are_both_named(flight):
    names = itertools.cycle(["cf2", "cf3"])

    def either(now):
        message = odometry(now, FAR)
        message.child_frame_id = next(names)
        return "world_twist/odom", message

    assert is_braking(flight.settle("braking", more=either))
    flight.logs("carries two vehicles")
    assert "'cf2'" in flight.rig.log
    assert "'cf3'" in flight.rig.log


def test_a_clock_that_jumps_back_starts_afresh(flight):
    flight.now -= 15
    assert is_braking(flight.settle("braking", None))
    flight.logs("[clock_jump]")
    assert flight.settle("safe") == NOMINAL


def test_the_enable_service_switches_the_checks_off_and_on(flight):
    assert flight.rig.call(SetBool, "safety_filter/enable", data=False).success
    assert flight.settle("disabled", NEAR) == NOMINAL
    flight.rig.call(SetBool, "safety_filter/enable", data=True)
    assert flight.settle("uncertified", OWN) != NOMINAL


def test_only_an_active_node_commands(flight):
    assert flight.transition(Transition.TRANSITION_DEACTIVATE) == "inactive"
    flight.rig.inbox["cmd_accel"].clear()
    flight.diagnosed("inactive", flight.send)
    assert not flight.rig.inbox["cmd_accel"]
    assert flight.transition(Transition.TRANSITION_CLEANUP) == "unconfigured"
    assert flight.transition(Transition.TRANSITION_CONFIGURE) == "inactive"
    assert flight.transition(Transition.TRANSITION_ACTIVATE) == "active"
    assert flight.settle("safe") == NOMINAL


def test_a_transition_that_is_not_on_offer_does_not_stop_the_commands(flight):
    rig = flight.rig
    client = rig.probe.create_client(ChangeState, "safety_filter/change_state")
    rig.until(client.service_is_ready)
    request = ChangeState.Request(transition=Transition(id=Transition.TRANSITION_CONFIGURE))
    rig.until(lambda: "ransition" in rig.log, lambda: client.call_async(request), every=1.0)
    assert flight.settle("safe") == NOMINAL


def test_a_subscriber_with_incompatible_qos_is_named(flight):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    subscription = flight.rig.listen(AccelStamped, "cmd_accel", latched)
    flight.logs("cmd_accel: incompatible QoS (DURABILITY")
    flight.rig.probe.destroy_subscription(subscription)


def test_the_markers_show_the_box_the_manoeuvre_and_the_true_unsafe_set(flight, tables):
    rig = flight.rig
    subscription = rig.listen(MarkerArray, "safety_filter/markers")
    arrays = rig.inbox["safety_filter/markers"]
    rig.until(
        lambda: arrays and arrays[-1].markers[0].points[0].x == NEAR[0],
        lambda: flight.send(NEAR),
        every=0.01,
    )
    rig.probe.destroy_subscription(subscription)
    box, arrow, unsafe = arrays[-1].markers[:3]
    assert (box.scale.x, box.scale.y, box.scale.z) == (1, 1, 2)
    assert len(arrow.points) == 2
    corners = np.array([(p.x, p.y, p.z) for p in unsafe.points]).reshape(-1, 6, 3)
    guard = SafetyFilter(tables)
    assert len(corners) >= 4
    for low, high in zip(corners.min(axis=1), corners.max(axis=1), strict=True):
        y = (low[1] + high[1]) / 2
        for x in (low[0], high[0]):
            assert abs(guard.evaluate((x, y, *OWN[2:]), NEAR).value) < 0.1


def test_every_parameter_is_described_and_only_zones_and_boxes_change_in_flight(flight):
    names = flight.rig.call(ListParameters, "safety_filter/list_parameters").result.names
    names = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    described = flight.rig.call(
        DescribeParameters, "safety_filter/describe_parameters", names=names
    )
    assert len(described.descriptors) == len(names) > 20
    assert all(each.description for each in described.descriptors)
    changeable = {each.name for each in described.descriptors if not each.read_only}
    assert changeable == {"fence.keep_out", "fence.stay_inside", "fence.no_fly", "fence.plan"}
    longer = ParameterValue(type=ParameterType.PARAMETER_DOUBLE, double_value=9.0)
    change = [Parameter(name="other_timeout", value=longer)]
    reply = flight.rig.call(SetParameters, "safety_filter/set_parameters", parameters=change)
    assert not reply.results[0].successful
