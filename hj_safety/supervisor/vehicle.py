"""The newest believable state of one vehicle."""

import math
import struct
from collections import deque
from collections.abc import Sequence

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.rotation import Vector, rotate
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context, Stream

State = tuple[float, float, float, float, float, float]

_write_state = struct.Struct("6d").pack_into
_MAX_POSES = 4096


class Vehicle(Stream):
    """Takes one vehicle's messages and keeps its state in `state`, an array of the supervisor's.

    Each `observe_` method takes the time now, the message's stamp (0 if it has none) and its frame
    id ("" if it has none), and returns whether the state was updated.
    """

    def __init__(
        self,
        source: Source,
        timeout: float,
        context: Context,
        state: FloatArray,
        max_acceleration: Sequence[float],
    ) -> None:
        self.state = state
        self.orientation: tuple[float, float, float, float] | None = None
        """The newest quaternion (x, y, z, w), unchecked, for commands in the body frame."""
        self._buffer = state.data
        self._max_acceleration = max(max_acceleration)
        self._jump_distance = context.settings.jump_distance
        self._window = context.settings.velocity_window
        self._poses: deque[tuple[float, float, float, float]] = deque(maxlen=_MAX_POSES)
        super().__init__(source, timeout, context)

    def forget(self) -> None:
        super().forget()
        self.epoch = NEVER
        """The time that `state` describes: before `time` where the velocity is estimated."""
        self.velocity_noise = 0.0
        """What the jitter of poses adds to the velocity's error (m/s)."""
        self.settled = NEVER
        """When the last position jump stops mattering."""
        self.before_jump: tuple[float, State] | None = None
        """The epoch and state that the jump contradicts: either may be the true one."""
        self._last: State = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._poses.clear()

    def observe_state(
        self, now: float, stamp: float, frame: str, position: Vector, velocity: Vector
    ) -> bool:
        """Take a position and a world-frame velocity."""
        x, y, z = position
        vx, vy, vz = velocity
        time = self._admit(now, stamp, frame, x + y + z + vx + vy + vz)
        if time is None:
            return False
        last = self._last
        if abs(x - last[0]) + abs(y - last[1]) + abs(z - last[2]) > self._jump_distance:
            self._check_jump(now, time, position, velocity)
        self._last = (x, y, z, vx, vy, vz)
        _write_state(self._buffer, 0, x, y, z, vx, vy, vz)
        self.time = self.epoch = time
        self.fault = None
        return True

    def observe_odometry(
        self,
        now: float,
        stamp: float,
        frame: str,
        position: Vector,
        orientation: tuple[float, float, float, float],
        body_velocity: Vector,
    ) -> bool:
        """Take a position, a quaternion (x, y, z, w) and a body-frame velocity."""
        qx, qy, qz, qw = self.orientation = orientation
        square = qx * qx + qy * qy + qz * qz + qw * qw
        if not 0.98 < square < 1.02:
            if not 1e-6 < square < math.inf:
                self._context.tick(now)
                self.heard = now
                self._drop(now, Fault.ZERO_QUATERNION if square < 1 else Fault.NON_FINITE)
                return False
            self._note(now, Fault.UNNORMALISED_QUATERNION, math.sqrt(square))
        vx, vy, vz = body_velocity
        return self.observe_state(now, stamp, frame, position, rotate(qx, qy, qz, qw, vx, vy, vz))

    def observe_position(self, now: float, stamp: float, frame: str, position: Vector) -> bool:
        """Take a position alone, and estimate the velocity.

        The state kept is the mean of two poses and the slope between them, dated half-way. Whatever
        the vehicle did between them within its acceleration limit, it ends no further and no faster
        than that state does after the other half at full acceleration. So the estimate's lag is
        just more age, which the filter already allows for.
        """
        x, y, z = position
        time = self._admit(now, stamp, frame, x + y + z)
        if time is None:
            return False
        poses = self._poses
        if poses:
            then, x0, y0, z0 = poses[-1]
            if not 0.0 <= time - then <= self.timeout or (
                abs(x - x0) + abs(y - y0) + abs(z - z0) > self._jump_distance
                and then == self.time
                and self._check_jump(now, time, position, self._last[3:])
            ):
                poses.clear()
        poses.append((time, x, y, z))
        if time - poses[0][0] < self._window:
            return False
        while time - poses[1][0] >= self._window:
            poses.popleft()
        then, x0, y0, z0 = poses[0]
        rate = 1.0 / (time - then)
        vx, vy, vz = (x - x0) * rate, (y - y0) * rate, (z - z0) * rate
        self._last = (x, y, z, vx, vy, vz)
        _write_state(self._buffer, 0, 0.5 * (x + x0), 0.5 * (y + y0), 0.5 * (z + z0), vx, vy, vz)
        self.time, self.epoch = time, 0.5 * (time + then)
        self.velocity_noise = 2.0 * self._context.settings.position_noise * rate
        self.fault = None
        return True

    def note_reset(self, now: float) -> None:
        """Take the sender's word that its estimate jumps with the next message."""
        self._context.tick(now)
        self._unsettle(now)
        self._note(now, Fault.ESTIMATOR_RESET)

    def trouble(self, now: float) -> Fault | None:
        return super().trouble(now) or (Fault.POSITION_JUMP if now < self.settled else None)

    def _check_jump(self, now: float, time: float, position: Vector, velocity: Vector) -> bool:
        """Return whether the vehicle cannot have flown to this position, and if so note it."""
        elapsed = abs(time - self.time)
        if elapsed > self.timeout:
            return False
        speed = max(math.hypot(*velocity), math.hypot(*self._last[3:]))
        distance = math.dist(position, self._last[:3])
        if distance <= self._jump_distance + (speed + self._max_acceleration * elapsed) * elapsed:
            return False
        self._unsettle(now)
        self._note(now, Fault.POSITION_JUMP, distance)
        return True

    def _unsettle(self, now: float) -> None:
        if now >= self.settled:
            self.before_jump = (self.epoch, tuple(self.state.tolist()))
        self.settled = now + self._context.settings.jump_hold

    def _on_clock_step(self) -> None:
        self._poses.clear()


class OwnVehicle(Vehicle):
    """The own vehicle, whose frame id names the world frame unless that was given."""

    followers: Sequence[Stream] = ()
    """The streams that must be in this one's frame; none if the world frame was given."""

    def _is_world(self, frame: str) -> bool:
        if self.followers and frame:
            self._context.frame = frame.lstrip("/")
            for stream in self.followers:
                stream.check_frame()
        return super()._is_world(frame)
