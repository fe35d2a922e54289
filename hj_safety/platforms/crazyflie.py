"""Setpoints for a Crazyflie, and the failsafe that it lacks.

Its controller is stiff, and holds the vehicle to the position and velocity of a setpoint. So each
filtered acceleration is flown by a model here, and the model's state is the setpoint. The
controller then makes up for weight, wind and a tired battery, as the filter assumes.

Silence cuts the motors. So once a planner has had the vehicle, it is flown until it is down.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.platforms.body import yaw_of
from hj_safety.platforms.velocity import turn_of
from hj_safety.supervisor import Command, Supervisor
from hj_safety.supervisor.path import Target
from hj_safety.supervisor.response import own_limits
from hj_safety.supervisor.settings import setting

_LEASH = (0.3, 1.0)  # m and m/s, by which the model may differ from a fresh state
_FRESH = 0.1  # s
_BELOW = 0.3  # m under the ground, and
_SINK = 5.0  # m/s² downwards: together they ask for no thrust
_SPIN_DOWN = 3.0  # s of that, so that the firmware does not take the silence for a crash
_TURN_RATE = 1.5  # rad/s; a step in yaw would take thrust that the vehicle does not have
_BLIND_BRAKING = 4.0  # 1/s


@dataclass(frozen=True)
class Failsafe:
    """What a vehicle does when its planner or its state is lost."""

    hold: float = setting(2.0, "s", "How long to hover without a planner, before landing")
    speed: float = setting(0.3, "m/s", "The speed of that landing")

    def __post_init__(self) -> None:
        if not self.hold >= 0:
            raise InputError(f"failsafe.hold is {self.hold}; it must be 0 or more, or .inf (s)")
        if not 0 < self.speed < math.inf:
            raise InputError(f"failsafe.speed is {self.speed}; it must be above 0 (m/s)")


class FullState(NamedTuple):
    """One setpoint, in the world frame."""

    position: list[float]
    velocity: list[float]
    acceleration: list[float]
    yaw: float
    yaw_rate: float


class Flyer:
    """Decides for one vehicle, and says what to send it. Give it the planner's targets."""

    def __init__(self, supervisor: Supervisor, failsafe: Failsafe) -> None:
        self.supervisor, self._failsafe = supervisor, failsafe
        self.status = "standby"
        self.command: Command | None = None
        self._limits = own_limits(supervisor.guard.problem)[0]
        self._speeds = (*supervisor.guard.problem.own.max_speed, math.inf)
        self._lag = min(
            each for each in (*supervisor.guard.problem.own.lag, supervisor.response.lag) if each
        )
        self._model = [[0.0, 0.0, 0.0] for _ in range(3)]  # p, v and a of each axis
        self._sent = [0.0, 0.0, 0.0]
        self._yaw, self._stepped = 0.0, -math.inf
        self._planned = self._flown = -math.inf
        self._descent: Target | None = None
        self._ending = self._resting = False
        supervisor.own.in_control = False

    @property
    def airborne(self) -> bool:
        """Whether falling silent would drop the vehicle."""
        return self.supervisor.own.in_control and not self._resting

    def plan(self, now: float, frame: str, target: Target) -> None:
        """Take the planner's target. The first one takes the vehicle over."""
        supervisor = self.supervisor
        if self._ending or not supervisor.nominal.observe_target(now, now, frame, target):
            return
        self._planned, self._descent = now, None
        if not supervisor.own.in_control and not supervisor.own.lapse(now):
            supervisor.own.in_control, self._resting = True, False
            self._stand(now)

    def release(self) -> None:
        """Fall silent until the planner sends again, so that the firmware's own modes can fly."""
        self.supervisor.own.in_control = False
        self.supervisor.interrupt()

    def end(self) -> None:
        """Land, whatever the planner says."""
        self._ending = True

    def step(self, now: float) -> FullState | None:
        """Return the setpoint to send now, or None while the vehicle is not ours to fly."""
        supervisor, own = self.supervisor, self.supervisor.own
        if not own.in_control:
            self.status, self.command = "standby", None
            if now - own.time < _FRESH:
                own.presumed = ()
            return None
        elapsed, self._stepped = min(max(now - self._stepped, 0.0), own.timeout), now
        self._fly_model(now, elapsed)
        silence = now - self._planned - supervisor.settings.nominal_timeout
        if self._ending or silence > self._failsafe.hold:
            self._land(now)
        self.command = command = supervisor.step(now)
        if command is None:
            self.status, self._sent = "no_state", self._descend_blind()
            self._resting |= self._model[2][0] < supervisor.settings.ground_height - _BELOW
            rate = None
        else:
            landing = self._descent and command.status in ("safe", "limited", "fence")
            self.status = "landing" if landing else command.status
            self._sent = command.acceleration.tolist()
            self._resting = command.grounded and not self._lifts(command)
            yaw, rate = turn_of(supervisor, command)
            if yaw is not None and not command.grounded:
                most = (_TURN_RATE + abs(rate or 0.0)) * elapsed
                self._yaw += min(max(math.remainder(yaw - self._yaw, math.tau), -most), most)
        if self._resting:
            return self._rest(now, silence > 0 or command is None)
        self._flown = now
        position, velocity, _ = map(list, zip(*self._model, strict=True))
        own.presumed = position + velocity
        return FullState(position, velocity, self._sent, self._yaw, rate or 0.0)

    def _stand(self, now: float) -> None:
        """Put the model where the vehicle is."""
        own = self.supervisor.own
        self._model = [
            [own.latest[axis], self._within_speed(axis, own.latest[3 + axis]), 0.0]
            for axis in range(3)
        ]
        self._sent, self._stepped = [0.0, 0.0, 0.0], now
        yaw = yaw_of(own.orientation)  # A single marker gives none.
        self._yaw = self._yaw if math.isnan(yaw) else yaw

    def _fly_model(self, now: float, elapsed: float) -> None:
        own, lag = self.supervisor.own, self._lag
        kept = math.exp(-elapsed / lag)
        lingering = lag * (1 - kept)
        for axis, (sent, (p, v, a)) in enumerate(zip(self._sent, self._model, strict=True)):
            p += v * elapsed + sent * elapsed**2 / 2 + (a - sent) * lag * (elapsed - lingering)
            v += sent * elapsed + (a - sent) * lingering
            if now - own.time < _FRESH:
                p = min(max(p, own.latest[axis] - _LEASH[0]), own.latest[axis] + _LEASH[0])
                v = min(max(v, own.latest[3 + axis] - _LEASH[1]), own.latest[3 + axis] + _LEASH[1])
            self._model[axis] = [p, self._within_speed(axis, v), sent + (a - sent) * kept]

    def _within_speed(self, axis: int, velocity: float) -> float:
        return min(max(velocity, -self._speeds[axis]), self._speeds[axis])

    def _land(self, now: float) -> None:
        """Stand in for the planner, so that the landing goes through the filter."""
        self._descent = Target(velocity=(0.0, 0.0, -self._failsafe.speed))
        self.supervisor.nominal.observe_target(now, now, "", self._descent)

    def _descend_blind(self) -> list[float]:
        """Return what stops the model and sinks it. The vehicle follows on its own estimate."""
        wanted = (0.0, 0.0, -self._failsafe.speed)
        return [
            min(max(_BLIND_BRAKING * (goal - v - a * self._lag), -limit), limit)
            for goal, (_, v, a), limit in zip(wanted, self._model, self._limits, strict=True)
        ]

    def _lifts(self, command: Command) -> bool:
        """Return whether a vehicle on the ground is being taken off it."""
        target = command.target
        if not (target and target.position[2] > self.supervisor.own.ground_top):
            return False
        return self._sent[2] > 0 or self._model[2][1] > 0

    def _rest(self, now: float, abandoned: bool) -> FullState | None:
        own = self.supervisor.own
        if self.command:
            self._stand(now)
        x, y, z = (place for place, _, _ in self._model)
        self._model, self._sent = [[place, 0.0, 0.0] for place in (x, y, z)], [0.0, 0.0, 0.0]
        own.presumed = (x, y, own.settings.ground_height, 0.0, 0.0, 0.0)
        if abandoned and now - self._flown > _SPIN_DOWN:
            self.release()
            return None
        below = self.supervisor.settings.ground_height - _BELOW
        return FullState([x, y, below], [0.0, 0.0, 0.0], [0.0, 0.0, -_SINK], self._yaw, 0.0)
