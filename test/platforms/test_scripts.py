"""Crazyswarm2's services, as a script calls them, in closed loop and without ROS."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from room import PERIOD, ZERO, Room, duration

from hj_safety import Fence, InputError
from hj_safety.platforms.orders import read_crazyflies, server_remappings
from hj_safety.supervisor.path import Target

CALM = {"standby", "grounded", "safe"}


def piece(seconds, x=(0,), y=(0,), z=(0,), yaw=(0,)):
    polynomials = zip(("x", "y", "z", "yaw"), (x, y, z, yaw), strict=True)
    fields = {f"poly_{name}": [*each, *[0.0] * (8 - len(each))] for name, each in polynomials}
    return SimpleNamespace(duration=duration(seconds), **fields)


SMOOTH = np.array([0, 0, 0, 0, 35, -84, 70, -20]) / 2.0 ** np.arange(8)  # 1 m in 2 s


def start(room, name="all", timescale=1.0, reversed=False, relative=True, number=3):
    fields = {"timescale": timescale, "reversed": reversed, "relative": relative}
    room.call(name, "start_trajectory", trajectory_id=number, **fields)


def test_a_grid_at_the_stock_spacing_takes_off_moves_and_lands_on_its_pads_untouched():
    pads = {f"cf{n}": (0.5 * (n // 3), 0.5 * (n % 3), 0) for n in range(9)}
    room = Room(fence=Fence((-3, -3, 0.2), (3, 3, 2.5), landing_speed=2.0), **pads)
    room.take_off()
    for way in (1, -1):
        room.go_to("all", (way, -way, 0), 2.5, relative=True)
        room.run(3)
    room.call("all", "land", 3.0, height=0.04)
    room.run(6.5)
    assert all(room.off(name, pad) < 0.03 for name, pad in pads.items())
    assert set.union(*room.statuses.values()) <= CALM | {"fence"}
    assert all(flyer.can_be_left for flyer in room.flyers.values())


def test_a_take_off_is_on_time_and_hovers_for_ever():
    room = Room(cf1=ZERO)
    room.take_off()
    heights = {round(time - 0.21, 2): each.position[2] for time, each in room.sent["cf1"]}
    assert (heights[0.99] + heights[1.01], heights[2.01]) == pytest.approx((1, 1), abs=0.002)
    room.run(8)
    assert room.statuses["cf1"] <= CALM
    assert room.off("cf1", (0, 0, 1)) < 0.06


@pytest.mark.parametrize("seconds", [2.0, 4.0, 12.0])
@pytest.mark.parametrize("angle", [0.0, 0.5, math.pi / 4])
def test_a_head_on_go_to_is_filtered_and_both_arrive(seconds, angle):
    x, y = math.cos(angle), math.sin(angle)
    room = Room(cf1=(x, y, 0), cf2=(-x, -y, 0))
    room.take_off()
    room.go_to("cf1", (-x, -y, 1), seconds)
    room.go_to("cf2", (x, y, 1), seconds)
    room.run(seconds + 3)
    assert room.clearance() > 0.05
    assert max(room.off("cf1", (-x, -y, 1)), room.off("cf2", (x, y, 1))) < 0.06
    assert "avoiding" in room.statuses["cf1"]


@pytest.mark.parametrize("half", [0.18, 0.2, 0.25, 0.35])
@pytest.mark.parametrize("seconds", [1.5, 3.0])
def test_two_that_stand_on_each_others_goals_swap_places_and_back(half, seconds):
    room = Room(cf1=(0, -half, 0), cf2=(0, half, 0))
    room.take_off(0.4)
    for way in (half, -half):
        room.go_to("cf1", (0, way, 0.4), seconds)
        room.go_to("cf2", (0, -way, 0.5), seconds)
        room.run(4.5)
        assert max(room.off("cf1", (0, way, 0.4)), room.off("cf2", (0, -way, 0.5))) < 0.07
    assert room.clearance() > 0.05


@pytest.mark.parametrize(
    ("options", "after", "place"),
    [
        ({}, 3, (1.5, 0, 1)),
        ({"timescale": 2.0}, 2, (1.0, 0, 1)),
        ({"reversed": True}, 3, (-0.5, 0, 1)),
        ({"relative": False}, 4, (1, 0, 0.7)),
    ],
)
def test_an_uploaded_trajectory_is_shifted_stretched_and_reversed(options, after, place):
    room = Room(cf1=(0.5, 0, 0))
    room.call("cf1", "upload_trajectory", trajectory_id=3, pieces=[piece(2, SMOOTH, z=[0.7])])
    room.take_off()
    start(room, **options)
    room.run(after + PERIOD)
    middle = np.mean([each.position for _, each in room.sent["cf1"][-2:]], axis=0)
    assert middle == pytest.approx(place, abs=0.005)


def test_go_to_turns_the_short_way_to_its_yaw_in_radians():
    room = Room(cf1=ZERO)
    room.take_off()
    room.go_to("cf1", (0, 0, 1), 2.0, yaw=1.5 * math.pi)
    room.run(2.1)
    yaws = [each.yaw for _, each in room.sent["cf1"]]
    assert (max(yaws), yaws[-1]) == pytest.approx((0, -math.pi / 2), abs=1e-3)


def test_a_group_mask_that_comes_back_just_after_the_request_still_counts():
    room = Room(cf1=ZERO, cf2=(1, 0, 0), cf3=(2, 0, 0))
    room.orders.note_parameter("all.params.hlCommander.groupmask", 0b10)
    room.call("all", "takeoff", 2.0, height=1.0, group_mask=0b1001)
    room.run(0.04)
    room.orders.note_parameter("cf2.params.hlCommander.groupmask", 0b1)
    room.run(3)
    assert [bool(each) for each in room.setpoints.values()] == [False, True, False]


def test_a_script_that_streams_and_then_lands_is_landed_though_a_target_comes_late():
    room = Room(cf1=ZERO)
    room.run(3, lambda *_: Target((0.5, 0, 1)))
    room.call("cf1", "notify_setpoints_stop", remain_valid_millisecs=100)
    room.call("cf1", "land", 3.0, height=0.03)
    room.run(0.06, lambda *_: Target((0.5, 0, 1)))
    room.run(3.3)
    assert room.off("cf1", (0.5, 0, 0)) < 0.03
    assert room.statuses["cf1"] <= CALM


def test_a_stream_takes_over_from_a_plan():
    room = Room(cf1=ZERO)
    room.take_off()
    room.go_to("cf1", (5, 0, 1), 10.0)
    room.run(3, lambda *_: Target((0, 1, 1)))
    assert room.off("cf1", (0, 1, 1)) < 0.06


def hovering_over_a_parked_one():
    room = Room(cf1=ZERO, cf2=(1, 0, 0))
    room.call("cf1", "takeoff", 2.0, height=1.0)
    room.run(2.5)
    room.go_to("cf1", (1, 0, 1), 2.0)
    room.run(2.5)
    return room


def test_a_landing_on_a_pad_that_is_taken_comes_down_beside_it():
    room = hovering_over_a_parked_one()
    room.call("cf1", "land", 2.0, height=0.03)
    room.run(11)
    assert room.clearance() > 0
    assert room.flyers["cf1"].can_be_left
    assert room.off("cf1", (1, 0, 0)) < 0.6


def test_it_takes_off_again_after_landing():
    room = Room(cf1=ZERO)
    for pause in (0.3, 4):
        room.take_off()
        assert room.off("cf1", (0, 0, 1)) < 0.06
        room.call("all", "land", 2.0, height=0.04)
        room.run(2 + pause)
        assert room.off("cf1", ZERO) < 0.02


def test_two_that_stand_too_close_stay_down_and_say_why():
    room = Room(cf1=ZERO, cf2=(0.25, 0, 0))
    room.take_off()
    assert np.abs([track[2] for track in room.tracks["cf1"]]).max() < 1e-3
    outcome = room.flyers["cf1"].outcome
    assert (outcome.status, outcome.blocked, outcome.decision.cause) == ("grounded", True, "cf2")


@pytest.mark.parametrize("name", ["cf1", "all"])
def test_nothing_is_sent_after_an_emergency(name):
    room = Room(cf1=ZERO, cf2=(3, 0, 0))
    room.take_off()
    room.call(name, "emergency")
    room.go_to("all", (0, 0, 0.2), 1.0, relative=True)
    room.run(0.5, lambda name, _: Target((0, 0, 1)) if name == "cf1" else None)
    assert room.sent["cf1"][-1][0] == pytest.approx(3.2)
    assert room.flyers["cf1"].status == "emergency"
    assert bool(room.setpoints["cf2"]) == (name == "cf1")


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (lambda room: start(room, number=9), "trajectory 9 has not been uploaded"),
        (lambda room: start(room, timescale=0.0), "the time scale is 0"),
        (lambda room: room.go_to("cf1", (math.nan, 0, 1), 1.0), "not a usable number"),
        (lambda room: room.call("cf1", "takeoff", 1.0, height=2.0), "firmware would ignore it"),
        (
            lambda room: room.call("cf1", "upload_trajectory", trajectory_id=3, pieces=[]),
            "it has 0 pieces",
        ),
    ],
)
def test_a_command_that_cannot_be_flown_is_refused_aloud_and_the_hover_goes_on(request_, words):
    room = Room(cf1=ZERO)
    room.call("cf1", "upload_trajectory", trajectory_id=3, pieces=[piece(2, SMOOTH)])
    room.take_off()
    request_(room)
    room.run(1)
    assert any(words in line for line in room.log), room.log
    assert room.off("cf1", (0, 0, 1)) < 0.06


def test_no_moved_service_looks_like_a_vehicle_to_a_script():
    moved = dict(server_remappings(["cf1"], "aside"))
    assert moved["crazyflie_server:/cf1/takeoff"] == "/aside/cf1/takeoff"
    starts = [new for old, new in moved.items() if old.endswith("/start_trajectory")]
    assert [name[1 : -len("/start_trajectory")] for name in starts] == ["all", "all"]
    assert not any("emergency" in name or name.endswith("arm") for name in moved)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("robots: {a: {enabled: false, type: x}}", "no enabled Crazyflie"),
        ("robots: {all: {enabled: true, type: x}}", "name that ROS cannot use"),
        ("robots: [", "is not YAML"),
        ("- 1", "is not a crazyflies.yaml"),
    ],
)
def test_a_wrong_list_of_vehicles_is_refused(tmp_path, text, words):
    (path := tmp_path / "crazyflies.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_crazyflies(path)


def test_a_landing_goes_on_while_another_bodys_poses_are_unusable():
    room = Room(cf1=ZERO)
    room.add_intruder("wand", lambda time: (9, 0, 1) if time < 3.3 else (math.nan, 0, 1))
    room.take_off()
    room.run(0.5)
    assert room.flyers["cf1"].status == "braking"
    room.call("cf1", "land", 2.0, height=0.03)
    room.run(3)
    assert room.off("cf1", ZERO) < 0.03


def test_the_end_does_not_wait_for_a_slow_landing():
    room = Room(cf1=ZERO)
    room.take_off()
    room.call("cf1", "land", 60.0, height=0.03)
    room.run(0.1)
    room.flyers["cf1"].end()
    room.run(7)
    assert room.flyers["cf1"].can_be_left


def test_a_take_off_that_was_kept_down_does_not_come_alive_when_the_way_is_cleared():
    room = Room(cf1=ZERO, cf2=(0.25, 0, 0))
    room.take_off()
    room.run(2.5)
    room.bodies["cf2"] = type(room.bodies["cf2"])((0.6, 0, 0))
    room.run(2)
    assert max(body.position[2] for body in room.bodies.values()) < 1e-3
    assert any("has ended with it on the ground" in line for line in room.log)


def test_one_that_is_lost_over_a_parked_vehicle_lands_beside_it():
    room = hovering_over_a_parked_one()
    room.hidden.add("cf1")
    room.run(13)
    assert room.flyers["cf1"].can_be_left
    assert room.bodies["cf1"].position[2] < 0.01
    assert room.clearance() > 0


def test_a_clock_that_jumps_back_sends_nothing_unusable_and_ends_in_a_landing():
    room = Room(cf1=ZERO)
    room.take_off()
    room.time -= 20
    room.run(8)
    assert all(np.isfinite(np.hstack(each)).all() for _, each in room.sent["cf1"])
    assert room.flyers["cf1"].can_be_left
    assert room.off("cf1", ZERO) < 0.05


def test_a_parked_vehicle_in_the_way_of_an_escape_voids_the_promise():
    room = Room(cf1=ZERO, cf2=(0.6, 0, 0))
    room.call("cf1", "takeoff", 2.0, height=0.3)
    room.run(3)
    room.add_intruder("walker", lambda time: (-2.5, 0, 0.3))
    room.run(0.2)
    assert room.flyers["cf1"].status == "uncertified"
