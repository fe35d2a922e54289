"""The fleet's node says why, and gives each intruder the box of its first pattern."""

from contextlib import contextmanager

import pytest
from ros_rig import NOW, last, pose, running, values

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from hj_safety.locations import share_directory

messages = pytest.importorskip("crazyflie_interfaces.msg", reason="Crazyswarm2 is not installed")
mocap = pytest.importorskip("motion_capture_tracking_interfaces.msg")

PLACES = {"cf1": (0, 0, 1), "cf2": (20, 0, 1), "person": (1.5, 0, 1), "wand": (21.5, 0, 1)}


@contextmanager
def fleet(**parameters):
    """Yield the fleet's node, and `hj-safety watch` beside it."""
    with (
        running(
            module=("hj_safety", "swarm"),
            tables=share_directory() / "precompute" / "crazyflie.yaml",
            use_sim_time=True,
            ground_height=0.02,
            **parameters,
        ) as rig,
        rig.beside(module=("hj_safety", "watch")) as watch,
    ):
        rig.listen(DiagnosticArray, "/diagnostics")
        yield rig, watch


def poses_and_goals(rig, places, goals):
    """Return what sends them, each time 20 ms later."""
    ticks = iter(range(10**6))

    def step():
        now = NOW + 0.02 * next(ticks)
        rig.set_clock(now)
        poses = mocap.NamedPoseArray(header=pose(now, (0, 0, 0)).header)
        for name, place in places.items():
            poses.poses.append(mocap.NamedPose(name=name, pose=pose(now, place).pose))
        for name, goal in goals.items():
            target = messages.FullState(pose=pose(now, goal).pose)
            rig.publish(f"{name}/cmd_full_state_nominal", target)
        rig.publish("/poses", poses)

    return step


def test_an_intruder_with_its_own_box_is_named_once_and_watched():
    sizes = {"intruders": "['per*', '*']", "intruder_half_sizes": "[2, 2, 2, 0, 0, 0]"}
    with fleet(**sizes) as (rig, watch):
        step = poses_and_goals(rig, PLACES, {name: PLACES[name] for name in ("cf1", "cf2")})

        def row():
            return [line.split() for line in watch.log.splitlines() if "person at 1.50 m" in line]

        judged = last(rig, "/diagnostics", lambda m: m.status[0].message == "1 safe, 1 uncertified")
        rig.until(lambda: judged() and row(), step, every=0.02)
        details = values(rig.inbox["/diagnostics"][-1].status[0])
        assert (details["cf1"], details["cf1: cause"]) == ("uncertified", "person")
        assert "cf2: cause" not in details
        assert row()[-1][:2] == ["cf1", "uncertified"]
        assert rig.log.count("the cause is person, 1.50 m away [uncertified]") == 1


def test_a_vehicle_that_a_peer_keeps_on_the_ground_is_counted_named_and_watched():
    places = {"cf1": (0, 0, 0.02), "cf2": (0, 0, 0.36)}
    with fleet() as (rig, watch):
        step = poses_and_goals(rig, places, {"cf1": (0, 0, 1)})
        judged = last(rig, "/diagnostics", lambda m: m.status[0].message.endswith("; 1 blocked"))
        rig.until(lambda: judged() and "blocked by cf2 at 0.34 m" in watch.log, step, every=0.02)
        report = rig.inbox["/diagnostics"][-1].status[0]
        assert report.level == DiagnosticStatus.WARN
        keys = ("cf1", "cf1: blocked", "cf1: cause")
        assert [values(report)[key] for key in keys] == ["grounded", "true", "cf2"]
        assert rig.log.count("cf1: blocked by cf2, 0.34 m away, so it stays on the ground") == 1
