"""The bare game's values for one pair of states: no reaction time, no fence, no memory."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.certificate import Choice, best_manoeuvre, enter
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.fronts import reach_slope
from hj_safety.filter.gaps import curves
from hj_safety.filter.model import Model, sign
from hj_safety.filter.paper import paper_value
from hj_safety.filter.reconstruction import axis_weights
from hj_safety.filter.scene import Scene
from hj_safety.filter.validity import is_usable


@entry_point
def evaluate_pairs(
    fixed: Any,
    limits: Any,
    reach: FloatArray,
    lines: FloatArray,
    gaps: FloatArray,
    owns: FloatArray,
    others: FloatArray,
    no_age: FloatArray,
    results: FloatArray,
) -> None:
    """Fill each row of `results` with the certified value, the paper's, and the gradient."""
    model = Model(fixed[0], limits, reach, lines, gaps)
    for index in range(len(owns)):
        own, other, result = owns[index], others[index : index + 1], results[index]
        if not (is_usable(own) and is_usable(other[0])):
            result[0] = result[1] = -math.inf
            continue
        scene = Scene(own, other, no_age, 0.0, 0.0, 0.0, 0.0, 0.0, False)
        enter(model, scene)
        choice = best_manoeuvre(model, scene, gaps.shape[3])
        result[0] = choice.minimum.value
        result[1] = paper_value(model)
        _gradient(model, own, choice, result[2:])


@kernel
def _gradient(model: Model, own: FloatArray, choice: Choice, gradient: FloatArray) -> None:
    minimum = choice.minimum
    x, y, z = curves(model, 0, choice.ways)
    weights = axis_weights(x, y, z, minimum)
    for axis in range(model.fixed.dimensions):
        side = sign(choice.ways[axis])
        before = reach_slope(model, axis, side * own[3 + axis], minimum.sample)
        after = reach_slope(model, axis, side * own[3 + axis], minimum.sample + 1)
        gradient[axis] = weights[axis] * side
        gradient[3 + axis] = gradient[axis] * (before + minimum.fraction * (after - before))
