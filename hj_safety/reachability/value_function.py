"""What can be asked of any value function: a solution, a reconstruction or a union."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.reachability.memory import require_memory
from hj_safety.reachability.sampling import affine_parts
from hj_safety.reachability.subsystem import Subsystem

# States are taken this many at a time, so that working memory does not grow with their number.
BATCH = 4096


@dataclass(frozen=True)
class Reading:
    """A value function at n states."""

    values: FloatArray  # (n,)
    own_gradients: FloatArray  # (n, ndim): each subsystem's own, at the time that decides the value
    shares: FloatArray  # (n, ndim): how much of the value that subsystem decides, from 0 to 1


class ValueFunction(ABC):
    """V(time, state). The reachable set is where V <= 0.

    `states` is one state, or any array with states along its last axis. `time` is a time to go,
    by default the last that was solved. Values are interpolated linearly in state and time.
    """

    @property
    @abstractmethod
    def ndim(self) -> int:
        """The number of coordinates in a state."""

    def value(self, states: ArrayLike, time: float | None = None) -> Any:
        """Return V at each state."""
        array = self._checked(states)
        values = [self._values(batch, time) for batch in batches(array)]
        return np.concatenate(values).reshape(array.shape[:-1])[()]

    def gradient(self, states: ArrayLike, time: float | None = None) -> FloatArray:
        """Return the gradient of V by the state, at each state."""
        array = self._checked(states)
        readings = (self._read(batch, time) for batch in batches(array))
        return np.concatenate([r.own_gradients * r.shares for r in readings]).reshape(array.shape)

    def controls(
        self, states: ArrayLike, time: float | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Return u* and d* at each state: the inputs that optimise gradient . f(z, u, d).

        That equation leaves free the inputs of a subsystem that does not decide the value. They
        follow that subsystem's own gradient. An input with no effect gets the middle of its range.
        """
        array = self._checked(states)
        subsystems = self._subsystems()
        parts = [
            _optimal_inputs(subsystems, batch, self._read(batch, time).own_gradients)
            for batch in batches(array)
        ]
        u, d = (np.concatenate(player) for player in zip(*parts, strict=True))
        return u.reshape(*array.shape[:-1], u.shape[1]), d.reshape(*array.shape[:-1], d.shape[1])

    def region(self, *coordinates: ArrayLike, time: float | None = None) -> FloatArray:
        """Return V on every combination of coordinates: a number or a list for each dimension.

        The result has one axis for each list, so two lists give a slice.
        """
        axes = [_numbers(coordinate) for coordinate in coordinates]
        if len(axes) != self.ndim or any(axis.ndim > 1 or axis.size == 0 for axis in axes):
            raise InputError(
                f"region: got coordinates of shapes {[axis.shape for axis in axes]}; give "
                f"{self.ndim} arguments, each a number or a flat list of numbers"
            )
        shape = [len(axis) for axis in axes if axis.ndim]
        require_memory(f"region: a result of shape {tuple(shape)}", 8 * math.prod(shape))
        return self._region([axis.ravel() for axis in axes], time).reshape(shape)

    @abstractmethod
    def _values(self, states: FloatArray, time: float | None) -> FloatArray:
        """Return V at one batch of states."""

    @abstractmethod
    def _read(self, states: FloatArray, time: float | None) -> Reading:
        """Return V and its gradient at one batch of states."""

    @abstractmethod
    def _subsystems(self) -> list[Subsystem]:
        """Return the subsystems whose states, one after another, make up a state."""

    def _region(self, axes: list[FloatArray], time: float | None) -> FloatArray:
        """Return V on a product of axes, flattened."""
        values = np.empty(math.prod(map(len, axes)))
        for where, states in combinations(axes):
            values[where] = self._values(states, time)
        return values

    def _checked(self, states: ArrayLike) -> FloatArray:
        array = _numbers(states)
        if array.shape[-1:] != (self.ndim,):
            raise InputError(
                f"state: has shape {array.shape}; its last axis must hold {self.ndim} coordinates"
            )
        return array


def batches(states: FloatArray) -> Iterator[FloatArray]:
    """Yield the states as arrays (n, ndim) of bounded size; at least one, which may be empty."""
    flat = states.reshape(-1, states.shape[-1])
    for start in range(0, max(len(flat), 1), BATCH):
        yield flat[start : start + BATCH]


def combinations(axes: Sequence[FloatArray]) -> Iterator[tuple[slice, FloatArray]]:
    """Yield the product of the axes in batches, each with its place in the flattened product."""
    shape = tuple(map(len, axes))
    for start in range(0, math.prod(shape), BATCH):
        stop = min(start + BATCH, math.prod(shape))
        indices = np.unravel_index(np.arange(start, stop), shape)
        states = np.stack([axis[i] for axis, i in zip(axes, indices, strict=True)], axis=1)
        yield slice(start, stop), states


def _numbers(states: ArrayLike) -> FloatArray:
    try:
        array = np.asarray(states, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("state: is not a regular array of numbers; make it one") from None
    if not np.isfinite(array).all():
        raise InputError(f"state: holds {array[~np.isfinite(array)][0]}; it must be finite")
    return array


def _optimal_inputs(
    subsystems: list[Subsystem], states: FloatArray, gradients: FloatArray
) -> tuple[FloatArray, FloatArray]:
    chosen = {player: [np.empty((len(states), 0))] for player in ("control", "disturbance")}
    start = 0
    for subsystem in subsystems:
        own = slice(start, start + subsystem.grid.ndim)
        for each in affine_parts(subsystem, tuple(states[:, own].T))[1]:
            slopes = zip(each.pushes, gradients[:, own].T, strict=True)
            gain = each.sign * sum(push * slope for push, slope in slopes)
            middle = (each.lower + each.upper) / 2
            best = np.where(gain > 0, each.upper, np.where(gain < 0, each.lower, middle))
            chosen[each.player].append(best[:, None])
        start = own.stop
    return np.hstack(chosen["control"]), np.hstack(chosen["disturbance"])
