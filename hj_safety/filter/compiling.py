"""How the filter's kernels are compiled."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numba import typeof, types
from numba.extending import register_jitable
from numpy.typing import DTypeLike

from hj_safety.compiled import cached_njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels keep IEEE's NaN and infinity: both stand for something here.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["boundscheck"] = bool(os.environ.get("HJ_SAFETY_BOUNDSCHECK"))  # The tests set it.

_compiled: dict[Any, Callable[..., Any]] = {}  # Working out a record's type takes milliseconds.


def kernel(function: Function) -> Function:
    """Let entry points call a function. From Python it stays a plain function."""
    return register_jitable(**_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    return cast(Function, cached_njit(function, **_OPTIONS))


def blank(dtype: DTypeLike, count: int = 1) -> Any:
    """Return an array of records of zeros, whose fields read as attributes in plain Python too.

    Entry points take even one record in an array, which crosses from Python ten times faster.
    """
    return np.zeros(count, dtype).view(np.recarray)


def bind(function: Any, fixed: tuple[Any, ...], example: tuple[Any, ...]) -> Callable[..., Any]:
    """Return an entry point with its first arguments fixed, for later ones of the example's types.

    The types are not checked again: that would take as long as a whole decision.
    """
    if not hasattr(function, "compile"):  # numba is switched off.
        return partial(function, *fixed)
    if function not in _compiled:
        given = (*fixed, *example)
        signature = tuple(each if isinstance(each, types.Type) else typeof(each) for each in given)
        _compiled[function] = function.compile(signature)
    return partial(_compiled[function], *fixed)
