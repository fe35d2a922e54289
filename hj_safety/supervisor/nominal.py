"""The newest believable nominal command."""

import math
import struct
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.path import ABSURD, MAX_TARGETS, Path, Target
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stream import Context, Stream

_write_vector = struct.Struct("3d").pack_into
_PACE_TIME = 0.25  # s, over which the speed of a stream of targets is taken
_CARRIED = 0.125  # s, for which the acceleration of a stream is taken to last
_JERK_TIME = 0.03  # s, likewise for its jerk: enough to smooth messages that come in a bunch


class Nominal(Stream):
    """Takes the planner's commands, and keeps the newest in `vector` or in `path`.

    Each `observe` method returns whether the command was usable.
    """

    def __init__(self, name: str, context: Context) -> None:
        self.path: Path | None = None
        super().__init__(Source(name), context.settings.nominal_timeout, context)
        self.vector: FloatArray = np.zeros(3)
        self.convert: Callable[[FloatArray, FloatArray], FloatArray] | None = None
        """For commands of another kind: (vector, own state) -> the acceleration asked for."""
        self._buffer = self.vector.data

    def forget(self) -> None:
        self.expire()
        super().forget()
        self.path = None
        self._pace, self._jerk = 0.0, [0.0, 0.0, 0.0]

    def expire(self) -> None:
        """Let a goal or a trajectory time out like any command, counted from when it came."""
        if self.path:
            self.timeout = self.settings.nominal_timeout

    def observe(self, now: float, stamp: float, frame: str, vector: Vector) -> bool:
        """Take a command."""
        x, y, z = vector
        time = self._admit(now, stamp, frame, x + y + z)
        if time is None:
            return False
        if not (abs(x) <= ABSURD and abs(y) <= ABSURD and abs(z) <= ABSURD):
            self._drop(now, Fault.REJECTED, "it has an absurd number")
            return False
        _write_vector(self._buffer, 0, x, y, z)
        if self.path:
            self.expire()
        self.time = time
        self.fault = self.path = None
        return True

    def observe_target(
        self, now: float, stamp: float, frame: str, target: Target, lasting: bool = False
    ) -> bool:
        """Take one of a stream of targets; or, if it is `lasting`, a goal that never times out."""
        if flaw := target.flaw():
            self.reject(now, flaw, stamp)
            return False
        time = self._admit(now, stamp, frame, 0.0)
        if time is None:
            return False
        elapsed, last = time - self.time, self.path.targets[-1] if self.path else target
        if math.isnan(step := math.dist(target.position, last.position)):
            moves = [one - two for one, two in zip(target.position, last.position, strict=True)]
            step = math.hypot(*(each for each in moves if each == each))
        if step and elapsed <= _PACE_TIME:
            self._pace += (step - self._pace * elapsed) / (_PACE_TIME + elapsed)
        else:  # A target that stands is a goal, however it got there.
            self._pace = 0.0
        streams = self.path and len(self.path.times) == 1 and 0 <= elapsed <= _PACE_TIME
        for axis, jerk in enumerate(self._jerk):
            change = target.acceleration[axis] - last.acceleration[axis]
            if streams and change == change:
                self._jerk[axis] += (change - jerk * elapsed) / (_JERK_TIME + elapsed)
            else:
                self._jerk[axis] = 0.0
        self._follow(time, Path([time], [target]), math.inf if lasting else 0.0)
        return True

    def observe_trajectory(
        self,
        now: float,
        start: float,
        frame: str,
        times: Sequence[float],
        targets: Sequence[Target],
    ) -> bool:
        """Take targets at so many seconds after `start`, which is a time on our clock or 0 for now.

        It does not time out before its end, and if it ends at rest, its end is a goal.
        """
        start, settings = start or now, self.settings
        if not 0 < len(targets) <= MAX_TARGETS:
            flaw = f"it has {len(targets)} points; give 1 to {MAX_TARGETS}"
        elif not all(one < two for one, two in pairwise(times)):
            flaw = "its times do not rise"
        elif now - start - times[-1] > settings.max_delay:
            flaw = f"it ended {now - start - times[-1]:.1f} s ago; stamp it on the node's clock"
        elif start - now > settings.max_delay:
            flaw = f"it starts in {start - now:.1f} s; stamp it on the node's clock"
        else:
            flaw = next(filter(None, (target.flaw() for target in targets)), "")
        if flaw:
            self.reject(now, flaw)
            return False
        if self._admit(now, now, frame, 0.0) is None:
            return False
        rests = not any(abs(each) > 1e-3 for each in targets[-1].velocity)
        if rests:
            targets = [*targets[:-1], targets[-1]._replace(velocity=_still(targets[-1].velocity))]
        self._pace, self._jerk = 0.0, [0.0, 0.0, 0.0]
        path = Path([start + each for each in times], targets)
        self._follow(now, path, math.inf if rests else path.times[-1] - now)
        return True

    def pace(self, now: float) -> float:
        """Return how fast (m/s) a stream of targets is moving."""
        return self._pace if now - self.time <= _PACE_TIME else 0.0

    def coming(self, now: float, target: Target, span: float) -> Sequence[float]:
        """Return the acceleration that the plan will have `span` seconds after this target's."""
        if self.path and len(self.path.times) > 1:
            return self.path.at(now + span).acceleration
        span = span + _JERK_TIME if now - self.time <= _PACE_TIME else 0.0  # The jerk is that old.
        return [a + jerk * span for a, jerk in zip(target.acceleration, self._jerk, strict=True)]

    def carried_on(self, time: float) -> Target:
        """Return the newest of a stream of targets, flown on to a time by all its derivatives."""
        assert self.path
        (x, y, z), (vx, vy, vz), (ax, ay, az), yaw, yaw_rate = self.path.targets[-1]
        span = time - self.time
        if span > _CARRIED or math.isnan(vx + vy + vz + ax + ay + az):
            return self.path.at(time)
        (jx, jy, jz), half = self._jerk, span / 2
        return Target(
            (x + span * (vx + half * ax), y + span * (vy + half * ay), z + span * (vz + half * az)),
            (
                vx + span * (ax + half * jx),
                vy + span * (ay + half * jy),
                vz + span * (az + half * jz),
            ),
            (ax + span * jx, ay + span * jy, az + span * jz),
            yaw,
            yaw_rate,
        )

    def _follow(self, time: float, path: Path, lasting: float) -> None:
        self.time, self.path, self.fault = time, path, None
        self.timeout = self.settings.nominal_timeout + lasting


def _still(velocity: Vector) -> Vector:
    """Return zero for each number, and NaN for each NaN."""
    x, y, z = velocity
    return 0.0 * x, 0.0 * y, 0.0 * z
