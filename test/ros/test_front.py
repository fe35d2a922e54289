"""The parts of the Crazyswarm2 front that need ROS, but none of Crazyswarm2's own types."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from ros_rig import PATIENCE, pose, rclpy

# isort: split
from geometry_msgs.msg import PointStamped, PoseArray, PoseStamped
from std_srvs.srv import Empty

from hj_safety.locations import share_directory
from hj_safety.ros.inputs import Requests
from hj_safety.ros.loopback import private_domain
from hj_safety.ros.platforms import crazyswarm2
from hj_safety.ros.process import ros_context


@contextmanager
def a_node(*arguments):
    with private_domain(), ros_context(["--ros-args", "--disable-external-lib-logs", *arguments]):
        node = rclpy.create_node("safety_filter")
        try:
            yield node
        finally:
            node.destroy_node()


def test_requests_to_several_services_are_taken_in_the_order_sent_and_answered():
    with a_node() as node:
        names, taken = ["c", "a", "d", "b"], []
        offered = [(Empty, name, lambda _, name=name: taken.append(name)) for name in sorted(names)]
        requests, clients = Requests(node, offered), [node.create_client(Empty, n) for n in names]
        assert all(client.wait_for_service(PATIENCE) for client in clients)
        answers = [client.call_async(Empty.Request()) for client in clients]
        time.sleep(0.3)
        requests.serve()
        for answer in answers:
            rclpy.spin_until_future_complete(node, answer, timeout_sec=PATIENCE)
        assert taken == names
        assert all(answer.done() for answer in answers)


@pytest.mark.parametrize("world_frame", ["world", "''", "mocap"])
def test_the_stock_frames_fly_as_they_come_and_a_name_that_is_ignored_is_logged(
    monkeypatch, world_frame
):
    standard = {"FullState": PoseStamped, "Position": PointStamped, "NamedPoseArray": PoseArray}
    monkeypatch.setattr(crazyswarm2, "import_messages", lambda _: SimpleNamespace(**standard))
    tables = share_directory() / "precompute" / "crazyflie.yaml"
    given = f"tables:={tables}", "ground_height:=0.02", f"world_frame:={world_frame}"
    with a_node(*(word for each in (*given, "intruders:=wand") for word in ("-p", each))) as node:
        log, now = [], [50.0]
        fleet = crazyswarm2.Crazyswarm(node, log.append, log.append, tap=print)
        fleet.wires.now = lambda: now[0]
        places = {"wand": (0.3, 0, 1), "table": (5, 0, 1), "cf1": (0, 0, 1)}
        poses = [SimpleNamespace(name=name, pose=pose(0, at).pose) for name, at in places.items()]
        for _ in range(12):
            now[0] += 0.02
            fleet._see(SimpleNamespace(header=pose(now[0], (0, 0, 0), "mocap").header, poses=poses))
            goal = SimpleNamespace(header=pose(0, (0, 0, 0), "/world").header, x=0, y=0, z=1, yaw=0)
            fleet._hear_position(fleet.swarm.members["cf1"], goal)
            (setpoint,) = fleet.swarm.step(now[0])
        assert setpoint is not None
        assert fleet.swarm.members["cf1"].outcome.decision.cause == "wand"
        assert log == ["ignoring 'table': it is not among the intruders"]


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
