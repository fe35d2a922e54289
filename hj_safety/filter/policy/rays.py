"""What the guide asks of maps and zones: what is in the way, and how far a move gets."""

import math
from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, norm, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.core.trees import (
    NO_FLY,
    STAY_INSIDE,
    Faces,
    encircles,
    searcher,
    whole_tree,
)
from hj_safety.filter.policy.obstacles import STANDING
from hj_safety.filter.policy.track import dot, length

Triple = tuple[float, float, float]


class Ray(NamedTuple):
    """A straight move, of a box with this half `width`."""

    start: Triple
    slowness: Triple
    width: Triple


@kernel
def _entry(ray: Ray, faces: Faces) -> float:
    """Return the share of the move at which it enters a box."""
    enters, leaves = 0.0, math.inf
    for axis in range(3):
        first = (faces[2 * axis + 1] - ray.width[axis] - ray.start[axis]) * ray.slowness[axis]
        second = (ray.width[axis] - faces[2 * axis] - ray.start[axis]) * ray.slowness[axis]
        enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
    return enters if enters < leaves else math.inf


_first_entry = searcher(_entry)


@kernel
def cast(scene: Record, place: Any, move: Triple, rooms: float) -> float:
    """Return the share of a move that stays this many standing `rooms` from every leaf."""
    own, room = scene.own, scene.room
    start = own[0] + place[0], own[1] + place[1], own[Z] + place[Z]
    slowness = 1 / (move[0] + 1e-12), 1 / (move[1] + 1e-12), 1 / (move[Z] + 1e-12)
    ray = Ray(start, slowness, (rooms * room[0], rooms * room[1], rooms * room[Z]))
    return _first_entry(scene.forest, ray, 1.0, -1)


@kernel
def most_opposed(scene: Record, guide: Record) -> int:
    """Return the surface that most bars the course, or -1. A fence is not to be gone round."""
    barring, most = -1, 0.0
    for number in range(guide.felt):
        against = dot(guide.normals[number], guide.course)
        kind = scene.forest.kinds[FIRST_TREE - guide.surfaces[number]]
        if against > most and kind != STAY_INSIDE:
            barring, most = number, against
    return barring


@kernel
def add_surface(scene: Record, guide: Record, boxes: Record) -> None:
    """List a box on the course for the surface that bars it, unless sliding along that will do."""
    course, number, slot = guide.course, most_opposed(scene, guide), boxes.count
    against = dot(guide.normals[number], course) if number >= 0 else 0.0
    stalled = 2 * dot(scene.own[3:], course) < dot(course, course)
    if number < 0 or not (stalled or 2 * against > length(course)):
        return
    boxes.cause[slot], boxes.kind[slot], boxes.count = guide.surfaces[number], STANDING, slot + 1
    for axis in range(3):
        boxes.velocity[slot, axis] = 0.0
        for way in range(2):
            middle = sign(way) * course[axis] * guide.distances[number] / length(course)
            boxes.edges[slot, axis, way] = middle + scene.room[axis] / 2 + 1e-9


@kernel
def back_away(scene: Record, guide: Record, start: FloatArray) -> None:
    """Move a path's start to half a standing room from each surface."""
    for number in range(guide.felt):
        normal, depth = guide.normals[number], -2 * guide.distances[number]
        for axis in range(3):
            depth += abs(normal[axis]) * scene.room[axis]
        for axis in range(3 * (depth > 0)):
            start[axis] -= normal[axis] * depth / 2


@kernel
def slide_along(scene: Record, guide: Record, place: FloatArray, end: FloatArray) -> None:
    """Cut short a step from a `place`: along the nearest wall, towards it, and then up or down."""
    x, y = 1.0, 0.0
    for number in range(guide.felt - 1, -1, -1):
        level = norm(guide.normals[number, 0], guide.normals[number, 1])
        if level > 0.5:
            x, y = guide.normals[number, 0] / level, guide.normals[number, 1] / level
    east, north, up = end[0] - place[0], end[1] - place[1], end[Z] - place[Z]
    along, towards = north * x - east * y, east * x + north * y
    for axis in range(3):
        end[axis] = place[axis]
    for move in ((-along * y, along * x, 0.0), (towards * x, towards * y, 0.0), (0.0, 0.0, up)):
        size = abs(move[0]) + abs(move[1]) + abs(move[Z])
        share = cast(scene, end, move, 0.4) if size > 1e-6 else 0.0
        share = max(share - 0.1 * scene.room[0] / size, 0.0) if 0 < share < 1 else share
        for axis in range(3):
            end[axis] += share * move[axis]


@kernel
def is_covered(scene: Record, place: FloatArray) -> bool:
    """Return whether a place, from the own vehicle, is in a no-fly zone or at a leaf."""
    forest, own = scene.forest, scene.own
    if not forest.count or math.isnan(place[0]):
        return False
    for tree in range(forest.count):
        faces, z = whole_tree(forest, tree), own[Z] + place[Z]
        level = forest.kinds[tree] == NO_FLY and faces[2 * Z + PLUS] < z < -faces[2 * Z + MINUS]
        if level and encircles(forest, tree, own[0] + place[0], own[1] + place[1]):
            return True
    return cast(scene, place, (0.0, 0.0, 0.0), 0.0) < 1
