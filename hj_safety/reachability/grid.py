"""A uniform grid over a box of states."""

import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError

MAX_DIMENSIONS = 6


@dataclass(frozen=True, init=False)
class Grid:
    """`shape[i]` evenly spaced nodes from `lower[i]` to `upper[i]`, in 1 to 6 dimensions.

    `periodic` lists the dimensions that wrap around. There `upper` is the same state as `lower`,
    and has no node of its own. Past any other edge the solver continues values in a straight line.
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    shape: tuple[int, ...]
    periodic: tuple[int, ...]

    def __init__(
        self,
        lower: Iterable[float],
        upper: Iterable[float],
        shape: Iterable[int],
        periodic: Iterable[int] = (),
    ) -> None:
        given = {"lower": lower, "upper": upper, "shape": shape, "periodic": periodic}
        for name, entries in given.items():
            whole = name in ("shape", "periodic")
            try:
                numbers = tuple(map(_whole_number if whole else float, entries))
            except (TypeError, ValueError):
                kind = "whole numbers" if whole else "numbers"
                raise InputError(f"Grid: {name} is {entries!r}; give a list of {kind}") from None
            object.__setattr__(self, name, numbers)
        self._check()

    @property
    def ndim(self) -> int:
        """The number of dimensions."""
        return len(self.shape)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between neighbouring nodes in each dimension."""
        return tuple(
            (self.upper[i] - self.lower[i]) / (nodes if i in self.periodic else nodes - 1)
            for i, nodes in enumerate(self.shape)
        )

    @property
    def axes(self) -> tuple[FloatArray, ...]:
        """The coordinates of the nodes: one 1D array for each dimension."""
        return tuple(
            np.linspace(self.lower[i], self.upper[i], nodes, endpoint=i not in self.periodic)
            for i, nodes in enumerate(self.shape)
        )

    @property
    def mesh(self) -> tuple[FloatArray, ...]:
        """The same coordinates, shaped to broadcast against each other."""
        return tuple(np.meshgrid(*self.axes, indexing="ij", sparse=True))

    def _check(self) -> None:
        if not len(self.lower) == len(self.upper) == self.ndim:
            raise InputError(
                f"Grid: lower, upper and shape have {len(self.lower)}, {len(self.upper)} and "
                f"{self.ndim} entries; give each one entry for each dimension"
            )
        if not 1 <= self.ndim <= MAX_DIMENSIONS:
            raise InputError(
                f"Grid: has {self.ndim} dimensions; it must have 1 to {MAX_DIMENSIONS}, "
                "so split a larger system into subsystems"
            )
        if len(set(self.periodic) & set(range(self.ndim))) != len(self.periodic):
            raise InputError(
                f"Grid: periodic is {list(self.periodic)}; list dimensions by their number, "
                f"from 0 to {self.ndim - 1}, once each"
            )
        for i, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            if not (math.isfinite(high - low) and low < high):
                raise InputError(
                    f"Grid: dimension {i} runs from {low} to {high}; "
                    "both must be finite, with lower below upper"
                )
            fewest = 3 if i in self.periodic else 2
            if self.shape[i] < fewest:
                raise InputError(
                    f"Grid: shape[{i}] is {self.shape[i]}; it must be {fewest} or more"
                )


def _whole_number(entry: Any) -> int:
    # [False, True] must not be read as dimensions 0 and 1.
    if isinstance(entry, bool | np.bool_):
        raise TypeError
    return operator.index(entry)
