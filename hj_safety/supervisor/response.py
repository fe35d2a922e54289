"""What the own vehicle has done with its commands, and what else pushes it.

The commands are taken to act through a first-order lag. Whatever the velocity does beyond that is
the push: wind, drag, and thrust that falls short. No guarantee rests on this model. It only shapes
the nominal commands that the supervisor makes itself, and those go through the filter like any.
"""

import math

from hj_safety.problem import Problem
from hj_safety.supervisor.plausibility import State
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.stamps import NEVER

# In units of `scale`. Together these settle any mix of delay and lag up to that time.
POSITION_GAIN = 0.4
VELOCITY_GAIN = 0.9
_LAG = 0.6
_MEMORY = 2.0
_QUICKEST = 0.15  # s; quicker gains would turn a velocity's noise into commands

_ZERO = (0.0, 0.0, 0.0)


def own_limits(problem: Problem) -> tuple[Vector, Vector]:
    """Return the own acceleration and speed limits. A planar problem's z borrows the lower ones."""
    accelerations, speeds = problem.own.max_acceleration, problem.own.max_speed
    ax, ay, az, *_ = (*accelerations, min(accelerations))
    vx, vy, vz, *_ = (*speeds, min(speeds))
    return (ax, ay, az), (vx, vy, vz)


class Response:
    """An observer of the push, and a prediction of the state. This runs for every decision."""

    def __init__(self, problem: Problem) -> None:
        own = problem.own
        # A jerk limit makes a full command late by half of its ramp.
        ramp = max(a / jerk for a, jerk in zip(own.max_acceleration, own.max_jerk, strict=True))
        self._reaction = max(problem.reaction_time + ramp / 2, _QUICKEST)
        self._most = [limit / 2 for limit in own_limits(problem)[0]]
        self.tilt_time = min(max(own.lag[:2]) or math.inf, _LAG * self._reaction)
        """How late (s) a level command is taken to be flown."""
        self.scale = self._reaction
        """The time (s) from a state until the command that answers it has taken hold."""
        self.forget()

    def forget(self) -> None:
        """Start again, as the commands were not flown."""
        self.push: Vector = _ZERO
        """The acceleration (m/s²) that comes on top of the commands."""
        self.command: Vector = _ZERO
        """The command being flown. For the supervisor to set."""
        self._acting = self._gained = _ZERO
        self._now = self._epoch = self._since = NEVER
        self._velocity: Vector = _ZERO
        self._moving = False

    def observe(self, now: float, epoch: float, state: State, trusted: bool) -> None:
        """Advance to now, and learn from the state if it is new and `trusted`."""
        if self._moving:
            elapsed = max(now - self._now, 0.0)
            share = elapsed / (elapsed / 2 + max(_LAG * self.scale, elapsed / 2))
            (ux, uy, uz), (ax, ay, az), (gx, gy, gz) = self.command, self._acting, self._gained
            ax, ay, az = ax + (ux - ax) * share, ay + (uy - ay) * share, az + (uz - az) * share
            self._acting = (ax, ay, az)
            self._gained = (gx + ax * elapsed, gy + ay * elapsed, gz + az * elapsed)
        self._now = now
        if epoch == self._epoch:
            return
        velocity = state[3:]
        # A velocity that repeats to the last bit is not measured from a vehicle that obeys.
        moving = velocity != self._velocity and self._epoch != NEVER
        if moving and self._moving and trusted:
            self._learn(velocity, now - self._since)
        self._moving, self._velocity, self._gained = moving, velocity, _ZERO
        self._epoch, self._since, self.scale = epoch, now, self._reaction + max(now - epoch, 0.0)

    def predict(self, state: State, time: float) -> tuple[list[float], list[float]]:
        """Return the position now, and the velocity once the commands so far have taken hold.

        `state` is the newest one, whose position was measured at `time`.
        """
        age = max(self._now - time, 0.0)
        positions = [state[axis] + state[3 + axis] * age for axis in range(3)]
        if not self._moving:
            return positions, list(state[3:])
        unseen, lag = self._now - self._since, self.lag
        return positions, [
            velocity + gained + push * unseen + (acting + push) * lag
            for velocity, gained, acting, push in zip(
                state[3:], self._gained, self._acting, self.push, strict=True
            )
        ]

    @property
    def lag(self) -> float:
        """The time constant (s) with which commands are taken to act."""
        return _LAG * self.scale

    def _learn(self, velocity: Vector, span: float) -> None:
        gain = 1 / (_MEMORY * self.scale + span)
        (vx, vy, vz), (wx, wy, wz), (gx, gy, gz) = velocity, self._velocity, self._gained
        (px, py, pz), (mx, my, mz) = self.push, self._most
        px += (vx - wx - gx - px * span) * gain
        py += (vy - wy - gy - py * span) * gain
        pz += (vz - wz - gz - pz * span) * gain
        self.push = (
            px if -mx < px < mx else mx if px > 0 else -mx,
            py if -my < py < my else my if py > 0 else -my,
            pz if -mz < pz < mz else mz if pz > 0 else -mz,
        )
