"""Room for the curves over time from which a certificate is put together."""

import numpy as np

from hj_safety.filter.core.model import FAR, FOR_EVER, Record, per_face

# The most intruders that one certificate covers. Any others must be out of reach.
MOST_INTRUDERS = 64

CURVES = np.dtype(
    [
        ("intruders", "i8", (MOST_INTRUDERS,)),  # Their rows in the scene. One slot each, below.
        ("count", "i8"),
        ("overflow", "i8"),  # Whether there are too many.
        ("threat", "i8"),  # The slot that set the value which the gate last asked for.
        ("required", "i8"),  # How many samples a certificate must cover.
        ("supposed", "i8"),  # Whether `least` and `most` are those of `candidate`.
        ("two_sided", "i8"),  # Whether being still behind another vehicle counts as a gap.
        ("trial", "f8", (3,)),  # Room for a command that is only tried.
        *per_face("candidate"),  # The least that the commands so far, and the next, accelerate.
        *per_face("run"),  # How far (m) an escape can fly before it meets a wall.
        # How far the own vehicle advances when it flies that way: [axis, way, sample].
        ("least", "f8", (3, 2, FOR_EVER)),
        ("most", "f8", (3, 2, FOR_EVER)),
        # A level manoeuvre leaves z to the planner, but not towards an intruder that is apart in z.
        ("headroom", "f8", (2,)),  # How far (m) it may go each way.
        ("level", "f8", (2, FOR_EVER)),  # `most` in z, within that.
        ("front", "f8", (2, FOR_EVER)),  # How far one other's box reaches, along one axis.
        ("hoped", "f8", (3, FOR_EVER)),  # One manoeuvre's gaps at best.
        ("filled", "i8", (MOST_INTRUDERS,)),  # Whether this decision has filled in that slot.
        ("filled_z", "i8", (MOST_INTRUDERS,)),  # The same for the ways up and down,
        ("bounded_z", "i8"),  # and for `least` in z.
        ("gaps", "f8", (MOST_INTRUDERS, 3, 3, FOR_EVER)),  # [slot, axis, way, sample]
    ]
)


def flatten(curves: Record) -> None:
    """Prepare the curves for a planar problem, in which z never parts anything."""
    curves.gaps[:, 2] = curves.hoped[2] = -FAR
