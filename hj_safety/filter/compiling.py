"""How the filter's kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numba import typeof
from numba.extending import register_jitable

from hj_safety.compiler.caching import cached_njit
from hj_safety.compiler.pipelines import Linked, LinkOnly

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so numba's reference counting is off. They keep IEEE's NaN and infinity:
# both stand for something here.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_OPTIONS["no_rewrites"] = True  # Those are for array expressions, and take seconds to find none.
_OPTIONS["no_cfunc_wrapper"] = True


def kernel(function: Function) -> Function:
    """Let entry points call a function. From Python it stays a plain function."""
    return register_jitable(pipeline_class=LinkOnly, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    return cast(Function, cached_njit(function, pipeline_class=Linked, **_OPTIONS))


def bind(function: Any, fixed: tuple[Any, ...], example: tuple[Any, ...]) -> Callable[..., Any]:
    """Return an entry point with its first arguments fixed, for later ones of the example's types.

    The types are not checked again: that would take as long as a whole decision.
    """
    if not hasattr(function, "compile"):  # numba is switched off.
        return partial(function, *(each.view(np.recarray) for each in fixed))
    return partial(function.compile(tuple(map(typeof, (*fixed, *example)))), *fixed)
