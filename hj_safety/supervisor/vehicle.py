"""From one vehicle's messages, of whatever kind, to its newest believable state."""

import math
import struct
from collections.abc import Sequence

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.estimate import ROUNDING, Estimate
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.ground import GROUND_SPEED, Ground
from hj_safety.supervisor.plausibility import (
    ANY_LEAP,
    State,
    Unrest,
    cannot_stop_dead,
    has_flown,
    is_moving,
)
from hj_safety.supervisor.poses import Poses
from hj_safety.supervisor.rotation import Quaternion, Vector, rotate
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context

REPORT_TIMEOUT = 2.5
"""Seconds for which an autopilot's word on its mode or the ground holds. It comes once a second."""

_write_state = struct.Struct("6d").pack_into


class Vehicle(Estimate):
    """Takes one vehicle's messages and keeps its state in `state`, an array of the supervisor's.

    Each `observe_` method takes the time now, the message's stamp (0 if it has none) and its frame
    id ("" if it has none), and returns whether the state was updated.
    """

    __slots__ = (
        "_buffer", "_changed", "_frozen", "_ground", "_has_flown", "_identified", "_identity",
        "_landed", "_landed_until", "_poses", "_previous", "_previous_time", "_renewed_stamp",
        "_unrest", "ground_top", "in_control", "orientation", "presumed",
    )  # fmt: skip

    def __init__(
        self,
        source: Source,
        timeout: float,
        context: Context,
        state: FloatArray,
        max_acceleration: Sequence[float],
    ) -> None:
        self.orientation: Quaternion | None = None
        """The newest quaternion (x, y, z, w), unchecked, for commands in the body frame."""
        self.in_control = True
        """Whether its autopilot flies what its filter sends. For the autopilot's link to set."""
        self.presumed: Sequence[float] = ()
        """The state that it is being flown to while it is lost, where someone knows."""
        self._buffer = state.data
        self._ground = Ground(context.settings)
        self.ground_top = self._ground.top
        """The greatest height at which it can be standing, by `ground_height`."""
        self._has_flown = False
        self._frozen: State | None = None
        super().__init__(source, timeout, context, state, max_acceleration)

    def forget(self) -> None:
        if self._has_flown and is_moving(self.latest):
            self._frozen = self.latest  # Whatever its stamp, it cannot be news.
        super().forget()
        self._previous, self._previous_time = self.latest, NEVER
        self._changed = NEVER
        self._renewed_stamp = math.inf
        self._landed, self._landed_until = False, NEVER
        self._identity, self._identified = "", NEVER
        self._unrest = Unrest()
        self._poses = Poses(self.settings, self.timeout, self._repeats, self._check_step)

    def observe_state(
        self, now: float, stamp: float, frame: str, position: Vector, velocity: Vector
    ) -> bool:
        """Take a position and a world-frame velocity."""
        x, y, z = position
        vx, vy, vz = velocity
        time = self._admit(now, stamp, frame, x + y + z + vx + vy + vz)
        if time is None:
            return False
        last, state = self.latest, (x, y, z, vx, vy, vz)
        if not (x or y or z) and self._is_hidden():
            self._drop(now, Fault.ZERO_POSE)
            return False
        if state == last and abs(time - self._repeats.doubt - self.time) < ROUNDING:
            self.fault = None
            return True
        if state == self._frozen or (
            state == last
            and time - self.time <= self.timeout
            and ((self._has_flown and is_moving(last)) or self._cannot_rest(now))
        ):
            self._frozen = state
            return self._ignore_repeat(now, time)
        x0, y0, z0, vx0, vy0, vz0 = last
        repeats, elapsed, slack = self._repeats, abs(time - self.time), ROUNDING
        if not self._has_flown and is_moving(last):  # Its repeats may have passed for news.
            unsure = max(min(time - self._changed, repeats.patience) - elapsed, 0.0)
            elapsed, slack = elapsed + unsure, slack + unsure * math.hypot(vx0, vy0, vz0)
        leap = math.hypot(vx - vx0, vy - vy0, vz - vz0)
        if (leap > ANY_LEAP or elapsed > self.timeout) and self._is_impossible(
            now, time, state, leap
        ):
            return False
        dx, dy, dz, half = x - x0, y - y0, z - z0, 0.5 * elapsed
        if half < math.inf:
            slack += self._max_acceleration * elapsed * half
            ex, ey, ez = dx - (vx + vx0) * half, dy - (vy + vy0) * half, dz - (vz + vz0) * half
            if math.hypot(ex, ey, ez) > slack + self._least_slack and state != last:
                self._check_surprise(now, (ex, ey, ez), slack, elapsed)
        jumped = abs(dx) + abs(dy) + abs(dz) > self._jump_distance and self._check_jump(
            now, elapsed, math.hypot(dx, dy, dz), velocity
        )
        if not self._has_flown and state != last:
            self._has_flown = (
                not jumped and elapsed <= self.timeout and has_flown(last, state, elapsed)
            )
            self._changed = time
        if repeats.doubt or time < repeats.until:
            time -= repeats.date(time)
        self._unrest.note(last, x, y, z)
        self._previous, self._previous_time, self.latest = last, self.time, state
        _write_state(self._buffer, 0, x, y, z, vx, vy, vz)
        self.time = self.epoch = time
        self._renewed_stamp, self.fault, self._frozen = stamp, None, None
        return True

    def observe_odometry(
        self,
        now: float,
        stamp: float,
        frame: str,
        position: Vector,
        orientation: Quaternion,
        body_velocity: Vector,
    ) -> bool:
        """Take a position, a quaternion (x, y, z, w) and a body-frame velocity."""
        qx, qy, qz, qw = self.orientation = orientation
        square = qx * qx + qy * qy + qz * qz + qw * qw
        if not 0.98 < square < 1.02:
            if not 1e-6 < square < math.inf:
                self._refuse(now, stamp, Fault.ZERO_QUATERNION if square < 1 else Fault.NON_FINITE)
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
        last = self.latest
        if not (x or y or z) and self._is_hidden():
            self._drop(now, Fault.ZERO_POSE)
            return False
        if x == last[0] and y == last[1] and z == last[2]:
            braking_time = 2 * (self._window + self.time - self._previous_time)
            lost = self._max_acceleration * braking_time + self.velocity_noise
            if cannot_stop_dead(self._previous, last, lost) or self._cannot_rest(now):
                return self._ignore_repeat(now, time)
        earlier = self._poses.take(time, x, y, z)
        if earlier is None:
            return False
        (then, x0, y0, z0), doubt = earlier, self._repeats.doubt
        rate = 1.0 / (time - then)
        vx, vy, vz = (x - x0) * rate, (y - y0) * rate, (z - z0) * rate
        state = (x, y, z, vx, vy, vz)
        # Steps too short to be jumps are taken, at either end of the window.
        leap = math.hypot(vx - last[3], vy - last[4], vz - last[5]) - 2 * self._jump_distance * rate
        if (leap > ANY_LEAP or time - self.time > self.timeout) and self._is_impossible(
            now, time, state, leap
        ):
            return False
        self._unrest.note(last, x, y, z)
        self._previous, self._previous_time, self.latest = last, self.time, state
        _write_state(self._buffer, 0, 0.5 * (x + x0), 0.5 * (y + y0), 0.5 * (z + z0), vx, vy, vz)
        self.time, self.epoch = time - doubt, 0.5 * (time + then) - doubt
        self.velocity_noise = self._jitter * rate
        if doubt:
            self.velocity_noise += self._poses.timing_error(then, time) * math.hypot(vx, vy, vz)
        self._renewed_stamp, self.fault = stamp, None
        return True

    def identify(self, now: float, name: str) -> bool:
        """Take the name that a message gives its vehicle, and return whether to observe it.

        A second name is refused while the first is still heard. After that it is a renaming.
        """
        if name and name != self._identity and abs(now - self._identified) <= self.timeout:
            self._context.tick(now)
            self.settled, self._unsettled_by = now + self.timeout, Fault.MIXED_VEHICLES
            self._note(now, Fault.MIXED_VEHICLES, self._identity, name)
            return False
        if name:
            self._identity, self._identified = name, now
        return True

    def note_landed(self, now: float, landed: bool) -> None:
        """Take the autopilot's word on whether the vehicle stands on the ground."""
        self._landed, self._landed_until = landed, now + REPORT_TIMEOUT

    def parked(self, now: float) -> bool:
        """Return whether it stands on the ground: by its autopilot, or else by `ground_height`."""
        if now <= self._landed_until:
            return self._still_landed()
        latest = self.latest
        return (
            self._ground.bears(now, latest, self.velocity_noise)
            and math.hypot(*latest[3:]) <= GROUND_SPEED + self.velocity_noise
        )

    def _still_landed(self) -> bool:
        """Return the autopilot's last word, unless the vehicle has been seen to climb since."""
        self._landed &= (
            self.latest[5] <= GROUND_SPEED + self.velocity_error[2] + self.velocity_noise
        )
        return self._landed

    def _is_hidden(self) -> bool:
        """Return whether a position of exactly zero stands for none."""
        unturned = self.orientation is not None and not any(self.orientation)
        return unturned or math.hypot(*self.latest[:3]) > self._jump_distance

    def _cannot_rest(self, now: float) -> bool:
        return self._unrest.must_go_on and not self.parked(now)

    def _ignore_repeat(self, now: float, time: float) -> bool:
        self._repeats.note(time)
        if time - self.time > self.timeout:
            self._drop(now, Fault.FROZEN)
        return False

    def _on_clock_step(self) -> None:
        self._poses.clear()
