"""The three primitives with which compiled threads share work."""

import sys
from typing import Any

from numba import types

from hj_safety.reachability.kernel.options import intrinsic

yield_core = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.intc()
)


@intrinsic
def read(_: Any, counter: Any) -> Any:
    """Return a counter, and make visible all that was written before it was last raised."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.load_atomic(arguments[0], "acquire", align=8)

    return types.int64(counter), emit


@intrinsic
def raise_to(_: Any, counter: Any, value: Any) -> Any:
    """Raise a counter to at least `value`, and return whether this call changed it."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        previous = builder.atomic_rmw("max", *arguments, "acq_rel")
        return builder.icmp_signed("<", previous, arguments[1])

    return types.boolean(counter, types.int64), emit
