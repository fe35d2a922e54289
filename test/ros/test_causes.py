"""A real node in a room says why, and draws what it keeps clear of."""

import itertools

import numpy as np
import pytest
from ros_rig import NOW, STATUS, acceleration, feed, last, odometry, running, values

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

ROOM = {
    "fence.lower": "[-.inf, -.inf, 0.0]",
    "fence.upper": "[.inf, .inf, 6.0]",
    "fence.keep_out": "[20, 21, 0, 22, 23, 4]",
    "other_topics": "[usual, person, peer]",
    "other_roles": "[intruder, intruder, peer]",
    "other_half_sizes": "[0, 0, 0, 3, 3, 2, 0, 0, 0]",
}


def scene(now, own, person):
    return {
        "cmd_accel_nominal": acceleration(now, (0, 0, 1)),
        "usual": odometry(now, (0, 50, 3, 0, 0, 0)),
        "person": odometry(now, (*person, 0, 0, 0)),
        "peer": odometry(now, (0, -30, 3, 2, 0, 0)),
        "odom": odometry(now, own),
    }


def test_the_cause_is_named_and_each_box_is_drawn_at_its_own_size(tables_file):
    with running(tables=tables_file, use_sim_time=True, **ROOM) as rig:

        def cause(now, status, *states):
            said = last(rig, "/diagnostics", lambda report: report.status[0].message == status)
            feed(rig, scene(now, *states), said, now=now)
            details = values(rig.inbox["/diagnostics"][-1].status[0])
            return details["cause"], details["distance to cause (m)"]

        assert cause(NOW, "fence", (0, 0, 5.3, 0, 0, 1), (40, 0, 3)) == ("fence.upper.z", "0.70")
        states = (0, 0, 3, 0, 0, 0), (2.5, 0, 3)  # Only its own box reaches so far.
        assert cause(NOW + 9, "uncertified", *states) == ("/person", "2.50")
        rig.listen(MarkerArray, "safety_filter/markers")
        arrays = rig.inbox["safety_filter/markers"]
        feed(rig, scene(NOW + 9, *states), lambda: arrays, now=NOW + 9)
        assert rig.log.count("/odom: keeping clear of fence.upper.z, 0.70 m away") == 1
        assert rig.log.count("the cause is /person, 2.50 m away [uncertified]") == 1
    markers = {(each.ns, each.id): each for each in arrays[-1].markers}

    def points(name, number=0):
        return np.array([(p.x, p.y, p.z) for p in markers[name, number].points])

    assert [markers["collision_box", number].scale.x for number in (0, 1)] == [1, 6]
    assert points("collision_box", 1).tolist() == [[2.5, 0, 3]]
    assert np.ptp(points("unsafe_set")[:, 1]) > 5.5
    assert set(points("fence")[:, 2]) == {0, 6} and len(points("fence")) == 2 * 8
    assert points("keep_out").min(axis=0).tolist() == [20, 21, 0]
    assert np.linalg.norm(np.diff(points("keep_out"), axis=0)[::2], axis=1).sum() == 4 * (2 + 2 + 4)
    own, peer = points("own_stopping_box")[:, 0], points("stopping_box")[:, 0]
    assert own.max() == -own.min() > 0.25
    assert peer.min() == -0.25 and peer.max() > 0.25 + 2**2 / (2 * 4) + 2 * 0.15


@pytest.mark.parametrize(
    ("height", "status", "cause", "distance", "outcome"),
    [
        (5.99, "fence", "fence.upper.z", "0.01", "has stopped short of its goal"),
        (0, "grounded", "/other/odom", "1.00", "stays on the ground"),
    ],
)
def test_a_blocked_vehicle_says_why_until_its_planner_gives_up(
    tables_file, height, status, cause, distance, outcome
):
    room = {"fence.upper": "[.inf, .inf, 6.0]", "ground_height": 0.02}
    with (
        running(tables=tables_file, use_sim_time=True, **room) as rig,
        rig.beside(module=("hj_safety", "watch")) as watch,
    ):
        other = (0, 0, 1, 0, 0, 0) if status == "grounded" else (90, 0, 1, 0, 0, 0)
        send = stream(rig, (0, 0, height, 0, 0, 0), other)
        words = f"{status}: blocked by {cause}, so it {outcome}"
        said = last(rig, "/diagnostics", lambda report: report.status[0].message == words)
        shown = f"blocked by {cause} at {distance} m"
        rig.until(lambda: said() and shown in watch.log, lambda: send((0, 0, 2)), every=0.02)
        report = rig.inbox["/diagnostics"][-1].status[0]
        assert report.level == DiagnosticStatus.WARN
        assert (values(report)["blocked"], values(report)["cause"]) == ("true", cause)
        assert rig.inbox[STATUS][-1].data == status
        assert rig.log.count(f"by {cause}, {distance} m away, so it {outcome} [blocked]") == 1
        free = last(rig, "/diagnostics", lambda each: each.status[0].level == DiagnosticStatus.OK)
        rig.until(free, lambda: send((0, 0, -2)), every=0.02)
        assert "blocked" not in values(rig.inbox["/diagnostics"][-1].status[0])


@pytest.mark.parametrize("detours", [True, False])
def test_without_detours_a_peer_ahead_only_slows_the_vehicle(tables_file, detours):
    with running(
        tables=tables_file, use_sim_time=True, other_roles="[peer]", detours=detours
    ) as rig:
        rig.listen(AccelStamped, "cmd_accel")
        commands = rig.inbox["cmd_accel"]
        send = stream(rig, (0, 0, 3, 2, 0, 0), (2, 0, 3, 0, 0, 0))  # Too near for that speed.

        def held_back():
            words = [status.data for status in rig.inbox[STATUS]]
            return words[-50:] == ["avoiding"] * 50 and commands[-1].accel.linear.x < 1

        rig.until(held_back, lambda: send((1, 0, 0)), every=0.02)
    assert any(each.accel.linear.y or each.accel.linear.z for each in commands) == detours


def stream(rig, own, other):
    """Return what sends a nominal command and two states, each time 20 ms later."""
    rig.listen(DiagnosticArray, "/diagnostics")
    rig.listen(String, STATUS)
    ticks = itertools.count()

    def send(wish):
        now = NOW + 0.02 * next(ticks)
        rig.set_clock(now)
        rig.publish("cmd_accel_nominal", acceleration(now, wish))
        rig.publish("other/odom", odometry(now, other))
        rig.publish("odom", odometry(now, own))

    return send
