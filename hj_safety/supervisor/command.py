"""What the supervisor answers."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.path import Target

if TYPE_CHECKING:
    from hj_safety import Decision, Status


class Command(NamedTuple):
    """What to fly, and why."""

    acceleration: FloatArray
    decision: Decision
    """The filter's verdict on the nominal command, or on braking if there is a `fallback`."""
    fallback: Fault | None
    """The fault for which braking replaced the nominal command."""
    enabled: bool
    in_control: bool = True
    """If false, the autopilot is flying something else, and nothing is promised."""
    grounded: bool = False
    """If true, the command is no more of a take-off than the planner asks for."""
    target: Target | None = None
    """The planner's target at this instant, if it is following one."""
    blind: bool = False
    """If true, the fault is one under which nothing is promised."""

    @property
    def avoiding(self) -> bool:
        """Whether the command is an avoidance manoeuvre. Braking for a fault is not."""
        return self.enabled and self.decision.avoiding

    @property
    def blocked(self) -> bool:
        """Whether the decision's cause holds the vehicle still, against the planner's wish."""
        return self.decision.blocked and self.enabled and self.in_control and not self.fallback

    @property
    def status(self) -> str:
        """The filter's status, or why that does not apply. Never "safe" during a fault."""
        if not self.in_control:
            return "standby"
        if not self.enabled:
            return "disabled"
        return status_in_control(self.decision.status, self.fallback, self.grounded, self.blind)


def status_in_control(status: Status, fallback: Fault | None, grounded: bool, blind: bool) -> str:
    """Return `Command.status` for a vehicle that flies what an enabled filter decides."""
    if grounded:
        return "grounded"
    hidden = ("safe", "limited", "fence", "avoiding") if blind else ("safe", "limited")
    return "braking" if fallback and status in hidden else str(status.value)
