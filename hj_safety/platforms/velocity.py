"""Velocity commands around a filter that certifies accelerations.

The vehicle's velocity loop is modelled as `acceleration = (setpoint - velocity) / time_constant`.
That turns a nominal velocity into an acceleration to check, and a decision back into a setpoint.
"""

import math
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.results import Status
from hj_safety.platforms.body import to_world, yaw_of
from hj_safety.platforms.velocity_margin import VelocityMargin
from hj_safety.supervisor import Command, Supervisor
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.vehicle import Vehicle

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

    The filter counts on its commands having been flown. So it is told of any that was changed
    here, and what the loop can make of one is added to the bound on the velocity's error.
    """

    def __init__(self, supervisor: Supervisor, loop: VelocityLoop) -> None:
        self._supervisor = supervisor
        self._loop = loop
        problem = supervisor.guard.problem
        self._max_acceleration = np.array([*problem.own.max_acceleration, math.inf][:3])
        self._max_speed = np.array([*problem.own.max_speed, math.inf][:3])
        self._margin = VelocityMargin(problem, loop.time_constant, loop.delay)
        supervisor.velocity_margin = self._margin.needed(0.0, self._velocity_error())

    def setpoint(self, command: Command, now: float) -> Setpoint:
        """Return the setpoint for the command that the supervisor's `step` has just given."""
        supervisor, excess = self._supervisor, 0.0
        age, error = max(now - supervisor.own.epoch, 0.0), self._velocity_error()
        nominal = followed_velocity(supervisor, command)
        if nominal and command.status == Status.LIMITED:
            command, excess = self._try_unlimited(command, nominal, now, age)
        self._margin.note(now, age, error, excess)
        supervisor.velocity_margin = self._margin.needed(age, error)
        if nominal and not command.enabled:
            return Setpoint(nominal.velocity, True, command)
        if nominal and command.status == Status.SAFE:
            if (np.abs(nominal.velocity) <= self._max_speed).all():
                return Setpoint(nominal.velocity, True, command)
            command = command._replace(decision=command.decision._replace(status=Status.LIMITED))
        # The time constant alone falls short: the vehicle goes on catching up with the setpoint
        # while the state ages and the setpoint is held, and it may be faster than measured.
        lead = self._loop.time_constant + self._loop.delay + age + error / self._max_acceleration
        measured = supervisor.own.state[3:]
        velocity = lead * command.acceleration
        if not command.grounded:  # There a measured velocity is only noise.
            velocity += measured
        if nominal:
            kept = command.acceleration == nominal.acceleration
            velocity[kept], lead[kept] = nominal.velocity[kept], self._loop.time_constant
        velocity = np.nan_to_num(velocity).clip(-self._max_speed, self._max_speed)
        asked = ((velocity - measured) / lead).clip(-self._max_acceleration, self._max_acceleration)
        supervisor.guard._amend(asked if np.isfinite(asked).all() else None)
        return Setpoint(velocity, False, command)

    def _velocity_error(self) -> float:
        return max(self._supervisor.own.velocity_error) + self._supervisor.own.velocity_noise

    def _try_unlimited(
        self, command: Command, nominal: NominalVelocity, now: float, age: float
    ) -> tuple[Command, float]:
        """Return a safe command if the whole of a large step is certified, else a limited one.

        With it comes how far (m/s²) it is from the command that the filter has on record.
        """
        if (np.abs(nominal.velocity) > self._max_speed).any():
            return command, 0.0
        supervisor, usual = self._supervisor, self._supervisor.velocity_margin
        excess = float(np.abs(nominal.acceleration - command.acceleration).max())
        supervisor.velocity_margin = self._margin.needed(age, self._velocity_error(), excess)
        trial = supervisor.step(now)
        if trial and trial.status == Status.LIMITED:
            supervisor.response.command = nominal.acceleration.tolist()
            decision = trial.decision._replace(
                acceleration=nominal.acceleration, status=Status.SAFE
            )
            return trial._replace(acceleration=nominal.acceleration, decision=decision), excess
        # The failed trial may have changed the filter's mind: let it choose its backup again.
        supervisor.velocity_margin = usual
        return supervisor.step(now) or command, 0.0
