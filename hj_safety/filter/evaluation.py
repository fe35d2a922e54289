"""The bare game's values for one pair of states: no reaction time, no fence, no memory."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.fronts import reach_slope
from hj_safety.filter.gaps import fill_gaps
from hj_safety.filter.manoeuvres import Choice, best_manoeuvre
from hj_safety.filter.model import FAR, HOLD, MINUS, PLUS, REACTION_SAMPLES, Model, sign
from hj_safety.filter.reconstruction import axis_weights, reconstruct
from hj_safety.filter.validity import is_usable


@entry_point
def evaluate_pairs(
    settings: Any,
    axes: Any,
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
    model = Model(settings[0], axes, limits, reach, lines, gaps)
    for index in range(len(owns)):
        own, other, result = owns[index], others[index : index + 1], results[index]
        if not (is_usable(own) and is_usable(other[0])):
            result[0] = result[1] = -math.inf
            continue
        fill_gaps(model, own, other, no_age, Doubt(0.0, 0.0, 0.0, 0.0), 0.0, False)
        choice = best_manoeuvre(model, own, other, gaps.shape[3])
        result[0] = choice.minimum.value
        result[1] = _paper_value(model)
        _gradient(model, own, choice, result[2:])


@kernel
def _paper_value(model: Model) -> float:
    """Return the minimum over time of the maximum over axes of V_i = max(V_i^+, V_i^-, -r)."""
    gaps = model.gaps[0]
    for axis in range(model.settings.dimensions):
        deepest = -model.axes[axis].half_size
        for sample in range(gaps.shape[2]):
            either = max(gaps[axis, MINUS, sample], gaps[axis, PLUS, sample])
            gaps[axis, HOLD, sample] = max(either + model.settings.error_bound, deepest)
    return reconstruct(gaps[0, HOLD], gaps[1, HOLD], gaps[2, HOLD], gaps.shape[2], FAR).value


@kernel
def _gradient(model: Model, own: FloatArray, choice: Choice, gradient: FloatArray) -> None:
    ways, minimum, gaps = choice.ways, choice.minimum, model.gaps[0]
    weights = axis_weights(gaps[0, ways[0]], gaps[1, ways[1]], gaps[2, ways[2]], minimum)
    # With no reaction time, the samples before the first slice all stand at time 0.
    index = max(minimum.sample - REACTION_SAMPLES, 0)
    fraction = minimum.fraction if minimum.sample >= REACTION_SAMPLES else 0.0
    for axis in range(model.settings.dimensions):
        side = sign(ways[axis])
        before = reach_slope(model, axis, side * own[3 + axis], index)
        after = reach_slope(model, axis, side * own[3 + axis], index + 1)
        gradient[axis] = weights[axis] * side
        gradient[3 + axis] = gradient[axis] * (before + fraction * (after - before))
