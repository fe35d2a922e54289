"""Sharing the air with vehicles that run the filter too.

Such a peer dodges as hard as we do, which is more than the problem allows of an other. Two of
them can then race side by side into each other, each sure that it will outrun the other. So a
vehicle that is seen to exceed its limits gets a second rule, which two peers can both keep: stay
able to brake to a stop without touching. Against a vehicle within its limits nothing changes.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import clip
from hj_safety.filter.model import FAR, OTHER, OWN, Model, Record
from hj_safety.filter.scene import Scene
from hj_safety.filter.sides import TIE

# Noise of this size (m, m/s), beyond the declared errors, is not taken for acceleration.
POSITION_NOISE, VELOCITY_NOISE = 0.05, 0.1
# A state that moves further than this (m, m/s) between calls is taken for another vehicle's.
POSITION_JUMP, VELOCITY_JUMP = 1.0, 1.0


@kernel
def watch(model: Model, scene: Scene, memory: Record) -> bool:
    """Note which vehicles exceed their acceleration limit, and return whether any has.

    This needs no clock: within an acceleration limit b, a change of speed from v to w takes at
    least |w² - v²| / 2b of distance.
    """
    others, any_agile = scene.others, False
    for index in range(len(others)):
        state, last, anchor = others[index], memory.last_seen[index], memory.anchor[index]
        same = memory.watched == len(others)
        for axis in range(model.fixed.dimensions):
            same &= abs(state[axis] - last[axis]) < POSITION_JUMP
            same &= abs(state[3 + axis] - last[3 + axis]) < VELOCITY_JUMP
        memory.agile[index] &= same
        for axis in range(model.fixed.dimensions):
            limits, velocity, before = model.limits[OTHER, axis], state[3 + axis], anchor[3 + axis]
            shortfall = abs(velocity**2 - before**2) / (2 * limits.acceleration)
            shortfall -= abs(state[axis] - anchor[axis])
            if not same or velocity * before <= 0 or shortfall <= 0:
                anchor[axis], anchor[3 + axis] = state[axis], velocity
            else:
                doubt = max(abs(velocity), abs(before)) + scene.velocity_error
                doubt *= (VELOCITY_NOISE + 2 * scene.velocity_error) / limits.acceleration
                if shortfall > doubt + POSITION_NOISE + 2 * scene.position_error:
                    memory.agile[index] = True
            last[axis], last[3 + axis] = state[axis], velocity
        any_agile |= memory.agile[index] > 0
    memory.watched = len(others)
    return any_agile


@kernel
def keep_braking_room(model: Model, scene: Scene, memory: Record, command: FloatArray) -> bool:
    """Stop closing on any agile vehicle that is within braking distance. Return whether it bit."""
    changed = False
    for index in range(len(scene.others)):
        if not memory.agile[index] or _best_axis(model, scene, index, scene.reaction_time)[1] > 0:
            continue
        axis, _ = _best_axis(model, scene, index, 0.0)
        limit = model.limits[OWN, axis].acceleration
        braking = clip(-2 * scene.own[3 + axis] / scene.settling, -limit, limit)
        towards = scene.others[index, axis] - scene.own[axis]
        if towards * (command[axis] - braking) > 0:
            command[axis], changed = braking, True
    return changed


@kernel
def least_braking_room(model: Model, scene: Scene, memory: Record) -> float:
    """Return the braking room (m) to the most pressing agile vehicle; FAR if there is none."""
    least = FAR
    for index in range(len(scene.others)):
        if memory.agile[index]:
            least = min(least, _best_axis(model, scene, index, scene.reaction_time)[1])
    return least


@kernel
def _best_axis(model: Model, scene: Scene, index: int, reaction: float) -> tuple[int, float]:
    """Return the axis with the most braking room, and that room. Both vehicles find the same."""
    best, most = 0, -FAR
    for axis in range(model.fixed.dimensions):
        room = _braking_room(model, scene, index, axis, reaction)
        if room > most + TIE:
            best, most = axis, room
    return best, most


@kernel
def _braking_room(model: Model, scene: Scene, index: int, axis: int, reaction: float) -> float:
    """Return the gap (m) left on an axis if both vehicles close in, then react and brake."""
    offset = scene.others[index, axis] - scene.own[axis]
    side, limit = math.copysign(1.0, offset), model.limits[OWN, axis].acceleration
    gap = abs(offset) - model.fixed.half_size[axis] - 2 * scene.position_error
    mine = side * scene.own[3 + axis] + scene.velocity_error
    theirs = -side * scene.others[index, 3 + axis] + scene.velocity_error
    closed = _stopping_distance(mine, limit, reaction + scene.own_age)
    closed += _stopping_distance(theirs, limit, reaction + scene.ages[index])
    return float(min(gap, gap - closed))


@kernel
def _stopping_distance(velocity: float, acceleration: float, reaction_time: float) -> float:
    reached = velocity + acceleration * reaction_time
    return (velocity + reached) / 2 * reaction_time + reached * abs(reached) / (2 * acceleration)
