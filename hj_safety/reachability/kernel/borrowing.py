"""The solver's tuples of arrays, without reference counts. Those double a 2D solve's time."""

from hj_safety.pointers import borrow
from hj_safety.reachability.kernel.activity import Activity
from hj_safety.reachability.kernel.layout import Layout
from hj_safety.reachability.kernel.options import inlined
from hj_safety.reachability.kernel.stage import Fields, Scheme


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
