"""The union of reachable sets: the least of their values."""

import operator
from collections.abc import Iterable, Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.reachability.subsystem import Subsystem
from hj_safety.reachability.value_function import Reading, ValueFunction

Member = ValueFunction | tuple[ValueFunction, Sequence[int]]


def union(members: Iterable[Member]) -> ValueFunction:
    """Return the value function of the union of some reachable sets of one system.

    A member that depends on a part of the state only is given as (function, its dimensions).
    The maximising player may be able to escape each member but not all at once, so this is an
    upper bound on the value for the union of the targets.
    """
    listed = list(members)
    placed = [_placed(member) for member in listed]
    if not placed:
        raise InputError("union: got no members; give a list of value functions")
    result = _Union(placed)
    for member in listed:
        if isinstance(member, ValueFunction) and member.ndim != result.ndim:
            raise InputError(
                f"union: a member has {member.ndim} of the state's {result.ndim} dimensions; "
                "give it as (function, its dimensions)"
            )
    return result


def _placed(member: Member) -> tuple[ValueFunction, list[int]]:
    if isinstance(member, ValueFunction):
        return member, list(range(member.ndim))
    try:
        function, dimensions = member[0], [operator.index(axis) for axis in member[1]]
        if len(dimensions) == function.ndim and (np.diff(dimensions, prepend=-1) > 0).all():
            return function, dimensions
    except (TypeError, IndexError, AttributeError):
        pass
    raise InputError(
        "union: each member must be a value function, or (function, dimensions) with one "
        "dimension of the whole state for each of its own, in rising order"
    )


class _Union(ValueFunction):
    def __init__(self, members: list[tuple[ValueFunction, list[int]]]) -> None:
        self._members = members

    @property
    def ndim(self) -> int:
        return 1 + max(dimensions[-1] for _, dimensions in self._members)

    def _values(self, states: FloatArray, time: float | None) -> FloatArray:
        values = [member._values(states[:, own], time) for member, own in self._members]
        least: FloatArray = np.min(values, axis=0)
        return least

    def _region(self, axes: list[FloatArray], time: float | None) -> FloatArray:
        least = np.full([len(axis) for axis in axes], np.inf)
        for member, own in self._members:
            shape = [len(axis) if i in own else 1 for i, axis in enumerate(axes)]
            np.minimum(
                least, member._region([axes[i] for i in own], time).reshape(shape), out=least
            )
        return least.ravel()

    def _read(self, states: FloatArray, time: float | None) -> Reading:
        values, gradients = np.full(len(states), np.inf), np.zeros(states.shape)
        shares, least_by_dimension = np.zeros(states.shape), np.full(states.shape, np.inf)
        for member, own in self._members:
            reading = member._read(states[:, own], time)
            # Each dimension follows the lowest member that depends on it.
            lower = reading.values[:, None] < least_by_dimension[:, own]
            gradients[:, own] = np.where(lower, reading.own_gradients, gradients[:, own])
            least_by_dimension[:, own] = np.minimum(
                least_by_dimension[:, own], reading.values[:, None]
            )
            decides = reading.values < values
            values[decides], shares[decides] = reading.values[decides], 0.0
            shares[np.ix_(np.flatnonzero(decides), np.array(own))] = reading.shares[decides]
        return Reading(values, gradients, shares)

    def _subsystems(self) -> list[Subsystem]:
        for member, _ in self._members:
            if member.ndim == self.ndim:
                return member._subsystems()
        if [axis for _, own in self._members for axis in own] != list(range(self.ndim)):
            raise InputError(
                "union: controls need the whole system's dynamics; include a member on the whole "
                "state, or members that cover each dimension once, in order"
            )
        return [subsystem for member, _ in self._members for subsystem in member._subsystems()]
