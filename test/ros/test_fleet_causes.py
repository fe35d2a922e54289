"""The fleet's node says why, and gives each intruder the box of its first pattern."""

import pytest
from ros_rig import NOW, last, pose, running, values

# isort: split
from diagnostic_msgs.msg import DiagnosticArray

from hj_safety.locations import share_directory

messages = pytest.importorskip("crazyflie_interfaces.msg", reason="Crazyswarm2 is not installed")
mocap = pytest.importorskip("motion_capture_tracking_interfaces.msg")

PLACES = {"cf1": (0, 0, 1), "cf2": (20, 0, 1), "person": (1.5, 0, 1), "wand": (21.5, 0, 1)}


def test_an_intruder_with_its_own_box_is_named_once_and_watched():
    with (
        running(
            module=("hj_safety", "swarm"),
            tables=share_directory() / "precompute" / "crazyflie.yaml",
            use_sim_time=True,
            ground_height=0.02,
            intruders="['per*', '*']",
            intruder_half_sizes="[2, 2, 2, 0, 0, 0]",
        ) as rig,
        rig.beside(module=("hj_safety", "watch")) as watch,
    ):
        rig.listen(DiagnosticArray, "/diagnostics")
        ticks = iter(range(10**6))

        def step():
            now = NOW + 0.02 * next(ticks)
            rig.set_clock(now)
            poses = mocap.NamedPoseArray(header=pose(now, (0, 0, 0)).header)
            for name, place in PLACES.items():
                poses.poses.append(mocap.NamedPose(name=name, pose=pose(now, place).pose))
            for name in ("cf1", "cf2"):
                target = messages.FullState(pose=pose(now, PLACES[name]).pose)
                rig.publish(f"{name}/cmd_full_state_nominal", target)
            rig.publish("/poses", poses)

        def row():
            return [line.split() for line in watch.log.splitlines() if "person at 1.50 m" in line]

        judged = last(rig, "/diagnostics", lambda m: m.status[0].message == "1 safe, 1 uncertified")
        rig.until(lambda: judged() and row(), step, every=0.02)
        details = values(rig.inbox["/diagnostics"][-1].status[0])
        assert (details["cf1"], details["cf1: cause"]) == ("uncertified", "person")
        assert "cf2: cause" not in details
        assert row()[-1][:2] == ["cf1", "uncertified"]
        assert rig.log.count("the cause is person, 1.50 m away [uncertified]") == 1
