"""`Decision.cause`."""

import numpy as np
import problems
import pytest
from flying import fly
from problems import solved

from hj_safety import Fence, SafetyFilter, Status

HOVER, STILL = [0, 0, 1, 0, 0, 0], [0, 0, 0]
BOXES = [((-9, 5, 0), (-8, 6, 9)), ((1, -0.5, 0), (2, 0.5, 9))]


def flown(fence, others, wanted, seconds=4, **told):
    def pilot(states):
        return [3 * (wanted - states[0, 3:])] + [STILL] * len(others)

    guard = SafetyFilter(solved(problems.SMALL), fence)
    decisions = fly([guard], [HOVER, *others], pilot, seconds, 0.18, parked=False, **told).decisions
    for decision in decisions:
        assert (decision.cause is None) == (decision.status in (Status.SAFE, Status.LIMITED))
    return list(dict.fromkeys(each.cause for each in decisions if each.cause is not None))


@pytest.mark.parametrize(("axis", "name"), enumerate("xyz"))
@pytest.mark.parametrize(("way", "side"), [(-1, "lower"), (1, "upper")])
def test_each_side_of_the_fence_is_named(axis, name, way, side):
    causes = flown(Fence((-2, -2, 0), (2, 2, 2)), [], way * np.eye(3)[axis])
    assert causes == [f"fence.{side}.{name}"]


def test_a_keep_out_box_is_named_all_the_way_round_it():
    assert flown(Fence(keep_out=BOXES), [], np.array([1, 0, 0])) == ["fence.keep_out[1]"]


@pytest.mark.parametrize("peers", [False, True])
@pytest.mark.parametrize("ids", [None, ["near", "ahead", "far"]])
def test_the_vehicle_in_the_way_is_named_and_not_the_nearest(peers, ids):
    others = [[0, 2, 1, 0, 0, 0], [5, 0, 1, -0.5, 0, 0], [900, 0, 1, 0, 0, 0]]
    causes = flown(None, others, np.array([1, 0, 0]), peers=peers, ids=ids)
    assert causes == ["ahead" if ids else 1]


@pytest.mark.parametrize(
    ("other", "told", "status"),
    [
        ([0.2, 0, 1, 0, 0, 0], {}, Status.UNCERTIFIED),
        ([0.2, 0, 1, 0, 0, 0], {"peers": True}, Status.UNCERTIFIED),
        ([0.1, 0, 1, 0, 0, 0], {"parked": [False, True]}, Status.UNCERTIFIED),
        ([4, 0, 1, 2.5, 0, 0], {}, Status.OUTSIDE_MODEL),
        ([4, np.inf, 1, 0, 0, 0], {}, Status.INVALID),
    ],
)
def test_whatever_spoils_the_status_is_named(other, told, status):
    guard, others = SafetyFilter(solved(problems.SMALL)), [[0, -3, 1, 0, 0, 0], other]
    decision = guard.decide(HOVER, others, STILL, ids=["innocent", "guilty"], **told)
    assert (decision.status, decision.cause) == (status, "guilty")


def test_an_alarm_names_the_vehicle_to_blame_and_not_the_peer_that_changed_the_command():
    guard = SafetyFilter(solved(problems.SMALL))
    others, ids = [[0.7, 0, 1, 0, 0, 0], [0, -5, 1, 0, -2.5, 0]], ["peer", "racer"]
    decision = guard.decide([0, 0, 1, 0.5, 0, 0], others, [3, 0, 0], peers=[True, False], ids=ids)
    assert decision.avoiding and (decision.status, decision.cause) == (
        Status.OUTSIDE_MODEL,
        "racer",
    )


def test_a_vehicle_past_the_fence_is_told_which_side():
    guard = SafetyFilter(solved(problems.SMALL), Fence((-2, -2, 0), (2, 2, 2)))
    decision = guard.decide([0, 2.5, 1, 0, -2, 0], [], STILL)
    assert (decision.status, decision.cause) == (Status.OUTSIDE_MODEL, "fence.upper.y")
