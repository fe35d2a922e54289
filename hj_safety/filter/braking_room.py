"""The rule that keeps peers apart: stay able to brake to a stop without touching.

A vehicle that runs the filter dodges as hard as we do, which is more than the problem allows of an
other. Two of them can race side by side into each other, each sure that it will outrun the other.
Braking, though, is something that every vehicle in a crowd can do at once.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import clip
from hj_safety.filter.model import FAR, OWN, Model
from hj_safety.filter.scene import Scene
from hj_safety.filter.sides import TIE

SPARE = 0.03  # m: the rule is approximate, so it leaves a little over.


@kernel
def keep_braking_room(model: Model, scene: Scene, command: FloatArray) -> bool:
    """Stop closing on any vehicle that is within braking distance. Return whether that bit."""
    changed = False
    for index in range(len(scene.others)):
        if braking_room(model, scene, index) > 0:
            continue
        axis, _ = _best_axis(model, scene, index, 0.0)
        limit = model.limits[OWN, axis].acceleration
        braking = clip(-2 * scene.own[3 + axis] / scene.settling, -limit, limit)
        towards = scene.others[index, axis] - scene.own[axis]
        if towards * (command[axis] - braking) > 0:
            command[axis], changed = braking, True
    return changed


@kernel
def least_braking_room(model: Model, scene: Scene) -> float:
    """Return the braking room (m) to the most pressing vehicle."""
    least = FAR
    for index in range(len(scene.others)):
        least = min(least, braking_room(model, scene, index))
    return least


@kernel
def braking_room(model: Model, scene: Scene, index: int) -> float:
    """Return the gap (m) to a vehicle that is left if both close in, then react and brake."""
    return _best_axis(model, scene, index, scene.reaction_time)[1]


@kernel
def _best_axis(model: Model, scene: Scene, index: int, reaction: float) -> tuple[int, float]:
    """Return the axis with the most braking room, and that room. Both vehicles find the same."""
    best, most = 0, -FAR
    for axis in range(model.fixed.dimensions):
        room = _room_on_axis(model, scene, index, axis, reaction)
        if room > most + TIE:
            best, most = axis, room
    return best, most


@kernel
def _room_on_axis(model: Model, scene: Scene, index: int, axis: int, reaction: float) -> float:
    offset = scene.others[index, axis] - scene.own[axis]
    side, limit = math.copysign(1.0, offset), model.limits[OWN, axis].acceleration
    gap = abs(offset) - model.fixed.half_size[axis] - 2 * scene.position_error - SPARE
    mine = side * scene.own[3 + axis] + scene.velocity_error
    theirs = -side * scene.others[index, 3 + axis] + scene.velocity_error
    closed = _stopping_distance(mine, limit, reaction + scene.own_age)
    closed += _stopping_distance(theirs, limit, reaction + scene.ages[index])
    return float(min(gap, gap - closed))


@kernel
def _stopping_distance(velocity: float, acceleration: float, reaction_time: float) -> float:
    reached = velocity + acceleration * reaction_time
    return (velocity + reached) / 2 * reaction_time + reached * abs(reached) / (2 * acceleration)
