"""What holds in every flight, and with any policy."""

import ast
import functools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import problems
import pytest
import rogue_policy
from flying import fly
from matplotlib.path import Path as Outline
from problems import solved

import hj_safety.filter.binding
from hj_safety import Circle, Fence, PointMap, Polygon, SafetyFilter, Status
from hj_safety.compiled import cached_njit
from hj_safety.filter.distances import peer_spacing
from hj_safety.simulation.behaviours import pursue, ram
from hj_safety.simulation.fleet.plan import Plan
from hj_safety.simulation.fleet.trial import Trials
from hj_safety.simulation.scenarios import padded as padded_limits
from hj_safety.simulation.separation import segment_clearance
from hj_safety.simulation.vehicles import PointMass

PERIOD = 0.02
NAMES = ["SMALL", "LAGGING", "RAMPING", "COUPLED", "PLANAR"]
SIGNS, spacing_of = np.array([-1, 1]), functools.cache(peer_spacing)
UNCERTIFIED = (Status.OUTSIDE_MODEL, Status.UNCERTIFIED)


@pytest.fixture
def dice(monkeypatch):
    """Call it to have every filter that is built from then on take its proposals from dice."""
    rogue_policy.seed_dice(0)
    return lambda: monkeypatch.setattr(
        hj_safety.filter.binding, "decide_step", rogue_policy.decide_step
    )


def padded(values):
    return np.array([*values, 0.0][:3])


@cached_njit
def chase_on(others, before, after, rests, dice, cunning, limits, own_limits, half_size):
    """Move the pursuers, which come first, by a period. Return whether any vehicle is hit."""
    hit, wanted = False, np.zeros(3)
    for row in range(len(others)):
        other = others[row]
        start = before[:3] - other[:3]
        if row < len(rests):
            rests[row] ^= dice[row] < (0.03 if rests[row] else 0.007)
            wanted[:] = -50 * other[3:]
            if cunning and not rests[row]:
                pursue(other, before, limits, own_limits, half_size, wanted)
            elif not rests[row]:
                ram(other, before, limits, wanted)
            for axis in range(3):
                limit, speed = limits[0, axis], limits[1, axis]
                velocity = other[3 + axis] + PERIOD * min(max(wanted[axis], -limit), limit)
                velocity = min(max(velocity, -speed), speed)
                other[axis] += PERIOD * (other[3 + axis] + velocity) / 2
                other[3 + axis] = velocity
        hit |= segment_clearance(start, after[:3] - other[:3], half_size) < 0
    return hit


class Chase:
    """The slowest own vehicle that a problem allows, a wild planner, and lawful pursuers.

    Each pursuer rams, brakes and waits by turns. There may be a room, a pillar and bystanders.
    """

    points = None

    def __init__(self, name, seed):
        self.random = random = np.random.default_rng(seed)
        self.tables = tables = solved(getattr(problems, name))
        self.problem = problem = tables.problem
        self.flat = flat = np.arange(3) < problem.axes
        stop = problem.own.max_speed[0] ** 2 / problem.own.max_acceleration[0]
        self.size = size = max(stop, spacing_of(problem) / 2)
        corner = np.where(flat, size * random.uniform(1, 3, 3), np.inf)
        pillar = [(size * np.array([0.6, -0.2, -9]), size * np.array([0.9, 0.3, 9]))]
        room = (-corner, corner) if random.random() < 0.6 else ([-np.inf] * 3, [np.inf] * 3)
        self.fence = Fence(*room, keep_out=pillar * (random.random() < 0.25))
        self.smooth, self.cunning = random.random(2) < (0.3, 0.7)
        self.pursuers, still = random.choice([1, 1, 2, 3]), random.choice([0, 0, 1, 2])
        ways = random.normal(size=(self.pursuers + still, 3)) * [1, 1, 0.2] * flat
        ways *= size * random.uniform(2, 4, (len(ways), 1)) / np.linalg.norm(ways, axis=1)[:, None]
        self.others = np.hstack([ways, 0 * ways])
        roles = np.append([0] * self.pursuers, random.integers(3, size=still))
        self.peers, self.parked = roles == 1, roles == 2
        own, lag = problem.own, max(problem.own.lag)
        wind = padded(own.disturbance) * random.choice([-1, 1], 3)
        jerk = [*own.max_jerk, np.inf][:3]
        delay = problem.reaction_time - lag - PERIOD
        self.body = PointMass(
            [0] * 6,
            delay,
            padded(own.lag),
            padded(own.drag),
            wind,
            jerk,
            own.shared_jerk,
            own.decoupled_tilt,
        )
        half_size = np.array(problem.collision_half_size)
        self.limits = padded_limits(problem.other), padded_limits(own), half_size
        self.rests, self.whim = np.zeros(self.pursuers, bool), np.zeros(3)

    def guard(self):
        return SafetyFilter(self.tables, self.fence, self.smooth)

    def nominal(self):
        if self.random.random() < 0.02:
            self.whim = self.random.uniform(-5, 5, 3) * self.random.integers(2)
        ramming = 3 * (self.others[0] - self.body.state)
        return (self.whim if self.whim.any() else ramming[:3] + ramming[3:]) * self.flat

    def step(self, command):
        """Fly a period, and return whether anyone was hit."""
        before, dice = self.body.state, self.random.random(self.pursuers)
        after = self.body.step(command, PERIOD)
        return chase_on(self.others, before, after, self.rests, dice, self.cunning, *self.limits)


class ClutteredChase(Chase):
    """The same inside a concave polygon, with a round no-fly zone, a slanted wall and points."""

    def __init__(self, name, seed):
        super().__init__(name, seed)
        random, size = self.random, self.size
        angles = np.arange(7) * 2 * np.pi / 7 + random.uniform(0, 6)
        ways = np.column_stack((np.cos(angles), np.sin(angles)))
        self.outline = Outline(size * random.uniform(0.8, 4, (7, 1)) * ways)
        top = random.choice([np.inf, 0.3 * size, -0.5 * size]) if self.flat[2] else np.inf
        self.zone = Circle(size * ways[0], size * random.uniform(0.1, 0.5), ceiling=top)
        inside = [Polygon(self.outline.vertices)]
        self.fence = replace(self.fence, stay_inside=inside, no_fly=[self.zone])
        wall = np.linspace(size * ways[2], size * ways[3], 40)
        wall = [(x, y, z) for x, y in wall for z in np.linspace(-size, size, 9)]
        cloud = np.vstack((wall, size * random.uniform(-3, 3, (20, 3))))
        self.cloud = cloud[np.abs(cloud[:, :2]).max(axis=1) > size / 2]
        self.points = PointMap(self.cloud)

    def step(self, command):
        hit, place = super().step(command), self.body.state[:3]
        assert self.outline.contains_point(place[:2])
        assert (
            math.dist(place[:2], self.zone.centre) > self.zone.radius
            or place[2] > self.zone.ceiling
        )
        gaps = np.abs(self.cloud - place)[:, self.flat] * 2 - self.problem.collision_half_size
        assert gaps.max(axis=1).min() > 0
        return hit


def promises_kept(name, seeds, kind=Chase):
    """Return how many flights ended in a hit, and how many decisions were certified."""
    hits = certified = 0
    for seed in seeds:
        chase, promised = kind(name, seed), 0.0
        guard, roles = chase.guard(), {"peers": chase.peers, "parked": chase.parked}
        roles["points"] = chase.points
        # Half are told of errors and ages, which are as large as told. A quarter have no time.
        error, late = float(chase.random.choice([0, 0.03])), chase.random.choice([0, 5])
        timed, heard = chase.random.random() < 0.75, [chase.others.copy()] * 6
        for _ in range(500):
            now, heard = chase.body.time, [*heard[1:], chase.others.copy()]
            own, others = (
                each + error * SIGNS[chase.random.integers(2, size=each.shape)]
                for each in (chase.body.state, heard[-1 - late])
            )
            doubts = [late * PERIOD] * len(others), 0.0, error, error
            decision = guard.decide(
                own, others, chase.nominal(), *doubts, time=now if timed else None, **roles
            )
            promised = max(promised, now + decision.safe_for)
            certified += decision.status not in UNCERTIFIED
            if chase.step(decision.acceleration):
                assert decision.status in UNCERTIFIED and promised <= now + PERIOD, seed
                hits += 1
                break
    return hits, certified


@pytest.mark.parametrize("name", NAMES)
def test_nobody_is_hit_inside_a_safe_for(name):
    hits, certified = promises_kept(name, range(70))
    assert hits > 0 and certified > 15000


@pytest.mark.parametrize("name", NAMES)
def test_with_random_proposals_nobody_is_hit_inside_a_safe_for(dice, name):
    dice()
    hits, certified = promises_kept(name, range(70))
    assert hits > 0 and certified > 15000


@pytest.mark.parametrize("random_proposals", [False, True])
@pytest.mark.parametrize("name", ["SMALL", "COUPLED", "PLANAR"])
def test_among_points_and_zones_none_is_touched_and_promises_hold(dice, name, random_proposals):
    if random_proposals:
        dice()
    hits, certified = promises_kept(name, range(20), ClutteredChase)
    assert hits > 0 and certified > 1500


@pytest.mark.parametrize("random_proposals", [False, True])
def test_peers_that_ram_each_other_among_points_and_zones_touch_nothing(dice, random_proposals):
    tables, starts = solved(problems.SMALL), [(-1, 0, 1), (1, 0.2, 1), (0, 1.2, 1)]
    if random_proposals:
        dice()
    fence = Fence((-9, -9, 0), (9, 9, 2), stay_inside=[Circle((0, 0), 2)])
    for seed in range(4):
        random = np.random.default_rng(seed)
        post = random.uniform((-0.1, -1, 0), (0.1, -0.5, 2), (60, 3))
        pulls = random.normal(0, 2, (3, 3)) * (seed % 2) + (0, -1, 0)
        flight = fly(
            [SafetyFilter(tables, fence) for _ in starts],
            np.hstack((starts, np.zeros((3, 3)))),
            lambda states, pulls=pulls: 2 * (np.roll(states, 1, axis=0) - states)[:, :3] + pulls,
            8,
            lag=0.18,
            peers=True,
            points=PointMap(post),
        )
        places = flight.states[:, :, :3].reshape(-1, 1, 3)
        assert min(flight.clearance(n, n - 1) for n in range(3)) > 0
        assert np.linalg.norm(places[:, 0, :2], axis=1).max() < 2
        assert (np.abs(places - post) - flight.half_size / 2).max(axis=2).min() > 0
        assert not any(decision.status in UNCERTIFIED for decision in flight.decisions[5:])


@pytest.mark.parametrize("name", NAMES)
def test_with_random_proposals_peers_keep_off_each_other_and_the_walls(dice, name):
    plan = Plan(("ramming", "walls", "random", "frozen"), vehicles=3)
    trials = Trials(solved(getattr(problems, name)), plan)
    dice()
    outcomes = list(map(trials, range(80)))
    assert min(outcome.clearance for outcome in outcomes) >= 0
    assert not any(outcome.demotions for outcome in outcomes)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("name", NAMES)
def test_a_vehicle_out_of_reach_changes_no_decision(name, named):
    overridden = 0
    for seed in range(100, 112):
        chase, random = Chase(name, seed), np.random.default_rng(seed)
        alone, watched, count = chase.guard(), chase.guard(), len(chase.others)
        far = np.hstack([random.uniform(300, 1000, (4, 3)) * random.choice([-1, 1], (4, 3))] * 2)
        far[:, 3:], roles, rows = 0.5, np.arange(4) % 3, np.arange(count)
        peers, parked = np.append(chase.peers, roles == 1), np.append(chase.parked, roles == 2)
        for _ in range(400):
            if random.random() < 0.1:  # They come and go. Without ids, the others keep their rows.
                rows = np.append(
                    np.arange(count), count + np.flatnonzero(random.integers(2, size=4))
                )
                rows = random.permutation(rows) if named and count == 1 else rows
            told, now = (chase.body.state, chase.others, chase.nominal()), chase.body.time
            expected = alone.decide(*told, time=now, peers=chase.peers, parked=chase.parked)
            found = watched.decide(
                *(told[0], np.vstack([chase.others, far])[rows], told[2]),
                time=now,
                peers=peers[rows],
                parked=parked[rows],
                ids=rows.tolist() if named else None,
            )
            assert found.acceleration.tolist() == expected.acceleration.tolist(), seed
            assert (found.status, found.manoeuvre) == (expected.status, expected.manoeuvre), seed
            assert found.safe_for >= min(expected.safe_for, chase.problem.horizon)
            overridden += found.avoiding
            chase.step(found.acceleration)
    assert overridden > 1000


def test_the_core_imports_nothing_from_the_policy_nor_from_what_does():
    allowed = ("core.", "compiling", "extremes", "fence")
    sources = list((Path(hj_safety.filter.__file__).parent / "core").glob("*.py"))
    for source in sources:
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.ImportFrom) and "filter" in node.module:
                assert node.module.removeprefix("hj_safety.filter.").startswith(allowed), source
    assert len(sources) > 10
