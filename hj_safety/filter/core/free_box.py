"""Walls against maps and zones: a box round the own stopping box, with none of their leaves in it.

A face may go wherever the own box is clear of it, or as far out as it was last time. The last free
box had every leaf beyond some face, so while the leaves stay the same there is always a choice.
"""

import math
from typing import NamedTuple

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.boxes import build_wall, ease_out, tightest
from hj_safety.filter.core.model import FAR, HORIZON, MINUS, PLUS, Record, Z, clip, copy_faces, sign
from hj_safety.filter.core.reach import own_reach
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.core.trees import (
    MAP,
    NO_FLY,
    STAY_INSIDE,
    Faces,
    encircles,
    searcher,
    whole_tree,
)


class Choice(NamedTuple):
    """How to choose a leaf's wall: the face furthest past `start`, by `weight`, from `least` on."""

    within: Faces
    least: Faces
    start: Faces
    weight: Faces


@kernel
def as_faces(box: Record) -> Faces:
    return box[0, 0], box[0, 1], box[1, 0], box[1, 1], box[2, 0], box[2, 1]


@kernel
def _best_face(choice: Choice, faces: Faces) -> tuple[float, int]:
    """Return the score of the best face and its number, or -1 if none will do."""
    most, best = -FAR, -1
    for face in range(6):
        spare = (faces[face] - choice.start[face]) * choice.weight[face]
        if faces[face] >= choice.least[face] and (spare > most or best < 0):
            most, best = spare if spare > -FAR else -FAR, face
    return min(most, FAR), best


@kernel
def _spare(choice: Choice, faces: Faces) -> float:
    inside = True
    for face in range(6):
        inside &= faces[face] < choice.within[face]
    return _best_face(choice, faces)[0] if inside else math.inf


_least_spare = searcher(_spare)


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
    for axis in range(3):
        for way in range(2):
            reach = (
                own_reach(model, scene, axis, way, look, True) if axis < model.dimensions else FAR
            )
            wish = proposal.wish[axis, way] + scene.room[axis]
            free[axis, way] = min(wish if wish > reach else reach, walls.wall[axis, way])
    walls.touched = 0
    for tree in range(forest.count):
        forest.crossed[tree] = _is_crossed(model, scene, walls, tree)
    while True:
        least = _least_faces(model, scene, walls)
        choice = Choice(as_faces(free), least, as_faces(proposal.wish), as_faces(proposal.weight))
        _least_spare(forest, choice, math.inf, -1)
        face = _best_face(choice, as_faces(forest.leaf))[1]
        if forest.found < 0 or face < 0:
            break
        _wall(walls, face // 2, face % 2, forest.leaf[face // 2, face % 2], forest.found)
    if forest.found >= 0:
        walls.touched = FIRST_TREE - forest.found
        _come_no_closer(model, scene, walls)
    for tree in range(forest.count):
        if forest.crossed[tree]:
            walls.touched = FIRST_TREE - tree
            scene.outside |= forest.kinds[tree] == STAY_INSIDE
            _lead_across(model, scene, walls, tree)
    return bool(walls.touched == 0)


@kernel
def can_honour(model: Record, scene: Record, walls: Record) -> bool:
    """Return whether there is a free box that reaches as far as is `owed`."""
    least = _least_faces(model, scene, walls)
    return _least_spare(scene.forest, Choice(least, least, least, least), math.inf, -1) == math.inf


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


@kernel
def _nearest_exit(model: Record, scene: Record, within: Faces, down: bool) -> Choice:
    """Return the choice of the face that the centre is furthest from, or least deep behind.

    The way out is never through the fence.
    """
    (x, y, z), fence = (scene.own[0], scene.own[1], scene.own[2]), scene.fence
    lowest = -fence[Z, MINUS] if down else max(z, -fence[Z, MINUS])
    low, high = (-fence[Z, PLUS], lowest) if model.dimensions == 3 else (FAR, FAR)
    least = -fence[0, PLUS], -fence[0, MINUS], -fence[1, PLUS], -fence[1, MINUS], low, high
    return Choice(within, least, (-x, x, -y, y, -z, z), (1.0, 1.0, 1.0, 1.0, 1.0, 1.0))


@kernel
def _come_no_closer(model: Record, scene: Record, walls: Record) -> None:
    """Some leaf is in the own box. Brake for the nearest, and ease out of them.

    Each is taken to be as much smaller as the centre is deep in any, or they would shut it in.
    """
    forest, depth, within = scene.forest, 0.0, walls.furthest
    copy_faces(walls.free, within)
    while True:
        choice = _nearest_exit(model, scene, as_faces(within), True)
        _least_spare(forest, choice, math.inf, -1)
        spare, face = _best_face(choice, as_faces(forest.leaf))
        if forest.found < 0 or face < 0:
            return
        for axis in range(3 * (-spare > depth)):
            for way in range(2):
                within[axis, way] = min(within[axis, way], walls.free[axis, way] + spare)
        axis, way, depth = face // 2, face % 2, max(depth, -spare)
        within[axis, way] = line = forest.leaf[axis, way]
        ease_out(scene, walls, axis, way, line, FIRST_TREE - forest.found)


@kernel
def _gap(choice: Choice, faces: Faces) -> float:
    """Return the squared distance to a box, if that is inside the fence."""
    total = 0.0
    for face in range(2 * Z):
        total += max(faces[face] - choice.start[face], 0.0) ** 2
        total += math.inf if faces[face] >= -choice.least[face ^ 1] else 0.0
    return total


_least_gap = searcher(_gap)


@kernel
def _lead_across(model: Record, scene: Record, walls: Record, tree: int) -> None:
    """Ease the vehicle to the nearest place on the right side of a zone's edge, or over its top."""
    forest, cause = scene.forest, FIRST_TREE - tree
    choice = _nearest_exit(model, scene, as_faces(walls.free), False)
    distance = math.sqrt(_least_gap(forest, choice, math.inf, tree))
    top = whole_tree(forest, tree)[2 * Z + MINUS]
    over = forest.kinds[tree] == NO_FLY and top >= choice.least[2 * Z + MINUS]
    if over and -scene.own[Z] - top < distance:
        ease_out(scene, walls, Z, MINUS, top, cause)
        return
    for axis in range(Z * (forest.found >= 0)):
        for way in range(2):
            here = sign(way) * scene.own[axis]
            gap = forest.leaf[axis, way] - here
            if gap > 0:  # The steps on the two axes lead straight there.
                step = gap / distance * min(distance, scene.room[axis])
                ease_out(scene, walls, axis, 1 - way, -here - step, cause)
