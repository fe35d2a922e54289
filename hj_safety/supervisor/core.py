"""From whatever has been heard to one command, or to none."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.cause import SIDES
from hj_safety.filter.results import Status
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.supervisor.command import Command
from hj_safety.supervisor.faults import Fault, FaultLog
from hj_safety.supervisor.ground import Footing
from hj_safety.supervisor.hold import Hold
from hj_safety.supervisor.nominal import Nominal
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.pace import Pace
from hj_safety.supervisor.response import Response, own_limits
from hj_safety.supervisor.settings import Settings, Source
from hj_safety.supervisor.stream import Context
from hj_safety.supervisor.surroundings import Senses, Surroundings
from hj_safety.supervisor.tracking import Tracker, Tracking
from hj_safety.supervisor.traffic import Survey, Traffic
from hj_safety.supervisor.vehicle import Vehicle

if TYPE_CHECKING:
    from hj_safety import Decision, Fence, SafetyFilter


class Supervisor:
    """Feeds a filter from streams that may be late, broken or silent.

    Give messages to `own`, `others[i]` and `nominal`, and call `step` after each own state. Times
    are in seconds on any one clock. `frame` is the world frame's id, by default the own state's.
    `log` gets a throttled line for each fault. With `senses`, feed `surroundings` too.
    """

    def __init__(
        self,
        guard: SafetyFilter,
        own: Source,
        others: Sequence[Source],
        settings: Settings | None = None,
        *,
        frame: str = "",
        log: Callable[[str], object] | None = None,
        senses: Senses | None = None,
    ) -> None:
        if len(others) > MAX_OTHERS:
            raise InputError(f"there are {len(others)} other vehicles; the limit is {MAX_OTHERS}")
        if len({source.name for source in others}) < len(others):
            raise InputError("two other vehicles have one name; give each its own")
        settings, problem = settings or Settings(), guard.problem
        context = Context(settings, FaultLog(log), frame.lstrip("/"), self._rewind)
        limits = problem.own.max_acceleration
        self.own = OwnVehicle(own, settings.own_timeout, context, np.zeros(6), limits)
        self.guard, self._context = guard, context
        self.settings, self.faults = context.settings, context.log
        speeds = guard.problem.own.max_speed + guard.problem.other.max_speed
        context.top_speed = 2 * max(filter(math.isfinite, speeds), default=0.0)
        self.enabled = True
        """If false, a fresh nominal command passes unchecked."""
        self.velocity_margin = 0.0
        """Added to `settings.velocity_error`, for outputs that track a command loosely (m/s)."""
        self.obeyed = False
        """Set it if the vehicle is sent each command as it is. The filter then counts on them."""
        self.traffic = Traffic(self.own, problem, context)
        self.nominal = Nominal("nominal command", context)
        self.response = Response(guard.problem)
        self._hold = Hold(problem, self.own, self.response)
        self._holding = False
        self._footing = Footing(max(guard.problem.own.disturbance[2:], default=0.0))
        self._lookout: SafetyFilter | None = None
        self._pace = Pace(guard.problem, self.settings.own_timeout)
        self._disabling, self._others_noise = math.inf, 0.0
        self._stepped = self._doubted_until = -math.inf
        # The peer that keeps the vehicle uncertified, and since when.
        self._blamed: tuple[str | None, float] = None, math.inf
        guard._lapse()
        self.track_with(Tracking())
        self._table = table = np.zeros((len(others), 6))
        for source, row in zip(others, table, strict=True):
            limits = (problem.own if source.peer else problem.other).max_acceleration
            self.traffic.add(Vehicle(source, settings.other_timeout, context, row, limits))
        self.surroundings = Surroundings(self, senses) if senses else None
        self.feeds = self.surroundings.feeds if self.surroundings else []
        """The sensors, and the map's topic."""
        if not frame:
            self.own.followers = (*self.others, self.nominal, *self.feeds)

    @property
    def others(self) -> tuple[Vehicle, ...]:
        """The other vehicles, in the order given."""
        return self.traffic.others

    @property
    def frame(self) -> str:
        """The world frame's id; empty while it is unknown."""
        return self._context.frame

    def track_with(self, tracking: Tracking) -> None:
        """Set how the planner's targets are followed."""
        self._tracker = Tracker(self.guard.problem, self.own, self.response, tracking)

    def set_fence(self, fence: Fence) -> None:
        """Change the fence in flight. One that the filter refuses changes nothing."""
        self.guard.fence = fence
        self._lookout = None

    def enable(self, now: float, enabled: bool) -> None:
        """Switch the filter. Peers get notice first: by its end, each has heard or has lost us."""
        heard = any(each.source.peer and each.source.problem for each in self.others)
        if enabled or not (heard and self.enabled):
            self.enabled, self._disabling = enabled, math.inf
        else:
            self._disabling = min(self._disabling, now + self.settings.other_timeout)

    def lapse(self, now: float) -> str:
        """Return why peers cannot count on this vehicle to hold back, or "" if they can."""
        if not self.enabled or self._disabling < math.inf:
            return "disabled"
        if not self.own.in_control:
            return "standby"
        if self.own.lapse(now):
            return "no_state"
        return Fault.SLOW_STATE.value if self._pace.is_slow(now) else ""

    def crowder(self, now: float) -> str:
        """Return the name of any peer that has kept the vehicle uncertified for a time-out."""
        blamed, since = self._blamed
        if now - since < self.settings.other_timeout:
            return ""
        return blamed or ""

    def errors(self) -> tuple[float, ...]:
        """Return the errors that the filter is given: of the position, and of the velocity."""
        own, margin = self.own, self._margin()
        return (*own.position_error, *(each + margin for each in own.velocity_error))

    def step(self, now: float) -> Command | None:
        """Return the command for this instant, or None if there is no own state to act on."""
        self._context.tick(now)
        own, nominal = self.own, self.nominal
        own.check_clock(now)
        if own.lapse(now):
            self.check_own(now)
            return None
        if now < own.time:
            now = own.time  # A simulated clock can trail the stamps by a tick.
        if now >= self._disabling:
            self.enabled, self._disabling = False, math.inf
        if gap := self._pace.late_by(now):
            self.faults.note(now, own.source.name, Fault.SLOW_STATE, gap, self._pace.period)
        unsettled, leaving = now < own.settled, self._disabling < math.inf
        if gap or unsettled or leaving:  # Peers that have had notice no longer hold back for us.
            self.guard._lapse()
        self.response.observe(now, own.epoch, own.latest, not unsettled)
        survey = self.traffic.survey(now, self._table)
        self._others_noise = survey.velocity_noise
        self._distrust_outliers(now, survey)

        fallback = (own.trouble(now) if own.fault or unsettled else None) or survey.fault
        if self.surroundings:
            self.surroundings.update(now)
            if unseeing := self.surroundings.fault(now):
                fallback, survey.blind = fallback or unseeing, True
        if not self.enabled:
            fallback = None
        if not own.in_control:
            nominal.expire()  # An old goal must not come alive with the next change of mode.
        if nominal.fault or now - nominal.time > nominal.timeout:
            fault = nominal.report(now, "braking to a hover")
            fallback = fallback or fault
        grounded, target = own.grounded(now), None
        if fallback:
            if unsettled or not self._holding:
                self._hold.release()
            wanted = np.zeros(3) if grounded else self._hold.command()
        elif nominal.path:
            target = nominal.path.at(now)
            coming = nominal.coming(now, target, self.response.tilt_time)
            wanted = self._tracker.command(target, nominal.pace(now), coming)
        elif nominal.convert:
            wanted = nominal.convert(nominal.vector, own.state)
        else:
            wanted = nominal.vector
        self._holding = fallback is not None
        (blamed, since), self._blamed = self._blamed, (None, math.inf)

        if grounded:
            acceleration, decision = self._stand(now, survey, wanted)
        else:
            self._footing.lose()
            decision = self._decide(self.guard, now, survey, wanted)
            for row in decision.demoted:
                if (source := survey.vehicles[row].source).peer:
                    self.faults.note(now, source.name, Fault.DEMOTED)
            if self.enabled and own.in_control:
                if fallback:
                    self._hold.yield_to(wanted, decision.acceleration)
                self.response.command = decision.acceleration.tolist()
                blind, slow = survey.blind or unsettled, now < self._pace.slow_until
                if decision.safe_for == 0 or decision.outside_model:
                    culprit = None if fallback else _in_the_way(decision, survey, own)
                    self._blamed = culprit, since if culprit == blamed else now
                unsure, outside = leaving or now < self._doubted_until, slow or survey.rough != ""
                if blind or outside or unsure:
                    decision = _without_promise(decision, outside, unsure, survey.rough)
                return Command(
                    decision.acceleration, decision, fallback, True, target=target, blind=blind
                )
            self._start_afresh()  # Its own command is not the one that is flown.
            acceleration = decision.acceleration
        if not self.enabled:
            acceleration = np.array(wanted)
        if grounded or not own.in_control:
            self.response.forget()
            self._holding, decision = False, decision._replace(avoiding=False, safe_for=0.0)
        else:
            self.response.command = acceleration.tolist()
        return Command(
            acceleration, decision, fallback, self.enabled, own.in_control, grounded, target
        )

    def check_own(self, now: float) -> Fault | None:
        """Return and log the reason that `step` gives no command now, if it gives none."""
        self._context.tick(now)
        fault = self.own.lapse(now)
        if fault:
            self.interrupt()
            self.own.report(now, "publishing no command, so the failsafe can take over")
        return fault

    def interrupt(self) -> None:
        """Note that the commands so far are not what the vehicle flies next."""
        self._start_afresh()
        self.response.forget()
        self._pace.forget()
        self._holding = False

    def restart(self) -> None:
        """Note that the clock has jumped back."""
        self.interrupt()
        self._pace.restart()
        self._stepped = self._doubted_until = -math.inf
        if self._disabling < math.inf:
            self._disabling = -math.inf

    def reset(self) -> None:
        """Forget every state and command, and the committed manoeuvre."""
        for stream in (self.own, *self.others, self.nominal):
            stream.forget()
        if self.surroundings:
            self.surroundings.forget()
        self.interrupt()

    def _start_afresh(self) -> None:
        """Have the filter forget, and take nothing on trust at its next decision."""
        self.guard.reset()
        self.guard._lapse()

    def _margin(self) -> float:
        """Return what the jitter of poses and a loose output add to the velocity's error (m/s)."""
        return max(self.own.velocity_noise, self._others_noise) + self.velocity_margin

    def _decide(
        self, guard: SafetyFilter, now: float, survey: Survey, wanted: FloatArray
    ) -> Decision:
        own, settings = self.own, self.settings
        errors: Any
        if own.doubted:
            bounds = self.errors()
            errors = bounds[:3], bounds[3:]
        else:  # The filter reads one number quicker than three.
            errors = settings.position_error, settings.velocity_error + self._margin()
        return guard.decide(
            own.state,
            survey.states,
            wanted,
            survey.ages,
            now - own.epoch,
            *errors,
            time=now if self.obeyed else None,
            parked=np.array(survey.parked) if True in survey.parked else False,
            ids=survey.ids,
            points=self.surroundings.points if self.surroundings else None,
            **survey.terms(),
        )

    def _distrust_outliers(self, now: float, survey: Survey) -> None:
        """Have the boxes checked afresh, with no peer to blame, after a step beyond the errors.

        An intruder's certificate is worked out anew at each decision in any case.
        """
        since, self._stepped = self._stepped, now
        for vehicle in (self.own, *survey.vehicles):
            when, size = vehicle.surprise
            if when > since:
                jumped = now < vehicle.settled  # That has been logged, and is held.
                if not jumped:
                    self.faults.note(now, vehicle.source.name, Fault.OUTLIER, size)
                if vehicle is self.own:  # For a while, either place may be the true one.
                    self._doubted_until = now + self.settings.jump_hold * (not jumped)
                    self.guard._lapse()
                elif vehicle.source.peer:
                    self.guard._forget(vehicle.source.name)

    def _stand(self, now: float, survey: Survey, wanted: FloatArray) -> tuple[FloatArray, Decision]:
        """Return the command on the ground: no more of a take-off than is asked for, or is safe.

        The filter keeps its stopping box meanwhile, so a take-off is inside the peers' proof.
        """
        own, asked = self.own, float(wanted[2])
        dodge = self._dodge_after_take_off(now, survey, wanted) if asked > 0 else None
        lift = 0.0 if dodge else asked
        with self.guard._on_the_ground():
            decision = self._decide(self.guard, now, survey, np.array([0.0, 0.0, lift]))
        command, lowest = decision.acceleration.copy(), -own_limits(self.guard.problem)[0][2]
        command[2] = max(min(command[2], lift), lowest) if lift == lift else 0.0
        held = self._footing.holds(now, float(command[2]), own.said_landed(now))
        # Only a wall asks for a level command. Friction does its work unless it may be in the air.
        if held or not self.obeyed or decision.status in ("uncertified", "invalid"):
            command[:2] = np.where(command * own.drift(now) < 0, command, 0.0)[:2]
        self.guard._amend(command if self.enabled and own.in_control else None)
        if decision.demoted:  # People carry vehicles about before a flight.
            self.guard.reset()
        cause = (dodge or decision).cause
        denied = cause is not None and asked > max(command[2], 0.0)
        blocked = self._footing.is_kept_down(now, denied)
        return command, decision._replace(cause=cause, blocked=blocked)

    def _dodge_after_take_off(
        self, now: float, survey: Survey, wanted: FloatArray
    ) -> Decision | None:
        """Return the dodge or the intruder that a take-off would rise into, if there is one."""
        intruders = survey.intruders()
        if not intruders.ages:
            return None
        self._lookout = self._lookout or copy.copy(self.guard)
        self._lookout.reset()
        decision = self._decide(self._lookout, now, intruders, wanted)
        under = intruders.has_one_within(self.guard.problem.collision_half_size, self.own.latest)
        return decision if decision.avoiding or under else None

    def _rewind(self) -> None:
        for stream in (self.own, *self.others, self.nominal):
            stream.rewind()
        if self.surroundings:
            for sensor in self.surroundings.sensors:
                sensor.rewind()
            self.surroundings.forget()
        self.restart()


def _in_the_way(decision: Decision, survey: Survey, own: Vehicle) -> str | None:
    """Return the peer that the vehicle is not clear of, or that keeps it outside the fence."""
    peers = [each for each, peer in zip(survey.vehicles, survey.peers, strict=True) if peer]
    if not (decision.avoiding and decision.cause in SIDES):
        peers = [each for each in peers if each.source.name == decision.cause]
    nearest = min(peers, key=lambda each: math.dist(each.latest[:3], own.latest[:3]), default=None)
    return nearest.source.name if nearest else None


def _without_promise(decision: Decision, outside: bool, unsure: bool, rough: str) -> Decision:
    """Return a decision whose assumptions have broken where the filter cannot see."""
    status = decision.status
    if status not in (Status.UNCERTIFIED, Status.INVALID):
        status = Status.UNCERTIFIED if unsure else Status.OUTSIDE_MODEL if outside else status
    cause = rough if rough and status is not decision.status else decision.cause
    outside = outside or decision.outside_model
    return decision._replace(status=status, safe_for=0.0, outside_model=outside, cause=cause)
