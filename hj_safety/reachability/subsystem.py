"""One component of a decoupled system: its dynamics, its two players and its target."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from hj_safety.errors import InputError
from hj_safety.reachability.grid import Grid

# The state, one array for each dimension. The arrays broadcast against each other.
State = Sequence[Any]
Box = Sequence[tuple[Any, Any]]


@dataclass(frozen=True)
class Subsystem:
    """A differential game x' = dynamics(x, u, d) on a grid, written with plain NumPy.

    `dynamics` returns one derivative for each dimension, and must be affine in u and d.
    The target set is where `target(x) <= 0`.
    `control` and `disturbance` list a (lower, upper) pair for each input, or are functions of x
    that return such a list.
    The control wants to "avoid" the target or to "reach" it, and the disturbance opposes it.
    The control must also keep `constraint(x) <= 0`, and loses where it cannot.
    """

    grid: Grid
    _: KW_ONLY
    dynamics: Callable[[State, Sequence[Any], Sequence[Any]], Sequence[Any]]
    target: Callable[[State], Any]
    control: Box | Callable[[State], Box] = ()
    disturbance: Box | Callable[[State], Box] = ()
    constraint: Callable[[State], Any] | None = None
    goal: Literal["avoid", "reach"] = "avoid"

    def __post_init__(self) -> None:
        if not isinstance(self.grid, Grid):
            raise InputError(f"Subsystem: grid is a {type(self.grid).__name__}; give a Grid")
        for name in ("dynamics", "target", "constraint"):
            function = getattr(self, name)
            if not callable(function) and (name != "constraint" or function is not None):
                raise InputError(
                    f"Subsystem: {name} is a {type(function).__name__}; give a function of x"
                )
        if self.goal not in ("avoid", "reach"):
            raise InputError(f"Subsystem: goal is {self.goal!r}; it must be 'avoid' or 'reach'")
