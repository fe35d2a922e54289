"""How long a manoeuvre's certificate lasts."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import wall_distance
from hj_safety.filter.fronts import accelerate
from hj_safety.filter.gaps import curves, fill_gaps, leading_edge, own_bounds
from hj_safety.filter.model import OTHER, OWN, TIMES, Model, Ways, sign
from hj_safety.filter.reconstruction import first_contact
from hj_safety.filter.scene import Scene
from hj_safety.filter.screening import fill_bounds


@kernel
def safe_for(model: Model, scene: Scene, ways: Ways, known_clear: int) -> float:
    """Return for how long (s) a manoeuvre keeps everyone out.

    The value over the first `known_clear` samples is known to be above 0.
    """
    times, count, bounds = model.lines[TIMES], len(scene.others), model.fixed.bounds
    last = len(times) - 1
    if known_clear <= last:
        fill_bounds(model, count, ways, last + 1)
        for index in range(count):
            if bounds[index] <= 0:
                fill_gaps(model, scene, index)
                x, y, z = curves(model, index, ways)
                last = first_contact(x, y, z, last)
                fill_bounds(model, count, ways, last + 1)
        if last < len(times) - 1:
            return float(times[last])
    for index in range(count):
        outrun = False
        for axis in range(model.fixed.dimensions):
            outrun = outrun or _outruns(model, scene, index, axis, ways[axis])
        if not outrun:
            return float(times[last])
    return math.inf


@kernel
def _outruns(model: Model, scene: Scene, index: int, axis: int, way: int) -> bool:
    """Return whether the own vehicle leads another at the horizon, and can never be caught."""
    if math.isfinite(wall_distance(model, scene, axis, way)):
        return False
    mine, theirs, end = model.limits[OWN, axis], model.limits[OTHER, axis], model.lines[TIMES, -1]
    position, velocity = leading_edge(model, scene, index, axis, way)
    distance, their_final = accelerate(
        velocity, theirs.acceleration, theirs.speed, scene.ages[index] + end
    )
    if own_bounds(model, axis, way)[0][-1] <= position + distance:
        return False
    forwards = end - 2 * scene.reaction_time - scene.own_age  # Less what undoes the reaction.
    start = min(sign(way) * scene.own[3 + axis], mine.speed)
    my_top, their_top = mine.speed - scene.velocity_error, max(theirs.speed, their_final)
    my_final = min(start + mine.acceleration * forwards - scene.velocity_error, my_top)
    keeps_up = mine.acceleration >= theirs.acceleration and my_top >= their_top
    return bool(my_final >= their_top or (my_final >= their_final and keeps_up))
