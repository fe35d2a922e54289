"""From whatever has been heard to one command, or to none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.problem.definition import MAX_OTHERS
from hj_safety.supervisor.faults import Fault, FaultLog
from hj_safety.supervisor.nominal import Nominal
from hj_safety.supervisor.settings import Settings, Source
from hj_safety.supervisor.stream import Context, Stream
from hj_safety.supervisor.vehicle import OwnVehicle, Vehicle

if TYPE_CHECKING:
    from hj_safety import Decision, SafetyFilter


class Command(NamedTuple):
    """What to fly, and why."""

    acceleration: FloatArray
    decision: Decision
    """The filter's verdict on the nominal command, or on braking if there is a `fallback`."""
    fallback: Fault | None
    """The fault for which braking replaced the nominal command."""
    enabled: bool

    @property
    def avoiding(self) -> bool:
        """Whether the command is an avoidance manoeuvre. Braking for a fault is not."""
        return self.enabled and self.decision.avoiding

    @property
    def status(self) -> str:
        """The filter's status, or "braking" or "disabled". Never "safe" during a fault."""
        if not self.enabled:
            return "disabled"
        status = str(self.decision.status.value)
        return "braking" if self.fallback and status in ("safe", "limited") else status


class Supervisor:
    """Feeds a filter from streams that may be late, broken or silent.

    Give messages to `own`, `others[i]` and `nominal`, and call `step` after each own state. Times
    are in seconds on any one clock. `frame` is the world frame's id, by default the own state's.
    `log` gets a throttled line for each fault.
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
    ) -> None:
        if len(others) > MAX_OTHERS:
            raise InputError(f"there are {len(others)} other vehicles; the limit is {MAX_OTHERS}")
        self.guard = guard
        self.settings = settings = settings or Settings()
        self.faults = FaultLog(log)
        self.enabled = True
        """If false, a fresh nominal command passes unchecked."""
        self.velocity_margin = 0.0
        """Added to `settings.velocity_error`, for outputs that track a command loosely (m/s)."""
        self._context = context = Context(settings, self.faults, frame.lstrip("/"), self._rewind)
        self._states: FloatArray = np.zeros((len(others), 6))
        self._ages: FloatArray = np.zeros(len(others))
        problem = guard.problem
        self.own = OwnVehicle(
            own, settings.own_timeout, context, np.zeros(6), problem.own.max_acceleration
        )
        self.others = tuple(
            Vehicle(source, settings.other_timeout, context, row, problem.other.max_acceleration)
            for source, row in zip(others, self._states, strict=True)
        )
        self.nominal = Nominal("nominal command", context)
        if not frame:
            self.own.followers = (*self.others, self.nominal)

    @property
    def frame(self) -> str:
        """The world frame's id; empty while it is unknown."""
        return self._context.frame

    def step(self, now: float) -> Command | None:
        """Return the command for this instant, or None if the own state is too old to act on."""
        self._context.tick(now)
        own, nominal, settings = self.own, self.nominal, self.settings
        if now < own.time:
            now = own.time  # A simulated clock can trail the stamps by a tick.
        elif now - own.time > own.timeout:
            self.check_own(now)
            return None

        fallback = None
        if own.fault or now < own.settled:
            fallback = own.trouble(now)
        states, ages, noise = self._states, self._ages, own.velocity_noise
        all_well = True
        for index, other in enumerate(self.others):
            if now - other.time > other.timeout or other.fault or now < other.settled:
                all_well = False
            ages[index] = now - other.epoch if now > other.epoch else 0.0
            if other.velocity_noise > noise:
                noise = other.velocity_noise
        if not all_well:
            states, ages, fault = self._select_others(now)
            fallback = fallback or fault
        if not self.enabled:
            fallback = None
        if nominal.fault or now - nominal.time > nominal.timeout:
            fault = self._report(now, nominal, "braking to a hover")
            fallback = fallback or fault

        if fallback:
            wanted = self.guard.brake(own.state)
        elif nominal.convert:
            wanted = nominal.convert(nominal.vector, own.state)
        else:
            wanted = nominal.vector
        decision = self.guard.decide(
            own.state,
            states,
            wanted,
            ages,
            now - own.epoch,
            settings.position_error,
            settings.velocity_error + noise + self.velocity_margin,
        )
        if self.enabled:
            return Command(decision.acceleration, decision, fallback, True)
        self.guard.reset()  # The manoeuvre is not flown, so there is nothing to stay committed to.
        return Command(np.array(wanted), decision, fallback, False)

    def check_own(self, now: float) -> Fault | None:
        """Return and log the reason that `step` gives no command now, if it gives none."""
        self._context.tick(now)
        if now - self.own.time <= self.own.timeout:
            return None
        self.guard.reset()
        return self._report(now, self.own, "publishing no command, so the failsafe can take over")

    def reset(self) -> None:
        """Forget every state and command, and the committed manoeuvre."""
        for stream in (self.own, *self.others, self.nominal):
            stream.forget()
        self.guard.reset()

    def _select_others(self, now: float) -> tuple[FloatArray, FloatArray, Fault | None]:
        """Return the states to avoid, their ages, and the first fault that calls for braking.

        A vehicle that has timed out is left out. It could be anywhere by now, so no manoeuvre would
        be certified against it, and trying would spoil the avoidance of the rest.
        """
        fallback = None
        rows, doubles = [], []
        for other in self.others:
            if now - other.time <= other.timeout:
                rows.append((other.epoch, other.state.tolist()))
                jump = other.before_jump
                if jump and now < other.settled and now - jump[0] <= other.timeout:
                    doubles.append(jump)
            if not (other.source.optional and now - other.heard > other.timeout):
                fault = self._report(now, other, "braking to a hover")
                fallback = fallback or fault
        chosen = [*rows, *doubles][:MAX_OTHERS]
        states = np.array([state for _, state in chosen], dtype=float).reshape(-1, 6)
        return states, np.array([max(now - epoch, 0.0) for epoch, _ in chosen]), fallback

    def _report(self, now: float, stream: Stream, consequence: str) -> Fault | None:
        """Return a stream's trouble. Silence is logged here; bad messages were as they came."""
        fault, age = stream.trouble(now), now - stream.time
        if age == np.inf:
            self.faults.note(now, stream.source.name, Fault.NEVER_HEARD, consequence)
        elif age > stream.timeout:
            self.faults.note(now, stream.source.name, Fault.STALE, age, consequence)
        return fault

    def _rewind(self, now: float) -> None:
        self.faults.note(now, "clock", Fault.CLOCK_JUMP, self._context.now - now)
        self._context.now = now
        self.reset()
