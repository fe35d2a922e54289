"""A swarm that is streamed to: on a plain stiff controller, and on the firmware's where that is."""

import math

import numpy as np
import pytest
from room import PERIOD, ZERO, Room

from hj_safety import Fence
from hj_safety.platforms.full_states import FullState
from hj_safety.rehearsal.crazyflies import Firmware, Stiff
from hj_safety.supervisor.path import Target


@pytest.fixture(params=[Stiff, Firmware])
def kind(request):
    if request.param is Firmware:
        pytest.importorskip("cffirmware", reason="the firmware's Python bindings are not installed")
    return request.param


def hover_of(kind):
    """Return where the controller alone holds a vehicle that is sent to 1 m. It sags."""
    body = kind((0, 0, 1))
    for _ in range(150):
        body.fly(FullState((0, 0, 1), ZERO, ZERO, 0.0), PERIOD)
    return body.position


@pytest.fixture
def hovering(kind):
    room = Room(kind)
    room.add("cf1", ZERO)
    room.run(3, lambda name, time: Target((0, 0, 1), yaw=0.5))
    assert math.dist(room.bodies["cf1"].position, hover_of(kind)) < 0.02
    assert room.bodies["cf1"].yaw == pytest.approx(0.5, abs=0.05)
    return room


def test_a_vehicle_is_left_alone_until_its_planner_sends_and_not_lifted_until_it_asks(kind):
    room = Room(kind)
    room.add("cf1", ZERO)
    room.add("cf2", (0.2, 0, 0))
    room.run(1)
    assert room.setpoints == {"cf1": None, "cf2": None}
    room.run(2, lambda name, time: Target((0, 0, 0.02)))
    assert room.flyers["cf1"].status == "grounded"
    assert np.abs(room.tracks["cf1"]).max() < 1e-3


def eight(time):
    sizes, rates = np.array([1.0, 0.5, 0]), np.array([0.9, 1.8, 1])
    sine, cosine = sizes * np.sin(rates * time), sizes * np.cos(rates * time)
    return Target(
        *(
            tuple(each.tolist())
            for each in (np.add(sine, (0, 0, 1)), rates * cosine, -(rates**2) * sine)
        )
    )


@pytest.mark.parametrize("wind", [ZERO, (0.6, -0.4, 0)])
@pytest.mark.parametrize("parts", [1, 3])
def test_with_nobody_near_it_tracks_within_3_cm_of_the_controller_alone(kind, wind, parts):
    room, alone, errors = Room(kind, wind), kind(ZERO, wind), []
    room.add("cf1", ZERO)
    for _ in range(600):
        target = eight(room.time)
        errors.append(
            [math.dist(target.position, each.position) for each in (room.bodies["cf1"], alone)]
        )
        room.run(PERIOD, lambda name, time: Target(*eight(time)[:parts]))
        alone.fly(FullState(*[*map(np.array, target[:parts]), ZERO, ZERO][:3], 0.0), PERIOD)
    filtered, unfiltered = np.max(errors[250:], axis=0)
    assert filtered < unfiltered + 0.03


def test_without_its_planner_it_hovers_lands_and_only_then_falls_silent(hovering):
    hovering.run(2.4)
    assert hovering.flyers["cf1"].status == "braking"
    assert math.dist(hovering.bodies["cf1"].position, hover_of(type(hovering.bodies["cf1"]))) < 0.02
    hovering.run(2)
    assert hovering.flyers["cf1"].status == "landing"
    hovering.run(6)
    assert (hovering.flyers["cf1"].status, hovering.setpoints["cf1"]) == ("standby", None)
    assert math.dist(hovering.bodies["cf1"].position, ZERO) < 0.1


def test_without_its_pose_it_stops_and_lands_blind(hovering):
    hovering.run(1, lambda name, time: Target((9, 0, 1)))
    hovering.hidden.add("cf1")
    lost_at = hovering.bodies["cf1"].position[0]
    hovering.run(10, lambda name, time: Target((9, 0, 1)))
    track = np.array(hovering.tracks["cf1"])
    assert (hovering.setpoints["cf1"], track[-1, 2]) == (None, 0)
    assert track[-1, 0] < lost_at + 1.8
    assert np.diff(track[:, 2]).min() > -0.6 * PERIOD / 2


def test_at_the_end_it_lands_whatever_the_planner_says(hovering):
    hovering.flyers["cf1"].end()
    hovering.run(4.5, lambda name, time: Target((0, 0, 2)))
    assert hovering.flyers["cf1"].setpoint is None
    assert hovering.bodies["cf1"].position[2] < 0.01


def test_a_fleet_swaps_places_while_one_joins_and_one_is_lost(kind):
    room = Room(kind)
    homes = {f"cf{n}": (1.5 * math.cos(1.26 * n), 1.5 * math.sin(1.26 * n)) for n in range(5)}
    for name in list(homes)[:4]:
        room.add(name, (*homes[name], 0))
    room.run(3, lambda name, time: Target((*homes[name], 1)))

    def swap(name, time):
        return Target((-homes[name][0], -homes[name][1], 1))

    room.run(1, swap)
    room.add("cf4", (*homes["cf4"], 0))
    room.hidden.add("cf0")
    room.run(18, swap)
    assert room.clearance() > 0
    for name in list(homes)[1:]:
        assert math.dist(room.bodies[name].position, swap(name, 0).position) < 0.1


@pytest.mark.parametrize("delay", np.arange(1.6, 3.3, 0.2))
def test_a_take_off_from_standby_under_a_passing_peer_hits_nothing(kind, delay):
    room = Room(kind)
    room.add("passer", (-3, 0, 0))
    room.add("riser", (0, 0, 0))
    room.run(3, lambda name, _: Target((-3, 0, 0.4)) if name == "passer" else None)

    def plan(name, time):
        if name == "passer":
            return Target((min(time - 6, 3), 0, 0.4))
        return Target((0, 0, 1)) if time > 3 + delay else None

    room.run(11, plan)
    assert room.clearance() > 0
    assert room.bodies["riser"].position == pytest.approx([0, 0, 1], abs=0.1)
    assert room.bodies["passer"].position == pytest.approx([3, 0, 0.4], abs=0.1)


def test_at_the_end_it_gets_no_thrust_until_the_firmware_counts_it_as_landed(hovering):
    """The firmware has landed after 2 s without thrust. Silence before that locks it."""
    flyer = hovering.flyers["cf1"]
    flyer.end()
    while not flyer.can_be_left:
        hovering.run(PERIOD)
    sent = hovering.sent["cf1"]
    last_thrust = max(time for time, setpoint in sent if setpoint.position[2] > -0.2)
    assert sent[-1][0] - last_thrust > 2.5
    assert np.diff([time for time, _ in sent]).max() < 0.03
    assert hovering.time < 12


def test_releasing_one_leaves_the_setpoints_of_one_that_hovers_and_one_that_lands_blind():
    room = Room(cf1=ZERO, cf2=(1, 0, 0), cf3=(2, 0, 0))
    room.take_off()
    room.hidden |= {"cf1", "cf3"}
    room.run(0.5)
    room.flyers["cf1"].release()
    room.run(1)
    assert [room.flyers[name].status for name in ("cf1", "cf3")] == ["standby", "no_state"]
    assert [bool(each) for each in room.setpoints.values()] == [False, True, True]
    assert room.off("cf2", (1, 0, 1)) < 0.06


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("corner", [False, True])
def test_when_the_planner_dies_one_above_another_steps_aside_and_lands(kind, count, corner):
    fence = Fence((-0.3, -0.3, 0.3), (3, 3, 3), landing_speed=0.5) if corner else None
    room = Room(kind, fence=fence, **{f"cf{n}": (n, 0, 0) for n in range(count)})
    room.run(3, lambda name, _: Target((int(name[2]), 0, 0.6 + 0.8 * int(name[2]))))
    room.run(3, lambda name, _: Target((0, 0, 0.6 + 0.8 * int(name[2]))))
    room.run(12 + 4 * count)
    assert all(flyer.can_be_left for flyer in room.flyers.values())
    assert room.clearance() > 0
    places = np.array([body.position for body in room.bodies.values()])
    assert np.abs(places).max() < 0.9
    assert not corner or places[:, :2].min() > -0.3


def test_a_goal_beyond_the_radios_range_is_stopped_short_of_it():
    room = Room(cf1=(30, -30, 0))
    room.run(6, lambda name, _: Target((40, -40, 1)))
    sent = np.array([setpoint.position for _, setpoint in room.sent["cf1"]])
    assert 31.5 < np.abs(sent).max() < 32
    assert room.flyers["cf1"].outcome.blocked


def test_a_vehicle_beyond_the_radios_range_is_not_flown():
    room = Room(cf1=(33, 0, 0))
    room.run(1, lambda name, _: Target((33, 0, 1)))
    assert not room.sent["cf1"]
    assert "the radio cannot carry" in room.log[0]


def test_one_that_is_blown_off_its_setpoint_says_so_and_its_neighbour_makes_room():
    room = Room(cf1=ZERO, cf2=(0.5, 0, 0))
    room.take_off()
    for wind in np.linspace(0, 4.5, 10):
        room.bodies["cf1"]._wind = (wind, 0, 0)
        room.run(0.1)
    room.run(1)
    assert [each.status for each in room.flyers.values()] == ["outside_model"] * 2
    assert room.flyers["cf2"].outcome.decision.cause == "cf1"
    assert room.clearance() > 0
    assert room.bodies["cf2"].position[0] > 0.55
    assert any("beyond tracking_error" in line for line in room.log)


def test_one_that_flies_without_the_filter_is_named_until_it_is_down():
    room = Room(cf1=ZERO)
    flyer, body = room.flyers["cf1"], room.bodies["cf1"]
    room.intruders["cf1"] = lambda time: (0, 0, max(1 - (time - 1.2) ** 2, 0))
    del room.bodies["cf1"], body
    room.run(1.2)
    assert flyer.unfiltered
    assert "without the filter" in room.log[-1]
    room.run(2)
    assert not flyer.unfiltered


@pytest.mark.parametrize("speed", [0.5, 1.2])
@pytest.mark.parametrize("lane", [0.0, 0.25, 0.5])
def test_a_hovering_grid_gives_way_to_an_intruder_and_forms_again(speed, lane):
    pads = {f"cf{n}": (0.5 * (n // 3 - 1), 0.5 * (n % 3 - 1), 0) for n in range(9)}
    room = Room(fence=Fence((-3, -3, 0.2), (3, 3, 2.5), landing_speed=0.5), **pads)
    room.take_off(1.2)
    room.add_intruder("walker", lambda time: (-4 + speed * (time - 3.2), lane, 1.2))
    room.run(8 / speed + 4)
    assert room.clearance() > 0
    assert all(room.off(name, (x, y, 1.2)) < 0.1 for name, (x, y, _) in pads.items())


def test_a_planner_that_shakes_a_climbing_vehicle_leaves_it_the_thrust_to_follow(kind):
    room = Room(kind, cf1=ZERO)
    room.take_off(2.0)

    def shake(name, time):
        x, y, z = (9.0 * (-1) ** int((time - 3.2) / half) for half in (0.06, 0.1, 0.6))
        return Target(velocity=(x, y, z))

    room.run(3, shake)
    assert "outside_model" not in room.statuses["cf1"]
