"""One real node, or the check, among the latched contracts of many."""

import json
import time
from dataclasses import replace

from problems import EXAMPLE, PLANAR
from ros_rig import NOW, acceleration, feed, last, odometry, running, values

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String

from hj_safety import Problem
from hj_safety.ros.contracts import HEARING, SAYING, TOPIC
from hj_safety.supervisor.contract import Contract

EXACT = (0.0, 0.0, 0.0)


def contract(name, **changes):
    problem = Problem.from_mapping(EXAMPLE)
    usual = Contract(f"/{name}_filter", (f"/{name}",), problem, EXACT, EXACT, {"/odom": ()})
    return replace(usual, **changes).to_text()


def latch(rig, text):
    """Publish as another node would, on a publisher of its own."""
    publisher = rig.probe.create_publisher(String, TOPIC, SAYING)
    publisher.publish(String(data=text))
    return publisher


def test_a_late_joiner_hears_the_newest_of_each_of_many_and_survives_nonsense(tables_file):
    names = [f"uav{number}" for number in range(70)]
    peers = {"other_topics": names, "optional_topics": names, "other_roles": "peer"}
    with running(tables=tables_file, use_sim_time=True, **peers) as rig:
        publishers = [latch(rig, contract(name, lapse="disabled")) for name in names]
        for name, publisher in zip(names, publishers, strict=True):
            publisher.publish(String(data=contract(name)))
        rig.until(lambda: rig.log.count("with the same problem and the same errors") == len(names))
        scene = {
            "cmd_accel_nominal": acceleration(NOW, (0, 0, 0)),
            "uav0": odometry(NOW, (50, 0, 5, 0, 0, 0)),
            "odom": odometry(NOW, (0, 0, 5, 0, 0, 0)),
        }

        def report(test):
            feed(rig, scene, last(rig, "/diagnostics", lambda each: test(each.status[0])))
            return rig.inbox["/diagnostics"][-1].status[0]

        report(lambda each: each.message == "safe")
        huge = contract("uav1").replace('"horizon": 3.0', f'"horizon": {10**400}')
        lost = contract("uav0", position_error=(float("inf"),) * 3)  # That one can be read.
        publishers[0].publish(String(data=lost))
        for text in ("", "[]", "\x1b[2J", "[" * 10**5, huge):
            latch(rig, text)
        report(lambda each: values(each).get(f"{TOPIC}: bad_contract") == "5")

        publishers[0].publish(String(data=contract("uav0", peers={})))
        summary = "safe: contracts disagree (uav0: contradicted)"
        assert report(lambda each: each.message == summary).level == DiagnosticStatus.WARN
        assert "[bad_contract]" in rig.log and "Traceback" not in rig.log


def test_recorded_contracts_do_not_upset_a_node_that_nobody_obeys(tables_file):
    beside_a_bag = {"use_sim_time": True, "obeyed": False, "other_roles": "peer"}
    with running(tables=tables_file, **beside_a_bag) as rig:
        rig.listen(String, TOPIC, HEARING)
        latch(rig, contract("odom", node="/safety_filter", peers={"/other/odom": ()}))
        latch(rig, contract("other/odom", lapse="inactive"))  # As at the end of the last loop.
        rig.until(lambda: "is a peer" in rig.log)
        scene = {
            "cmd_accel_nominal": acceleration(NOW, (0, 0, 0)),
            "other/odom": odometry(NOW, (1, 0, 5, 0, 0, 0)),
            "odom": odometry(NOW, (0, 0, 5, 0, 0, 0)),
        }
        feed(rig, scene, last(rig, "/diagnostics", lambda each: each.status[0].message == "safe"))
        rig.until(lambda: any("nobody flies" in each.data for each in rig.inbox[TOPIC]))


def test_the_check_compares_the_contracts_and_publishes_none(tables_file):
    said = {
        "sound": {},
        "waiting": {"lapse": "standby"},
        "deaf": {"peers": {}},
        "off": {"lapse": "disabled"},
        "wide": {"peers": {"/odom": (2.0, 2.0, 2.0)}},
        "flat": {"problem": Problem.from_mapping(PLANAR)},
        "undeclared": {},
    }
    names = ["mute", *said]
    roles = ["peer"] * (len(names) - 1) + ["intruder"]
    module = ("hj_safety", "check", "--json", "--seconds", "2")
    with running(module=module, tables=tables_file, other_topics=names, other_roles=roles) as rig:
        rig.listen(String, TOPIC, HEARING)
        for name, changes in (said | {"stranger": {}}).items():
            latch(rig, contract(name, **changes))

        def publish():  # At 4 Hz.
            rig.publish("odom", odometry(time.time(), (0, 0, 5, 0, 0, 0)))

        rig.until(lambda: rig.process.poll() is not None, publish, every=0.25)
        report = json.loads(rig.log.splitlines()[-1])
        assert len(rig.inbox[TOPIC]) == len(said) + 1
    found = {
        (each["topic"], each["kind"]): each["mend"]
        for each in report["findings"]
        if each["kind"] not in ("no_publisher", "no_subscriber")
    }
    assert set(found) == {
        ("/deaf", "contradicted"),
        ("/off", "not_holding"),
        ("/wide", "other_size"),
        ("/flat", "contradicted"),
        ("/undeclared", "undeclared"),
        ("/stranger_filter", "unlisted"),
        ("/odom", "rate"),
    }
    assert "collision_half_size" in found["/flat", "contradicted"]
    assert [note.split()[0] for note in report["notes"] if "no contract" in note] == ["/mute"]
