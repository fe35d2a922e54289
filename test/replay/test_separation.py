"""The closest approach misses nothing between samples, and invents nothing across gaps."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hj_safety.recordings.motion import Motion
from hj_safety.recordings.recording import SAMPLE_WIDTH, samples
from hj_safety.recordings.series import Series
from hj_safety.replay.separation import closest_approach

BOX = (0.2, 0.3, 0.4)


def motion(times, positions, block=10**6):
    series, times = Series(SAMPLE_WIDTH), np.asarray(times, float)
    rows = samples(times, times, np.asarray(positions, float))
    for first in range(0, len(rows), block):
        series.append(rows[first : first + block])
        series.block_starts()  # ends the block
    return Motion(series)


def along_x(times, x):
    return motion(times, np.outer(x, [1, 0, 0]))


def still(end):
    times = np.arange(0, end + 0.05, 0.1)
    return along_x(times, 0 * times)


def test_a_pass_between_two_samples_is_a_collision():
    times = np.arange(0, 2, 0.25)
    found = closest_approach(
        still(2), motion(times, np.outer(times - 1.125, [8, 0, 0]) + np.array([0, 0.1, 0])), BOX
    )
    assert (found.distance, found.time) == pytest.approx((0.1, 1.125))
    assert found.collision_time == pytest.approx(1.1)


def test_no_path_is_invented_across_a_gap():
    found = closest_approach(still(5), along_x([0, 0.1, 0.2, 4.0, 4.1], [-2, -2, -2, 2, 2]), BOX)
    assert (found.distance, found.collision_time) == (2, math.inf)
    assert found.observed == pytest.approx(0.3)


def test_no_path_is_invented_across_a_position_jump():
    times = np.arange(100) / 100
    found = closest_approach(still(1), along_x(times, np.where(times < 0.5, -2, 2)), BOX)
    assert (found.distance, found.collision_time) == (2, math.inf)


def test_a_lone_sample_between_gaps_still_counts():
    found = closest_approach(
        still(9), along_x([0, 0.1, 0.2, 4.03, 8, 8.1], [5, 5, 5, 0.1, 5, 5]), BOX
    )
    assert (found.distance, found.collision_time) == pytest.approx((0.1, 4.03))


def test_a_planar_box_has_no_top_but_the_distance_is_in_space():
    above = motion([0, 0.1], [[0.1, 0, 3]] * 2)
    assert closest_approach(still(1), above, BOX).collision_time == math.inf
    planar = closest_approach(still(1), above, BOX[:2])
    assert (planar.distance, planar.collision_time) == pytest.approx((math.hypot(0.1, 3), 0))


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_random_paths_agree_with_dense_sampling_however_they_are_stored(seed, block):
    random = np.random.default_rng(seed)
    times = [np.cumsum(random.uniform(0.1, 0.4, 12)) for _ in range(2)]
    places = [np.cumsum(random.uniform(-0.3, 0.3, (12, 3)), axis=0) + side for side in (0, 0.3)]
    found = closest_approach(
        *(motion(*path, block) for path in zip(times, places, strict=True)), BOX
    )
    dense = np.linspace(max(t[0] for t in times), min(t[-1] for t in times), 20_000)
    own, other = (
        [np.interp(dense, t, axis) for axis in p.T] for t, p in zip(times, places, strict=True)
    )
    offsets = np.subtract(own, other).T
    assert found.distance == pytest.approx(np.linalg.norm(offsets, axis=1).min(), abs=1e-3)
    assert found.observed == pytest.approx(np.ptp(dense))
    clearance = (np.abs(offsets) - BOX).max(axis=1)
    surely, perhaps = (dense[clearance < depth].min(initial=np.inf) for depth in (0, 2e-3))
    assert perhaps - 1e-3 <= found.collision_time <= surely


@pytest.mark.parametrize("block", [7, 10**6])
def test_each_stay_in_the_box_is_one_collision_even_if_it_flickers(block):
    times = np.arange(0, 6, 0.1)
    x = np.interp(times, [0, 1, 1.5, 1.6, 1.7, 2, 3, 4, 5], [1, 0, 0, 0.3, 0, 0, 1, 0, 1])
    found = closest_approach(still(6), motion(times, np.outer(x, [1, 0, 0]), block), BOX)
    assert found.collisions == pytest.approx(np.array([[0.8, 2.2], [3.8, 4.2]]))
