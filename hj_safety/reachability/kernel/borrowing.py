"""Arrays without a reference count.

numba counts the references to every array in a tuple whenever the tuple is passed on. Once for each
tile, that doubles the time of a 2D solve. A `carray` owns no memory, so wherever the
compiler can see that an array is one, it leaves the counting out.
"""

from typing import Any

from numba import carray

from hj_safety.reachability.kernel.activity import Activity
from hj_safety.reachability.kernel.lanes import address
from hj_safety.reachability.kernel.layout import Layout
from hj_safety.reachability.kernel.options import inlined
from hj_safety.reachability.kernel.stage import Fields, Scheme


@inlined
def borrow(array: Any) -> Any:
    """Return a view of a C-contiguous array, which the caller must keep alive."""
    return carray(address(array, 0), array.shape)


@inlined
def borrow_layout(layout: Layout) -> Layout:
    return Layout(
        shape=borrow(layout.shape),
        strides=borrow(layout.strides),
        periodic=borrow(layout.periodic),
        outer=layout.outer,
        tile_length=layout.tile_length,
        tile_starts=borrow(layout.tile_starts),
        tile_indices=borrow(layout.tile_indices),
        tile_strides=borrow(layout.tile_strides),
        size=layout.size,
    )


@inlined
def borrow_scheme(scheme: Scheme) -> Scheme:
    speeds, bounds, entries, epsilons, max_rate = scheme
    return Scheme(
        Fields(borrow(speeds.tiles), borrow(speeds.offsets)),
        Fields(borrow(bounds.tiles), borrow(bounds.offsets)),
        borrow(entries),
        borrow(epsilons),
        max_rate,
    )


@inlined
def borrow_activity(activity: Activity | None) -> Activity | None:
    if activity is None:
        return None
    spans, neighbours, reach, wraps = activity
    return Activity(borrow(spans), borrow(neighbours), reach, wraps)
