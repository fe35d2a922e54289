"""A bag played over DDS into the real node gives the decisions that offline replay gives."""

from itertools import groupby

import numpy as np
import pytest
import recorded as rec
from recorded import EPOCH, ODOMETRY, POSE, TIMES
from ros_rig import acceleration, odometry, pose, running
from rosbags.rosbag2 import Reader

from hj_safety.replay import outcome
from hj_safety.replay.playback import open_loop

# isort: split
from geometry_msgs.msg import AccelStamped, PoseStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64, String

ACCEL = "geometry_msgs/msg/AccelStamped"
TYPES = {ODOMETRY: Odometry, POSE: PoseStamped, ACCEL: AccelStamped}
ANSWERS = {
    "/cmd_accel": AccelStamped,
    "/safety_filter/value": Float64,
    "/safety_filter/status": String,
}


def flight():
    """Return the crossing: own Odometry, late poses with a dropout, and a slower planner."""
    own = [one for one in rec.messages(ODOMETRY) if one[1] == "/a"]
    poses = rec.messages(POSE, lambda name, t: EPOCH + t - 0.013)
    other = [one for one in poses if one[1] == "/b" and not 0.5 < one[0] - EPOCH < 1.3]
    # The live node remembers where it lost /b while connecting. This gives both a state at once.
    other.insert(
        0, (EPOCH, "/b", POSE, rec.content(POSE, "b", EPOCH - 0.073, rec.crossing()["b"][0]))
    )
    wishes = [
        (
            EPOCH + t,
            "/cmd_accel_nominal",
            ACCEL,
            {"header": rec.header(EPOCH + t), "accel": {"linear": (np.sin(t), 0.2, 0)}},
        )
        for t in TIMES[::3]
    ]
    return other + wishes + own


def connect(rig):
    """Exchange harmless messages, long before the bag's time, until every topic works."""
    clock = iter(EPOCH - 10_000 + np.arange(10_000) * 0.05)
    for topic, kind in ANSWERS.items():
        rig.listen(kind, topic)

    def send():
        now = next(clock)
        rig.set_clock(now)
        rig.publish("/b", pose(now, (0, 99, 0)))
        rig.publish("/cmd_accel_nominal", acceleration(now, (0, 0, 0)))
        rig.publish("/a", odometry(now, [0] * 6))

    statuses = rig.inbox["/safety_filter/status"]
    rig.until(lambda: all(map(rig.inbox.get, ANSWERS)) and statuses[-1].data == "safe", send)
    # A lapse makes the node forget its commands so far, which offline replay never gave.
    rig.set_clock(EPOCH - 1)
    rig.until(lambda: statuses[-1].data == "no_state")


def play(rig, bag):
    """Play as `ros2 bag play --clock` does, but wait for each answer: load then changes nothing."""
    commands = rig.inbox["/cmd_accel"]
    with Reader(bag) as reader:
        for nanoseconds, together in groupby(reader.messages(), key=lambda one: one[1]):
            rig.set_clock(nanoseconds // 10**9 + nanoseconds % 10**9 * 1e-9)
            for connection, _, raw in together:
                message = deserialize_message(bytes(raw), TYPES[connection.msgtype])
                rig.publish(connection.topic, message)
            rig.until(lambda own=message: commands[-1].header.stamp == own.header.stamp)
    return [one for one in commands if one.header.stamp.sec >= EPOCH]


def data(messages):
    return [message.data for message in messages]


def vectors(commands):
    return np.array([(c.accel.linear.x, c.accel.linear.y, c.accel.linear.z) for c in commands])


@pytest.fixture
def trusting(monkeypatch):
    """Have replay count on its commands being flown, as the node does even when it is fed a bag."""

    def obeyed(flight, supervisor, *rest):
        supervisor.obeyed = True
        return open_loop(flight, supervisor, *rest)

    monkeypatch.setattr(outcome, "UnflownFilter", lambda guard: guard)
    monkeypatch.setattr(outcome, "open_loop", obeyed)


def test_the_live_node_and_offline_replay_decide_alike(trusting, figures, tables_file, tmp_path):
    bag, output = rec.write_bag(tmp_path / "bag", flight()), tmp_path / "offline"
    found = figures(
        bag, "--own", "a", "--other", "b", "--nominal", "cmd_accel_nominal", "--output", output
    )
    offline = {topic: [] for topic in ANSWERS}
    with Reader(output) as reader:
        for connection, _, raw in reader.messages():
            if kind := ANSWERS.get(connection.topic):
                offline[connection.topic].append(deserialize_message(bytes(raw), kind))

    topics = {"own_topic": "/a", "other_topics": "[/b]", "other_types": "[pose]"}
    with running(tables=tables_file, use_sim_time="true", **topics) as rig:
        connect(rig)
        live = play(rig, bag)
        # The value also shows the states' ages, which the commands mostly do not.
        for topic in ("/safety_filter/value", "/safety_filter/status"):
            heard, truth = rig.inbox[topic], pytest.approx(data(offline[topic]), abs=1e-5)
            rig.spin(lambda heard=heard, truth=truth: data(heard[-len(live) :]) == truth, 60)
            assert data(heard[-len(live) :]) == truth

    assert {"safe", "braking", "avoiding"} <= found["decisions"]["statuses"].keys()
    assert len(live) == len(TIMES)
    assert vectors(live) == pytest.approx(vectors(offline["/cmd_accel"]), abs=1e-9)
