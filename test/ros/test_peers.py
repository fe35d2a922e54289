"""A Crazyflie and an x500, each with a real node, in closed loop. The clock waits for both."""

import json
import signal
from collections import Counter

import numpy as np
import pytest
from ros_rig import acceleration, last, odometry, running, stamp_at, values

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from std_msgs.msg import String
from std_srvs.srv import SetBool

from hj_safety import Problem
from hj_safety.locations import share_directory
from hj_safety.ros.contracts import HEARING, TOPIC
from hj_safety.simulation.models import build_vehicle
from hj_safety.simulation.pilots import Pilot
from hj_safety.supervisor.encounters import PEACE

FILES = {
    "cf": share_directory() / "precompute" / "crazyflie.yaml",
    "x500": share_directory() / "precompute" / "x500.yaml",
}
HALF_SIZE = (0.45, 0.45, 0.65)
PERIOD = 0.02


class Pair:
    def __init__(self, rig, x500):
        self.rig, self.nodes, self.now = rig, {"cf": rig, "x500": x500}, 100.0
        self.goals = {"cf": np.array([-3.0, 0, 2]), "x500": np.array([3.0, 0, 2])}
        self.vehicles = {
            name: build_vehicle("point_mass", (*goal, 0, 0, 0), Problem.load(FILES[name]))
            for name, goal in self.goals.items()
        }
        for name in FILES:
            rig.listen(AccelStamped, f"{name}/cmd_accel")
            rig.listen(String, f"{name}/safety_filter/status")
        rig.listen(DiagnosticArray, "/diagnostics")
        rig.listen(String, TOPIC, HEARING)

    def send(self):
        rig = self.rig
        rig.set_clock(self.now)
        for name, vehicle in self.vehicles.items():
            wanted = Pilot(2.0, 1.0).track(vehicle.state, self.goals[name])
            rig.publish(f"{name}/cmd_accel_nominal", acceleration(self.now, wanted))
        rig.publish("vrpn/cf", odometry(self.now, self.vehicles["cf"].state))
        for name in ("x500", "cf"):
            rig.publish(f"{name}/odom", odometry(self.now, self.vehicles[name].state))

    def step(self, names=tuple(FILES)):
        """Fly one period on the answers of these nodes, and return their statuses."""
        self.now += PERIOD
        rig, stamp = self.rig, stamp_at(self.now)
        answers = [last(rig, f"{n}/cmd_accel", lambda m: m.header.stamp == stamp) for n in names]
        statuses = [rig.inbox[f"{name}/safety_filter/status"] for name in names]
        for inbox in statuses:
            inbox.clear()
        rig.until(lambda: all(each() for each in answers) and all(statuses), self.send, every=0.5)
        for name in names:
            a = rig.inbox[f"{name}/cmd_accel"][-1].accel.linear
            self.vehicles[name].step((a.x, a.y, a.z), PERIOD)
        return [inbox[-1].data for inbox in statuses]

    def report(self, name, summary, names=tuple(FILES)):
        """Hover until a node's diagnostics have this summary, and return them."""
        inbox, wanted = self.rig.inbox["/diagnostics"], (f"/{name}/safety_filter", summary)
        inbox.clear()

        def found():
            return [s for each in inbox for s in each.status if (s.name, s.message) == wanted]

        self.rig.until(found, lambda: self.step(names), every=0.02)
        return found()[0]

    def lapses(self, name):
        contracts = [json.loads(each.data) for each in self.rig.inbox[TOPIC]]
        return [each["lapse"] for each in contracts if each["node"] == f"/{name}/safety_filter"]


@pytest.fixture(scope="module")
def pair():
    both = {"use_sim_time": True, "other_roles": "peer"}
    cf = {"tables": FILES["cf"], "other_topics": "/x500/odom", "own_aliases": "/vrpn/cf"}
    x500 = {"tables": FILES["x500"], "other_topics": "/vrpn/cf", "position_error": 0.02}
    with (
        running("-r", "__ns:=/cf", **cf, **both) as rig,
        rig.beside("-r", "__ns:=/x500", **x500, **both) as other,
    ):
        pair = Pair(rig, other)
        rig.until(lambda: "is a peer" in rig.log and "is a peer" in other.log, pair.step)
        for name in FILES:
            pair.report(name, "safe")
        for _ in range(round(PEACE / PERIOD) + 1):  # One may have heard the other start in the air.
            pair.step()
        yield pair
        assert "Traceback" not in rig.log + other.log


def test_each_says_once_how_its_peer_differs(pair):
    for name, words in (
        ("cf", "/x500/odom: is a peer, filtered by /x500/safety_filter, with another problem and "
         "errors of 0.02 m and 0 m/s, where ours are 0 m and 0 m/s"),
        ("x500", "/vrpn/cf: is a peer, filtered by /cf/safety_filter, with another problem"),
    ):  # fmt: skip
        (line,) = (each for each in pair.nodes[name].log.splitlines() if "is a peer" in each)
        assert words in line and "half-size is [0.45, 0.45, 0.65] m" in line


def test_unlike_peers_swap_places_and_each_names_the_other_once(pair):
    pair.goals = dict(zip(FILES, reversed(pair.goals.values()), strict=True))
    start, clearance, statuses = pair.now, np.inf, Counter()
    cf, x500 = pair.vehicles.values()
    while any(np.linalg.norm(v.state[:3] - pair.goals[n]) > 0.2 for n, v in pair.vehicles.items()):
        statuses.update(zip(FILES, pair.step(), strict=True))
        clearance = min(clearance, (np.abs(cf.state - x500.state)[:3] - HALF_SIZE).max())
        assert pair.now - start < 15
    print(f"clearance {clearance:.3f} m, {pair.now - start:.2f} s, {dict(statuses)}")
    assert clearance > 0
    assert {status for _, status in statuses} == {"safe", "avoiding"}
    assert pair.nodes["cf"].log.count("/cf/odom: keeping clear of /x500/odom, ") == 1
    assert pair.nodes["x500"].log.count("/x500/odom: keeping clear of /vrpn/cf, ") == 1


def test_a_peer_is_known_to_be_disabled_while_it_still_holds_back(pair):
    rig = pair.rig
    rig.call(SetBool, "x500/safety_filter/enable", data=False)
    summary, said = "outside_model", "is not holding back (disabled)"
    reports = last(rig, "/diagnostics", lambda report: values(report.status[0]).get("contracts"))
    rig.until(reports)  # The clock stands still meanwhile.
    assert pair.step() == ["outside_model", "uncertified"]  # Not yet "disabled".
    rig.until(lambda: "the cause is disabled [uncertified]" in pair.nodes["x500"].log)
    pair.report("x500", "disabled")
    report = pair.report("cf", summary)
    assert report.level == DiagnosticStatus.WARN
    assert values(report)["contracts"] == "/x500/odom: not_holding"
    rig.until(lambda: said in rig.log, pair.step, every=0)
    rig.call(SetBool, "x500/safety_filter/enable", data=True)
    assert pair.report("cf", "safe").level == DiagnosticStatus.OK


def test_the_watch_shows_both_and_then_one_as_silent(pair):
    def shows(*words):
        return lambda: any(line.split()[:2] == [*words] for line in watch.log.splitlines())

    with pair.rig.beside(module=("hj_safety", "watch")) as watch:
        pair.rig.until(shows("/cf/safety_filter", "safe"), pair.step)
        pair.rig.until(shows("/x500/safety_filter", "safe"), pair.step)
        pair.nodes["x500"].process.send_signal(signal.SIGSTOP)
        try:
            pair.rig.until(shows("/x500/safety_filter", "silent"))
        finally:
            pair.nodes["x500"].process.send_signal(signal.SIGCONT)
        assert watch.stop(signal.SIGINT) == 0
        assert "\x1b" not in watch.log and "Traceback" not in watch.log


def test_a_peer_says_that_it_is_deactivated_and_that_it_exits(pair):
    rig, summary = pair.rig, "outside_model"

    def change(number):
        rig.call(ChangeState, "x500/safety_filter/change_state", transition=Transition(id=number))

    change(Transition.TRANSITION_DEACTIVATE)
    pair.report("cf", summary, ["cf"])
    rig.until(lambda: pair.lapses("x500")[-1] == "inactive")
    change(Transition.TRANSITION_ACTIVATE)
    pair.report("cf", "safe")
    assert pair.nodes["x500"].stop(signal.SIGINT) == 0
    pair.report("cf", summary, ["cf"])
    rig.until(lambda: pair.lapses("x500")[-1] == "inactive")
