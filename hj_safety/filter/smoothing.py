"""Smooth mode: change the nominal command early and a little, rather than late and wholly.

While the value is above 0 every command is safe, so this costs no soundness. Under the manoeuvre
m the value does not fall; under a command u it falls at no more than g·(m - u), where g is its
gradient by the own velocity. The command is the nearest one that lets the value decay no faster
than exponentially, and so becomes the manoeuvre itself as the value reaches 0.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.envelope import fly
from hj_safety.filter.gaps import TIMES
from hj_safety.filter.manoeuvres import Choice
from hj_safety.filter.model import Model, sign
from hj_safety.filter.reconstruction import axis_weights, between

DECAY_RATE = 4.0  # 1/s


@kernel
def ease_towards(
    model: Model, own: FloatArray, choice: Choice, doubt: Doubt, command: FloatArray
) -> bool:
    """Move `command` towards a certified manoeuvre as little as needed. Return whether it moved."""
    ways, minimum, gaps = choice.ways, choice.minimum, model.gaps[choice.threat]
    weights = axis_weights(gaps[0, ways[0]], gaps[1, ways[1]], gaps[2, ways[2]], minimum)
    time_to_go = between(model.lines[TIMES], minimum.sample, minimum.fraction)
    room = (
        _room(model, 0, ways[0], own, doubt, command),
        _room(model, 1, ways[1], own, doubt, command),
        _room(model, 2, ways[2], own, doubt, command),
    )
    falling = time_to_go * (weights[0] * room[0] + weights[1] * room[1] + weights[2] * room[2])
    excess = falling - DECAY_RATE * minimum.value
    if excess <= 0:
        return False
    # The nearest point of a half-space within a box: step along the normal, clipped to the box.
    # Each pass is a Newton step on a concave function with at most one corner an axis.
    step = 0.0
    for _ in range(3):
        gained = slope = 0.0
        for axis in range(3):
            gained += weights[axis] * min(step * weights[axis], room[axis])
            slope += weights[axis] ** 2 * (step * weights[axis] < room[axis])
        if slope > 0:
            step += (excess / time_to_go - gained) / slope
    for axis in range(model.settings.dimensions):
        command[axis] += sign(ways[axis]) * min(step * weights[axis], room[axis])
    return True


@kernel
def _room(
    model: Model, axis: int, way: int, own: FloatArray, doubt: Doubt, command: FloatArray
) -> float:
    """Return how far (m/s²) the command is short of the manoeuvre on an axis."""
    if axis >= model.settings.dimensions:
        return 0.0
    return float(sign(way) * (fly(model, axis, way, own, doubt) - command[axis]))
