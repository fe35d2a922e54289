"""How the sensors' kernels are compiled. They release the GIL, so a thread can run them."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from hj_safety.compiled import cached_njit

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["boundscheck"] = bool(os.environ.get("HJ_SAFETY_BOUNDSCHECK"))
_OPTIONS["_nrt"] = False  # They never allocate, so no array's references need counting.


def kernel(function: Function) -> Function:
    """Let entry points call a function. From Python it stays a plain function."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Return a kernel that is copied into each loop that calls it, so that the loop vectorises."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    return cast(Function, cached_njit(function, nogil=True, **_OPTIONS))
