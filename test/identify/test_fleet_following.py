"""`hj-safety identify --fleet`, on bags of vehicles whose lag and error are known."""

import re

import numpy as np
import pytest
from room import ZERO, Room
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from hj_safety.cli import main
from hj_safety.locations import share_directory
from hj_safety.recordings.messages import FULL_STATE, NAMED_POSES, standard_definitions
from hj_safety.rehearsal.crazyflies import Stiff
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor.path import Target

BASE = ["--fleet", "--base", str(share_directory() / "precompute" / "crazyflie.yaml")]


def record(room, path, setpoints=True):
    store = get_typestore(Stores.EMPTY)
    store.register(standard_definitions(True))

    def new(kind, *fields):
        return store.types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*fields)

    def write(connection, time, *fields):
        stamp = new("builtin_interfaces/msg/Time", *divmod(round(1e9 * (9 + time)), 10**9))
        message = new(connection.msgtype, new("std_msgs/msg/Header", stamp, "mocap"), *fields)
        bag.write(
            connection, round(1e9 * (9 + time)), store.serialize_cdr(message, connection.msgtype)
        )

    def pose(place):
        return new("Pose", new("Point", *place), new("Quaternion", 0.0, 0.0, 0.0, 1.0))

    zero, named = new("Vector3", *ZERO), NAMED_POSES[0].removesuffix("Array")
    with Writer(path, version=8) as bag:
        topic = bag.add_connection("/poses", NAMED_POSES[0], typestore=store)
        for tick, places in enumerate(zip(*room.tracks.values(), strict=True), 1):
            write(
                topic,
                tick / 100,
                [new(named, *each) for each in zip(room.tracks, map(pose, places), strict=True)],
            )
        for name, sent in room.sent.items() if setpoints else ():
            topic = bag.add_connection(
                f"/unfiltered/{name}/cmd_full_state", FULL_STATE, typestore=store
            )
            for time, setpoint in sent:
                write(topic, time - 0.02, pose(setpoint.position), new("Twist", zero, zero), zero)
    return str(path)


def flown(lag, darts=((0.5, 0, 0), (-0.5, 0.5, 0), (0, -0.5, 0))):
    def kind(place, wind):
        body = Stiff(place, wind)
        body._body = PointMass([*place, *ZERO], lag=lag)
        return body

    room = Room(kind, cf1=ZERO, cf2=(1, 0, 0))
    room.take_off()
    for dart in darts:
        room.go_to("all", dart, 1.5, relative=True)
        room.run(2)
    return room


@pytest.mark.parametrize("lag", [0.05, 0.12])
def test_a_gentle_flight_shows_the_lag_and_bounds_the_error_of_a_hard_one(tmp_path, capsys, lag):
    room = flown(lag)
    assert main(["identify", record(room, tmp_path / "bag"), *BASE]) == 0
    words = capsys.readouterr().out
    assert float(re.search(r"lag: (\S+) s", words)[1]) == pytest.approx(lag, abs=0.02)
    declared, errors = float(re.search(r"tracking_error: \[(\S+),", words)[1]), []
    for tick in range(400):
        way = 9.0 * np.sign(np.cos(tick / 12))
        room.run(0.02, lambda *_, way=way: Target(velocity=(way, 0, 0)))
        errors.append(abs(room.bodies["cf1"].position[0] - room.setpoints["cf1"].position[0]))
    assert max(errors) <= declared < 1.8 * max(errors)


@pytest.mark.parametrize(
    ("setpoints", "words"), [(False, "no vehicle with both"), (True, "hardly accelerate")]
)
def test_a_flight_that_cannot_show_it_is_refused(tmp_path, capsys, setpoints, words):
    room = flown(0.1, [ZERO])
    assert main(["identify", record(room, tmp_path / "bag", setpoints), *BASE]) == 2
    assert words in capsys.readouterr().err
