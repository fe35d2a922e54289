"""What a supervisor is told about its inputs."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from hj_safety.errors import InputError
from hj_safety.problem import Problem


def setting(default: float, unit: str, meaning: str, may_be_zero: bool = False) -> Any:
    """Return a dataclass field that the node can declare as a parameter."""
    return field(
        default=default, metadata={"unit": unit, "meaning": meaning, "may_be_zero": may_be_zero}
    )


@dataclass(frozen=True)
class Settings:
    """Time-outs and margins. Each field is also a parameter of the node, by the same name."""

    other_timeout: float = setting(0.5, "s", "Brake when another vehicle's state is this old")
    own_timeout: float = setting(0.5, "s", "Stop commanding when the own state is this old")
    nominal_timeout: float = setting(0.5, "s", "Brake when the nominal command is this old")
    position_error: float = setting(0.0, "m", "Bound on each position's error, per axis", True)
    velocity_error: float = setting(0.0, "m/s", "Bound on each velocity's error, per axis", True)
    velocity_window: float = setting(0.045, "s", "Least time over which poses give a velocity")
    position_noise: float = setting(0.001, "m", "Bound on the jitter of those poses", True)
    jump_distance: float = setting(0.5, "m", "Unexplained movement that counts as a jump")
    jump_hold: float = setting(0.2, "s", "How long to brake after a jump", True)
    clock_tolerance: float = setting(0.03, "s", "How far ahead a stamp may lie unremarked", True)
    max_delay: float = setting(
        10.0, "s", "Stamps later than this from the first are on another clock", True
    )
    ground_height: float = setting(
        -math.inf, "m", "The height of a vehicle's centre when it stands on the ground"
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            value, facts = getattr(self, each.name), each.metadata
            if each.name == "ground_height":
                if not value < math.inf:
                    raise InputError(f"ground_height is {value}; it must be finite, or -inf (m)")
            elif not (0 < value < math.inf or (value == 0 and facts["may_be_zero"])):
                least = "0 or more" if facts["may_be_zero"] else "above 0"
                raise InputError(
                    f"{each.name} is {value}; it must be finite and {least} ({facts['unit']})"
                )
        if self.velocity_window >= min(self.own_timeout, self.other_timeout):
            raise InputError(
                f"velocity_window is {self.velocity_window}; "
                "it must be below own_timeout and other_timeout (s)"
            )


@dataclass(frozen=True)
class Source:
    """One vehicle's stream of states."""

    name: str
    optional: bool = False
    """Whether silence means that the vehicle is away, rather than that it is lost."""
    frame: str = ""
    """A frame id that, on this stream, is another name for the world frame."""
    peer: bool = False
    """Whether the vehicle runs this filter too, with the own one as its peer."""
    linger: float = 0.0
    """For how long (s) an optional vehicle that falls silent is avoided where it was last."""
    half_size: tuple[float, ...] = ()
    """Of the collision box between it and the own vehicle, if that is not the problem's (m)."""
    problem: Problem | None = None
    lapse: str = ""
    """Those two are from its contract, where one has been heard."""
