"""One Crazyflie of a fleet: whose plan it flies, and the failsafe that it lacks.

Silence cuts the motors. So once a planner has had the vehicle, it is flown until it is down.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.platforms.body import yaw_of
from hj_safety.platforms.commander import Commander
from hj_safety.platforms.full_states import AFRESH, RADIO_RANGE, FullState, Turn
from hj_safety.supervisor import Fault
from hj_safety.supervisor.faults import FaultLog
from hj_safety.supervisor.nominal import Nominal
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.path import FREE, Target
from hj_safety.supervisor.rotation import Vector
from hj_safety.supervisor.settings import setting

_BELOW = 0.3  # m under the ground, and
_SINK = 5.0  # m/s² downwards: together they ask for no thrust
_SPIN_DOWN = 3.0  # s of that. After 2 s the firmware has landed, and silence is no crash.
_LONGEST_LANDING = 8.0  # s, that the end leaves a planner's landing before taking it over
_THERE = 0.02  # m
_STILL, _RISING = 0.1, 0.001  # m/s
_ZERO: Vector = (0.0, 0.0, 0.0)
_BRAKE = Target(FREE, _ZERO)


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


class Flyer:
    """Give it the planner's targets and commands. Each period: `wish`, `fly`, `note_sent`."""

    def __init__(
        self, own: OwnVehicle, nominal: Nominal, faults: FaultLog, failsafe: Failsafe
    ) -> None:
        self.own, self.nominal, self.commander = own, nominal, Commander()
        self._faults, self._failsafe = faults, failsafe
        self.setpoint: FullState | None = None
        """The last one, while its motors run."""
        self.fallback: Fault | None = None
        """Why it does not fly its planner's wish."""
        self.landing_place: Sequence[float] | None = None
        """Where (x, y) the failsafe is bringing it down."""
        self.halted = self.unfiltered = self._ending = False
        self._flies, self._wanted_yaw, self._wanted_turn = False, math.nan, math.nan
        self._planned = self._flown = self._stream_ends = -math.inf
        self._lowest = 2 * own.settings.ground_height - own.ground_top
        own.in_control = False

    @property
    def can_be_left(self) -> bool:
        """Whether silence would neither drop the vehicle nor lock its firmware."""
        return not self.own.in_control

    @property
    def landing(self) -> bool:
        """Whether it is on its way down, by the failsafe or by its planner's command."""
        return self.landing_place is not None or self.commander.landing

    def plan(self, now: float, frame: str, target: Target) -> None:
        """Take one of the planner's stream of targets."""
        overtaken = self.commander.flight and now < self._stream_ends
        if not (self._ending or overtaken) and self.nominal.observe_target(now, now, frame, target):
            self.commander.stop()
            self._take_over(now)

    def end_stream(self, now: float, remaining: float) -> None:
        """Note that a command may follow, which targets still on their way must not undo."""
        self._stream_ends = now + min(remaining, self.nominal.timeout)

    def command(self, now: float, order: Callable[[Commander, Target], None]) -> None:
        """Give the commander an order, with what to start from. If it is not flown, say why."""
        own = self.own
        try:
            if self._ending:
                raise InputError("a command comes after an emergency, or as the node ends")
            if own.lapse(now):
                raise InputError("a command comes while it has no pose")
            position, velocity = self.setpoint[:2] if self.setpoint else (own.latest[:3], _ZERO)
            (x, y, z), (vx, vy, vz) = position, velocity
            order(self.commander, Target((x, y, z), (vx, vy, vz), _ZERO, self._yaw(), 0.0))
        except InputError as error:
            self._faults.note(now, own.source.name, Fault.REFUSED, error)
        else:
            self._take_over(now)

    def release(self) -> None:
        """Fall silent until the planner sends again, so that the firmware's own modes can fly."""
        self.own.in_control, self.setpoint, self.landing_place = False, None, None
        self.commander.stop()

    def end(self) -> None:
        """Land, whatever the planner says."""
        self._ending = True

    def halt(self) -> None:
        """Send nothing more: an emergency has locked the firmware."""
        self.halted = self._ending = True
        self.release()

    def restart(self, now: float) -> None:
        """Note that the clock has jumped back. A plan in time has lost its meaning."""
        self.nominal.rewind()
        self.commander.stop()
        self._planned, self._stream_ends, self._flown = -math.inf, -math.inf, min(now, self._flown)

    def wish(self, now: float, ahead: float) -> Target | None:
        """Return where to be so far (s) `ahead`, or None if its motors are not ours to run."""
        own = self.own
        if not own.in_control:
            self._watch_standby(now)
            return None
        lost = own.lapse(now)
        self.fallback = lost or (own.trouble(now) if own.fault or now < own.settled else None)
        target = self._planner_wish(now, now + ahead)
        if lost:
            own.report(now, "landing on its own estimate")
            self.commander.stop()
        if (lost or self.landing_place) and self.setpoint:
            target = self._descent(self.landing_place or FREE, self.setpoint.position[:2])
        if target.position[2] < self._lowest:
            (x, y, _), (vx, vy, _), (ax, ay, _) = target[:3]
            target = Target((x, y, self._lowest), (vx, vy, 0.0), (ax, ay, 0.0), *target[3:])
        self._wanted_yaw, self._wanted_turn = target.yaw, target.yaw_rate
        lifts = target.position[2] > own.ground_top or target.velocity[2] > 0
        if self.setpoint is None:
            flies = not own.grounded(now) or (lifts and not self.commander.landing)
            flies &= not lost and (self.commander.flight is not None or self._planned > self._flown)
        else:
            flies = not self._is_down(now, self.setpoint, target, lifts, lost is not None)
        self._flies = flies
        if not flies:
            self._stop_motors()
        return target if flies else None

    def fly(self, now: float, motion: FloatArray) -> Turn | None:
        """Take the filter's position, velocity and acceleration. Return None for silence.

        If it had no wish, or stays on the ground, a `motion` without thrust is written over them.
        """
        if not self.own.in_control:
            return None
        grounded = self._flies and self.own.grounded(now)
        if not self._flies or (grounded and self._stays_down(now, motion)):
            self.setpoint, self._flies = None, False
            return self._rest(now, motion)
        # Friction would hold a turn on the ground, and the effort would take its thrust.
        elapsed = now - self._flown if now > self._flown and not grounded else 0.0
        self._flown, elapsed = now, elapsed if self.setpoint else AFRESH
        return self._yaw(), self._wanted_yaw, self._wanted_turn, elapsed

    def note_sent(self, setpoint: FullState) -> None:
        """Take the setpoint that was made of its motion and its turn."""
        if self._flies:
            self.setpoint, self.own.presumed = setpoint, (*setpoint.position, *setpoint.velocity)

    def _stays_down(self, now: float, model: FloatArray) -> bool:
        """Return whether its model has yet to leave the ground. Until then it gets no thrust."""
        low = model[5] < _RISING and model[2] <= self.own.ground_top and not self.commander.landing
        return bool(low) and not self.own.lapse(now)

    def _take_over(self, now: float) -> None:
        own = self.own
        self._planned, self.landing_place = now, self.landing_place if own.lapse(now) else None
        if own.in_control or own.lapse(now):
            return
        if max(map(abs, own.latest[:3])) < RADIO_RANGE:
            own.in_control, self.unfiltered = True, False
        else:
            words = f"it is over {RADIO_RANGE:g} m from the origin, which the radio cannot carry"
            self._faults.note(now, own.source.name, Fault.REFUSED, words)
            self.commander.stop()

    def _watch_standby(self, now: float) -> None:
        own = self.own
        if own.lapse(now):
            return
        moves = math.hypot(*own.latest[3:]) > _STILL + own.velocity_noise
        self.unfiltered = own.latest[2] > own.ground_top and (self.unfiltered or moves)
        own.presumed = ()
        if self.unfiltered and not self.halted:
            self._faults.note(now, own.source.name, Fault.UNFILTERED)

    def _planner_wish(self, now: float, then: float) -> Target:
        """Return the planner's target. Without one, brake, and in time begin the landing."""
        nominal, commander, flight = self.nominal, self.commander, self.commander.flight
        silence = -math.inf if flight else now - self._planned - nominal.timeout
        if flight and not self.setpoint and now > flight.end + _SPIN_DOWN:
            commander.stop()  # Whoever clears its way later must not be surprised.
            words = "its plan has ended with it on the ground"
            self._faults.note(now, self.own.source.name, Fault.REFUSED, words)
            return _BRAKE
        lands_soon = flight and commander.landing and flight.end < now + _LONGEST_LANDING
        if (self._ending and not lands_soon) or silence > self._failsafe.hold:
            commander.stop()
            self.landing_place = self.landing_place or (FREE[:2] if self.setpoint else None)
        elif flight:
            return _BRAKE if self.fallback else flight.at(then)
        elif silence > 0 or nominal.fault:
            if self.setpoint and not self.landing:
                fault = nominal.report(now, "braking to a hover") or Fault.STALE
                self.fallback = self.fallback or fault
        elif nominal.path and not self.fallback:
            return nominal.carried_on(then)
        return _BRAKE

    def _descent(self, place: Sequence[float], position: Sequence[float]) -> Target:
        """Return the way down: over to the place, if there is one, and then straight."""
        aside = math.dist(place[:2], position) > _THERE
        return Target(
            (place[0], place[1], math.nan), (0.0, 0.0, -self._failsafe.speed * (not aside))
        )

    def _is_down(
        self, now: float, last: FullState, target: Target, lifts: bool, blind: bool
    ) -> bool:
        flight, height = self.commander.flight, last.position[2]
        if blind:
            return height < self.own.settings.ground_height - _BELOW
        if flight and self.commander.landing:
            goal = target.position
            there = height < goal[2] + _THERE
            if height > self.own.ground_top:  # Beside a platform it would fall.
                there &= math.dist(goal[:2], last.position[:2]) < _THERE
            return now > flight.end and there and math.hypot(*last.velocity) < _STILL
        return not lifts and height <= self.own.ground_top and self.own.grounded(now)

    def _stop_motors(self) -> None:
        if self.landing:
            self.commander.stop()
            self._planned = -math.inf
        self.setpoint = self.landing_place = None

    def _rest(self, now: float, motion: FloatArray) -> Turn | None:
        own = self.own
        planned = self.commander.flight or now - self._planned <= self.nominal.timeout
        if (self._ending or not planned or own.lapse(now)) and now - self._flown > _SPIN_DOWN:
            self.release()
            return None
        x, y = (own.presumed if own.lapse(now) and own.presumed else own.latest)[:2]
        ground = own.settings.ground_height
        own.presumed = (x, y, ground, *_ZERO)
        motion[:] = x, y, min(ground, own.latest[2]) - _BELOW, *_ZERO, 0.0, 0.0, -_SINK
        return self._yaw(), math.nan, math.nan, AFRESH

    def _yaw(self) -> float:
        yaw = self.setpoint.yaw if self.setpoint else yaw_of(self.own.orientation)
        return 0.0 if math.isnan(yaw) else yaw  # A single marker gives none.
