"""How the kernel's functions are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numba.extending

from hj_safety.compiled import cached_njit

Decorator = Callable[[Callable[..., Any]], Any]

# An intrinsic is called without its first argument, which type checkers cannot know.
intrinsic: Decorator = numba.extending.intrinsic

# Called from Python, perhaps by several threads at once, and kept on disk.
entry: Decorator = partial(cached_njit, nogil=True, error_model="numpy")
# Called from compiled code only. Unless told not to, it would inherit its caller's `forceinline`.
inner: Decorator = numba.extending.register_jitable(error_model="numpy", forceinline=False)
# Where a call would pass every vector through memory, or count the references to a tuple's arrays.
inlined: Decorator = numba.extending.register_jitable(error_model="numpy", forceinline=True)
