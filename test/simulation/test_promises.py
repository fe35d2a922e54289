"""The judge of hits by an intruder, against stubs that say what they are told to."""

import math

import numpy as np
import problems
import pytest

from hj_safety import Fence, Problem
from hj_safety.simulation.fleet.flight import fly
from hj_safety.simulation.fleet.promises import Promises, Tally, first_broken
from hj_safety.simulation.fleet.world import build_world

# A bystander at 1 m/s is in the box of the second vehicle from 2.005 s to 3.005 s.
HIT = 2.0


def judge(script, ends=None, vanishes=None):
    """Hover, saying each (time, status, safe_for) once, and otherwise the last status alone."""
    starts = np.array([[0.0, 9, 0], [0, 0, 0], [-2.505, 0, 0]])
    world = build_world(Problem.from_mapping(problems.EXAMPLE), Fence(), starts, 2, 0.01, 4.0)
    world.vehicles["period"], world.strangers["chase"], world.states[0, 2, 3] = 10, 0, 1.0
    if vanishes:
        world.strangers["vanishes"] = vanishes / 0.01
    promises = [Promises(), Promises()]

    def missed(time):
        promises[0].note(time, "safe", math.inf)
        return np.zeros(3)

    def hit(time):
        time = round(time, 6)
        if ends and time == ends[0]:
            promises[1].end_by(ends[1])
        since, status, safe_for = [line for line in script if line[0] <= time][-1]
        promises[1].note(time, status, safe_for if since == time else 0.0)
        return np.zeros(3)

    return first_broken(world, fly(world, [missed, hit]), promises)


@pytest.mark.parametrize("status", ["safe", "limited", "fence", "avoiding", "braking"])
def test_a_hit_under_a_certified_status_fails(status):
    assert judge([(0, status, 0.0)]) == pytest.approx(HIT)


@pytest.mark.parametrize("status", ["uncertified", "outside_model", "invalid", "grounded"])
def test_a_hit_that_nothing_ruled_out_passes(status):
    assert judge([(0, "safe", 1.9), (1.9, status, 0.0)]) == math.inf


@pytest.mark.parametrize("status", ["safe", "outside_model"])
def test_a_shorter_promise_does_not_take_back_a_longer_one(status):
    script = [(0, status, 2.1), (0.5, "avoiding", 0.2), (0.7, "uncertified", 0.0)]
    assert judge(script) == pytest.approx(HIT)


def test_a_certificate_given_inside_the_box_fails():
    assert judge([(0, "uncertified", 0.0), (2.5, "safe", 0.0)]) == pytest.approx(2.5, abs=0.011)


def test_landing_ends_a_promise_for_good():
    assert judge([(0, "safe", math.inf), (1, "grounded", 0.0), (1.5, "uncertified", 0)]) == math.inf


def test_a_broken_assumption_ends_only_the_promises_made_before_it():
    before = [(0, "safe", math.inf), (0.5, "uncertified", 0.0)]
    assert judge(before, ends=(1, 1.9)) == math.inf
    assert judge(before, ends=(1, 2.1)) == pytest.approx(HIT)
    after = [*before, (1.2, "safe", 1.0), (1.3, "uncertified", 0.0)]
    assert judge(after, ends=(1, 1.0)) == pytest.approx(HIT)


def test_a_vehicle_that_has_vanished_hits_nobody():
    assert judge([(0, "safe", math.inf)], vanishes=1.5) == math.inf


def test_uncertified_decisions_count_until_the_first_slide():
    tally = Tally(2)
    for _ in range(2):
        tally.statuses["uncertified"] += 3
        tally.note_slide()
    assert tally.uncertified == 3
