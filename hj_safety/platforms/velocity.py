"""Velocity commands around a filter that certifies accelerations.

The vehicle's velocity loop is modelled as `acceleration = (setpoint - velocity) / time_constant`.
That turns a nominal velocity into an acceleration to check, and a decision back into a setpoint.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.results import Status
from hj_safety.platforms.body import to_world, yaw_of
from hj_safety.supervisor import Command, Supervisor
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.vehicle import Vehicle
from hj_safety.tables.response import SETTLING

NO_TURN = (0.0, 0.0, 0.0)

_YAW_GAIN = 1.0  # 1/s


@dataclass(frozen=True)
class VelocityLoop:
    """The controller that flies the setpoints. Times in s."""

    time_constant: float
    delay: float
    """From sending a setpoint until the next one has replaced it: transport plus one period."""

    def __post_init__(self) -> None:
        if not 0 < self.time_constant < math.inf:
            raise InputError(
                f"velocity.time_constant is {self.time_constant:g}; set it to the time constant "
                "of the vehicle's velocity loop, above 0 (s)"
            )
        if not 0 <= self.delay < math.inf:
            raise InputError(f"velocity.delay is {self.delay:g}; it must be 0 or more (s)")


class NominalVelocity:
    """Turns a nominal velocity into the acceleration that it would cause: a `Nominal.convert`."""

    def __init__(self, own: Vehicle, loop: VelocityLoop, frame: str) -> None:
        self.frame = frame
        self.angular: Vector = NO_TURN
        """The newest command's angular velocity, which the filter leaves alone."""
        self.velocity: FloatArray = np.zeros(3)
        """The velocity last converted, in the world frame."""
        self.acceleration: FloatArray = np.zeros(3)
        """What it was converted to."""
        self._own = own
        self._time_constant = loop.time_constant

    def __call__(self, vector: FloatArray, state: FloatArray) -> FloatArray:
        self.velocity = to_world(self.frame, self._own.orientation, vector)
        self.acceleration = (self.velocity - state[3:]) / self._time_constant
        return self.acceleration


def followed_velocity(supervisor: Supervisor, command: Command) -> NominalVelocity | None:
    """Return the nominal velocity behind a command, unless it is braking or there is none."""
    nominal = supervisor.nominal.convert
    if not isinstance(nominal, NominalVelocity) or command.fallback:
        return None
    return nominal if np.isfinite(nominal.acceleration).all() else None


def turn_of(supervisor: Supervisor, command: Command) -> tuple[float | None, float | None]:
    """Return the yaw and the yaw rate that the planner asks for, where it does."""
    if target := command.target:
        yaw, rate = target.yaw, target.yaw_rate
        return None if math.isnan(yaw) else yaw, None if math.isnan(rate) else rate
    nominal = followed_velocity(supervisor, command)
    return None, nominal.angular[2] if nominal else None


def steer_yaw(supervisor: Supervisor, command: Command) -> Vector:
    """Return the angular velocity that brings the vehicle to the planner's yaw."""
    yaw, rate = turn_of(supervisor, command)
    error = math.nan if yaw is None else yaw - yaw_of(supervisor.own.orientation)
    error = 0.0 if math.isnan(error) else math.remainder(error, math.tau)
    return 0.0, 0.0, (rate or 0.0) + _YAW_GAIN * error


@dataclass(frozen=True)
class Setpoint:
    """What to send to the velocity loop."""

    velocity: FloatArray
    """In the world frame."""
    untouched: bool
    """Whether it is the nominal velocity."""
    command: Command
    """The decision that it carries out."""


class VelocityOutput:
    """Turns each command into a setpoint, and keeps the loop's departures inside the certificate.

    The certificate assumes that the vehicle keeps its acceleration limit while it reacts. A
    velocity loop does not, so the speed that it can gain beyond that is added to the error bound.
    So is the speed that a slow loop can fall short by, as no setpoint passes the speed limit.
    """

    def __init__(self, supervisor: Supervisor, loop: VelocityLoop) -> None:
        self._supervisor = supervisor
        self._loop = loop
        problem = supervisor.guard.problem
        if loop.delay > problem.reaction_time:
            raise InputError(
                f"velocity.delay is {loop.delay:g}; the tables' reaction_time of "
                f"{problem.reaction_time:g} s must cover it, so raise that in the problem file"
            )
        self._reaction_time = problem.reaction_time
        self._top_acceleration = max(problem.own.max_acceleration)
        self._max_acceleration = np.array([*problem.own.max_acceleration, math.inf][:3])
        self._max_speed = np.array([*problem.own.max_speed, math.inf][:3])
        # The speed law eases into the limit with its settling time, and a loop that is sent the
        # limit with its own. The two exponentials then differ by at most this (m/s).
        slower = max(loop.time_constant - SETTLING * problem.reaction_time, 0.0)
        bounded = self._max_acceleration[self._max_speed < math.inf]
        self._shortfall = float(bounded.max(initial=0.0)) * slower / math.e
        self._excesses: deque[tuple[float, float]] = deque()
        """When recent setpoints were sent, and how far (m/s²) they asked beyond the limit."""
        supervisor.velocity_margin = self._margin(0.0, 0.0)
        supervisor.obeyed = False  # A velocity loop flies more or less than the acceleration.

    def setpoint(self, command: Command, now: float) -> Setpoint:
        """Return the setpoint for the command that the supervisor's `step` has just given."""
        supervisor = self._supervisor
        age = max(now - supervisor.own.epoch, 0.0)
        while self._excesses and not 0 <= now - self._excesses[0][0] <= self._reaction_time + age:
            self._excesses.popleft()
        nominal = followed_velocity(supervisor, command)
        if nominal and command.status == Status.LIMITED:
            command = self._try_unlimited(command, nominal, now, age)
        supervisor.velocity_margin = self._margin(age, 0.0)
        if nominal and not command.enabled:
            return Setpoint(nominal.velocity, True, command)
        if nominal and command.status == Status.SAFE:
            if (np.abs(nominal.velocity) <= self._max_speed).all():
                return Setpoint(nominal.velocity, True, command)
            command = command._replace(decision=command.decision._replace(status=Status.LIMITED))
        velocity = self._gain(age) * command.acceleration
        if not command.grounded:  # There a measured velocity is only noise.
            velocity += supervisor.own.state[3:]
        if nominal:
            kept = command.acceleration == nominal.acceleration
            velocity[kept] = nominal.velocity[kept]
        return Setpoint(
            np.nan_to_num(velocity).clip(-self._max_speed, self._max_speed), False, command
        )

    def _gain(self, age: float) -> FloatArray:
        """Return how far (m/s) to lead the velocity for each m/s² that must be reached.

        The time constant alone falls short: the vehicle goes on catching up with the setpoint while
        the state ages and the setpoint is held, and it may be faster than measured to begin with.
        """
        lead = self._loop.time_constant + self._loop.delay + age
        return lead + self._velocity_error() / self._max_acceleration

    def _margin(self, age: float, excess: float) -> float:
        """Return the speed (m/s) that the loop can gain past the limit while the filter reacts."""
        excess = max([excess, *(past for _, past in self._excesses)])
        misjudged = self._top_acceleration * (self._loop.delay + age) + 2 * self._velocity_error()
        gained = (excess + misjudged / self._loop.time_constant) * (self._reaction_time + age)
        return gained + self._shortfall

    def _velocity_error(self) -> float:
        return max(self._supervisor.own.velocity_error) + self._supervisor.own.velocity_noise

    def _try_unlimited(
        self, command: Command, nominal: NominalVelocity, now: float, age: float
    ) -> Command:
        """Return a safe command if the whole of a large step is certified, else a limited one."""
        if (np.abs(nominal.velocity) > self._max_speed).any():
            return command
        supervisor = self._supervisor
        excess = max(float(np.max(np.abs(nominal.acceleration) - self._max_acceleration)), 0.0)
        usual, supervisor.velocity_margin = supervisor.velocity_margin, self._margin(age, excess)
        trial = supervisor.step(now)
        if trial and trial.status == Status.LIMITED:
            self._excesses.append((now, excess))
            supervisor.response.command = nominal.acceleration.tolist()
            decision = trial.decision._replace(
                acceleration=nominal.acceleration, status=Status.SAFE
            )
            return trial._replace(acceleration=nominal.acceleration, decision=decision)
        # The failed trial may have changed the filter's mind: let it choose its backup again.
        supervisor.velocity_margin = usual
        return supervisor.step(now) or command
