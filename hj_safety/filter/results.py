"""What the filter answers."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from hj_safety.arrays import FloatArray


class Status(str, Enum):
    """Why the command is what it is. Where several apply, the later one is reported."""

    SAFE = "safe"  # Certified, and the nominal command is untouched.
    LIMITED = "limited"  # Certified; the command was cut to the own limits.
    FENCE = "fence"  # Certified; the command was changed for the fence, a box, a zone or a point.
    AVOIDING = "avoiding"  # Certified; the command is an escape, or a stop or detour for a peer.
    OUTSIDE_MODEL = "outside_model"  # A vehicle is faster than declared, or we are past the fence.
    UNCERTIFIED = "uncertified"  # Nothing is certified; the command is the best effort.
    INVALID = "invalid"  # An input is not finite; the command brakes.

    def __str__(self) -> str:
        return str(self.value)


# Kernels name a status by its place in `Status`, which is also its precedence.
SAFE, LIMITED, FENCE, AVOIDING, OUTSIDE_MODEL, UNCERTIFIED, INVALID = range(len(Status))


@dataclass(frozen=True)
class Evaluation:
    """The values (m) of one pair of states."""

    value: float
    """The certified value: above 0, one manoeuvre escapes whatever the other vehicle does."""
    paper_value: float
    """The reconstruction of Chen and Tomlin. Never steer by it: it can be optimistic.

    Without speed limits it is an upper bound on the true value."""
    gradient: FloatArray
    """The derivative of `value` by the own state [x, y, z, vx, vy, vz]."""


class Decision(NamedTuple):
    """One control step's outcome. Read its fields by name: later releases may add some."""

    acceleration: FloatArray
    """The command, m/s² in the world frame, gravity excluded."""
    avoiding: bool
    """Whether another vehicle, or a state that is not finite, overrode the nominal command."""
    value: float
    """The certified value (m) after the reaction time, the states' ages and their errors."""
    status: Status
    manoeuvre: tuple[int, int, int]
    """The backup, flown or ready: each axis's side, or 0 for none."""
    safe_for: float
    """For how long (s) nobody can hit the vehicle; may be `inf`. Later decisions keep this."""
    outside_model: bool
    """Whether a vehicle flies faster or harder than declared, or the own one is past the fence."""
    demoted: tuple[int, ...] = ()
    """The rows of declared peers that have left their stopping boxes, and are not yet clear."""
    cause: Hashable | None = None
    """What changed the command or, if it is not certified, is to blame: a vehicle's id, or its row
    without ids; or a wall, such as "fence.upper.z" or "fence.keep_out[0]"; or a map's name. None if
    nothing is."""
    blocked: bool = False
    """Whether the `cause` has kept the vehicle at rest for a second, against the planner's wish."""


class FleetStep(NamedTuple):
    """One step of a `FleetFilter`. Each field has an entry a vehicle. Read them by name."""

    setpoints: FloatArray
    """(n, 9): the position, velocity and acceleration to send."""
    statuses: tuple[Status, ...]
    causes: tuple[Hashable | None, ...]
    """As `Decision.cause`. An intruder is "others[0]", and so on."""
    blocked: tuple[bool, ...]
    values: FloatArray
    """The least (m) of the gaps to the models nearby and the certified value against intruders."""
    safe_for: FloatArray
