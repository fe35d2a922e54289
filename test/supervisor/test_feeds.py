"""Scans are placed by the pose at their stamp, and one that cannot be used is a fault."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp
from sensed import LIDAR, PILLAR, WALLS, scan_of

from hj_safety import PointMap, SafetyFilter
from hj_safety.supervisor import Fault, Settings, Source, Supervisor
from hj_safety.supervisor.feeds import Reading, SensorSource
from hj_safety.supervisor.surroundings import Senses
from hj_safety.supervisor.trail import Trail

BOXES = [*WALLS, PILLAR]
SCANNING = Senses([SensorSource("scan", "scan", LIDAR)])


class Hover:
    def __init__(self, tables, senses=SCANNING, others=(), **options):
        sources, self.lines = [Source(name) for name in others], []
        self.supervisor = Supervisor(
            SafetyFilter(tables),
            Source("own"),
            sources,
            log=self.lines.append,
            senses=senses,
            **options,
        )
        self.around, self.now = self.supervisor.surroundings, 100.0
        self.place, self.turn, self.others = (0.0, 0.0, 1.5), (0, 0, 0, 1), []

    def run(self, seconds, reading=lambda good: good, clock=0.0):
        """`reading` spoils each scan. `clock` is added to the own state's stamps."""
        supervisor = self.supervisor
        for _ in range(round(seconds / 0.05)):
            now = self.now = self.now + 0.05
            bodies = [(np.subtract(at, 0.2), np.add(at, 0.2)) for at in self.others]
            scan = scan_of([*BOXES, *bodies], self.place)
            if self.around.sensors and (given := reading(Reading(now - 0.02, "laser", scan))):
                self.around.sensors[0].observe(now, given)
            for other, place in zip(supervisor.others, self.others, strict=False):
                other.observe_state(now, now, "", place, (0, 0, 0))
            supervisor.nominal.observe(now, now, "", (0, 0, 0))
            supervisor.own.orientation = self.turn
            supervisor.own.observe_state(now, now + clock, "world", self.place, (0, 0, 0))
            command = supervisor.step(now)
        return command

    def is_remembered(self, place):
        return (np.abs(self.around._sight.returns() - place) < 0.2).all(axis=1).any()


def test_a_pose_between_two_states_agrees_with_slerp():
    turns, trail = Rotation.from_rotvec([[0.1, -0.2, 3.1], [0.15, -0.2, 3.2]]), Trail(1.0)
    for time, turn, sign in zip((5.0, 5.1), turns.as_quat(), (1, -2), strict=True):
        trail.move(time, (2 * time, 0, 1, 2, 0, 0))
        trail.turn(time, tuple(sign * turn))
    pose = trail.about(5.03).pose(error=0.01, acceleration=4)
    assert pose.position == pytest.approx((10.06, 0, 1)) and pose.speed == 2
    assert (
        Rotation.from_quat(pose.orientation) * Slerp([5, 5.1], turns)(5.03).inv()
    ).magnitude() < 1e-4
    assert pose.turn_rate == pytest.approx((turns[1] * turns[0].inv()).magnitude() / 0.1)
    assert pose.error == pytest.approx(0.01 + 4 * 0.03 * 0.07 / 2)


def test_a_problem_counts_as_heeded_only_once_a_command_has_braked_for_it(tables):
    hover, refused = Hover(tables), Reading(0.0, "", None, "too big")
    assert hover.run(0.5).status == "safe"
    hover.around.sensors[0].observe(hover.now, refused)
    assert (hover.around.problems(hover.now), hover.around.heeded) == ({"scan": "too big"}, {})
    assert hover.run(0.05, lambda _: None).fallback is Fault.REJECTED
    assert hover.around.heeded == {"scan": "too big"}


SPOILT = {
    "silent": (lambda good: None, Fault.STALE, "timed out"),
    "frozen": (lambda good: good._replace(stamp=100.48), Fault.STALE, "timed out"),
    "refused": (lambda good: Reading(good.stamp, "", None, "too big"), Fault.REJECTED, "too big"),
    "unstamped": (lambda good: good._replace(stamp=0.0), Fault.UNPLACED, "no stamp"),
    "ahead": (
        lambda good: good._replace(stamp=good.stamp + 3),
        Fault.UNPLACED,
        "own state's clock",
    ),
    "world's": (lambda good: good._replace(frame="world"), Fault.REJECTED, "sensors.lidar.frame"),
}


@pytest.mark.parametrize(("spoil", "fault", "words"), SPOILT.values(), ids=list(SPOILT))
def test_a_sensor_of_no_use_brakes_the_vehicle_until_it_is_mended(tables, spoil, fault, words):
    hover = Hover(tables)
    assert hover.run(0.5).status == "safe"
    command = hover.run(0.7, spoil)
    assert (command.status, command.fallback) == ("braking", fault)
    assert any(line.startswith("scan: ") and words in line for line in hover.lines)
    assert hover.is_remembered((4.2, 0.1, 1.5))
    assert hover.run(1.5).status == "safe"


@pytest.mark.parametrize("turn", [None, (0, 0, 0, 0), (math.nan, 0, 0, 1)])
def test_a_scan_cannot_be_placed_without_an_attitude(tables, turn):
    hover = Hover(tables)
    hover.turn = turn
    assert hover.run(0.3).fallback is Fault.UNPLACED and not hover.around.seen


def test_a_sensor_may_share_the_own_states_foreign_clock(tables):
    hover = Hover(tables)
    assert hover.run(0.5, lambda good: good._replace(stamp=good.stamp + 50), 50).status == "safe"
    assert Hover(tables).run(0.5, clock=50).fallback is Fault.UNPLACED


@pytest.mark.parametrize("known", [True, False])
def test_only_a_vehicle_that_is_known_is_no_obstacle(tables, known):
    hover = Hover(tables, others=["other"] * known)
    hover.others = [(0.0, 3.0, 1.5)]
    hover.run(0.5)
    assert hover.is_remembered((0, 2.8, 1.5)) is not known


def test_what_was_seen_is_forgotten_when_the_own_position_jumps(tables):
    hover = Hover(tables)
    hover.run(0.5)
    hover.place = (2.0, 2.0, 1.5)
    assert hover.run(0.4, lambda good: None).status == "braking" and not hover.around.seen
    assert hover.run(0.3).status == "safe"


def test_a_jump_counts_with_no_time_to_hold(tables):
    hover = Hover(tables, settings=Settings(jump_hold=0))
    hover.run(0.5)
    hover.place = (2.0, 2.0, 1.5)
    hover.run(0.1, lambda good: None)
    assert not hover.around.seen


def test_a_job_that_crashes_is_a_fault_and_the_next_scan_is_used(tables):
    hover, jobs = Hover(tables), []
    hover.around.run, hover.around.on_scan = jobs.append, lambda *_: 1 / 0
    hover.run(0.3)
    with pytest.raises(ZeroDivisionError):
        jobs.pop()()
    assert hover.run(0.05, lambda good: None).fallback is Fault.REJECTED
    hover.around.run, hover.around.on_scan = lambda job: job(), None
    for job in jobs:
        job()
    assert hover.run(0.3).status == "safe"


def test_a_job_that_ends_after_a_jump_is_not_believed(tables):
    hover, jobs = Hover(tables), []
    hover.around.run = jobs.append
    hover.run(0.3)
    hover.place = (2.0, 2.0, 1.5)
    hover.run(0.05)
    [job] = jobs
    job()
    assert hover.run(0.3).fallback is Fault.NEVER_HEARD and not hover.around.seen


def test_a_map_is_waited_for_and_must_be_in_the_world_frame(tables):
    hover, points = Hover(tables, Senses(map_topic="map")), PointMap([[9, 9, 9]], name="map")
    hover.around.map.observe(hover.now, Reading(0.0, "odom", points))  # The world is not known yet.
    assert hover.run(0.1).fallback is Fault.FRAME_MISMATCH and not hover.around.points
    hover.around.map.observe(hover.now, Reading(0.0, "world", points))
    assert hover.run(2).status == "safe"
    hover.supervisor.reset()
    assert hover.run(0.1).status == "safe" and hover.around.points == (points,)
