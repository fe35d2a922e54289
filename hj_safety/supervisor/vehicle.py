"""The newest believable state of one vehicle."""

import math
import struct
from collections.abc import Sequence

from hj_safety.arrays import FloatArray
from hj_safety.filter.core.contracts import POSITION_NOISE
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.ground import GROUND_SPEED, Ground
from hj_safety.supervisor.plausibility import (
    ANY_ACCELERATION,
    ANY_LEAP,
    USUAL_SPEED,
    State,
    Unrest,
    bears_out,
    cannot_stop_dead,
    has_flown,
    is_moving,
)
from hj_safety.supervisor.poses import Poses
from hj_safety.supervisor.repeats import Repeats
from hj_safety.supervisor.rotation import Quaternion, Vector, rotate
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context, Stream

REPORT_TIMEOUT = 2.5
"""Seconds for which an autopilot's word on its mode or the ground holds. It comes once a second."""

_write_state = struct.Struct("6d").pack_into
_ROUNDING = 1e-6  # m, or s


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
        self.orientation: Quaternion | None = None
        """The newest quaternion (x, y, z, w), unchecked, for commands in the body frame."""
        self.in_control = True
        """Whether its autopilot flies what its filter sends. For the autopilot's link to set."""
        self.presumed: Sequence[float] = ()
        """The state that it is being flown to while it is lost, where someone knows."""
        settings = context.settings
        self.position_error: Vector = (settings.position_error,) * 3
        self.velocity_error: Vector = (settings.velocity_error,) * 3
        self._declared: Sequence[float] = self.position_error + self.velocity_error
        self._stated = self._estimated = self._declared
        self.doubted = False
        """Whether its estimator or its contract has a say in those bounds (m and m/s, by axis)."""
        self._buffer = state.data
        self.set_limits(max_acceleration)
        self._least_slack = 2 * settings.position_error
        self._jitter = 2 * settings.position_noise
        self._jump_distance = settings.jump_distance
        self._window = settings.velocity_window
        self._ground = Ground(settings)
        self.ground_top = self._ground.top
        """The greatest height at which it can be standing, by `ground_height`."""
        self._has_flown = False
        self._frozen: State | None = None
        super().__init__(source, timeout, context)

    def set_limits(self, max_acceleration: Sequence[float]) -> None:
        """Judge its steps by this acceleration limit (m/s², on each axis) from now on."""
        self._max_acceleration = max(max_acceleration)

    def forget(self) -> None:
        super().forget()
        if self._has_flown and is_moving(self.latest):
            self._frozen = self.latest  # Whatever its stamp, it cannot be news.
        self.epoch = NEVER
        """The time that `state` describes: before `time` where the velocity is estimated."""
        self.velocity_noise = 0.0
        """What the jitter of poses adds to the velocity's error (m/s)."""
        self.settled = NEVER
        """When the last position jump, or the last sign of a second vehicle, stops mattering."""
        self.before_jump: tuple[float, State] | None = None
        """The epoch and state that the jump contradicts: either may be the true one."""
        self.latest: State = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        """The newest position, with the velocity of `state`."""
        self.surprise = (NEVER, 0.0)
        """When the latest step came that its velocity, limits and errors cannot explain, and that
        is more than noise; and how far (m) that was from where it was expected."""
        self._previous, self._previous_time = self.latest, NEVER
        self._suspect, self._suspected = self.latest, NEVER
        self._changed = NEVER
        self._repeats = Repeats(self.timeout)
        self._renewed_stamp = math.inf
        self._unsettled_by = Fault.POSITION_JUMP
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
        if state == last and abs(time - self._repeats.doubt - self.time) < _ROUNDING:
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
        repeats, elapsed, slack = self._repeats, abs(time - self.time), _ROUNDING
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

    def note_reset(self, now: float) -> None:
        """Take the sender's word that its estimate jumps with the next message."""
        self._context.tick(now)
        self._unsettle(now)
        self._note(now, Fault.ESTIMATOR_RESET)

    def note_landed(self, now: float, landed: bool) -> None:
        """Take the autopilot's word on whether the vehicle stands on the ground."""
        self._landed, self._landed_until = landed, now + REPORT_TIMEOUT

    def note_accuracy(self, position: Vector, velocity: Vector) -> None:
        """Take the estimator's bounds on its errors. They count where they pass the settings'."""
        self._estimated = (*position, *velocity)
        self._widen_errors()

    def note_stated_errors(self, errors: Sequence[float]) -> None:
        """Take its contract's bounds: three on the position, and three on the velocity."""
        self._stated = tuple(errors)
        self._widen_errors()

    def _widen_errors(self) -> None:
        px, py, pz, vx, vy, vz = map(max, self._declared, self._stated, self._estimated)
        self.position_error, self.velocity_error, self.doubted = (px, py, pz), (vx, vy, vz), True

    def parked(self, now: float) -> bool:
        """Return whether it stands on the ground: by its autopilot, or else by `ground_height`."""
        if now <= self._landed_until:
            return self._still_landed()
        latest = self.latest
        return (
            self._ground.bears(now, latest, self.velocity_noise)
            and math.hypot(*latest[3:]) <= GROUND_SPEED + self.velocity_noise
        )

    def trouble(self, now: float) -> Fault | None:
        return super().trouble(now) or (self._unsettled_by if now < self.settled else None)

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

    def _check_step(self, time: float, elapsed: float, dx: float, dy: float, dz: float) -> bool:
        """Note a step between two poses if it is a surprise, and return whether it is a jump."""
        if time - self.time > self.timeout:
            return False
        now, (_, _, _, vx, vy, vz) = self.heard, self.latest
        lag = time - self.epoch - 0.5 * elapsed  # of the velocity, at the step's middle
        slack = (self._max_acceleration * lag + self.velocity_noise) * elapsed + self._jitter
        ex, ey, ez = dx - vx * elapsed, dy - vy * elapsed, dz - vz * elapsed
        # A step that began before the newest state shows that a repeat was taken for a halt.
        belied = elapsed > time - self.time + _ROUNDING
        if math.hypot(ex, ey, ez) > slack + self._least_slack and not belied:
            self._check_surprise(now, (ex, ey, ez), slack + _ROUNDING, elapsed)
        step = math.hypot(dx, dy, dz)
        if step <= self._jump_distance or not self._check_jump(now, elapsed, step, ()):
            return False
        # Until the poses give a state again, the one that is kept may be wrong.
        wait = self._repeats.patience if time < self._repeats.until else 0.0
        self.settled = max(self.settled, now + self._window + elapsed + wait)
        return True

    def _ignore_repeat(self, now: float, time: float) -> bool:
        self._repeats.note(time)
        if time - self.time > self.timeout:
            self._drop(now, Fault.FROZEN)
        return False

    def _is_impossible(self, now: float, time: float, state: State, leap: float) -> bool:
        """Return whether to drop a state whose velocity is `leap` (m/s) from the last, and note it.

        However wild a velocity is, two states in a row that bear it out make it the truth.
        """
        elapsed, speed, rival = abs(time - self.time), math.hypot(*state[3:]), self.latest[3:]
        if elapsed > self.timeout:
            likely, rival = speed <= USUAL_SPEED, (0.0, 0.0, 0.0)
        else:
            likely = leap <= ANY_LEAP + ANY_ACCELERATION * elapsed + 2 * max(self.velocity_error)
        if likely or (
            self._suspected > self.time
            and bears_out(self._suspect, state, time - self._suspected, rival)
        ):
            return False
        if state != self._suspect or self._suspected <= self.time:
            self._suspect, self._suspected = state, time
        words = f"a speed of {speed:.4g} m/s that its other states belie"
        self._drop(now, Fault.IMPOSSIBLE_STATE, words)
        return True

    def _check_surprise(self, now: float, miss: Vector, slack: float, elapsed: float) -> None:
        """Note a step that ends `miss` from where it should, of which `slack` (m) is explained."""
        if self._repeats.doubt:
            slack += 2 * self._repeats.doubt * math.hypot(*self.latest[3:])
        (px, py, pz), (vx, vy, vz) = self.position_error, self.velocity_error
        if (
            abs(miss[0]) > slack + 2 * px + vx * elapsed
            or abs(miss[1]) > slack + 2 * py + vy * elapsed
            or abs(miss[2]) > slack + 2 * pz + vz * elapsed
        ):
            # A stray pose spoils the velocity that poses give until it has left their window.
            when, size = self.surprise
            echo = now - when <= 2 * (self.time - self.epoch + elapsed) and self.epoch < self.time
            if math.hypot(*miss) > (size if echo else POSITION_NOISE):
                self.surprise = now, math.hypot(*miss)

    def _check_jump(
        self, now: float, elapsed: float, distance: float, velocity: Sequence[float]
    ) -> bool:
        """Return whether the vehicle cannot have flown so far in this time, and if so note it."""
        if elapsed > self.timeout:
            return False
        speed = max(math.hypot(*velocity), math.hypot(*self.latest[3:]))
        if distance <= self._jump_distance + (speed + self._max_acceleration * elapsed) * elapsed:
            return False
        self._unsettle(now)
        self._note(now, Fault.POSITION_JUMP, distance)
        return True

    def _unsettle(self, now: float) -> None:
        if now >= self.settled:
            self.before_jump = (self.epoch, tuple(self.state.tolist()))
            self._unsettled_by = Fault.POSITION_JUMP
        self.settled = max(self.settled, now + self.settings.jump_hold)

    def _on_clock_step(self) -> None:
        self._poses.clear()
