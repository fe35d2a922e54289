"""What the earlier commands can still do: bounds on the own acceleration, in `scene.push`.

Delay, ramp and lag are only bounded. So a bound jumps out to a command as soon as that is sent,
and comes back as slowly as the vehicle may.
"""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.memory import KEPT
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, norm, sign
from hj_safety.problem import Problem

# Stands for the period (s) where the time is not given.
USUAL_PERIOD = 0.02
LONGEST_PERIOD = 1e3  # s. A longer one counts as this, which keeps the clock exact.
ROUNDING = 1e-6  # s


def longest_period(problem: Problem) -> float:
    """Return the longest (s) that may pass between two decisions."""
    return max(problem.reaction_time - max(problem.own.lag), USUAL_PERIOD)


@kernel
def recall_commands(model: Record, scene: Record, memory: Record) -> bool:
    """Bound the acceleration from when the own state was taken until the next command acts.

    Return false if this decision is known to be late, so that the last command outstayed its time.
    """
    elapsed = scene.time - memory.sent_at[(memory.sent - 1) % KEPT]
    timed, late = memory.sent > 0 and elapsed >= 0, memory.sent > 0 and elapsed < 0
    scene.elapsed = min(elapsed, LONGEST_PERIOD) if timed else USUAL_PERIOD
    memory.clock += scene.elapsed
    scene.timed = timed
    memory.sent *= timed
    for axis in range(model.dimensions):
        if not timed or elapsed > model.lifetime[axis] + ROUNDING:
            memory.known_from[axis], late = memory.sent, late or timed
    # A shared ramp is slowed by as much as the other level axis has to change.
    across = (_span(model, memory, 1), _span(model, memory, 0)) if model.shared_jerk else (0.0, 0.0)
    for axis in range(model.dimensions):
        lowest, highest = _in_force(model, memory, axis)
        for way, command in enumerate((-lowest, highest)):
            _follow(model, scene, memory, axis, way, command, across[axis] if axis < Z else 0.0)
            scene.push[axis, way] = _since_state(model, scene, memory, axis, way)
    return not late


@kernel
def record_command(model: Record, scene: Record, memory: Record, command: FloatArray) -> None:
    """Note the command that is about to be sent."""
    shared = memory.sent > 0 and scene.time - memory.opened < 2 * model.reaction_time / KEPT
    slot, following = (memory.sent - shared) % KEPT, memory.sent % KEPT
    memory.sent_at[slot] = scene.time
    for axis in range(3):
        for way in range(2):
            earlier = memory.commands[slot, axis, way] if shared else -math.inf
            memory.commands[slot, axis, way] = max(sign(way) * command[axis], earlier)
            push = memory.pushes[following, axis, way]
            memory.pushes[slot, axis, way] = max(memory.pushes[slot, axis, way], push)
    if not shared:
        memory.opened = scene.time
        memory.sent += math.isfinite(scene.time)


@kernel
def _in_force(model: Record, memory: Record, axis: int) -> tuple[float, float]:
    """Return the least and the most of the commands that can have acted since the last decision."""
    lowest, highest = math.inf, -math.inf
    replaced = memory.sent_at[(memory.sent - 1) % KEPT] - model.lifetime[axis] + ROUNDING
    for back in range(1, min(memory.sent - memory.known_from[axis], KEPT) + 1):
        slot = (memory.sent - back) % KEPT
        if back > 1 and memory.sent_at[slot] <= replaced:
            return lowest, highest
        lowest = min(lowest, -memory.commands[slot, axis, MINUS])
        highest = max(highest, memory.commands[slot, axis, PLUS])
    return -model.acceleration[axis], model.acceleration[axis]


@kernel
def _span(model: Record, memory: Record, axis: int) -> float:
    """Return how far (m/s²) an axis's ramp can have been from its command, since last time."""
    lowest, highest = _in_force(model, memory, axis)
    return float(max(memory.ramped[axis, PLUS], highest) + max(memory.ramped[axis, MINUS], -lowest))


@kernel
def _follow(
    model: Record, scene: Record, memory: Record, axis: int, way: int, command: float, across: float
) -> None:
    """Advance the bounds on the ramp and the lag, under at most this command."""
    ramped, lagged = max(memory.ramped[axis, way], command), max(memory.lagged[axis, way], command)
    memory.pushes[memory.sent % KEPT, axis, way] = lagged
    fading, ramping = scene.elapsed, (ramped - command) / model.ramp[axis]
    if across > 0:
        share = math.exp(-model.ramp[axis] * fading / norm(ramped - command, across))
        memory.ramped[axis, way] = command + (ramped - command) * share
    elif ramping < fading:
        fading, ramped = fading - ramping, command
        memory.ramped[axis, way] = command
    elif fading > 0:
        memory.ramped[axis, way] = ramped - model.ramp[axis] * fading
    if lagged > ramped and fading > 0:
        lagged = ramped + (lagged - ramped) * math.exp(-fading / model.fading[axis])
    memory.lagged[axis, way] = lagged


@kernel
def _since_state(model: Record, scene: Record, memory: Record, axis: int, way: int) -> float:
    """Return the highest bound since the own state was taken."""
    push, later = memory.lagged[axis, way], scene.time
    for back in range(min(memory.sent + 1, KEPT)):
        if scene.time - later >= scene.own_age:
            return float(push)
        push = max(push, memory.pushes[(memory.sent - back) % KEPT, axis, way])
        later = memory.sent_at[(memory.sent - back - 1) % KEPT]
    return float(model.acceleration[axis])


def amend_command(memory: Record, command: FloatArray | None) -> None:
    """Note that another command was sent than the last one decided. None is an unknown one."""
    if command is None:
        memory.sent = 0
        return
    slot, most = (memory.sent - 1) % KEPT, np.multiply.outer(command, (-1, 1))
    shared = memory.sent_at[slot] > memory.opened
    memory.commands[slot] = np.maximum(most, memory.commands[slot]) if shared else most
