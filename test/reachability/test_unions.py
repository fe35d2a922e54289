import numpy as np
import pytest
from games import line, one_sided

from hj_safety.reachability import reconstruct, solve, union

STATES = np.random.default_rng(0).uniform(-4, 4, (200, 4))


def two_boxes():
    return [reconstruct([one_sided(side, 1.0), one_sided(1, 2.0)]) for side in (-1, 1)]


def test_a_union_answers_as_its_lowest_member_does():
    first, second = two_boxes()
    both, lower = union([first, second]), first.value(STATES) <= second.value(STATES)
    assert 20 < lower.sum() < 180
    for ask in (
        lambda each: each.value(STATES)[:, None],
        lambda each: each.gradient(STATES),
        lambda each: np.hstack(each.controls(STATES)),
    ):
        assert np.array_equal(ask(both), np.where(lower[:, None], ask(first), ask(second)))


def test_a_member_may_depend_on_a_part_of_the_state():
    box, too_fast = two_boxes()[0], solve(line(lambda x: 3 - abs(x[0])), 1.5, tube=True)
    both, state = union([box, (too_fast, [3])]), [-4, 0, 0, 3.5]
    expected = np.minimum(box.value(STATES), too_fast.value(STATES[:, 3:]))
    assert np.array_equal(both.value(STATES), expected)
    assert both.gradient(state) == pytest.approx([0, 0, 0, -1])
    assert both.controls(state)[0][1] == -3
    speeds = np.linspace(-4, 4, 9)
    by_points = [[both.value([x, 0, 0, v]) for v in speeds] for x in (-4, 0)]
    assert np.array_equal(both.region([-4, 0], 0, 0, speeds), by_points)


def test_members_on_separate_parts_make_up_one_system():
    low, high = (solve(line(target), 1, tube=True) for target in (lambda x: x[0], lambda x: -x[0]))
    either = union([(low, [0]), (high, [1])])
    assert either.value([2, -1]) == pytest.approx(1)
    assert either.controls([2, -1])[0].tolist() == [1, -1]
