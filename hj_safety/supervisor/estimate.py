"""One vehicle's state with its error bounds, and which steps from it to believe."""

import math
from collections.abc import Sequence

from hj_safety.arrays import FloatArray
from hj_safety.filter.core.contracts import POSITION_NOISE
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.plausibility import (
    ANY_ACCELERATION,
    ANY_LEAP,
    USUAL_SPEED,
    State,
    bears_out,
)
from hj_safety.supervisor.repeats import Repeats
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.settings import Source
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context, Stream

ROUNDING = 1e-6  # m, or s


class Estimate(Stream):
    """Tells a step that a vehicle can have flown from an outlier, a jump or an impossible state."""

    __slots__ = (
        "_declared", "_estimated", "_jitter", "_jump_distance", "_least_slack", "_max_acceleration",
        "_repeats", "_stated", "_suspect", "_suspected", "_unsettled_by", "_window", "before_jump",
        "doubted", "epoch", "latest", "position_error", "settled", "state", "surprise",
        "velocity_error", "velocity_noise",
    )  # fmt: skip

    def __init__(
        self,
        source: Source,
        timeout: float,
        context: Context,
        state: FloatArray,
        max_acceleration: Sequence[float],
    ) -> None:
        self.state = state
        settings = context.settings
        self.position_error: Vector = (settings.position_error,) * 3
        self.velocity_error: Vector = (settings.velocity_error,) * 3
        self._declared = self.position_error + self.velocity_error
        self._stated: Sequence[float] = self._declared
        self._estimated = self._declared
        self.doubted = False
        """Whether its estimator or its contract has a say in those bounds (m and m/s, by axis)."""
        self.set_limits(max_acceleration)
        self._least_slack = 2 * settings.position_error
        self._jitter = 2 * settings.position_noise
        self._jump_distance = settings.jump_distance
        self._window = settings.velocity_window
        super().__init__(source, timeout, context)

    def set_limits(self, max_acceleration: Sequence[float]) -> None:
        """Judge its steps by this acceleration limit (m/s², on each axis) from now on."""
        self._max_acceleration = max(max_acceleration)

    def forget(self) -> None:
        super().forget()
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
        self._suspect, self._suspected = self.latest, NEVER
        self._repeats = Repeats(self.timeout)
        self._unsettled_by = Fault.POSITION_JUMP

    def note_reset(self, now: float) -> None:
        """Take the sender's word that its estimate jumps with the next message."""
        self._context.tick(now)
        self._unsettle(now)
        self._note(now, Fault.ESTIMATOR_RESET)

    def note_accuracy(self, position: Vector, velocity: Vector) -> None:
        """Take the estimator's bounds on its errors. They count where they pass the settings'."""
        self._estimated = (*position, *velocity)
        self._widen_errors()

    def note_stated_errors(self, errors: Sequence[float]) -> None:
        """Take its contract's bounds: three on the position, and three on the velocity."""
        self._stated = tuple(errors)
        self._widen_errors()

    def trouble(self, now: float) -> Fault | None:
        return super().trouble(now) or (self._unsettled_by if now < self.settled else None)

    def _widen_errors(self) -> None:
        px, py, pz, vx, vy, vz = map(max, self._declared, self._stated, self._estimated)
        self.position_error, self.velocity_error, self.doubted = (px, py, pz), (vx, vy, vz), True

    def _check_step(self, time: float, elapsed: float, dx: float, dy: float, dz: float) -> bool:
        """Note a step between two poses if it is a surprise, and return whether it is a jump."""
        if time - self.time > self.timeout:
            return False
        now, (_, _, _, vx, vy, vz) = self.heard, self.latest
        lag = time - self.epoch - 0.5 * elapsed  # of the velocity, at the step's middle
        slack = (self._max_acceleration * lag + self.velocity_noise) * elapsed + self._jitter
        ex, ey, ez = dx - vx * elapsed, dy - vy * elapsed, dz - vz * elapsed
        # A step that began before the newest state shows that a repeat was taken for a halt.
        belied = elapsed > time - self.time + ROUNDING
        if math.hypot(ex, ey, ez) > slack + self._least_slack and not belied:
            self._check_surprise(now, (ex, ey, ez), slack + ROUNDING, elapsed)
        step = math.hypot(dx, dy, dz)
        if step <= self._jump_distance or not self._check_jump(now, elapsed, step, ()):
            return False
        # Until the poses give a state again, the one that is kept may be wrong.
        wait = self._repeats.patience if time < self._repeats.until else 0.0
        self.settled = max(self.settled, now + self._window + elapsed + wait)
        return True

    def _is_impossible(self, now: float, time: float, state: State, leap: float) -> bool:
        """Return whether to drop a state whose velocity is `leap` (m/s) from the last, and note it.

        However wild a velocity is, two states in a row that bear it out make it the truth.
        """
        elapsed, speed, rival = abs(time - self.time), math.hypot(*state[3:]), self.latest[3:]
        if elapsed > self.timeout:
            likely, rival = speed <= max(USUAL_SPEED, self._context.top_speed), (0.0, 0.0, 0.0)
        else:
            gained = max(ANY_ACCELERATION, 4 * self._max_acceleration) * elapsed
            likely = leap <= ANY_LEAP + gained + 2 * max(self.velocity_error)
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
