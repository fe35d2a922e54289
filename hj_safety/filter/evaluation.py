"""The bare game's values for one pair of states: no reaction time, no fence, no memory."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.core.fronts import locate
from hj_safety.filter.core.gaps import bound_own, manoeuvre_gaps
from hj_safety.filter.core.model import FAR, HORIZON, Record, sign
from hj_safety.filter.decision import HUGE
from hj_safety.filter.gradient import axis_weights
from hj_safety.filter.paper import paper_value
from hj_safety.filter.policy.choice import Choice, best_manoeuvre, no_choice
from hj_safety.filter.policy.manoeuvres import LEVEL, OTHER_HEIGHT, PREFERRED_HEIGHT
from hj_safety.filter.policy.sides import preferred_sides
from hj_safety.tables.escape import VELOCITIES


@entry_point
def evaluate_pairs(
    models: Any,
    scenes: Any,
    works: Any,
    owns: FloatArray,
    others: FloatArray,
    results: FloatArray,
) -> None:
    """Fill each row of `results` with the certified value, the paper's, and the gradient."""
    model, scene, curves = models[0], scenes[0], works[0].curves
    scene.count, curves.count, curves.intruders[0], curves.two_sided = 1, 1, 0, False
    for axis in range(3):
        scene.sizes[0, axis] = model.half_size[axis]
        for way in range(2):
            curves.run[axis, way], curves.candidate[axis, way] = math.inf, 0.0
    among = LEVEL if model.dimensions == 2 else PREFERRED_HEIGHT | OTHER_HEIGHT
    for index in range(len(owns)):
        result, usable = results[index], True
        for column in range(6):
            scene.own[column], scene.others[0, column] = owns[index, column], others[index, column]
            usable &= abs(owns[index, column]) < HUGE and abs(others[index, column]) < HUGE
        if not usable:
            result[0] = result[1] = -math.inf
            continue
        bound_own(model, scene, curves)
        preferred = preferred_sides(model, scene)
        choice = no_choice(preferred, -FAR)
        choice = best_manoeuvre(model, scene, curves, preferred, among, 0, HORIZON, choice)
        result[0], result[1] = choice.minimum.value, paper_value(model, curves.gaps[0])
        _gradient(model, scene, curves, choice, result[2:])


@kernel
def _gradient(
    model: Record, scene: Record, curves: Record, choice: Choice, gradient: FloatArray
) -> None:
    minimum = choice.minimum
    x, y, z = manoeuvre_gaps(curves, 0, choice.ways)
    weights = axis_weights(x, y, z, minimum)
    for axis in range(model.dimensions):
        side = sign(choice.ways[axis])
        before = _slope(model, axis, side * scene.own[3 + axis], minimum.sample)
        after = _slope(model, axis, side * scene.own[3 + axis], minimum.sample + 1)
        gradient[axis] = weights[axis] * side
        gradient[3 + axis] = gradient[axis] * (before + minimum.fraction * (after - before))


@kernel
def _slope(model: Record, axis: int, velocity: float, sample: int) -> float:
    """Return the derivative of the own reach by velocity, at one sample."""
    lowest, highest = model.own_lowest[axis], model.own_highest[axis]
    row, _, excess = locate(velocity, lowest, highest, VELOCITIES)
    if velocity > model.cruise[axis]:
        return 0.0
    if excess != 0:
        return float(model.times[sample])
    rise = model.own_reach[axis, row + 1, 0, sample] - model.own_reach[axis, row, 0, sample]
    return float(rise * (VELOCITIES - 1) / (highest - lowest))
