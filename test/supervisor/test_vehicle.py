"""Twists, estimated velocities and jumps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hj_safety import SafetyFilter
from hj_safety.simulation.vehicles import PointMass
from hj_safety.supervisor import Fault, Source, Supervisor


@pytest.mark.parametrize("length", [1.0, 0.5, 3.0])
def test_a_body_twist_is_rotated_as_scipy_does_whatever_the_quaternions_length(scene, length):
    own = scene.supervisor.own
    for quaternion in Rotation.random(20, 1).as_quat():
        own.forget()
        own.observe_odometry(1.0, 1.0, "", (0, 0, 0), tuple(length * quaternion), (1, -2, 0.5))
        assert own.state[3:] == pytest.approx(Rotation.from_quat(quaternion).apply([1, -2, 0.5]))
    assert bool(scene.logged(Fault.UNNORMALISED_QUATERNION)) == (length != 1)


def test_a_zero_quaternion_means_braking(scene):
    scene.tick(scene.FAR)
    other = scene.supervisor.others[0]
    other.observe_odometry(scene.now, scene.now, "", scene.FAR[:3], (0, 0, 0, 0), (1, 0, 0))
    assert scene.brakes(scene.tick(None), Fault.ZERO_QUATERNION)


@pytest.mark.parametrize("rate", [10, 100, 360])
def test_poses_give_the_exact_velocity_at_the_time_that_is_claimed(scene, rate):
    other = scene.supervisor.others[0]
    for t in np.arange(0, 1, 1 / rate).tolist():
        other.observe_position(5 + t, 5 + t, "", (t * t, -t, 2.0))
    assert other.state[3:] == pytest.approx([2 * (other.epoch - 5), -1, 0])
    assert 0 < other.time - other.epoch <= max(0.025, 0.5 / rate) + 1e-9


def test_one_pose_is_not_yet_a_state(scene):
    assert not scene.supervisor.others[0].observe_position(scene.now, scene.now, "", (9, 9, 9))
    assert scene.brakes(scene.tick(None), Fault.NEVER_HEARD)


@given(
    st.lists(st.tuples(st.floats(-2, 2), st.floats(-0.001, 0.001)), min_size=12, max_size=12),
    st.sampled_from([0.01, 0.1]),
)
def test_the_aged_estimate_bounds_the_true_state_under_any_acceleration(tables, flight, period):
    other = Supervisor(SafetyFilter(tables), Source("own"), [Source("other")]).others[0]
    truth = PointMass([0, 0, 0, 1, 0, 0])
    for acceleration, noise in flight:
        truth.step([acceleration, 0, 0], period)
        other.observe_position(1 + truth.time, 1 + truth.time, "", (truth.state[0] + noise, 0, 0))
    age, (position, velocity) = other.time - other.epoch, other.state[[0, 3]]
    assert abs(truth.state[3] - velocity) <= 2 * age + other.velocity_noise + 1e-9
    assert abs(truth.state[0] - position - velocity * age) <= age**2 + 0.001 + 1e-9


def test_a_pose_source_is_never_judged_safer_than_its_true_state(make_scene):
    exact, estimated = make_scene(), make_scene()
    truth = PointMass([7, 0.2, 0, 0, 0, 0])
    for _ in range(140):
        state = truth.step([-2, 0, 0], 0.01).tolist()
        now = estimated.now + 0.01
        ready = estimated.supervisor.others[0].observe_position(now, now, "", state[:3])
        value, true_value = estimated.tick(None).decision.value, exact.tick(state).decision.value
        assert not ready or true_value - 0.3 < value <= true_value


def test_a_jump_means_braking_for_a_moment(scene):
    scene.tick(scene.FAR)
    moved = (0.0, 45.0, 0.0, 0.0, 0.0, 0.0)
    assert scene.brakes(scene.tick(moved), Fault.POSITION_JUMP)
    assert "5.00 m" in scene.logged(Fault.POSITION_JUMP)[0]
    assert scene.passes(scene.run(0.21, moved))


def test_both_ends_of_a_jump_are_avoided(make_scene):
    for ends in ((0, 1), (1, 0)):
        scene = make_scene()
        commands = [scene.tick((scene.NEAR, scene.FAR)[end]) for end in ends]
        assert commands[-1].avoiding


def test_a_jump_of_the_own_position_means_braking(scene):
    scene.tick(scene.FAR)
    assert scene.brakes(scene.tick(scene.FAR, own=(3, 0, 0, 1, 0, 0)), Fault.POSITION_JUMP)


def test_an_announced_reset_counts_as_a_jump_however_small(scene):
    scene.tick(scene.FAR)
    scene.supervisor.own.note_reset(scene.now)
    assert scene.brakes(scene.tick(scene.FAR), Fault.POSITION_JUMP)
    assert scene.logged(Fault.ESTIMATOR_RESET)


def test_a_jump_between_poses_is_not_taken_for_a_velocity(scene):
    other = scene.supervisor.others[0]
    for step in range(40):
        now = 1 + 0.01 * step
        other.observe_position(now, now, "", (0.0 if step < 20 else 2.0, 0.0, 0.0))
        assert other.state[3] == 0
    assert other.state[0] == 2
    assert scene.logged(Fault.POSITION_JUMP)


def test_fast_flight_at_a_low_rate_is_no_jump(scene):
    for step in range(10):
        scene.now += 0.39
        command = scene.tick((1.2 * step, 50.0, 0.0, 3.0, 0.0, 0.0))
        assert command.fallback is None and tuple(command.acceleration) == scene.NOMINAL
