"""A fleet of Crazyflies in one process: from poses and plans, through a `FleetFilter`."""

import math
import struct
from collections.abc import Callable, Collection
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from hj_safety import Decision, Fence, FleetStep, Status, Tables
from hj_safety.arrays import FloatArray
from hj_safety.filter.binding import compile_filter
from hj_safety.filter.core.history import LONGEST_PERIOD, ROUNDING, longest_period
from hj_safety.filter.fleet_filter import Others
from hj_safety.filter.flown_fleet import FlownFleet
from hj_safety.filter.policy.tuning import PAUSE
from hj_safety.platforms.crazyflie import Failsafe, Flyer
from hj_safety.platforms.full_states import RADIO_RANGE, FullState, FullStates
from hj_safety.platforms.polynomials import Flight, Pieces
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.supervisor import Command, Fault, Settings, Source
from hj_safety.supervisor.command import status_in_control
from hj_safety.supervisor.faults import FaultLog
from hj_safety.supervisor.ground import Ground
from hj_safety.supervisor.nominal import Nominal
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.stream import Context
from hj_safety.supervisor.tracking import Tracking
from hj_safety.supervisor.traffic import survey_of

_ROOM_TO_LAND = 1.3  # times the least distance between two models
_RINGS = 4  # of places to land, round one that is taken
_UNSEEN = (math.nan,) * 6
_LEVEL = (0, 0, 0)
_FREE = frozenset((Status.SAFE, Status.LIMITED))
_pack_row = struct.Struct("15d").pack  # Lists of floats would be slow to make, and to read.

Setpoints = list[FullState | None]
Share = tuple[FleetStep, int, Fault | None, bool, bool]
"""A step, a vehicle's row in it, and its `Command`'s `fallback`, `grounded` and `blind`."""


@dataclass(frozen=True)
class Setup:
    """All that the fleet's parameters say, beyond the names."""

    settings: Settings
    fence: Fence = field(default_factory=Fence)
    tracking: Tracking = field(default_factory=Tracking)
    failsafe: Failsafe = field(default_factory=Failsafe)
    tracking_error: tuple[float, ...] = (0.075, 0.075, 0.11)
    """On each axis (m). A vehicle that is heavier than its firmware believes sags."""
    period: float = 0.02
    smooth: bool = False
    detours: bool = True

    @property
    def errors(self) -> FloatArray:
        """How far (m) a vehicle may truly be from its setpoint, on each axis."""
        return np.zeros(3) + self.tracking_error + self.settings.position_error


class Member(Flyer):
    """A vehicle that is filtered, and what was last decided for it."""

    def __init__(self, own: OwnVehicle, swarm: "Swarm", nominal: Nominal) -> None:
        super().__init__(own, nominal, swarm.faults, swarm.setup.failsafe)
        self.faults, self._swarm = swarm.faults, swarm
        self._share: Share | None = None
        self.status = "standby"
        self.hindered = False
        """Whether its `outcome` may have a cause to tell of."""
        self.places_tried, self.diverted = 0, NEVER

    @property
    def others(self) -> tuple[OwnVehicle, ...]:
        """Every vehicle, itself too: it is the cause if it strays."""
        return tuple(self._swarm.vehicles.values())

    @property
    def outcome(self) -> Command | None:
        """Its share of the last step, as a single vehicle's reports have it. Few are ever read."""
        if not self._share:
            return None
        step, row, fallback, grounded, blind = self._share
        push, status = step.setpoints[row, 6:], step.statuses[row]
        value, lasts = step.values.item(row), step.safe_for.item(row)
        avoiding, outside = status is Status.AVOIDING, status is Status.OUTSIDE_MODEL
        why = step.causes[row], step.blocked[row]
        decision = Decision(push, avoiding, value, status, _LEVEL, lasts, outside, (), *why)
        return Command(push, decision, fallback, True, True, grounded, None, blind)

    def lapse(self, now: float) -> str:
        """Nobody counts on it to hold back, so it has no lapse to give notice of."""
        return ""

    def note(self, now: float, share: Share | None) -> None:
        """Take its share of this period's step, or None if it was not among those filtered."""
        self._share, self.hindered, own = share, False, self.own
        status = "grounded"
        if share:
            step, row, fallback, grounded, blind = share
            status = status_in_control(step.statuses[row], fallback, grounded, blind)
            self.hindered = step.statuses[row] not in _FREE or step.blocked[row]
        if not own.in_control:
            self.status = "emergency" if self.halted else "standby"
        elif self.fallback and own.lapse(now):
            self.status = "no_state"
        elif self.landing_place and status in ("safe", "limited", "fence", "braking"):
            self.status = "landing"
        else:
            self.status = status


class Swarm:
    """Vehicles that come and go. Give their messages to `vehicles` and `members`, then `step`."""

    def __init__(
        self, tables: Tables, setup: Setup, frame: str, log: Callable[[str], object]
    ) -> None:
        settings, self.setup, self.faults = setup.settings, setup, FaultLog(log)
        self.guard = FlownFleet(
            tables,
            _within_range(setup.fence, tables.problem.axes),
            setup.tracking_error,
            setup.period,
            position_error=settings.position_error,
            smooth=setup.smooth,
            detours=setup.detours,
        )
        self.guard.follow_with(*astuple(setup.tracking))
        self.guard.fly_from(Ground(settings).top)
        self.vehicles: dict[str, OwnVehicle] = {}
        self.members: dict[str, Member] = {}
        self._context = Context(settings, self.faults, frame.lstrip("/"), self._rewind)
        speeds = tables.problem.own.max_speed + tables.problem.other.max_speed
        self._context.top_speed = 2 * max(filter(math.isfinite, speeds), default=0.0)
        self._errors, self._full_states = setup.errors, FullStates()
        self._usual = np.array((*tables.problem.collision_half_size, 0.0)[:3])
        self._stepped, self._longest = -math.inf, longest_period(tables.problem) + ROUNDING

    @property
    def frame(self) -> str:
        """The world frame's id."""
        return self._context.frame

    @property
    def full(self) -> bool:
        """Whether there is no room for another vehicle. One that jumps is in two places."""
        return len(self.vehicles) >= MAX_OTHERS // 2

    def add(self, source: Source) -> OwnVehicle:
        """Return the vehicle to give a newcomer's messages to. A `peer` is filtered."""
        settings, limits = self.setup.settings, self.guard.problem.own.max_acceleration
        plain = replace(source, peer=False)  # It is an intruder while it is not flown from here.
        vehicle = OwnVehicle(plain, settings.own_timeout, self._context, np.zeros(6), limits)
        self.vehicles[source.name] = vehicle
        if source.peer:
            nominal = Nominal(f"{source.name}'s nominal command", self._context)
            self.members[source.name] = Member(vehicle, self, nominal)
        return vehicle

    def step(self, now: float, send: Callable[[FullStates], object] = id) -> Setpoints:
        """Return what to send to each of the `members`. `send` has it before they are told why."""
        self._context.tick(now)
        members, elapsed, self._stepped = self.members, now - self._stepped, now
        elapsed = max(elapsed, 1e-4) if 0 <= elapsed < LONGEST_PERIOD else self.setup.period
        ahead = self.setup.period / 2  # A setpoint is held for a period, so it is for the middle.
        wishes = {
            name: _pack_row(*_state(now, each), *wish[0], *wish[1], *wish[2])
            for name, each in members.items()
            if (wish := each.wish(now, ahead))
        }
        if wishes and elapsed > self._longest:
            self.faults.note(now, "filter", Fault.SLOW_STATE, elapsed, self._longest)
        others, fault, blind = self._survey(now, wishes)
        table = np.frombuffer(bytearray().join(wishes.values())).reshape(-1, 15)
        states, targets, flown = table[:, :6], table[:, 6:], [members[name] for name in wishes]
        if fault:
            targets[[not (each.landing or each.own.lapse(now)) for each in flown]] = math.nan
        step = self.guard.follow(states, targets, others, ids=list(wishes), elapsed=elapsed)
        earlier, motions = [each.setpoint for each in flown], np.zeros((len(members), 9))
        motions[[name in wishes for name in members]] = step.setpoints
        turns = [each.fly(now, row) for each, row in zip(members.values(), motions, strict=True)]
        self._full_states.complete(motions, turns)
        send(self._full_states)
        setpoints = self._full_states.setpoints()
        for member, setpoint in zip(members.values(), setpoints, strict=True):
            if setpoint:
                member.note_sent(setpoint)
        for name in members.keys() - wishes.keys():
            members[name].note(now, None)
        for row, (name, member, last) in enumerate(zip(wishes, flown, earlier, strict=True)):
            grounded = not member.setpoint or member.setpoint.position[2] <= member.own.ground_top
            member.note(now, (step, row, member.fallback or fault, grounded, blind))
            if step.causes[row] == name and step.statuses[row] is Status.OUTSIDE_MODEL and last:
                off = math.dist(states[row, :3], last.position)
                self.faults.note(now, name, Fault.OFF_SETPOINT, off)
            self._land_elsewhere(now, member, step.blocked[row])
        return setpoints

    def _survey(self, now: float, flown: Collection[str]) -> tuple[Any, Fault | None, bool]:
        """Return those not flown from here, any fault to brake for, and whether one is lost."""
        if len(flown) == len(self.vehicles):
            return (), None, False
        rest = (each for name, each in self.vehicles.items() if name not in flown)
        survey = survey_of([each for each in rest if each.time > NEVER], now)
        setup, errors, sizes = self.setup, self._errors, np.zeros((len(survey.ids), 3))
        for size, vehicle in zip(sizes, survey.vehicles, strict=True):
            given = vehicle.source.half_size
            size[:] = (*given, 0.0)[:3] if given else self._usual
            flown_soon = vehicle.source.name in self.members  # It needs its model's room already.
            size += errors if flown_soon else setup.settings.position_error
        still = np.logical_or(survey.parked, survey.peers)  # Its peers are those that are lost.
        error = setup.settings.velocity_error + survey.velocity_noise
        others = Others(survey.states, list(survey.ids), np.array(survey.ages), sizes, still, error)
        return others, survey.fault, survey.blind

    def _land_elsewhere(self, now: float, member: Member, blocked: bool) -> None:
        """Give a landing that is blocked a free place: the nearest that it has not tried."""
        if not ((member.landing or member.status == "no_state") and member.setpoint):
            member.places_tried = 0
        elif blocked and abs(now - member.diverted) > 2 * PAUSE:
            member.diverted = now
            if places := self._free_places(member, *member.setpoint.position):
                member.commander.stop()
                member.landing_place = places[member.places_tried % len(places)]
                member.places_tried += 1

    def _free_places(self, member: Member, x: float, y: float, z: float) -> list[list[float]]:
        fence, error = self.setup.fence, self._errors[:2].max()
        boxes: list[Any] = [(low[:2], high[:2]) for low, high in fence.keep_out if low[2] < z]
        for name, other in self.vehicles.items():
            size = np.add((other.source.half_size or self._usual)[:2], error)
            going = self.members[name].landing_place if name in self.members else None
            places = (other.latest[:2], going) if other is not member.own else ()
            boxes += [
                (each - size, each + size) for each in places if each and not math.isnan(each[0])
            ]
        pitch = _ROOM_TO_LAND * (self._usual[:2].max() + 2 * error)
        spare = error + (1 - 1 / _ROOM_TO_LAND) * pitch / 2
        steps = pitch * np.mgrid[-_RINGS : _RINGS + 0.1 : 0.5, -_RINGS : _RINGS + 0.1 : 0.5]
        steps = steps.reshape(2, -1).T
        spots = steps[np.hypot(*steps.T).argsort(kind="stable")] + (x, y)
        free = ((spots - spare > fence.lower[:2]) & (spots + spare < fence.upper[:2])).all(axis=1)
        for low, high in boxes:
            free &= ((spots + spare <= low) | (high <= spots - spare)).any(axis=1)
        return list(spots[free].tolist())

    def _rewind(self) -> None:
        for vehicle in self.vehicles.values():
            vehicle.rewind()
        for member in self.members.values():
            member.restart(self._context.now)


def compile_swarm() -> None:
    """Compile all that a swarm runs, or load the machine code, so that no flight waits for it."""
    compile_filter(fleet=True)
    FullStates().complete(np.zeros((0, 9)), [])
    Flight(Pieces.to_rest((), (0.0,) * 4, 0.0), 0.0).at(0.0)


def _state(now: float, member: Member) -> tuple[float, ...]:
    """Return where a vehicle is now, or NaN while its pose is in doubt."""
    own = member.own
    if member.setpoint and member.fallback and (now < own.settled or own.lapse(now)):
        return _UNSEEN
    (x, y, z, vx, vy, vz), age = own.latest, now - own.time if now > own.time else 0.0
    if member.setpoint is None and own.parked(now):
        return x, y, z, 0.0, 0.0, 0.0
    return x + vx * age, y + vy * age, z + vz * age, vx, vy, vz


def _within_range(fence: Fence, axes: int) -> Fence:
    """Return the fence, cut to what the radio can carry. A floor would allow detours downwards."""
    lower, upper = list(fence.lower), list(fence.upper)
    lower[:2] = (max(each, -RADIO_RANGE) for each in lower[:2])
    upper[:axes] = (min(each, RADIO_RANGE) for each in upper[:axes])
    return replace(fence, lower=lower, upper=upper)
