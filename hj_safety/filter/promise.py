"""How long a manoeuvre's certificate lasts."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.gaps import TIMES
from hj_safety.filter.model import OTHER, OWN, Model, sign
from hj_safety.filter.reconstruction import Ways, clear_until


@kernel
def safe_for(
    model: Model,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    doubt: Doubt,
    ways: Ways,
    certified: bool,
) -> float:
    """Return for how long (s) a manoeuvre keeps everyone out, from the curves in `model.gaps`.

    `certified` says that its value over the whole horizon is known to be above 0.
    """
    times = model.lines[TIMES]
    if not certified:
        until = clear_until(model.gaps, len(others), ways, times)
        if until < times[-1]:
            return until
    for index in range(len(others)):
        outrun = False
        for axis in range(model.settings.dimensions):
            if not outrun and model.gaps[index, axis, ways[axis], -1] > 0:
                outrun = _outruns(
                    model, axis, sign(ways[axis]), own, others[index], ages[index], doubt
                )
        if not outrun:
            return float(times[-1])
    return math.inf


@kernel
def _outruns(
    model: Model,
    axis: int,
    side: float,
    own: FloatArray,
    other: FloatArray,
    age: float,
    doubt: Doubt,
) -> bool:
    """Return whether a gap that is open at the horizon stays open for ever."""
    mine, theirs = model.limits[OWN, axis], model.limits[OTHER, axis]
    if math.isfinite(model.axes[axis].upper if side > 0 else model.axes[axis].lower):
        return False
    end = model.lines[TIMES, -1]
    reacting = doubt.reaction_time + doubt.own_age
    start = side * own[3 + axis] - mine.acceleration * reacting
    own_gain, own_final = accelerate(
        min(start, mine.speed), mine.acceleration, mine.speed, end - doubt.reaction_time
    )
    other_gain, other_final = accelerate(
        side * other[3 + axis] + doubt.velocity_error, theirs.acceleration, theirs.speed, end + age
    )
    # The open gap is a lead, not a distance still to go, if the own vehicle ends up in front.
    ahead = side * (own[axis] - other[axis]) + start * reacting + own_gain > other_gain
    own_final -= doubt.velocity_error
    other_top = max(theirs.speed, other_final)
    never_caught = own_final >= other_top or (
        own_final >= other_final
        and mine.acceleration >= theirs.acceleration
        and mine.speed - doubt.velocity_error >= other_top
    )
    return bool(ahead and never_caught)
