"""Who each row is."""

import copy
import pickle

import numpy as np
import pytest

from hj_safety import InputError, SafetyFilter, Status

HOVER, STILL = [0] * 6, [0, 0, 0]
LEFT, RIGHT = [0, 9, 0, 0, 0, 0], [0, -9, 0, 0, 0, 0]
ROGUE = [0, -0.6, 0, 0, 1, 0]


@pytest.fixture
def guard(tables):
    """It has seen the peer "rogue" fly into its box. "fair" has stayed away."""
    guard = SafetyFilter(tables)
    for y in np.arange(-9, -0.6, 0.02):
        others = [[0, y, 0, 0, 1, 0], [9, 0, 0, 0, 0, 0]]
        decision = guard.decide(HOVER, others, STILL, peers=True, ids=["rogue", "fair"])
    assert decision.demoted == (0,)
    return guard


@pytest.mark.parametrize("container", [list, tuple, np.array])
def test_what_is_known_of_a_vehicle_follows_its_id(guard, container):
    others, ids = [[9, 0, 0, 0, 0, 0], ROGUE], container(["fair", "rogue"])
    assert guard.decide(HOVER, others, STILL, peers=True, ids=ids).demoted == (1,)
    for twin in (copy.copy(guard), pickle.loads(pickle.dumps(guard))):
        assert twin.decide(HOVER, others[1:], STILL, peers=True, ids=["rogue"]).demoted == (0,)


def test_another_vehicle_in_the_same_place_inherits_nothing(guard):
    others = [ROGUE, [9, 0, 0, 0, 0, 0]]
    assert guard.decide(HOVER, others, STILL, peers=True, ids=["new", "fair"]).demoted == ()


def test_a_list_of_ids_may_be_changed_in_place(guard):
    others, ids = [ROGUE, [9, 0, 0, 0, 0, 0]], ["rogue", "fair"]
    guard.decide(HOVER, others, STILL, peers=True, ids=ids)
    ids.reverse()
    assert guard.decide(HOVER, others[::-1], STILL, peers=True, ids=ids).demoted == (1,)


def test_ids_stay_with_their_rows_when_a_state_is_not_finite(guard):
    others = [[np.nan] * 6, ROGUE]
    decision = guard.decide(HOVER, others, STILL, peers=True, ids=["fair", "rogue"])
    assert (decision.status, decision.demoted) == (Status.INVALID, (1,))


@pytest.mark.parametrize("ids", [["a"], ["a", "a"], ["a", "b", "a"], "ab", 2, [[1], [2]]])
def test_ids_that_do_not_name_each_row_once_are_refused(tables, ids):
    with pytest.raises(InputError, match="a different name or number for each of the 2 others"):
        SafetyFilter(tables).decide(HOVER, [LEFT, RIGHT], STILL, ids=ids)
