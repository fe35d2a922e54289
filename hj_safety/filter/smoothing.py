"""Smooth mode: change the nominal command early and a little, rather than late and wholly.

While the value is above 0 every command is safe, so this costs no soundness. Under the manoeuvre
m the value does not fall; under a command u it falls at no more than g·(m - u), where g is its
gradient by the own velocity. The command moves towards m just far enough for the value to decay
no faster than exponentially. If the value reaches 0 all the same, the filter switches as ever.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.certificate import Choice
from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import fly
from hj_safety.filter.gaps import curves
from hj_safety.filter.model import TIMES, Model, sign
from hj_safety.filter.reconstruction import axis_weights, between
from hj_safety.filter.scene import Scene

DECAY_RATE = 1.5  # Per settling time. A faster decay rings with the vehicle's lag.
# In settling times. As the minimum comes nearer g shrinks, and the command would sag and recover.
SHORTEST_LEVER = 4.0
SLIDING = 0.7  # m/s: the relative speed at which an axis needs only half the help.
BUSY = 1.5  # m/s: the relative speed from which the whole berth is kept.
PRESSURE = 0.04  # s: the speed that a command counts as, for each m/s².


@kernel
def ease_towards(model: Model, scene: Scene, choice: Choice, command: FloatArray) -> bool:
    """Move `command` towards a certified manoeuvre as little as needed. Return whether it moved."""
    ways, minimum = choice.ways, choice.minimum
    x, y, z = curves(model, choice.threat, ways)
    weights = axis_weights(x, y, z, minimum)
    time_to_go = between(model.lines[TIMES], minimum.sample, minimum.fraction)
    time_to_go = max(time_to_go, SHORTEST_LEVER * scene.settling)
    time_to_go *= _activity(model, scene, choice, command)
    excess, relief = -DECAY_RATE / scene.settling * minimum.value, 0.0
    for axis in range(model.fixed.dimensions):
        short = sign(ways[axis]) * (fly(model, scene, axis, ways[axis]) - command[axis])
        excess += time_to_go * weights[axis] * short
        relief += time_to_go * weights[axis] * short * _part(scene, choice, weights, axis)
    if excess <= 0:
        return False
    for axis in range(model.fixed.dimensions):
        share = min(excess / relief * _part(scene, choice, weights, axis), 1.0)
        command[axis] += share * (fly(model, scene, axis, ways[axis]) - command[axis])
    return True


@kernel
def _part(scene: Scene, choice: Choice, weights: tuple[float, float, float], axis: int) -> float:
    """Return an axis's part in the change: its part in g, or more if nothing moves along it yet.

    Met head-on, g points straight back. A filter that followed g alone would retreat for ever.
    """
    sliding = scene.own[3 + axis] - scene.others[choice.threat, 3 + axis]
    return float(max(weights[axis] / max(weights), 1 / (1 + (sliding / SLIDING) ** 2)))


@kernel
def _activity(model: Model, scene: Scene, choice: Choice, command: FloatArray) -> float:
    """Return from 0 to 1 how much is going on between the two vehicles.

    At relative rest the value hardly falls. A wide berth would then only keep a vehicle from its
    place in a formation, or let the other push it along.
    """
    speed = 0.0
    for axis in range(model.fixed.dimensions):
        speed += abs(scene.own[3 + axis] - scene.others[choice.threat, 3 + axis])
        speed += PRESSURE * abs(command[axis])
    return min(speed / BUSY, 1.0)
