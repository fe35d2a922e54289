"""How the kernel's functions are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numba.extending

from hj_safety.compiled import cached_njit

Decorator = Callable[[Callable[..., Any]], Any]

_njit: Any = numba.njit  # Its published signature leaves out some of its options.

# An intrinsic is called without its first argument, which type checkers cannot know.
intrinsic: Decorator = numba.extending.intrinsic

# Called from Python, perhaps by several threads at once, and kept on disk.
entry: Decorator = partial(cached_njit, nogil=True, no_cfunc_wrapper=True, error_model="numpy")
# Called from compiled code only, and allocates nothing. Leaving out the Python wrappers and the
# reference counting shortens both the first compilation and every call.
_inner = partial(
    _njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False
)
inner: Decorator = _inner()
# Part of the innermost loop, where a call would pass every vector through memory.
inlined: Decorator = _inner(forceinline=True)
