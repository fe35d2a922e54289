"""Walls against maps and zones: a box round the own stopping box, with none of their leaves in it.

A face may go wherever the own box is clear of it, or as far out as it was last time. The last free
box had every leaf beyond some face, so while the leaves stay the same there is always a choice.
"""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.boxes import build_wall, tightest
from hj_safety.filter.core.leaves import Choice, as_faces, best_face, least_spare
from hj_safety.filter.core.model import FAR, HORIZON, Record, Z, clip, copy_faces
from hj_safety.filter.core.reach import own_reach
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.core.trees import (
    MAP,
    NO_FLY,
    STAY_INSIDE,
    Faces,
    encircles,
    whole_tree,
)
from hj_safety.filter.core.trespass import come_no_closer, lead_across


@kernel
def begin_free_box(walls: Record, proved: bool) -> None:
    """Remember the last free box, and the walls without this one."""
    for axis in range(3):
        for way in range(2):
            walls.was_free[axis, way] = walls.free[axis, way] if walls.freed else math.inf
            walls.owed[axis, way] = -math.inf
    walls.was_proved = proved
    copy_faces(walls.wall, walls.bare[0])
    copy_faces(walls.aim, walls.bare[1])
    copy_faces(walls.margin, walls.bare[2])
    copy_faces(walls.cause, walls.bare_cause)


@kernel
def place_free_box(model: Record, scene: Record, walls: Record, proposal: Record) -> bool:
    """Wall off every leaf that can matter. Return whether the own box is sure to be clear of all.

    With an intruder that is out to the horizon, so that an escape may run to any wall.
    """
    forest, free, look = scene.forest, walls.free, model.times[HORIZON] * scene.chased
    copy_faces(walls.bare[0], walls.wall)
    copy_faces(walls.bare[1], walls.aim)
    copy_faces(walls.bare[2], walls.margin)
    copy_faces(walls.bare_cause, walls.cause)
    least = _least_faces(model, scene, walls)
    for axis in range(3):
        for way in range(2):
            reach = (
                own_reach(model, scene, axis, way, look, True) if axis < model.dimensions else FAR
            )
            wish = proposal.wish[axis, way] + scene.room[axis]
            # A wall against a peer can be nearer than the vehicle is able to stop.
            bound = max(walls.wall[axis, way], least[2 * axis + way])
            free[axis, way] = min(wish if wish > reach else reach, bound)
    walls.touched = 0
    for tree in range(forest.count):
        forest.crossed[tree] = _is_crossed(model, scene, walls, tree)
    while True:
        least = _least_faces(model, scene, walls)
        choice = Choice(as_faces(free), least, as_faces(proposal.wish), as_faces(proposal.weight))
        least_spare(forest, choice, math.inf, -1)
        face = best_face(choice, as_faces(forest.leaf))[1]
        if forest.found < 0 or face < 0:
            break
        _wall(walls, face // 2, face % 2, forest.leaf[face // 2, face % 2], forest.found)
    if forest.found >= 0:
        walls.touched = FIRST_TREE - forest.found
        come_no_closer(model, scene, walls)
    for tree in range(forest.count):
        if forest.crossed[tree]:
            walls.touched = FIRST_TREE - tree
            scene.outside |= forest.kinds[tree] == STAY_INSIDE
            lead_across(model, scene, walls, tree)
    return bool(walls.touched == 0)


@kernel
def can_honour(model: Record, scene: Record, walls: Record) -> bool:
    """Return whether there is a free box that reaches as far as is `owed`."""
    least = _least_faces(model, scene, walls)
    return least_spare(scene.forest, Choice(least, least, least, least), math.inf, -1) == math.inf


@kernel
def _least_faces(model: Record, scene: Record, walls: Record) -> Faces:
    """Return how far in each face can come."""
    for axis in range(3):
        for way in range(2):
            least = max(walls.stop[axis, way], tightest(scene, walls, axis, way))
            least = min(least, walls.was_free[axis, way]) if walls.was_proved else least
            flown = axis < model.dimensions
            walls.nearest[axis, way] = max(least, walls.owed[axis, way]) if flown else FAR
    return as_faces(walls.nearest)


@kernel
def _wall(walls: Record, axis: int, way: int, face: float, tree: int) -> None:
    walls.free[axis, way] = min(walls.free[axis, way], face)
    build_wall(walls, axis, way, face, FIRST_TREE - tree)


@kernel
def _is_crossed(model: Record, scene: Record, walls: Record, tree: int) -> bool:
    """Return whether the vehicle is on the wrong side of a zone's edge, and not over or under it.

    The free box will hold no edge, so one place in it tells for all of it.
    """
    forest, kind, own, age = scene.forest, scene.forest.kinds[tree], scene.own, scene.own_age
    if kind == MAP:
        return False
    least = _least_faces(model, scene, walls)
    x = clip(own[0] + own[3] * age, -least[0], least[1])
    y = clip(own[1] + own[4] * age, -least[2], least[3])
    if encircles(forest, tree, x, y) != (kind == NO_FLY):
        return False
    for way in range(2 * (kind == NO_FLY)):
        face = whole_tree(forest, tree)[2 * Z + way]
        if face >= least[2 * Z + way]:
            _wall(walls, Z, way, face, tree)
            return False
    return True
