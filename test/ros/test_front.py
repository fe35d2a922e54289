"""The parts of the Crazyswarm2 front that need ROS, but none of Crazyswarm2's own types."""

import itertools
import math
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from ros_rig import PATIENCE, pose, rclpy

# isort: split
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped, TransformStamped
from std_msgs.msg import Int32
from std_srvs.srv import Empty

from hj_safety.locations import share_directory
from hj_safety.platforms.cdr import StateRow
from hj_safety.ros.bell import Bell
from hj_safety.ros.inputs import Requests, Streams
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.platforms import crazyswarm2
from hj_safety.ros.process import ros_context
from hj_safety.ros.swarm_inputs import SwarmInputs
from hj_safety.ros.swarm_node import least_gap
from hj_safety.ros.threads import defer_timed_events
from hj_safety.supervisor import Source


@contextmanager
def a_node(*arguments):
    with private_domain(), ros_context(["--ros-args", "--disable-external-lib-logs", *arguments]):
        node = rclpy.create_node("safety_filter")
        try:
            yield node
        finally:
            node.destroy_node()


@pytest.mark.parametrize("idle", [0, 50])
def test_requests_to_several_services_are_taken_in_the_order_sent_and_answered(idle):
    with a_node() as node:
        names, taken = ["c", "a", "d", "b"], []
        every = sorted(names + [f"{name}{number}" for name in names for number in range(idle)])
        offered = [(Empty, name, lambda _, name=name: taken.append(name)) for name in every]
        requests, clients = Requests(node, offered), [node.create_client(Empty, n) for n in names]
        assert all(client.wait_for_service(PATIENCE) for client in clients)
        answers = [client.call_async(Empty.Request()) for client in clients]
        time.sleep(0.3)
        requests.serve()
        for answer in answers:
            rclpy.spin_until_future_complete(node, answer, timeout_sec=PATIENCE)
        assert taken == names
        assert all(answer.done() for answer in answers)


def test_the_bell_rings_for_each_request_to_its_services_and_for_nothing_else():
    with a_node() as node:
        services = [node.create_service(Empty, name, lambda _, done: done) for name in "abc"]
        clients = [node.create_client(Empty, name) for name in "abc"]
        assert all(client.wait_for_service(PATIENCE) for client in clients)

        def call(client):
            answer = client.call_async(Empty.Request())
            rclpy.spin_until_future_complete(node, answer, timeout_sec=PATIENCE)
            assert answer.done()

        bell = Bell(services[:2])
        assert not bell.has_rung()
        for client, rings in zip(clients * 2, (True, True, False) * 2, strict=True):
            call(client)
            assert (bell.has_rung(), bell.has_rung()) == (rings, False)


def test_the_bell_rings_for_a_request_that_came_before_it():
    with a_node() as node:
        service, client = node.create_service(Empty, "a", print), node.create_client(Empty, "a")
        assert client.wait_for_service(PATIENCE)
        client.call_async(Empty.Request())
        time.sleep(0.3)
        assert Bell([service]).has_rung()


def test_streams_are_read_before_the_trigger_and_a_deep_queue_to_its_end():
    with a_node() as node:
        heard, names = [], ["trigger", "a", "b", "c"]
        trigger, *news = (
            node.create_subscription(Int32, n, lambda m, n=n: heard.append((n, m.data)), 200)
            for n in names
        )
        publishers = {name: node.create_publisher(Int32, name, 200) for name in names}

        def send(name, count):
            while not publishers[name].get_subscription_count():
                time.sleep(0.01)
            for number in range(count):
                publishers[name].publish(Int32(data=number))
            assert publishers[name].wait_for_all_acked()

        streams = Streams(trigger)
        streams.add(news[:2])
        assert streams.works and not streams.serve(0)
        for name, count in (("trigger", 2), ("b", 1), ("c", 1)):
            send(name, count)
        streams.add([trigger, *news])  # One that joins may have a message already.
        assert streams.serve(0)
        assert heard == [("b", 0), ("c", 0), ("trigger", 0), ("trigger", 1)]
        heard.clear()
        send("a", 120)
        assert not any(streams.serve(0) for _ in range(3))
        assert heard == [("a", number) for number in range(120)]


@pytest.mark.parametrize("newcomers", [2, 600])
def test_a_fleet_is_heard_as_it_grows_and_does_not_use_up_the_open_files(newcomers):
    with a_node() as node:
        heard = []
        inputs = SwarmInputs(node, node.create_subscription(Int32, "poses", heard.append, 1), ())
        files = len(os.listdir("/proc/self/fd"))
        for number in range(newcomers):
            node.create_subscription(Int32, f"plan{number}", heard.append, 1)
        inputs.renew()
        assert len(os.listdir("/proc/self/fd")) - files <= 512
        for topic, posed in (("plan1", False), ("poses", True)):
            publisher = node.create_publisher(Int32, topic, 1)
            while not publisher.get_subscription_count():
                time.sleep(0.01)
            threading.Timer(0.1, publisher.publish, [Int32(data=int(posed))]).start()
            start = time.monotonic()
            assert inputs.serve(PATIENCE) == posed
            assert time.monotonic() - start < PATIENCE / 2
        inputs.close()
        assert [each.data for each in heard] == [0, 1]


def test_only_the_thread_of_timed_events_waits_its_turn():
    with a_node():
        defer_timed_events()
        deferred = [
            (thread / "comm").read_text()[:7]
            for thread in Path("/proc/self/task").iterdir()
            if os.sched_getscheduler(int(thread.name)) == os.SCHED_BATCH
        ]
    assert set(deferred) == {"dds.ev."}


def rounds_of(poses):
    """Return the times, in periods, of the poses that start a round."""
    rounds = [-2.0, -1.0]
    for time_ in poses:
        if time_ - rounds[-1] >= least_gap(rounds[-1] - rounds[-2]):
            rounds.append(time_)
    return rounds[2:]


def test_the_poses_after_a_late_round_are_answered():
    poses = [0, 1, 2.5, 3, 4, 5.3, 6, 7]
    assert rounds_of(poses) == poses


@pytest.mark.parametrize("poses_a_period", [1.3, 1.5, 2, 2.4, 4, 7.2])
def test_quick_poses_are_passed_over(poses_a_period):
    rounds = rounds_of(number / poses_a_period for number in range(1000))
    gaps = [two - one for one, two in itertools.pairwise(rounds)]
    assert 0.8 <= sum(gaps) / len(gaps) <= 1.25
    assert min(gaps) >= 0.4


def test_each_status_goes_out_once_a_second_and_on_a_change_but_not_all_in_one_round(monkeypatch):
    monkeypatch.setattr(crazyswarm2, "import_messages", lambda _: SimpleNamespace(FullState=None))
    sent = []
    wires = SimpleNamespace(
        publisher=lambda _, topic: SimpleNamespace(publish=lambda _: sent[-1].append(topic))
    )
    members = [
        SimpleNamespace(status="safe", own=SimpleNamespace(source=Source(f"cf{number}")))
        for number in range(100)
    ]
    crazyflies = [crazyswarm2.Crazyflie(wires, each, "", at) for at, each in enumerate(members)]

    def report(now):
        sent.append([])
        for each in crazyflies:
            each.report(now)
        return sent[-1]

    everyone = sorted(report(7.01))
    assert len(everyone) == 100
    rounds = [report(7.01 + step / 50) for step in range(1, 51)]
    assert sorted(itertools.chain(*rounds)) == everyone
    assert max(map(len, rounds)) <= 3
    members[5].status = "avoiding"
    assert report(8.01) == ["cf5/safety_filter/status"]


@contextmanager
def a_fleet(monkeypatch, log, *parameters):
    standard = {"FullState": PoseStamped, "Position": PointStamped, "NamedPoseArray": PoseArray}
    monkeypatch.setattr(crazyswarm2, "import_messages", lambda _: SimpleNamespace(**standard))
    tables = share_directory() / "precompute" / "crazyflie.yaml"
    given = f"tables:={tables}", "ground_height:=0.02", *parameters
    with a_node(*(word for each in given for word in ("-p", each))) as node:
        yield crazyswarm2.Crazyswarm(node, log.append, log.append, tap=print)


def test_a_full_state_is_the_same_plan_as_a_row_or_a_message_and_is_refused_for_a_nan(monkeypatch):
    with a_fleet(monkeypatch, []) as fleet:
        plans, numbers = [], (1.0, 2.0, 3.0, 0.0, 0.0, 0.0, 1.0, *map(float, range(4, 13)))
        member = SimpleNamespace(plan=lambda now, frame, target: plans.append((frame, target)))
        stamped = pose(0, numbers[:3], "elsewhere")
        linear, angular, acc = (pose(0, numbers[at : at + 3]).pose.position for at in (7, 10, 13))
        twist = SimpleNamespace(linear=linear, angular=angular)
        message = SimpleNamespace(header=stamped.header, pose=stamped.pose, twist=twist, acc=acc)
        for each in (message, StateRow("elsewhere", numbers)):
            fleet._hear_full_state([member], 0.0, each)
        assert plans == [("elsewhere", ((1, 2, 3), (4, 5, 6), (10, 11, 12), 0, 9))] * 2
        for at in (0, 1, 2, 7, 8, 9, 13, 14, 15):
            spoilt = StateRow("", (*numbers[:at], math.nan, *numbers[at + 1 :]))
            fleet._hear_full_state([member], 0.0, spoilt)
            assert plans[-1][1].flaw()


@pytest.mark.parametrize("world_frame", ["world", "''", "mocap"])
def test_the_stock_frames_fly_as_they_come_and_a_name_that_is_ignored_is_logged(
    monkeypatch, world_frame
):
    log, now = [], [50.0]
    with a_fleet(monkeypatch, log, f"world_frame:={world_frame}", "intruders:=wand") as fleet:
        fleet.wires.now = lambda: now[0]
        places = {"wand": (0.3, 0, 1), "table": (5, 0, 1), "cf1": (0, 0, 1)}
        poses = [SimpleNamespace(name=name, pose=pose(0, at).pose) for name, at in places.items()]
        for _ in range(12):
            now[0] += 0.02
            fleet._see(SimpleNamespace(header=pose(now[0], (0, 0, 0), "mocap").header, poses=poses))
            goal = SimpleNamespace(header=pose(0, (0, 0, 0), "/world").header, x=0, y=0, z=1, yaw=0)
            fleet._hear_position(fleet.swarm.members["cf1"], now[0], goal)
            (setpoint,) = fleet.swarm.step(now[0])
        assert setpoint is not None
        assert fleet.swarm.members["cf1"].outcome.decision.cause == "wand"
        assert log == ["ignoring 'table': it is not among the intruders"]


def test_each_transform_is_a_pose_with_its_own_header():
    transforms = [TransformStamped(child_frame_id=name) for name in ("/cf1", "camera")]
    transforms[0].transform.translation.y, transforms[1].header.frame_id = 2.0, "cf1"
    split = crazyswarm2.POSE_TYPES["tf"][2]
    found = [
        (header.frame_id, rows) for header, rows in split(SimpleNamespace(transforms=transforms))
    ]
    level = (0, 0, 0, 1)
    assert found == [("", [("cf1", (0, 2, 0), level)]), ("cf1", [("camera", (0, 0, 0), level)])]


def test_a_command_outlives_an_interrupt_and_is_interrupted_on_sigterm():
    script = "import signal, time; signal.signal(2, lambda *_: exit(7))"
    script += "; print(1, flush=True); time.sleep(99)"
    command = [sys.executable, "-m", "hj_safety.ros.outlive", sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.terminate()
        assert process.wait(PATIENCE) == 7
