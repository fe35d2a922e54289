"""Subsystems side by side, as one system."""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hj_safety.errors import InputError
from hj_safety.reachability.grid import Grid
from hj_safety.reachability.sampling import Player, input_bounds
from hj_safety.reachability.subsystem import Box, State, Subsystem


def consecutive(lengths: Iterable[int]) -> list[slice]:
    """Return the slices that cut a sequence into parts of these lengths."""
    ends = itertools.accumulate(lengths, initial=0)
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]


def full_system(subsystems: Iterable[Subsystem]) -> Subsystem:
    """Return the undivided system, whose target is the intersection of the subsystems' targets.

    Solving it with `tube=True` is the paper's full formulation: the reference for `reconstruct`.
    """
    parts = list(subsystems)
    if not parts or not all(isinstance(part, Subsystem) for part in parts):
        raise InputError("full_system: give a list of one or more Subsystem objects")
    if len({part.goal for part in parts}) > 1:
        raise InputError("full_system: some goals are 'avoid' and some 'reach'; make them agree")
    states = consecutive(part.grid.ndim for part in parts)
    controls, disturbances = _input_slices(parts, "control"), _input_slices(parts, "disturbance")
    located = list(zip(parts, states, strict=True))
    grid = Grid(
        [low for part in parts for low in part.grid.lower],
        [high for part in parts for high in part.grid.upper],
        [nodes for part in parts for nodes in part.grid.shape],
        [own.start + axis for part, own in located for axis in part.grid.periodic],
    )

    def dynamics(x: State, u: Sequence[Any], d: Sequence[Any]) -> list[Any]:
        pieces = zip(parts, states, controls, disturbances, strict=True)
        return [rate for part, i, j, k in pieces for rate in part.dynamics(x[i], u[j], d[k])]

    def box(player: Player) -> Callable[[State], Box]:
        return lambda x: [
            pair for part, own in located for pair in input_bounds(part, player, x[own])
        ]

    def greatest(name: str) -> Any:
        given = [(getattr(part, name), own) for part, own in located if getattr(part, name)]
        if not given:
            return None
        return lambda x: functools.reduce(np.maximum, (function(x[own]) for function, own in given))

    return Subsystem(
        grid,
        dynamics=dynamics,
        target=greatest("target"),
        control=box("control"),
        disturbance=box("disturbance"),
        constraint=greatest("constraint"),
        goal=parts[0].goal,
    )


def _input_slices(parts: list[Subsystem], player: Player) -> list[slice]:
    return consecutive(len(input_bounds(part, player, part.grid.mesh)) for part in parts)
