"""Each fault in closed loop, judged by where the vehicle goes."""

import math

import numpy as np
import pytest
from supervised import PERIOD, Loop

from hj_safety import Fence
from hj_safety.locations import share_directory
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Fault, Source
from hj_safety.supervisor.path import Target
from hj_safety.tables import load_tables

HOVER = (0, 0, 5, 0, 0, 0)
CRUISE = (0, 0, 5, 2, 0, 0)
STILL = (0, 0, 0)


def cruising(loop, *others):
    return loop.tick(loop.pilot.hold(loop.body.state, CRUISE[3:]), *others)


def clearance_from(loop, place):
    return clearance(loop.track[:, :3] - place, np.array(loop.problem.collision_half_size))


@pytest.mark.parametrize("flaw", [{"push": (0, 0, -0.3)}, {"mass": 1.1}, {"push": (0.8, -0.5, 0)}])
@pytest.mark.parametrize("start", [HOVER, CRUISE])
def test_braking_stops_and_then_holds_its_place(x500, flaw, start):
    loop = Loop(x500, start, **flaw)
    assert loop.run(20, loop.tick).status == "braking"
    stopped = loop.track[100:, :3]
    assert np.abs(stopped - stopped[0]).max() < 0.3
    assert np.abs(loop.track[:, 2] - 5).max() < 0.3
    assert np.abs(loop.body.state[3:]).max() < 1e-3


def test_a_hold_is_calm_under_noise(x500):
    loop, random = Loop(x500, CRUISE, mass=1.1), np.random.default_rng(0)

    def step():
        seen = (loop.body.state + random.normal(0, [0.02] * 3 + [0.03] * 3)).tolist()
        loop.supervisor.own.observe_state(loop.now, loop.now, "", seen[:3], seen[3:])
        return loop.fly(loop.supervisor.step(loop.now))

    loop.run(15, step)
    assert np.ptp(loop.track[250:, :3], axis=0).max() < 0.1
    assert np.std([command.acceleration for command in loop.commands[250:]], axis=0).max() < 0.3


def test_a_hold_does_not_fly_back_to_where_it_was_chased_from(tables):
    loop = Loop(tables, HOVER, ["passer"])
    loop.run(12, lambda: loop.tick(None, (6 - 1.5 * loop.body.time, 0, 5, -1.5, 0, 0)))
    last_dodge = max(at for at, command in enumerate(loop.commands) if command.avoiding)
    away = np.linalg.norm(loop.track[last_dodge:, :3] - HOVER[:3], axis=1)
    assert away[-1] > away.max() - 0.2 > 0.3


@pytest.mark.parametrize("stamps", ["advance", "zero", "frozen"])
@pytest.mark.parametrize("messages", ["good", "non-finite", "repeated", "poses"])
def test_a_clock_that_stands_still_ends_the_commands(tables, stamps, messages):
    loop = Loop(tables, CRUISE)
    loop.run(0.2, lambda: cruising(loop))
    own, now, frozen = loop.supervisor.own, loop.now, loop.track[-2].tolist()

    def step():
        stamp = {"advance": loop.now, "zero": 0.0, "frozen": now}[stamps]
        state = {"non-finite": [math.nan] * 6, "repeated": frozen}.get(messages, loop.body.state)
        if messages == "poses":
            own.observe_position(now, stamp, "", state[:3])
        else:
            own.observe_state(now, stamp, "", state[:3], state[3:])
        return loop.fly(loop.supervisor.step(now))

    assert loop.run(5, step) is None
    assert np.abs(loop.track[:, 3:]).max() < 2.01
    assert loop.body.state[0] < 3


def test_a_state_that_freezes_under_new_stamps_ends_the_commands(tables):
    loop = Loop(tables, CRUISE)
    loop.run(0.2, lambda: cruising(loop))
    frozen = loop.track[-2].tolist()

    def step():
        loop.supervisor.own.observe_state(loop.now, loop.now, "", frozen[:3], frozen[3:])
        return loop.fly(loop.supervisor.step(loop.now))

    assert loop.run(3, step) is None
    assert loop.logged(Fault.FROZEN)
    assert np.abs(loop.track[:, 3:]).max() < 2.01


@pytest.mark.parametrize("hidden", ["zeros", "origin", "last pose"])
def test_a_vehicle_hidden_from_motion_capture_is_a_fault_and_stays_in_the_way(tables, hidden):
    loop, random = Loop(tables, CRUISE, ["other"]), np.random.default_rng(0)
    other, place = loop.supervisor.others[0], None

    def step():
        nonlocal place
        other.orientation = (0.0, 0.0, 0.0, 1.0)
        if loop.body.time < 0.5:
            place = sent = random.normal([9, loop.body.time - 0.5, 5], 1e-4).tolist()
        elif hidden == "last pose":
            sent = place
        else:
            sent, other.orientation = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, float(hidden == "origin"))
        other.observe_position(loop.now, loop.now, "", sent)
        return cruising(loop)

    command = loop.run(8, step)
    assert command.fallback is (Fault.FROZEN if hidden == "last pose" else Fault.ZERO_POSE)
    assert "safe" not in {command.status for command in loop.commands[55:]}
    assert clearance_from(loop, place) > 0
    assert command.decision.value < 9  # It is still counted.


def test_a_lost_vehicle_is_avoided_where_it_was_last(tables):
    place = (6, 0, 5)
    loop = Loop(tables, CRUISE, [Source("other", optional=True, linger=60)])
    cruising(loop, (*place, 0, 0, 0))
    loop.run(8, lambda: cruising(loop, None))
    assert clearance_from(loop, place) > 0
    assert loop.track[:, 0].max() > 3


@pytest.mark.parametrize("nominal", [STILL, None])
@pytest.mark.parametrize("told_by", ["autopilot", "parameter"])
def test_a_vehicle_on_the_ground_is_never_moved(x500, nominal, told_by):
    ground = {"ground_height": 0.0} if told_by == "parameter" else {}
    fence = Fence(lower=(-9, -9, 1))
    loop = Loop(x500, np.zeros(6), ["parked", "passing"], fence, **ground)

    def step():
        if not ground:
            loop.supervisor.own.note_landed(loop.now, True)
        return loop.tick(nominal, (0.5, 0, 0, 0, 0, 0), (0, 3 - 2 * loop.body.time, 0.5, 0, -2, 0))

    loop.run(3, step)
    assert {command.status for command in loop.commands} == {"grounded"}
    assert not np.any([command.acceleration for command in loop.commands])


@pytest.mark.parametrize("beside", [0.5, 1.0, 2.0])
def test_take_off_and_landing_work_with_a_floor_and_beside_a_parked_vehicle(x500, beside):
    fence, parked = Fence(lower=(-9, -9, 1), landing_speed=0.5), (beside, 0, 0, 0, 0, 0)
    loop = Loop(x500, np.zeros(6), ["parked"], fence, ground_height=0.0)
    loop.run(8, lambda: loop.tick(Target((0, 0, 3)), parked))
    assert loop.body.state[:3] == pytest.approx([0, 0, 3], abs=0.1)
    place = (beside - 1.5, 0, -0.5)  # Outside the collision box, and its own room to stand.
    assert loop.run(12, lambda: loop.tick(Target(place), parked)).status == "grounded"
    assert loop.body.state[:3] == pytest.approx([place[0], 0, 0], abs=0.1)
    assert loop.track[loop.track[:, 2] < 1, 5].min() > -0.6
    assert np.abs(loop.track[:, :2]).max() < 1.1


def test_a_take_off_waits_for_an_intruder_to_pass(x500):
    loop, offsets = Loop(x500, np.zeros(6), ["other"], ground_height=0.0), []

    def step():
        other = (3 - 1.5 * loop.body.time, 0, 0.8, -1.5, 0, 0)
        offsets.append(other[0])
        return loop.tick(Target((0, 0, 3)), other)

    loop.run(12, step)
    assert not loop.track[np.array(offsets) > -0.75, :3].any()
    assert loop.body.state[:3] == pytest.approx([0, 0, 3], abs=0.1)


def test_a_peer_that_does_not_hold_back_is_named_and_escaped_from(x500):
    loop = Loop(x500, HOVER, [Source("other", peer=True)])
    loop.run(10, lambda: loop.tick(Target(HOVER[:3]), (8 - loop.body.time, 0, 5, -1, 0, 0)))
    assert loop.logged(Fault.DEMOTED)[0].startswith("other: is declared a peer")
    offsets = loop.track[:, :3] - [(8 - PERIOD * (n + 1), 0, 5) for n in range(len(loop.track))]
    assert clearance(offsets, np.array(x500.problem.collision_half_size)) > 0


@pytest.mark.parametrize("height", [0.0, 0.5, 0.8])
def test_a_peer_whose_goal_is_on_or_just_over_another_does_not_circle_for_ever(height):
    tables = load_tables(share_directory() / "precompute" / "crazyflie.yaml")
    errors = {"position_error": 0.01, "velocity_error": 0.04}
    loop = Loop(tables, (1, 0, 5, 0, 0, 0), [Source("other", peer=True)], **errors)
    loop.run(25, lambda: loop.tick(Target((0, 0, 5 + height)), HOVER))
    assert np.abs(loop.track[-100:, 3:]).max() < 0.02
    assert np.abs(loop.body.state[:2]).max() < 1


@pytest.mark.parametrize(("count", "seconds", "climb"), [(2, 15, 0.01), (4, 40, 9)])
def test_peers_on_a_poor_fix_get_past_each_other_and_climb_once_at_most(
    x500, count, seconds, climb
):
    angles = 2 * np.pi * np.arange(count) / count
    starts = [(10 * math.cos(angle), 10 * math.sin(angle), 7, 0, 0, 0) for angle in angles]
    goals = [(-x, -y, z) for x, y, z, *_ in starts]
    peers = [Source(f"peer {number}", peer=True) for number in range(count - 1)]
    loops = [Loop(x500, at, peers, position_error=0.58, velocity_error=0.25) for at in starts]
    for _ in range(round(seconds / PERIOD)):
        states = np.array([loop.body.state for loop in loops])
        for index, loop in enumerate(loops):
            loop.tick(Target(goals[index]), *np.delete(states, index, axis=0))
    assert np.abs(states[:, :3] - goals).max() < 0.1
    assert max(np.ptp(loop.track[:, 2]) for loop in loops) < climb


def test_a_vehicle_with_ardupilots_jerk_limit_reaches_a_goal_and_stops_in_a_fault():
    tables = load_tables(share_directory() / "precompute" / "ardupilot.yaml")
    loop = Loop(tables, HOVER, push=(0.2, 0, -0.2))
    loop.body = PointMass(HOVER, 0.1, 0.2, jerk=5.0)
    loop.run(20, lambda: loop.tick(Target((10, 0, 6))))
    assert loop.body.state == pytest.approx([10, 0, 6, 0, 0, 0], abs=0.02)
    loop.run(6, lambda: loop.tick(Target(velocity=(4, 0, 0))))
    loop.run(20, loop.tick)
    assert np.ptp(loop.track[-700:, :3], axis=0).max() < 0.3
    assert np.abs(loop.body.state[3:]).max() < 0.01


def test_an_autopilots_word_on_the_ground_does_not_outlast_it(tables):
    loop = Loop(tables, HOVER)
    loop.supervisor.own.note_landed(loop.now, True)
    assert loop.run(3, lambda: loop.tick(STILL)).status == "safe"


def test_out_of_control_nothing_is_promised(tables):
    loop = Loop(tables, HOVER, ["other"])
    loop.supervisor.own.in_control = False
    command = loop.tick(STILL, (1.5, 0, 5, -2, 0, 0))
    assert (command.status, command.avoiding, command.decision.safe_for) == ("standby", False, 0)
    loop.supervisor.own.in_control = True
    assert loop.tick(STILL, (1.46, 0, 5, -2, 0, 0)).avoiding


@pytest.mark.parametrize("start", [HOVER, CRUISE])
@pytest.mark.parametrize(("late", "error"), [(0, 0), (2, 0.02)])
def test_the_own_vehicle_listed_as_an_other_is_named_and_not_fled(tables, start, late, error):
    loop = Loop(tables, start, ["mirror"])
    loop.states += [loop.body.state] * (late + 1)
    command = loop.run(5, lambda: cruising(loop, loop.states[-1 - late] + error))
    assert (command.status, command.fallback) == ("braking", Fault.OWN_AS_OTHER)
    assert loop.logged(Fault.OWN_AS_OTHER)[0].startswith("mirror: ")
    assert math.dist(loop.body.state[:3], start[:3]) < 1


def test_two_vehicles_on_one_topic_are_a_fault_that_names_both(tables):
    loop = Loop(tables, CRUISE, ["shared"])
    other = loop.supervisor.others[0]

    def step(names):
        for name, y in zip(names, (50.0, -50.0), strict=False):
            if other.identify(loop.now, name):
                other.observe_state(loop.now, loop.now, "", (0.0, y, 5.0), STILL)
        return cruising(loop)

    loop.run(2, lambda: step("ab"))
    assert {command.fallback for command in loop.commands} == {Fault.MIXED_VEHICLES}
    assert "'a' and 'b'" in loop.logged(Fault.MIXED_VEHICLES)[0]
    assert loop.run(3, lambda: step("b")).status == "safe"


def test_two_vehicles_on_the_own_topic_mean_no_command(tables):
    loop = Loop(tables, HOVER)
    assert loop.supervisor.own.identify(loop.now, "a")
    assert not loop.supervisor.own.identify(loop.now, "b")
    assert loop.tick(STILL) is None


def test_a_lost_peer_keeps_its_true_age_so_that_the_vehicle_is_held(x500):
    loop = Loop(x500, HOVER, [Source("other", peer=True)])
    loop.run(1, lambda: loop.tick(Target(HOVER[:3]), (30, 0, 5, 0, 0, 0)))
    loop.run(8, lambda: loop.tick(Target((-20, 0, 5)), None))
    assert np.isfinite(loop.supervisor.guard._kept[0].walls.wall).all()
    assert np.abs(loop.body.state[3:]).max() < 0.05
    assert loop.run(1, lambda: loop.tick(STILL, (30, 0, 5, 0, 0, 0))).status == "safe"


@pytest.mark.parametrize("hidden", ["own", "other"])
def test_odometry_that_turns_to_the_origin_is_not_believed(x500, hidden):
    loop, place = Loop(x500, CRUISE, ["other"]), (14, 0, 5)
    supervisor = loop.supervisor

    def step():
        states = {"own": loop.body.state.tolist(), "other": (*place, *STILL)}
        if loop.body.time > 0.5:
            states[hidden] = (0.0,) * 6
        supervisor.nominal.observe_target(loop.now, loop.now, "", Target((20, 0, 5)))
        for vehicle in (*supervisor.others, supervisor.own):
            state = states[vehicle.source.name]
            vehicle.observe_odometry(loop.now, loop.now, "", state[:3], (0, 0, 0, 1), state[3:])
        return loop.fly(supervisor.step(loop.now))

    loop.run(10, step)
    assert loop.logged(Fault.ZERO_POSE)[0].startswith(hidden)
    assert "safe" not in {command.status for command in loop.commands[30:] if command}
    assert np.abs(loop.track[:, :3] - CRUISE[:3]).max() < 4


@pytest.mark.parametrize("kind", ["pose", "odometry"])
@pytest.mark.parametrize("hidden", ["own", "other"])
def test_a_measured_position_that_freezes_in_a_hover_is_a_fault(tables, kind, hidden):
    loop, random, sent = Loop(tables, HOVER, ["other"]), np.random.default_rng(0), {}
    supervisor = loop.supervisor

    def step():
        goal = Target((3 * (loop.body.time > 3), 0, 5))
        supervisor.nominal.observe_target(loop.now, loop.now, "", goal)
        for vehicle in (*supervisor.others, supervisor.own):
            name = vehicle.source.name
            state = loop.body.state if name == "own" else (0, 9, 5, 0, 0, 0)
            if name == hidden and loop.body.time > 2:
                sent[name][3:] = STILL  # A velocity that is taken from the frozen poses.
            else:
                sent[name] = random.normal(state, 2e-4).tolist()
            if kind == "pose":
                vehicle.observe_position(loop.now, loop.now, "", sent[name][:3])
            else:
                vehicle.observe_state(loop.now, loop.now, "", sent[name][:3], sent[name][3:])
        return loop.fly(supervisor.step(loop.now))

    loop.run(8, step)
    assert loop.logged(Fault.FROZEN)[0].startswith(hidden)
    assert np.abs(loop.track[:, :3] - HOVER[:3]).max() < 0.1


def test_a_pose_without_jitter_may_land_dead_on_an_unknown_ground_and_take_off_again(tables):
    loop = Loop(tables, (1, 1, 1, 0, 0, 0))

    def step(goal):
        loop.supervisor.nominal.observe_target(loop.now, loop.now, "", Target(goal))
        loop.supervisor.own.observe_position(loop.now, loop.now, "", loop.body.state[:3].tolist())
        before = loop.body.state
        command = loop.fly(loop.supervisor.step(loop.now))
        if not before[2] and goal[2] < 0:
            loop.body.state = before  # Its motors are off.
        return command

    assert loop.run(6, lambda: step((1.1, 1.1, -0.2))).status == "safe"
    loop.run(6, lambda: step((1, 1, 1)))
    assert loop.body.state[:3] == pytest.approx([1, 1, 1], abs=0.05)


def test_a_flight_below_ground_height_is_flown_and_filtered(x500):
    roof, other = (0, 0, 12, 0, 0, 0), (6, 0, 6, 0, 0, 0)
    loop = Loop(x500, roof, ["other"], ground_height=10.0)
    loop.run(8, lambda: loop.tick(Target((0, 0, 6)), other))
    assert loop.run(15, lambda: loop.tick(Target((12, 0, 6)), other)).status == "safe"
    assert loop.body.state[:3] == pytest.approx([12, 0, 6], abs=0.1)
    assert clearance_from(loop, other[:3]) > 0


def test_a_vehicle_that_flies_on_at_ground_height_is_stopped(x500):
    loop = Loop(x500, CRUISE, ground_height=5.0)
    loop.run(10, loop.tick)
    assert loop.body.state[0] < 7


def test_a_vehicle_that_stands_below_ground_height_is_not_lifted(x500):
    loop = Loop(x500, np.zeros(6), fence=Fence(lower=(-9, -9, 2)), ground_height=0.5)
    assert loop.run(3, loop.tick).status == "grounded"
    assert not loop.track.any()


@pytest.mark.parametrize("offset", [(0.3, 0, 0), (0.2, -0.4, 0.3), (0, 0, 0.8)])
@pytest.mark.parametrize("late", [0, 3])
def test_the_own_vehicle_as_a_second_source_sees_it_is_not_fled_for_long(x500, offset, late):
    loop = Loop(x500, HOVER, ["mirror"])
    loop.states += [loop.body.state] * (late + 1)
    shift = np.array([*offset, *STILL])
    command = loop.run(8, lambda: loop.tick(STILL, loop.states[-1 - late] + shift))
    assert (command.status, command.fallback) == ("braking", Fault.OWN_AS_OTHER)
    assert np.abs(loop.track[:, :3] - HOVER[:3]).max() < 3


@pytest.mark.parametrize("peer", [False, True])
def test_two_that_take_off_inside_the_box_on_one_errand_are_told_apart(x500, peer):
    starts = np.array([(0, 0, 0), (0.5, 0, 0)])
    loops = [
        Loop(x500, (*start, *STILL), [Source("other", peer=peer)], ground_height=0.0)
        for start in starts
    ]
    for _ in range(500):
        states = [loop.body.state for loop in reversed(loops)]
        for loop, start, other in zip(loops, starts, states, strict=True):
            loop.tick(Target(tuple(start + np.array([0, 9, 3]))), other)
    assert not any(loop.logged(Fault.OWN_AS_OTHER) for loop in loops)


def test_a_made_up_track_may_stop_dead_in_the_air(tables):
    loop = Loop(tables, HOVER, ["scripted"])

    def step():
        way = 0.2 * min(loop.body.time, 2)
        loop.supervisor.others[0].observe_position(loop.now, loop.now, "", (9 + way, way, 5 + way))
        return loop.tick(STILL)

    assert loop.run(4, step).status == "safe"
