"""No output leaves the declared limits, whatever came in."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from problems import EXAMPLE, PLANAR, solved

from hj_safety import Fence, SafetyFilter
from hj_safety.platforms import px4
from hj_safety.platforms.crazyflie import Failsafe
from hj_safety.platforms.frames import ned_to_enu
from hj_safety.platforms.swarm import Setup, Swarm
from hj_safety.platforms.velocity import (
    NominalVelocity,
    VelocityLoop,
    VelocityOutput,
    steer_yaw,
    turn_of,
)
from hj_safety.supervisor import Settings, Source, Supervisor
from hj_safety.supervisor.path import Target

GRAVITY = 9.80665
SEEDS = range(12)


class Storm:
    """Vehicles that truly fly at any speed, and messages that are any numbers at all."""

    def __init__(self, seed):
        self.random, self.now = np.random.default_rng(seed), 100.0
        problem = (EXAMPLE, EXAMPLE, PLANAR)[seed % 3]
        fence = Fence(lower=(-20, -20, -math.inf), upper=(20, 20, math.inf)) if seed % 2 else None
        self.tables = solved(problem)
        self.supervisor = Supervisor(
            SafetyFilter(self.tables, fence),
            Source("own"),
            [Source("other", peer=seed % 4 == 0)],
            Settings(ground_height=0.0, velocity_error=0.05),
        )
        own, free = self.supervisor.guard.problem.own, np.finfo(np.float32).max / 2
        # A planar problem declares nothing of z, which need only fit an autopilot's numbers.
        self.accelerations = np.array([*own.max_acceleration, free][:3])
        self.speeds = np.array([*own.max_speed, free][:3])
        self.vehicles = self.supervisor.own, *self.supervisor.others
        self._states = np.zeros((2, 6))

    def wild(self, count=3):
        random = self.random
        scale = random.choice([0.0, 1.0, 1.0, 5.0, 50.0, 1e5, 1e40, 1e307])
        numbers = scale * random.uniform(-1, 1, count)
        if random.random() < 0.05:
            numbers[random.integers(count)] = random.choice([math.nan, math.inf])
        return tuple(numbers.tolist())

    def target(self):
        free = (math.nan,) * 3
        return Target(
            *(self.wild() if self.random.random() < 0.6 else free for _ in "pva"), *self.wild(2)
        )

    def steps(self):
        """Deliver both states, and yield the time."""
        random = self.random
        for _ in range(600):
            elapsed = float(random.choice([0.02, 0.0, 0.3, 0.7], p=[0.94, 0.02, 0.02, 0.02]))
            self.now += elapsed
            for vehicle, state in zip(self.vehicles, self._states, strict=True):
                if random.random() < 0.05:
                    state[:3] = random.uniform(-1, 1, 3) * random.choice([0.03, 2, 30])
                    state[3:] = random.uniform(-1, 1, 3) * random.choice([0.1, 4, 9, 750])
                state[:3] += state[3:] * elapsed
                sent = self.wild(6) if random.random() < 0.1 else state.tolist()
                vehicle.orientation = self.wild(4)
                vehicle.observe_state(self.now, self.now, "", sent[:3], sent[3:])
            yield self.now

    def commands(self):
        """Plan in every way, and yield each command."""
        random, nominal, count = self.random, self.supervisor.nominal, 0
        for now in self.steps():
            if (kind := random.random()) < 0.5:
                nominal.observe(now, now, "", self.wild())
            elif kind < 0.65 and not nominal.convert:
                nominal.observe_target(now, now, "", self.target())
            elif kind < 0.7 and not nominal.convert:
                times = (0.0, float(random.choice([1e-9, 1.0])))
                nominal.observe_trajectory(now, now, "", times, [self.target(), self.target()])
            if command := self.supervisor.step(now):
                count += 1
                yield command
        assert count > 300


def within(vector, limits, rounding=1e-9):
    return (np.abs(vector) <= limits * (1 + rounding)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_an_acceleration_keeps_the_limits_as_it_is_and_as_an_autopilot_flies_it(seed):
    storm, message = Storm(seed), SimpleNamespace()
    for command in storm.commands():
        assert within(command.acceleration, storm.accelerations)
        yaw, yaw_rate = turn_of(storm.supervisor, command)
        px4.fill_setpoint(message, px4.undo_decoupling(command.acceleration), yaw_rate, yaw)
        sent = ned_to_enu(message.acceleration)
        share = max((GRAVITY + sent[2]) / GRAVITY, 0.0)  # of the level part, which PX4 delivers
        assert within(sent * (share, share, 1), storm.accelerations, 1e-6)
        assert np.isfinite(np.float32([yaw or 0.0, yaw_rate or 0.0])).all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("time_constant", [0.2, 1.5])
@pytest.mark.parametrize("frame", ["world", "body", None])
def test_a_velocity_keeps_the_limits(seed, time_constant, frame):
    storm, loop = Storm(seed), VelocityLoop(time_constant, 0.04)
    supervisor = storm.supervisor
    output = VelocityOutput(supervisor, loop)
    if frame:
        supervisor.nominal.convert = NominalVelocity(supervisor.own, loop, frame)
    for command in storm.commands():
        assert within(output.setpoint(command, storm.now).velocity, storm.speeds, 0)
        assert np.isfinite(steer_yaw(supervisor, command)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_crazyflies_setpoint_keeps_the_limits(seed):
    storm, flown = Storm(seed), 0
    setup = Setup(storm.supervisor.settings, failsafe=Failsafe(hold=0.1, speed=9.0))
    swarm = Swarm(storm.tables, setup, "", lambda line: None)
    storm.vehicles = (
        swarm.add(Source("own", peer=True)),
        swarm.add(Source("other", peer=seed % 4 == 0)),
    )
    for now in storm.steps():
        for flyer in swarm.members.values() if now % 6 < 4 else ():
            flyer.plan(now, "", storm.target())
        for flyer, setpoint in zip(swarm.members.values(), swarm.step(now), strict=True):
            if setpoint:
                assert np.isfinite([*setpoint.position, setpoint.yaw, *setpoint.rates]).all()
                assert within(setpoint.velocity, storm.speeds, 0)
                # On the ground it asks for no thrust, which is no flight.
                assert within(setpoint.acceleration, storm.accelerations) or not flyer.setpoint
                assert within([*setpoint.position, *setpoint.rates], 32.767, 0)
                flown += bool(flyer.setpoint)
    assert flown > 100
