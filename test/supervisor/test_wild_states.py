"""States that no vehicle can have, steps that surprise, and measurements that are sent twice."""

import math

import numpy as np
import pytest
from supervised import PERIOD, Loop

from hj_safety.simulation.separation import clearance
from hj_safety.supervisor import Fault
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.stamps import NEVER

HOVER = (0, 0, 5, 0, 0, 0)
RELAY = 1 / 38


def send(vehicle, now, state, kind="odometry"):
    state = [float(each) for each in state]
    if kind == "pose":
        return vehicle.observe_position(now, now, "", state[:3])
    return vehicle.observe_state(now, now, "", state[:3], state[3:])


def faults(supervisor):
    return {fault for _, fault in supervisor.faults.counts} - {Fault.NEVER_HEARD}


@pytest.mark.parametrize("x", [-6.0, -2.0, -0.7])
@pytest.mark.parametrize("wild", [["own"], ["other"], ["own", "other"]])
def test_the_twists_of_a_spawn_are_dropped_and_leave_no_trace(tables, x, wild):
    loop = Loop(tables, (x, 0, 5, 0, 0, 0), ["other"])
    supervisor, twists = loop.supervisor, [x / 0.008, x / 0.018]

    def step():
        twist = twists.pop(0) if twists else 0
        send(supervisor.others[0], loop.now, (x, 3, 5, twist * ("other" in wild), 0, 0))
        send(supervisor.own, loop.now, loop.body.state + np.eye(6)[3] * twist * ("own" in wild))
        supervisor.nominal.observe_target(loop.now, loop.now, "", Target((x, 0, 5)))
        return loop.fly(supervisor.step(loop.now))

    loop.run(2, step)
    assert supervisor.faults.counts[wild[0], Fault.IMPOSSIBLE_STATE] == 2
    assert faults(supervisor) == {Fault.IMPOSSIBLE_STATE}
    assert {command.status for command in loop.commands[2:]} == {"safe"}
    assert not loop.track[:, 3:].any()


@pytest.mark.parametrize(
    ("leap", "count"), [(5.0, 1), (5.0, 3), (-40.0, 2), (-40.0, 99), (1e30, 99)]
)
def test_a_velocity_that_leaps_and_is_not_flown_is_dropped(scene, leap, count):
    scene.tick(scene.FAR)
    for _ in range(count):
        assert scene.brakes(scene.tick((0.0, 50.0, 0.0, leap, 0.0, 0.0)), Fault.IMPOSSIBLE_STATE)
    assert scene.supervisor.others[0].state.tolist() == list(scene.FAR)
    assert scene.passes(scene.tick(scene.FAR))


@pytest.mark.parametrize("kind", ["odometry", "pose"])
@pytest.mark.parametrize("speed", [8.0, 15.0, 40.0])
def test_a_vehicle_that_is_truly_too_fast_is_seen_and_avoided(x500, speed, kind):
    loop, places = Loop(x500, HOVER, ["racer"]), []
    racer = loop.supervisor.others[0]

    def step():
        places.append((speed * (4 - loop.body.time), 0.1, 5))
        send(racer, loop.now, (*places[-1], -speed, 0, 0), kind)
        return loop.tick(Target(HOVER[:3]))

    loop.run(0.1, step)
    assert racer.state[3] == pytest.approx(-speed)
    loop.run(5, step)
    assert loop.supervisor.faults.counts["racer", Fault.IMPOSSIBLE_STATE] <= 1
    assert clearance(loop.track[:, :3] - places, np.array(x500.problem.collision_half_size)) > 0


def test_a_crash_is_believed_at_its_second_message(scene):
    other = scene.supervisor.others[0]
    taken = [
        send(other, 1 + n / 100, (min(n, 5) * 0.09, 9, 0, 9 * (n < 5), 0, 0)) for n in range(9)
    ]
    assert taken == [True] * 5 + [False] + [True] * 3


@pytest.mark.parametrize("stray", [0, 1, 2, 20])
def test_a_pose_that_is_metres_out_never_gives_a_velocity(scene, stray):
    other = scene.supervisor.others[0]
    for step in range(80):
        send(other, 1 + step / 100, (9 + 6 * (step == stray) + step / 100, 0, 1), "pose")
        assert other.state[3] == pytest.approx(float(other.time > NEVER))
    assert other.time == pytest.approx(1.79)


def swerving(time):
    """A flight at up to the other's acceleration limit of 2 m/s²."""
    return np.array([2 * math.sin(time), 30 + time, 5, 2 * math.cos(time), 1, 0])


@pytest.mark.parametrize("kind", ["odometry", "pose"])
@pytest.mark.parametrize("size", [0.07, 0.45])
def test_a_small_stray_position_is_a_surprise_and_no_fault(make_scene, kind, size):
    scene, random = make_scene(position_error=0.005, velocity_error=0.05), np.random.default_rng(0)
    other = scene.supervisor.others[0]
    for step in range(400):
        seen = swerving(step / 100) + random.uniform(-1, 1, 6) * np.repeat([0.001, 0.05], 3)
        send(other, scene.now + 0.01, seen + np.eye(6)[2] * size * (step == 300), kind)
        command = scene.tick(None)
        assert step < 6 or command.fallback is None
        assert step >= 300 or other.surprise == (NEVER, 0.0)
    assert other.surprise[0] == pytest.approx(1003.015, abs=0.006)
    assert other.surprise[1] == pytest.approx(size, rel=0.25)


def test_new_limits_decide_what_is_a_surprise(scene):
    other = scene.supervisor.others[0]
    other.set_limits((6.0, 6.0, 3.0))
    send(other, 1.0, (9, 0, 5, 0, 0, 0))
    send(other, 1.2, (9.06, 0, 5, 0, 0, 0))
    assert other.surprise == (NEVER, 0.0)
    other.set_limits((1.0, 1.0, 1.0))
    send(other, 1.4, (9.12, 0, 5, 0, 0, 0))
    assert other.surprise == (1.4, pytest.approx(0.06))


@pytest.mark.parametrize("kind", ["odometry", "pose"])
@pytest.mark.parametrize("noise", [0.0, 3e-4])
@pytest.mark.parametrize("speed", [0.1, 1.0, 7.0])
@pytest.mark.parametrize("phase", [0.003, 0.05, 0.09])
def test_a_relayed_measurement_keeps_its_age_and_its_velocity(scene, kind, noise, speed, phase):
    other, jitter = scene.supervisor.others[0], np.random.default_rng(0).normal(0, noise, (99, 6))
    for time in (phase + RELAY * np.arange(300)).tolist():
        made = int(time * 10)
        send(other, 100 + time, (speed * made / 10, 9, 5, speed, 0, 0) + jitter[made], kind)
        if time > 1.3:
            assert abs(other.state[3] - speed) <= other.velocity_noise + 4 * noise
            assert other.state[3] == pytest.approx(speed, abs=0.06 * speed + 15 * noise)
            assert other.trouble(100 + time) is None
            assert 0 <= made / 10 - (other.time - 100) <= RELAY + 1e-9
        elif speed > 5:  # Its first step is a jump, as until then it may have stood.
            scene.supervisor.faults.counts.clear()
        elif time > 0.14 and other.time > NEVER:
            assert abs(other.state[3] - speed) <= other.velocity_noise + 4 * noise
    assert not faults(scene.supervisor)
    assert other.surprise[0] < 100.4 or noise or speed > 5


@pytest.mark.parametrize("kind", ["odometry", "pose"])
@pytest.mark.parametrize("noise", [0.0, 3e-4])
def test_a_flight_on_relayed_measurements_never_brakes(x500, kind, noise):
    loop, random = Loop(x500, HOVER, ["other"]), np.random.default_rng(0)
    supervisor, made, sent, places = loop.supervisor, [], [0], []

    def step():
        time = loop.body.time
        other = (14 - 1.5 * time, 0.2, 5, -1.5, 0, 0)
        places.append(other[:3])
        if len(places) % 5 == 1:
            made[:] = random.normal([other, loop.body.state], noise)
        if time >= sent[0] * RELAY:
            sent[0] += 1
            for vehicle, state in zip((*supervisor.others, supervisor.own), made, strict=True):
                send(vehicle, loop.now, state, kind)
        supervisor.nominal.observe_target(loop.now, loop.now, "", Target((12 * (time > 1), 0, 5)))
        return loop.fly(supervisor.step(loop.now))

    loop.run(25, step)
    assert not any(command.fallback for command in loop.commands[round(0.1 / PERIOD) :])
    assert not faults(supervisor)
    assert loop.track[-100:] == pytest.approx(np.tile([12, 0, 5, 0, 0, 0], (100, 1)), abs=0.05)
    assert clearance(loop.track[:, :3] - places, np.array(x500.problem.collision_half_size)) > 0


def test_a_relayed_pose_that_jumps_is_a_fault_until_its_new_place_is_known(scene):
    other = scene.supervisor.others[0]
    for time in (RELAY * np.arange(150)).tolist():
        made = int(time * 10) / 10
        send(other, 100 + time, (made, 9 + 3 * (made >= 2), 5), "pose")
        assert time < 2.03 or other.trouble(100 + time + RELAY) or other.state[1] == 12
    assert other.trouble(100 + time) is None
