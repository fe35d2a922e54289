"""What a command was changed for and how far away that is, said once an encounter."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from hj_safety.filter.cause import SIDES, box_name
from hj_safety.filter.fence import Fence
from hj_safety.supervisor.command import Command
from hj_safety.supervisor.faults import Fault, FaultLog
from hj_safety.supervisor.own import OwnVehicle
from hj_safety.supervisor.traffic import BEFORE_JUMP
from hj_safety.supervisor.vehicle import Vehicle
from hj_safety.supervisor.zones import named_zones, room_left

PEACE = 3.0
"""Seconds without a cause, after which its next appearance is another encounter."""

_EXPLAINED = frozenset(("fence", "avoiding", "outside_model", "uncertified", "invalid"))
_ALARMS = {
    "uncertified": "no manoeuvre is certified; flying the best there is",
    "outside_model": (
        "a vehicle is faster or accelerates harder than declared, a peer is not holding back, "
        "or the own one is past the fence"
    ),
}
_SLOW = "the own states come too slowly, so nothing is promised"
# The statuses that a lapse of the own filter brings. What changed the command is not to blame.
_LAPSES = {
    ("outside_model", Fault.SLOW_STATE.value): _SLOW,
    ("uncertified", "disabled"): "its peers have had notice, so nothing is promised",
}


class Watched(Protocol):
    """A `Supervisor`, or one vehicle of a fleet."""

    faults: FaultLog
    own: OwnVehicle

    @property
    def others(self) -> Sequence[Vehicle]: ...

    def lapse(self, now: float) -> str: ...


class Cause(NamedTuple):
    """A vehicle, a wall, a zone, or a lapse of the own filter: `slow_state` or `disabled`."""

    name: str
    distance: float | None = None
    """From the own centre to the other's, or to the wall (m). Past a wall it is negative."""

    def __str__(self) -> str:
        if self.distance is None:
            return self.name
        return (
            f"{self.name}, {abs(self.distance):.2f} m {'past it' if self.distance < 0 else 'away'}"
        )


def blockage(command: Command, cause: object) -> str:
    """Return what to tell the pilot of a vehicle that is blocked."""
    outcome = "stays on the ground" if command.grounded else "has stopped short of its goal"
    return f"blocked by {cause}, so it {outcome}"


class Encounters:
    """Follows one supervisor's commands.

    An encounter gets one line, one for each alarm, and one if it blocks the vehicle.
    """

    def __init__(
        self,
        supervisor: Watched,
        fence: Fence,
        inform: Callable[[str], object],
        warn: Callable[[str], object],
        outside: str = _ALARMS["outside_model"],
    ) -> None:
        self._alarms = _ALARMS | {"outside_model": outside}
        self._supervisor, self.fence, self._inform, self._warn = supervisor, fence, inform, warn
        self._seen: dict[str, float] = {}
        self._said: dict[str, set[str]] = {}

    def note(self, now: float, command: Command) -> None:
        """Take each command, count the alarms as faults, and say what is new."""
        status = command.status
        if not _has_cause(command):
            return
        faults, own = self._supervisor.faults, self._supervisor.own.source.name
        alarm = status if status in _ALARMS else ""
        if alarm:
            faults.counts[own, Fault(alarm)] += 1
        name = self._name(now, command).removesuffix(BEFORE_JUMP)
        if abs(now - self._seen.get(name, -math.inf)) > PEACE:
            self._said[name] = set()
        self._seen[name], said = now, self._said[name]
        news = {alarm, "blocked" if command.blocked else alarm} - said
        if not news:
            return
        said.update(news, [""])
        own, cause = faults.full_names.get(own, own), self.cause(now, command)
        if alarm and alarm in news:
            words = _LAPSES.get((alarm, name), self._alarms[alarm])
            words += f"; the cause is {cause}" if cause else ""
            if name != self._supervisor.lapse(now) == Fault.SLOW_STATE:
                words += f"; also, {_SLOW}"
            self._warn(f"{own}: {words} [{alarm}]")
        if "blocked" in news:
            self._warn(f"{own}: {blockage(command, cause)} [blocked]")
        elif cause and not alarm:
            self._inform(f"{own}: keeping clear of {cause}")

    def cause(self, now: float, command: Command) -> Cause | None:
        """Return what a command's status is due to, if it is one that has a cause."""
        name = self._name(now, command) if _has_cause(command) else ""
        if not name:
            return None
        place, fence = self._supervisor.own.latest[:3], self.fence
        if name in SIDES:
            axis, upper = divmod(SIDES.index(name), 2)
            at = place[axis]
            return Cause(name, fence.upper[axis] - at if upper else at - fence.lower[axis])
        for number, box in enumerate(fence.keep_out):
            if name == box_name(number):
                gaps = [max(low - at, at - high) for at, low, high in zip(place, *box, strict=True)]
                return Cause(name, math.hypot(*(max(gap, 0.0) for gap in gaps)) or max(gaps))
        for zone_name, zone, inside in named_zones(fence):
            if name == zone_name:
                return Cause(name, float(room_left(zone, inside, place)))
        for other in self._supervisor.others:
            source = other.source.name
            if name in (source, source + BEFORE_JUMP):
                jumped = other.before_jump if name != source else None
                distance = math.dist(place, (jumped[1] if jumped else other.latest)[:3])
                full = self._supervisor.faults.full_names.get(source, source)
                return Cause(full + name.removeprefix(source), distance or None)
        return Cause(name)

    def _name(self, now: float, command: Command) -> str:
        lapse = self._supervisor.lapse(now)
        return lapse if (command.status, lapse) in _LAPSES else str(command.decision.cause or "")


def _has_cause(command: Command) -> bool:
    return command.status in _EXPLAINED or command.blocked
