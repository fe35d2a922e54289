"""The way out, for a vehicle that a map or a zone has caught. Nothing is certified meanwhile."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.boxes import build_wall, ease_out, set_aim, tightest
from hj_safety.filter.core.leaves import Choice, as_faces, best_face, least_spare
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z, copy_faces, sign
from hj_safety.filter.core.scene import FIRST_TREE, TIE
from hj_safety.filter.core.trees import NO_FLY, Faces, searcher, whole_tree


@kernel
def _centre(scene: Record) -> Faces:
    x, y, z = scene.own[0], scene.own[1], scene.own[Z]
    return -x, x, -y, y, -z, z


@kernel
def _from(model: Record, scene: Record, place: Faces, within: Faces) -> Choice:
    """Return the choice of the face furthest from a place, of those inside the fence."""
    fence = scene.fence
    low, high = (-fence[Z, PLUS], -fence[Z, MINUS]) if model.dimensions == 3 else (FAR, FAR)
    least = -fence[0, PLUS], -fence[0, MINUS], -fence[1, PLUS], -fence[1, MINUS], low, high
    return Choice(within, least, place, (1.0, 1.0, 1.0, 1.0, 1.0, 1.0))


@kernel
def come_no_closer(model: Record, scene: Record, walls: Record) -> None:
    """Some leaf is in the own box. Brake for the nearest, and back off until there is room."""
    forest, within = scene.forest, walls.furthest
    copy_faces(walls.free, within)
    while True:
        choice = _from(model, scene, _centre(scene), as_faces(within))
        least_spare(forest, choice, math.inf, -1)
        spare, face = best_face(choice, as_faces(forest.leaf))
        if forest.found < 0:
            return
        axis, way, cause = face // 2, face % 2, FIRST_TREE - forest.found
        if spare < 0:
            _back_off(scene, walls, axis, way, cause)
            _go_no_deeper(model, scene, walls, -spare, cause)
            return
        within[axis, way] = line = forest.leaf[axis, way]
        roomy = min(tightest(scene, walls, axis, way), walls.margin[axis, way])
        build_wall(walls, axis, way, max(line, roomy), cause)
        set_aim(walls, axis, way, line - scene.room[axis] / 2, cause)


@kernel
def _go_no_deeper(model: Record, scene: Record, walls: Record, depth: float, cause: int) -> None:
    """The centre is in a leaf. Back away from each side on which a short step would be deeper.

    So it keeps to the middle of a gap that is too narrow, and never leaves through a wall.
    """
    place = walls.furthest
    for face in range(2 * model.dimensions):
        axis, way = face // 2, face % 2
        for each in range(6):
            step = sign(way) * model.half_size[axis] / 4 * (each // 2 == axis)
            place[each // 2, each % 2] = sign(each % 2) * (scene.own[each // 2] + step)
        probe = _from(model, scene, as_faces(place), as_faces(place))
        if least_spare(scene.forest, probe, -depth - TIE, -1) < -depth - TIE:
            _back_off(scene, walls, axis, way, cause)


@kernel
def _back_off(scene: Record, walls: Record, axis: int, way: int, cause: int) -> None:
    build_wall(walls, axis, way, walls.margin[axis, way], cause)
    set_aim(walls, axis, way, sign(way) * scene.own[axis], cause)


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
def lead_across(model: Record, scene: Record, walls: Record, tree: int) -> None:
    """Ease the vehicle to the nearest place on the right side of a zone's edge, or over its top."""
    forest, cause = scene.forest, FIRST_TREE - tree
    choice = _from(model, scene, _centre(scene), as_faces(walls.free))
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
                step = gap / distance * min(distance, scene.room[axis] / 2)
                ease_out(scene, walls, axis, 1 - way, -here - step, cause)
