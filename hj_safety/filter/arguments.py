"""Callers' arguments as the types that the kernels are compiled for, or refused by name."""

import reprlib
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.problem.definition import MAX_OTHERS

FLOAT = np.dtype(np.float64)
EXACT = (0.0, 0.0, 0.0)
STATE = "6 numbers [x, y, z, vx, vy, vz]"
_ALL = np.ones(MAX_OTHERS, bool)


def as_errors(given: Any, name: str) -> tuple[float, ...]:
    if type(given) is float:
        return (given, given, given) if given else EXACT
    errors = _floats(given, name)
    if errors.shape not in ((), (1,), (3,)):
        raise InputError(f"{name} has shape {errors.shape}; it must be one number, or 3")
    return tuple(np.full(3, errors).tolist())


def as_flags(given: Any, name: str, count: int) -> Any:
    if given is True:
        return _ALL
    try:
        flags = np.asarray(given)
    except ValueError:
        flags = np.asarray(None)
    if flags.dtype == bool and flags.shape == (count,) and flags.flags.c_contiguous:
        return flags
    # 0 and 1 pass for flags. But one parked among several is far likelier than all of them.
    highest = int(flags.dtype == bool or flags.ndim > 0 or count < 2 or name != "parked")
    if flags.shape not in ((), (count,)) or (
        flags.size and (flags.dtype.kind not in "biu" or flags.min() < 0 or flags.max() > highest)
    ):
        raise InputError(
            f"{name} is {reprlib.repr(given)}; it must be True or False, or one of those an other: "
            "flags, not row numbers"
        )
    return np.full(count, flags, bool)


def as_ids(given: Any, count: int) -> dict[Hashable, int]:
    """Return each id's row."""
    try:
        rows = (
            {} if isinstance(given, str | bytes) else {each: row for row, each in enumerate(given)}
        )
        if len(rows) == len(given) == count:
            return rows
    except TypeError:
        pass
    raise InputError(
        f"ids is {reprlib.repr(given)}; it must list a different name or number for each of the "
        f"{count} others"
    )


def _floats(given: ArrayLike, name: str) -> FloatArray:
    """Return an array of the one type that the kernels are compiled for."""
    try:
        array = np.asarray(given, FLOAT, "C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None
    return array if array.flags.behaved else array.copy()


def as_vector(given: ArrayLike, name: str, length: int, expected: str) -> FloatArray:
    array = _floats(given, name)
    if array.shape != (length,):
        raise InputError(f"{name} has shape {array.shape}; it must be {expected}")
    return array


def as_states(given: ArrayLike, name: str) -> FloatArray:
    return as_table(given, name, 6, STATE)


def as_table(given: ArrayLike, name: str, columns: int, row: str) -> FloatArray:
    array = _floats(given, name)
    if array.ndim == 2 and array.shape[1] == columns:
        return array
    if array.shape in ((0,), (columns,)):
        return array.reshape(-1, columns)
    raise InputError(f"{name} has shape {array.shape}; it must be (n, {columns}), each row {row}")
