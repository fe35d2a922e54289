"""Peers take off and land inside their proof."""

import pickle

import numpy as np
import pytest
from supervised import Loop

from hj_safety import Fence
from hj_safety.locations import share_directory
from hj_safety.simulation.separation import clearance
from hj_safety.supervisor import Fault, Source
from hj_safety.supervisor.path import Target
from hj_safety.tables import load_tables


def peers_at(name, *places):
    tables = load_tables(share_directory() / "precompute" / f"{name}.yaml")
    return [
        Loop(tables, (*place, 0, 0, 0), [Source("other", peer=True)], ground_height=0.02)
        for place in places
    ]


def fly(loops, seconds, *plans):
    """Each plan is a function from the time to a nominal command."""
    for _ in range(round(seconds / 0.02)):
        states = [loop.body.state for loop in loops]
        for loop, plan, other in zip(loops, plans, states[::-1], strict=True):
            loop.tick(plan(loop.body.time), other)


def least_clearance(one, two):
    offsets = one.track[:, :3] - two.track[:, :3]
    return clearance(offsets, np.array(one.problem.collision_half_size))


@pytest.mark.parametrize("share", np.linspace(0.4, 1.1, 15))
@pytest.mark.parametrize(
    ("name", "start", "height", "speed"),
    [("crazyflie", 3, 0.4, 1), ("crazyflie", 3, 0.7, 1), ("x500", 12, 1.2, 3), ("x500", 12, 2, 3)],
)
def test_a_take_off_under_a_passing_peer_hits_nothing_and_goes(name, start, height, speed, share):
    passer, riser = loops = peers_at(name, (-start, 0, height), (0, 0, 0))
    goal = (0, 0, 2.5 * height)
    fly(
        loops,
        12,
        lambda _: passer.pilot.hold(passer.body.state, np.array([speed, 0, 0])),
        lambda time: Target(goal) if time > share * (start / speed + 0.5) else (0, 0, 0),
    )
    assert least_clearance(passer, riser) > 0
    assert riser.body.state[:3] == pytest.approx(goal, abs=0.1) and passer.body.state[0] > start
    statuses = {command.status for loop in loops for command in loop.commands}
    assert statuses <= {"grounded", "safe", "limited", "avoiding"}


def test_a_take_off_waits_under_a_peer_that_hovers_and_goes_when_that_leaves():
    hoverer, riser = loops = peers_at("crazyflie", (0, 0, 2), (0, 0, 0))
    fly(loops, 8, lambda _: Target((0, 0, 0.4)), lambda _: (0, 0, 0))
    assert 0.4 < hoverer.body.state[2] < 0.8
    fly(loops, 4, lambda _: Target((0, 0, 0.4)), lambda _: Target((0, 0, 1)))
    assert riser.track[:, 2].max() < 0.1
    assert riser.commands[-1].blocked and riser.commands[-1].decision.cause == "other"
    fly(loops, 6, lambda _: Target((2, 0, 0.6)), lambda _: Target((0, 0, 1)))
    assert riser.body.state[:3] == pytest.approx([0, 0, 1], abs=0.1)
    assert least_clearance(hoverer, riser) > 0


@pytest.mark.parametrize("peer", [False, True])
def test_a_take_off_that_is_held_says_why_and_one_that_is_not_asked_for_does_not(x500, peer):
    loop = Loop(x500, (0, 0, 0, 0, 0, 0), [Source("other", peer=peer)], ground_height=0.02)
    above, away = (0, 0, 1.1, 0, 0, 0), (90, 0, 1.1, 0, 0, 0)
    loop.run(3, lambda: loop.tick((0, 0, 0), above))
    assert not any(command.blocked for command in loop.commands)
    held = loop.run(3, lambda: loop.tick(Target((0, 0, 5)), above))
    assert (held.status, held.blocked, held.decision.cause) == ("grounded", True, "other")
    assert not loop.run(3, lambda: loop.tick(Target((0, 0, 5)), away)).blocked
    assert loop.body.state[2] > 1


def test_a_peer_that_is_carried_past_a_standing_one_is_a_peer_in_the_flight_after():
    (loop,) = peers_at("crazyflie", (0, 0, 0))
    loop.run(6, lambda: loop.tick((0, 0, 0), (loop.body.time - 3, 0.1, 0.2, 1, 0, 0)))
    loop.run(1, lambda: loop.tick((0, 0, 0), (3, 0.1, 0, 0, 0, 0)))
    last = loop.run(4, lambda: loop.tick(Target((0, 0, 1)), (3, 0.1, 0, 0, 0, 0)))
    assert (last.status, last.decision.demoted) == ("safe", ())
    assert not loop.logged(Fault.DEMOTED)


def test_a_vehicle_that_skims_the_ground_still_brakes_for_a_peer():
    skimmer, stander = loops = peers_at("crazyflie", (-1.6, 0, 0.05), (0, 0, 0))
    skimmer.body.state = np.array([-1.6, 0, 0.05, 1.8, 0, 0])
    fly(loops, 3, lambda _: (0, 0, 0), lambda _: (0, 0, 0))
    assert skimmer.commands[0].status == "grounded" and least_clearance(skimmer, stander) > 0


def test_an_autopilots_word_that_it_has_landed_ends_when_it_climbs():
    top, riser = loops = peers_at("crazyflie", (0, 0, 1.3), (0, 0, 0))
    riser.supervisor.own.note_landed(riser.now, True)
    fly(loops, 2.4, lambda _: Target((0, 0, 1.3)), lambda time: (0, 0, 3 * (time < 0.4)))
    assert riser.track[:, 2].max() > 0.3 and least_clearance(top, riser) > 0
    assert {command.status for command in riser.commands[25:]} <= {"safe", "avoiding"}


def test_a_slow_take_off_beside_a_wall_is_not_blown_through_it():
    tables = load_tables(share_directory() / "precompute" / "crazyflie.yaml")
    fence = Fence(upper=(0.03, np.inf, np.inf))
    loop = Loop(tables, (0,) * 6, fence=fence, push=(0.3, 0, 0), ground_height=0.02)
    loop.run(1, lambda: loop.tick((0, 0, -1)))
    assert not np.any([command.acceleration[:2] for command in loop.commands])
    loop.run(8, lambda: loop.tick(Target(velocity=(0, 0, 0.02))))
    assert loop.body.state[2] > 0.1 and loop.track[:, 0].max() < 0.03


def test_a_supervisors_filter_can_be_pickled():
    (loop,) = peers_at("crazyflie", (0, 0, 1))
    loop.tick((0, 0, 0), (3, 0, 1, 0, 0, 0))
    assert pickle.loads(pickle.dumps(loop.supervisor.guard)).problem == loop.problem


def test_a_take_off_goes_to_a_height_that_is_free_under_a_peer():
    top, riser = loops = peers_at("crazyflie", (0, 0, 1.3), (0, 0, 0))
    fly(loops, 6, lambda _: Target((0, 0, 1.3)), lambda _: Target((0, 0, 0.6)))
    assert [top.body.state[2], riser.body.state[2]] == pytest.approx([1.3, 0.6], abs=0.05)


def test_a_vehicle_that_floats_just_above_the_ground_does_not_creep_through_a_wall():
    tables = load_tables(share_directory() / "precompute" / "crazyflie.yaml")
    fence = Fence(upper=(0.5, np.inf, np.inf))
    loop = Loop(tables, (0, 0, 0.1, 0, 0, -0.02), fence=fence, ground_height=0.02)
    loop.run(2.5, lambda: loop.tick((0, 0, 0)))
    loop.body.state = loop.body.state * (1, 1, 1, 0, 0, 0) + (0, 0, 0, 0.08, 0, 0)
    assert loop.run(10, lambda: loop.tick((0, 0, 0))).status == "grounded"
    assert 0.4 < loop.track[:, 0].max() < 0.5 and loop.body.state[2] > 0.01
