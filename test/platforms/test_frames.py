"""The frame conversions, against SciPy's rotations and the compass."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hj_safety.platforms.body import FRAMES, from_world, to_world
from hj_safety.platforms.frames import attitude_to_enu, enu_to_ned, frd_to_flu, ned_to_enu

vectors = st.tuples(*[st.floats(-50, 50)] * 3).map(np.array)
angles = st.tuples(st.floats(-math.pi, math.pi), st.floats(-1.4, 1.4), st.floats(-1.4, 1.4))


def test_north_east_down_becomes_east_north_up():
    assert ned_to_enu([1, 2, 3]).tolist() == [2, 1, -3]
    assert enu_to_ned([2, 1, -3]).tolist() == [1, 2, 3]


@given(angles, vectors)
def test_a_body_vector_points_the_same_way_in_both_conventions(yaw_pitch_roll, vector):
    in_ned = Rotation.from_euler("ZYX", yaw_pitch_roll)
    in_enu = Rotation.from_quat(attitude_to_enu(in_ned.as_quat()[[3, 0, 1, 2]]))
    expected = ned_to_enu(in_ned.apply(vector))
    assert in_enu.apply(frd_to_flu(vector)) == pytest.approx(expected, abs=1e-9)


def test_a_block_converts_like_its_rows():
    block = np.random.default_rng(0).normal(size=(5, 4))
    assert np.allclose(attitude_to_enu(block), [attitude_to_enu(row) for row in block])
    assert np.array_equal(ned_to_enu(block[:, :3]), [ned_to_enu(row[:3]) for row in block])


@given(angles, vectors, st.floats(0.5, 2))
def test_the_body_frame_tilts_and_the_heading_frame_stays_level(yaw_pitch_roll, vector, length):
    attitude = Rotation.from_euler("ZYX", yaw_pitch_roll)
    orientation = tuple(length * attitude.as_quat())
    level = Rotation.from_euler("z", yaw_pitch_roll[0])
    assert to_world("body", orientation, vector) == pytest.approx(attitude.apply(vector), abs=1e-9)
    assert to_world("heading", orientation, vector) == pytest.approx(level.apply(vector), abs=1e-9)
    for frame in FRAMES:
        there = to_world(frame, orientation, vector)
        assert from_world(frame, orientation, there) == pytest.approx(vector, abs=1e-9)


@pytest.mark.parametrize("orientation", [None, (0, 0, 0, 0), (math.nan, 0, 0, 1), (1e200, 0, 0, 1)])
def test_without_an_orientation_only_the_world_frame_has_a_direction(orientation):
    assert np.isnan(to_world("body", orientation, np.ones(3))).all()
    assert np.isnan(from_world("heading", orientation, np.ones(3))).all()
    assert to_world("world", orientation, np.ones(3)).tolist() == [1, 1, 1]
