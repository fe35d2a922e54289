"""How the kernel's inner functions are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# They are called from compiled code only and allocate nothing. Leaving out the Python wrappers
# and the reference counting shortens both the first compilation and every call.
inner: Callable[[Callable[..., Any]], Any] = njit(
    no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=False
)
