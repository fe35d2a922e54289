"""Smooth mode: the least change that keeps the value from decaying too fast.

Under the escape m the value does not fall. Under a command u it falls at no more than g·(m - u),
where g is its gradient by the own velocity, and an intruder that flies straight gives some of that
back. So the value rises along the way from the nominal command to the escape, and the command goes
just far enough along it. If the value reaches 0 all the same, the filter switches as ever.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.gaps import manoeuvre_gaps
from hj_safety.filter.core.model import FREE, HORIZON, Record, Z, sign
from hj_safety.filter.core.reconstruction import between
from hj_safety.filter.gradient import axis_weights
from hj_safety.filter.policy.choice import Choice
from hj_safety.filter.policy.manoeuvres import approach
from hj_safety.filter.policy.tuning import DECAY_RATE
from hj_safety.tables.response import QUICKEST_REACTION


@kernel
def least_change(
    model: Record,
    scene: Record,
    guide: Record,
    curves: Record,
    choice: Choice,
    command: FloatArray,
) -> bool:
    """Move `command` towards a certified manoeuvre as little as needed. Return whether it moved."""
    ways, minimum = choice.ways, choice.minimum
    x, y, z = manoeuvre_gaps(curves, choice.threat, ways)
    weights = axis_weights(x, y, z, minimum)
    # Met head-on, g points straight back, and following it alone would retreat for ever. So the
    # axis across the intruder's approach always takes part.
    along_x, along_y = approach(model, scene, curves.intruders[choice.threat], command)
    along, top = max(abs(along_x), abs(along_y), 1e-9), max(weights[0], weights[1], weights[Z])
    parts = (
        max(weights[0] / top, abs(along_y) / along),
        max(weights[1] / top, abs(along_x) / along),
        weights[Z] / top,
    )
    pace = max(model.lateness[0], QUICKEST_REACTION) + scene.own_age
    time = min(between(model.times, minimum.sample, minimum.fraction), model.times[HORIZON - 1])
    # g is the time to the minimum. No command acts sooner than in a reaction time.
    excess, relief = -DECAY_RATE / pace * minimum.value / max(time, pace), 0.0
    for axis in range(model.dimensions):
        if ways[axis] != FREE:
            short = guide.binding[axis, ways[axis]] - sign(ways[axis]) * command[axis]
            excess += weights[axis] * (short - model.other_acceleration[axis])
            relief += weights[axis] * short * parts[axis]
    if excess <= 0:
        return False
    for axis in range(model.dimensions):
        if ways[axis] != FREE:
            escape = sign(ways[axis]) * guide.binding[axis, ways[axis]]
            command[axis] += min(excess / relief * parts[axis], 1.0) * (escape - command[axis])
    return True
