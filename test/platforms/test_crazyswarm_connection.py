"""The fleet's node and Crazyswarm2's real message types, over real DDS, on the tests' clock."""

import json
import math
import signal
import time

import pytest
from ros_rig import NOW, PATIENCE, last, pose, rclpy, running

# isort: split
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, TransformStamped
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String
from std_srvs.srv import Empty, Trigger
from visualization_msgs.msg import MarkerArray

from hj_safety.locations import share_directory

messages = pytest.importorskip("crazyflie_interfaces.msg", reason="Crazyswarm2 is not installed")

SHIPPED = share_directory() / "config" / "crazyswarm2.yaml"
CRAZYFLIE = share_directory() / "precompute" / "crazyflie.yaml"


def named_poses(now, places):
    module = pytest.importorskip("motion_capture_tracking_interfaces.msg")
    message = module.NamedPoseArray(header=pose(now, (0, 0, 0), "mocap").header)
    for name, place in places.items():
        message.poses.append(module.NamedPose(name=name, pose=pose(now, place).pose))
        message.poses[-1].pose.orientation.w = math.nan  # As for a single marker.
    return message


def transforms(now, places):
    message = pytest.importorskip("tf2_msgs.msg").TFMessage()
    camera = TransformStamped(header=pose(now, (0, 0, 0), "cf1").header, child_frame_id="camera")
    message.transforms.append(camera)
    for name, place in places.items():
        one = TransformStamped(header=pose(now, place).header, child_frame_id=name)
        shift = one.transform.translation
        shift.x, shift.y, shift.z = map(float, place)
        message.transforms.append(one)
    return message


class Room:
    def __init__(self, rig, poses, server=""):
        self.rig, self.now, self._poses, self._server = rig, NOW, poses, server
        self.places, self.plans = {"cf1": (1, 0, 1), "wand": (9, 9, 1)}, {}
        for name in ("cf1", "cf2"):
            rig.listen(messages.FullState, f"{server}{name}/cmd_full_state")  # Reliable, as theirs.
            rig.listen(String, f"{name}/safety_filter/status")

    def step(self):
        self.now += 0.02
        for name in self.places.keys() & {"cf1", "cf2"}:  # Each is where it was last sent.
            for message in self.rig.inbox[f"{self._server}{name}/cmd_full_state"][-1:]:
                at = message.pose.position
                self.places[name] = at.x, at.y, max(at.z, 0.02)
        self.rig.set_clock(self.now)
        for topic, message in self.plans.items():
            self.rig.publish(topic, message)
        self.rig.publish("/poses", self._poses(self.now, self.places), qos_profile_sensor_data)

    def until(self, topic, test):
        self.rig.inbox[topic].clear()
        self.rig.until(last(self.rig, topic, test), self.step, every=0.01)

    def status(self, name, word):
        self.until(f"{name}/safety_filter/status", lambda status: status.data == word)


@pytest.mark.parametrize(("kind", "poses"), [("named_poses", named_poses), ("tf", transforms)])
def test_vehicles_join_are_flown_released_and_landed_before_the_end(kind, poses):
    poses(NOW, {})
    with running(
        "--params-file",
        str(SHIPPED),
        module=("hj_safety", "swarm"),
        tables=CRAZYFLIE,
        use_sim_time=True,
        poses_type=kind,
    ) as rig:
        room = Room(rig, poses)
        room.status("cf1", "standby")
        assert not rig.inbox["cf1/cmd_full_state"]

        room.plans["cf1/cmd_position_nominal"] = messages.Position(x=3.0, z=1.0, yaw=90.0)
        room.until(
            "cf1/cmd_full_state", lambda m: m.pose.position.x > 2 and m.pose.orientation.z > 0.707
        )
        assert rig.inbox["cf1/cmd_full_state"][-1].pose.position.z == pytest.approx(1)

        room.places["cf2"] = (-4, 0, 1)
        room.plans["cf2/cmd_full_state_nominal"] = messages.FullState(
            pose=pose(0, (-4, -2, 1)).pose
        )
        room.until("cf2/cmd_full_state", lambda m: m.acc.y < 0)
        rig.until(lambda: "filtering cf2" in rig.log and "avoiding wand" in rig.log, room.step)
        assert ("ignoring 'camera': it is in the frame 'cf1'" in rig.log) == (kind == "tf")

        del room.places["cf2"], room.plans["cf2/cmd_full_state_nominal"]
        room.status("cf2", "no_state")
        room.status("cf1", "safe")
        room.until("cf2/cmd_full_state", lambda m: m.twist.linear.z < -0.2)

        plans, room.plans = room.plans, {}
        room.status("cf1", "braking")
        assert rig.call(Trigger, "safety_filter/release").success
        room.status("cf1", "standby")

        room.plans = plans
        room.status("cf1", "safe")
        rig.process.send_signal(signal.SIGINT)
        room.status("cf1", "landing")
        rig.until(lambda: rig.process.poll() is not None, room.step, every=0.01)
        assert rig.process.wait(PATIENCE) == 0
        assert "Traceback" not in rig.log


def test_in_front_of_the_server_it_serves_a_script_and_falls_silent_on_an_emergency():
    services = pytest.importorskip("crazyflie_interfaces.srv")
    named_poses(NOW, {})
    parameters = {"use_sim_time": True, "server": "aside", "vehicles": "[cf1, cf2]"}
    module = ("hj_safety", "swarm")
    with running(
        "--params-file", str(SHIPPED), module=module, tables=CRAZYFLIE, **parameters
    ) as rig:
        room, theirs = Room(rig, named_poses, "aside/"), []
        rig.probe.create_service(Empty, "cf1/emergency", lambda _, done: theirs.append(1) or done)
        rig.listen(MarkerArray, "safety_filter/markers")
        room.places = {"cf1": (0, 0, 0.02), "cf2": (1, 0, 0.02)}
        rig.until(lambda: room.now > NOW + 1 and rig.inbox["cf2/safety_filter/status"], room.step)

        def call(kind, name, **fields):
            client = rig.probe.create_client(kind, name)
            rig.until(client.service_is_ready, room.step)
            for _ in range(20):  # The first is lost if the node has not yet discovered the client.
                room.step()
                rig.spin(lambda: False, 0.02)
            rig.until(client.call_async(kind.Request(**fields)).done, room.step)

        call(services.Takeoff, "all/takeoff", height=1.0, duration=Duration(sec=2))
        room.until("aside/cf2/cmd_full_state", lambda m: m.pose.position.z > 0.999)
        call(services.GoTo, "cf1/go_to", goal=Point(x=2.0, z=1.0), duration=Duration(sec=3))
        room.status("cf1", "avoiding")
        room.until("aside/cf1/cmd_full_state", lambda m: m.pose.position.x > 1.99)

        def drawn(message):
            return {each.ns: len(each.points) for each in message.markers}["setpoint"] == 2

        room.until("safety_filter/markers", drawn)
        room.plans["cf2/cmd_hover"] = messages.Hover(vx=1.0)
        rig.until(lambda: "cmd_hover cannot be filtered" in rig.log, room.step)
        room.plans = {"cf2/cmd_position": messages.Position(x=1.0, y=1.0, z=1.0)}
        room.plans["cf2/cmd_position"].header.frame_id = "/world"
        room.until("aside/cf2/cmd_full_state", lambda m: m.pose.position.y > 0.9)

        call(Empty, "cf1/emergency")
        room.status("cf1", "emergency")
        rig.inbox["aside/cf1/cmd_full_state"].clear()
        assert rig.call(Trigger, "cf2/safety_filter/release").success
        room.until("aside/cf2/cmd_full_state", lambda m: True)
        assert (theirs, rig.inbox["aside/cf1/cmd_full_state"]) == ([1], [])


def test_the_check_takes_a_fleets_parameters():
    named_poses(NOW, {})
    module = ("hj_safety", "check", "--json", "--seconds", "1")
    with running("--params-file", str(SHIPPED), module=module, tables=CRAZYFLIE, rate=250) as rig:
        server = rclpy.create_node("crazyflie_server", context=rig.probe.context)
        server.create_service(Empty, "all/takeoff", print)

        def publish():
            poses = named_poses(time.time(), {"cf1": (1, 0, 0.02), "cf2": (1.12, 0, 0.02)})
            rig.publish("/poses", poses, qos_profile_sensor_data)

        rig.until(lambda: rig.process.poll() is not None, publish, every=0.01)
        findings = json.loads(rig.log.splitlines()[-1])["findings"]
    assert {(each["topic"], each["kind"]) for each in findings} >= {
        ("cf2", "too_close"),
        ("/all/takeoff", "bypass"),
        ("/poses", "radio"),
        ("/cf1/cmd_full_state", "no_subscriber"),
        ("/cf2/cmd_full_state_nominal", "no_publisher"),
    }


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({"ground_height": "-.inf"}, "ground_height is not set"), ({"rate": 1}, "rate is 1.0")],
)
def test_a_wrong_parameter_is_refused_in_one_line(parameters, words):
    module = ("hj_safety", "swarm")
    with running(
        "--params-file", str(SHIPPED), module=module, tables=CRAZYFLIE, **parameters
    ) as rig:
        assert rig.process.wait(PATIENCE) == 2
        (line,) = rig.log.splitlines()
        assert words in line
