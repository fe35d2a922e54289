"""`hj-safety check` against live topics."""

import json
import time

from ros_rig import acceleration, odometry, running

# isort: split
from geometry_msgs.msg import AccelStamped
from rclpy.qos import DurabilityPolicy, QoSProfile

from hj_safety import Problem
from hj_safety.cli import main
from hj_safety.filter.distances import describe_spacing

CHECK = ("hj_safety", "check", "--seconds", "1.5")


def until_it_ends(rig, publish):
    rig.until(lambda: rig.process.poll() is not None, lambda: publish(time.time()), every=0.0)


def test_a_sound_set_up_passes_and_is_sent_no_command(tmp_path):
    """Its reaction time is long, so that a busy machine makes no finding."""
    problem = tmp_path / "slow.yaml"
    problem.write_text(
        "collision_half_size: [0.5, 0.5]\nown: {max_acceleration: 4}\n"
        "other: {max_acceleration: 1}\nhorizon: 2\nreaction_time: 2\n"
    )
    with running(
        module=CHECK, tables=problem, own_timeout=9, other_timeout=9, position_error=0.1
    ) as rig:
        rig.listen(AccelStamped, "cmd_accel")

        def publish(now):
            rig.publish("cmd_accel_nominal", acceleration(now, (1, 0, 0)))
            rig.publish("other/odom", odometry(now, (90, 0, 0, 0, 0, 0)))
            rig.publish("odom", odometry(now, (0, 0, 0, 0, 0, 0)))
            time.sleep(0.01)

        until_it_ends(rig, publish)
        assert rig.process.returncode == 0, rig.log
        assert "Nothing to mend. Heard 3 of 3 inputs." in rig.log
        assert "/odom stood still" in rig.log
        assert describe_spacing(Problem.load(problem), (0.1, 0.0)) in rig.log
        assert not rig.inbox["cmd_accel"]


def test_each_flaw_of_a_bad_set_up_is_found(tables_file):
    others = "[cf2/odom, /near, /mapped, /late, /ahead, /mirror, /wild]"
    with running(
        "-r", "__ns:=/cf1", module=(*CHECK, "--json"), tables=tables_file, other_topics=others
    ) as rig:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        rig.listen(AccelStamped, "/cf1/cmd_accel", latched)

        def publish(now):
            rig.publish("/cf1/cmd_accel", acceleration(now, (1, 0, 0)))
            for topic, x, late in (
                ("/cf2/odom", 5, 0),
                ("/near", 0.4, 0),
                ("/late", 7, 2),
                ("/ahead", 8, -2),
            ):
                rig.publish(topic, odometry(now - late, (x, 0, 0, 0, 0, 0)))
            rig.publish("/mapped", odometry(now, (9, 0, 0, 0, 0, 0), "map"))
            rig.publish("/wild", odometry(now, (11, 0, 0, -750, 0, 0)))
            for topic in ("/mirror", "/cf1/odom"):
                rig.publish(topic, odometry(now, (0, 0, 0, 0, 0, 0)))
            time.sleep(0.01)

        until_it_ends(rig, publish)
        assert rig.process.returncode == 1, rig.log
        findings = json.loads(rig.log.splitlines()[-1])["findings"]
    mends = {(each["topic"], each["kind"]): each["mend"] for each in findings}
    assert mends["/cf1/cf2/odom", "no_publisher"] == "did you mean /cf2/odom?"
    assert set(mends) >= {
        ("/cf1/cmd_accel_nominal", "no_publisher"),
        ("/cf1/cmd_accel", "rival"),
        ("/cf1/cmd_accel", "incompatible_qos"),
        ("/near", "too_close"),
        ("/mapped", "frame_mismatch"),
        ("/late", "old_stamp"),
        ("/ahead", "future_stamp"),
        ("/mirror", "own_as_other"),
        ("/wild", "impossible_state"),
    }


def test_own_states_that_come_in_bursts_are_too_slow_however_they_are_stamped(tables_file):
    with running(module=(*CHECK, "--json"), tables=tables_file, own_timeout=9) as rig:

        def publish():
            now = time.time()
            for late in range(24, -1, -1):
                rig.publish("odom", odometry(now - 0.01 * late, (0, 0, 1, 0, 0, 0)))

        rig.until(lambda: rig.process.poll() is not None, publish, every=0.25)
        findings = json.loads(rig.log.splitlines()[-1])["findings"]
    assert ("/odom", "slow_state") in {(each["topic"], each["kind"]) for each in findings}


def test_a_senseless_duration_is_refused(capsys):
    assert main(["check", "--seconds", "nan"]) == 2
    assert "--seconds is nan" in capsys.readouterr().err


def test_a_skipped_parameter_file_and_a_floor_without_a_ground_are_found(tables_file, tmp_path):
    keys = ["safety_filter:", "/*:", "/**:", "/**/safety_filter:", "cf1:\n safety_filter:", "/*/*:"]
    arguments = ["-r", "__ns:=/cf1"]
    for number, key in enumerate(keys):
        path = tmp_path / f"{number}.yaml"
        path.write_text(f"{key}\n  ros__parameters:\n    mark{number}: 1\n")
        arguments += ["--params-file", str(path)]
    floor = {"fence.lower": "[-9, -9, 1]"}
    with running(*arguments, module=(*CHECK, "--json"), tables=tables_file, **floor) as rig:

        def publish(now):
            rig.publish("/cf1/odom", odometry(now, (0, 0, 0, 0, 0, 0)))
            time.sleep(0.01)

        until_it_ends(rig, publish)
        log = rig.log
    mends = {
        (each["topic"], each["kind"]): each["mend"]
        for each in json.loads(log.splitlines()[-1])["findings"]
    }
    assert mends["/cf1/odom", "outside_fence"] == "set ground_height"
    for number in range(len(keys)):
        path, skipped = str(tmp_path / f"{number}.yaml"), number < 2
        assert (f"mark{number} is not used" not in log) == skipped  # As ROS has it.
        assert ((path, "skipped_file") in mends) == (f"{path} has nothing" in log) == skipped
