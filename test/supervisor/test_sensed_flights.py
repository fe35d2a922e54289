"""Whole flights among maps, sensors and zones, judged by where the vehicle goes."""

import numpy as np
import pytest
from numpy.random import default_rng
from sensed import FLOOR, LIDAR, PILLAR, ROOM, WALLS, SensedLoop, attitude, gap, surface, write_pcd
from supervised import Loop

from hj_safety import Circle, Fence, Polygon
from hj_safety.sensing import Sensor, load_map
from hj_safety.simulation.surroundings.bodies import block
from hj_safety.simulation.surroundings.scanner import Scanner
from hj_safety.supervisor import Fault
from hj_safety.supervisor.feeds import Reading, SensorSource
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.surroundings import Senses

CALM = {"grounded", "safe", "limited", "fence", "avoiding"}
HEIGHT = 1.5


def take_off(loop):
    loop.go((0, 0, 0), 0.4)
    del loop.commands[:]
    loop.go((0, 0, HEIGHT), 4)
    assert loop.body.state[:3] == pytest.approx((0, 0, HEIGHT), abs=0.1)


def has_landed(loop):
    return loop.land().status == "grounded" and loop.body.state[2] == 0


@pytest.fixture(params=["map", "lidar"])
def in_the_room(request, x500, tmp_path):
    if request.param == "lidar":
        return SensedLoop(x500)
    with_the_floor = write_pcd(tmp_path / "room.pcd", surface(ROOM))
    return SensedLoop(x500, senses=Senses(map=load_map(with_the_floor, ground_height=0.0)))


def test_a_flight_goes_round_a_pillar_stops_short_of_a_wall_and_lands(in_the_room):
    take_off(loop := in_the_room)
    loop.go((9, 0, HEIGHT), 8)
    assert loop.body.state[:3] == pytest.approx((9, 0, HEIGHT), abs=0.15)
    assert loop.go((15, 0, HEIGHT), 4).decision.cause in ("map", "obstacle")
    assert loop.track[:, 2].max() < HEIGHT + 0.2
    assert loop.body.state[0] > 10.5 and has_landed(loop) and loop.statuses <= CALM
    airframe = loop.problem.collision_half_size[0] / 2
    assert min(gap(loop.track, box) for box in (PILLAR, *WALLS)) > airframe


def test_a_vehicle_that_is_sent_through_a_wall_comes_to_rest_before_it(in_the_room):
    take_off(loop := in_the_room)
    loop.go((9, 0, HEIGHT), 8)
    loop.go((15, 0, HEIGHT), 10)
    since = len(loop.states)
    assert loop.go((15, 0, HEIGHT), 6).blocked
    assert np.ptp(loop.track[since:, :3], axis=0).max() < 0.1


@pytest.mark.parametrize("height", [0.7, 1.5])
def test_a_large_position_error_does_not_pass_a_wall_off_as_the_ground(x500, height):
    senses = Senses([SensorSource("scan", "scan", LIDAR)], "anywhere")
    room = [FLOOR, ((6, -30, -1), (6.2, 30, 5))]
    loop = SensedLoop(x500, room, (0, 0, height), senses, position_error=height / 1.5)
    loop.go((12, 0, height), 8)
    assert 1 < loop.track[:, 0].max() < 6 - x500.problem.collision_half_size[0] / 2


def test_after_a_jump_in_flight_a_camera_does_not_back_into_what_it_had_seen(x500):
    camera = Sensor(field_of_view=(87, 58), max_range=6, spacing=(2, 2))
    wall, scanner = block((5.1, 0, 0), (0.1, 20, 20))[None], Scanner(camera, default_rng(0))
    loop = Loop(x500, (0, 0, 2, 0, 0, 0), senses=Senses([SensorSource("depth", "cloud", camera)]))
    own, [feed] = loop.supervisor.own, loop.supervisor.surroundings.sensors

    def fly(seconds, x, yaw):
        def tick():
            own.orientation = turn = attitude(np.zeros(3), yaw(loop.now))
            if len(loop.states) % 5 == 0:
                scan = scanner.scan(wall, loop.body.state[:3], np.array(turn))
                feed.observe(loop.now, Reading(loop.now, "depth", scan))
            return loop.tick(Target((x, 0, 2)))

        return loop.run(seconds, tick)

    fly(5, 3.6, lambda _: 0)
    fly(1, 3.6, lambda _: np.pi)
    own.note_reset(loop.now)
    loop.body.state = np.add(loop.body.state, (0, 0, 0.08, 0, 0, 0))
    assert fly(4, 9, lambda _: np.pi).decision.cause == "unseen"
    assert fly(10, 0, lambda now: 2 * now).status == "safe"  # A look round frees it.
    assert loop.body.state[0] < 0.2 and loop.track[:, 0].max() < 4.2


def test_below_its_floor_a_fence_zone_still_holds(x500):
    fence = Fence(stay_inside=[Circle((0, 0), 5, floor=2)], landing_speed=0.5)
    loop = Loop(x500, (0, 0, 0.5, 0, 0, 0), fence=fence, ground_height=0.0)
    loop.run(6, lambda: loop.tick(Target((15, 0, 0.5))))
    assert 4 < loop.track[:, 0].max() < 5


def test_a_lidar_that_falls_silent_stops_the_vehicle_until_it_is_back(x500):
    loop, goal = SensedLoop(x500), (9, -3, HEIGHT)
    take_off(loop)
    loop.go(goal, 1)
    loop.scanning = False
    command = loop.go(goal, 4)
    stopped = loop.body.state
    assert (command.status, command.fallback) == ("braking", Fault.STALE)
    assert loop.logged(Fault.STALE)[0].startswith("scan: stale")
    loop.go(goal, 2)
    assert loop.body.state == pytest.approx(stopped, abs=0.1) and stopped[0] < 6
    assert stopped[2] == pytest.approx(HEIGHT, abs=0.1)
    loop.scanning = True
    loop.go(goal, 8)
    assert loop.body.state[:3] == pytest.approx(goal, abs=0.15) and has_landed(loop)
    assert gap(loop.track, PILLAR) > x500.problem.collision_half_size[0] / 2


def test_a_vehicle_stays_on_the_ground_until_its_lidar_is_heard(x500):
    loop = SensedLoop(x500)
    loop.scanning = False
    assert loop.go((0, 0, HEIGHT), 2).fallback is Fault.NEVER_HEARD
    assert not loop.track.any()


ON_TOP = {
    "circle": Fence(no_fly=[Circle((0.5, 0), 2)]),
    "slanted": Fence(no_fly=[Polygon([(-1, -3), (4, 1), (2, 4), (-3, 0)], ceiling=6)]),
    "box": Fence(keep_out=[((-1, -2, -5), (3, 2, 9))]),
    "left outside": Fence(stay_inside=[Circle((6, 2), 4)]),
}


@pytest.mark.parametrize("fence", ON_TOP.values(), ids=list(ON_TOP))
def test_a_zone_that_appears_on_top_of_the_vehicle_eases_it_out(x500, fence):
    loop = SensedLoop(x500, senses=Senses())
    take_off(loop)
    since = len(loop.states)
    loop.supervisor.set_fence(fence)
    command = loop.go((0, 0, HEIGHT), 12)
    assert command.status in CALM and command.decision.cause.startswith("fence.")
    eased = loop.track[since:]
    assert 1 < np.hypot(*eased[-1, :2]) < 3.5 and np.abs(eased[-1, 3:]).max() < 0.1
    assert np.abs(eased[:, 3:]).max() < 1.5 and np.ptp(eased[:, 2]) < 0.2
    assert has_landed(loop)


def test_a_zone_that_appears_over_a_standing_vehicle_does_not_move_it(x500):
    loop = SensedLoop(x500, senses=Senses())
    loop.supervisor.set_fence(ON_TOP["circle"])
    loop.run(3, lambda: loop.tick((0, 0, 0)))
    assert not loop.track.any() and loop.statuses == {"grounded"}
