"""Calling the user's functions on many states at once, and checking what they return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.reachability.subsystem import State, Subsystem

Player = Literal["control", "disturbance"]


@dataclass(frozen=True)
class Input:
    """One input, which ranges over `lower` to `upper`."""

    player: Player
    lower: FloatArray
    upper: FloatArray
    sign: int  # +1 if its player maximises the value, -1 if it minimises
    pushes: list[FloatArray]  # what moving it from the middle to `upper` adds to each derivative


def field(name: str, returned: Any, x: State) -> FloatArray:
    """Return a function's result as finite floats that broadcast against the states."""
    shape = np.broadcast_shapes(*(coordinate.shape for coordinate in x))
    try:
        array = np.asarray(returned)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"Subsystem: {name} is not an array of real numbers; make it one")
    if array.ndim == 0:
        array = array.reshape([1] * len(shape))
    fits = (n in (1, m) for n, m in zip(array.shape, shape, strict=True))
    if array.ndim != len(shape) or not all(fits):
        raise InputError(
            f"Subsystem: {name} has shape {array.shape}, but the states have shape {shape}; "
            "compute it from x, element by element"
        )
    finite = np.isfinite(array)
    if not finite.all():
        raise InputError(
            f"Subsystem: {name} is {array[~finite][0]} at x = {_first_state(~finite, x)}; "
            "it must be finite on the whole grid"
        )
    return array.astype(np.float64, copy=False)


def sample(name: str, function: Callable[[State], Any], x: State) -> FloatArray:
    """Return a target or a constraint at these states."""
    return field(name, _call(name, function, x), x)


def affine_parts(subsystem: Subsystem, x: State) -> tuple[list[FloatArray], list[Input]]:
    """Return the derivatives with all inputs at mid-range, and each input's effect."""
    controls, disturbances = (
        input_bounds(subsystem, "control", x),
        input_bounds(subsystem, "disturbance", x),
    )
    boxes = controls + disturbances

    def derivatives(fractions: Sequence[float]) -> list[FloatArray]:
        inputs: list[FloatArray] = [
            (low + high) / 2 + fraction * (high - low) / 2
            for (low, high), fraction in zip(boxes, fractions, strict=True)
        ]
        return _derivatives(subsystem, x, inputs[: len(controls)], inputs[len(controls) :])

    drift = derivatives([0.0] * len(boxes))
    control_sign = 1 if subsystem.goal == "avoid" else -1
    inputs = []
    for j, (box, unit) in enumerate(zip(boxes, np.eye(len(boxes)).tolist(), strict=True)):
        pushes: list[FloatArray] = [
            pushed - middle for pushed, middle in zip(derivatives(unit), drift, strict=True)
        ]
        if j < len(controls):
            inputs.append(Input("control", *box, control_sign, pushes))
        else:
            inputs.append(Input("disturbance", *box, -control_sign, pushes))

    # Two points of the box in no special position show up powers, products and saturation.
    for side in (-1, 1):
        fractions = [side * 0.9 / (1 + 0.37 * j) for j in range(len(boxes))]
        for axis, actual in enumerate(derivatives(fractions)):
            terms = [drift[axis]]
            terms += [f * each.pushes[axis] for f, each in zip(fractions, inputs, strict=True)]
            wrong = np.abs(actual - sum(terms)) > 1e-6 * sum(
                np.abs(t).max(initial=0) for t in terms
            )
            if wrong.any():
                raise InputError(
                    f"Subsystem: dynamics[{axis}] is not affine in u and d at x = "
                    f"{_first_state(wrong, x)}; write it as f(x) + g(x) u + h(x) d"
                )
    return drift, inputs


def _derivatives(
    subsystem: Subsystem, x: State, u: list[FloatArray], d: list[FloatArray]
) -> list[FloatArray]:
    returned = _call("dynamics", subsystem.dynamics, x, u, d)
    if not isinstance(returned, list | tuple) or len(returned) != len(x):
        found = f"{len(returned)} derivatives" if isinstance(returned, list | tuple) else "no list"
        raise InputError(
            f"Subsystem: dynamics returned {found}; return a list of {len(x)}, one a dimension"
        )
    return [field(f"dynamics[{axis}]", entry, x) for axis, entry in enumerate(returned)]


def input_bounds(
    subsystem: Subsystem, player: Player, x: State
) -> list[tuple[FloatArray, FloatArray]]:
    """Return the (lower, upper) bounds of each of a player's inputs at these states."""
    bounds = getattr(subsystem, player)
    listed = _call(player, bounds, x) if callable(bounds) else bounds
    try:
        pairs = [(low, high) for low, high in listed]
    except (TypeError, ValueError):
        raise InputError(
            f"Subsystem: {player} must list a (lower, upper) pair for each input, such as [(-1, 1)]"
        ) from None
    box = [
        (
            field(f"{player}[{j}]'s lower bound", low, x),
            field(f"{player}[{j}]'s upper bound", high, x),
        )
        for j, (low, high) in enumerate(pairs)
    ]
    for j, (low, high) in enumerate(box):
        if (low > high).any():
            raise InputError(
                f"Subsystem: {player}[{j}]'s lower bound is above its upper bound at x = "
                f"{_first_state(low > high, x)}; give (lower, upper)"
            )
    return box


def _call(name: str, function: Callable[..., Any], *arguments: Sequence[Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except InputError:
        raise
    except (IndexError, ValueError, TypeError) as error:
        kinds = zip(arguments, ("state arrays", "controls", "disturbances"), strict=False)
        given = ", ".join(f"{len(argument)} {kind}" for argument, kind in kinds)
        raise InputError(
            f"Subsystem: {name} failed on {given} ({' '.join(str(error).split())}); "
            "match it to the grid and the bounds, and use NumPy's element-wise functions"
        ) from error


def _first_state(where: Any, x: State) -> str:
    index = np.unravel_index(np.argmax(where), where.shape)
    coordinates = (np.broadcast_arrays(coordinate, where)[0][index] for coordinate in x)
    return f"({', '.join(f'{coordinate:g}' for coordinate in coordinates)})"
