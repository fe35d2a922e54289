import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hj_safety.simulation.separation import clearance

points = st.tuples(*[st.floats(-3, 3, allow_subnormal=False)] * 3)


def test_a_pass_through_the_box_between_two_samples_is_a_collision():
    offsets = np.array([[-2.0, 0.1, 0.0], [2.0, 0.1, 0.0]])
    assert clearance(offsets, np.array([0.5, 0.5, 1.0])) == pytest.approx(-0.4)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(points, points, st.lists(st.floats(0.1, 2), min_size=2, max_size=3))
def test_clearance_is_the_minimum_of_a_finely_sampled_segment(start, end, half_size):
    samples = np.linspace(start, end, 4001)[:, : len(half_size)]
    sampled = (np.abs(samples) - half_size).max(axis=1).min()
    assert (
        sampled - 1e-3 <= clearance(np.array([start, end]), np.array(half_size)) <= sampled + 1e-9
    )
