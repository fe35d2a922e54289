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
from hj_safety.filter.policy.obstacles import STANDING, headroom, spacing
from hj_safety.filter.policy.routes import follow_legs
from hj_safety.filter.policy.track import dot, length
from hj_safety.filter.policy.tuning import DETOUR, LEFT, PAUSE, STILL

PROBES = 4
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly.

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
def find_opening(model: Record, scene: Record, guide: Record, boxes: Record) -> bool:
    """Fill in the two `legs` along the surface that bars the course, and through it.

    Rays take long, so each decision tries the last opening again, and only a few other places.
    """
    number, start, place = most_opposed(scene, guide), boxes.start, boxes.place
    if number < 0:  # A sidestep has turned the course away.
        return False
    normal, stride = guide.normals[number], spacing(model, scene)
    x, y, deep = normal[1], -normal[0], guide.distances[number] + stride / 2  # To the right.
    _back_away(scene, guide, start)
    slope = (x * guide.course[0] + y * guide.course[1]) / length(guide.course)
    last = x * (guide.opening[0] - scene.own[0]) + y * (guide.opening[1] - scene.own[1])
    reach, best = DETOUR * stride / 3, math.nan
    least = reach
    for probe in range(PROBES + 1):
        guide.sweep = (guide.sweep + _GOLDEN * (probe > 0)) % 1.0
        offset = (2 * guide.sweep - 1) * reach if probe else last
        cost = abs(offset) - slope * offset + LEFT * stride * (offset < 0)
        cost += stride / 2 * (offset * best < 0)  # It is slow to change sides.
        place[0], place[1], place[Z] = start[0] + x * offset, start[1] + y * offset, 0.0
        for axis in range(Z):
            cost += (
                math.inf if abs(place[axis]) > headroom(scene, axis, int(place[axis] > 0)) else 0.0
            )
        through, along = (-y * deep, x * deep, 0.0), (x * offset, y * offset, 0.0)
        if cost < least and cast(scene, place, through, 0.5) >= 1 <= cast(scene, start, along, 0.0):
            least, best = cost, offset
    for axis, (along_it, through_it) in enumerate(((x, -y), (y, x))):
        guide.opening[axis] = scene.own[axis] + along_it * best
        boxes.legs[0, axis] = start[axis] + along_it * best
        boxes.legs[1, axis] = through_it * deep
    follow_legs(model, scene, boxes)
    return not math.isnan(best)


@kernel
def _back_away(scene: Record, guide: Record, start: FloatArray) -> None:
    """Find the place that is half a standing room from each surface."""
    start[0] = start[1] = start[Z] = 0.0
    for number in range(guide.felt):
        normal, depth = guide.normals[number], -2 * guide.distances[number]
        for axis in range(3):
            depth += abs(normal[axis]) * scene.room[axis]
        for axis in range(3 * (depth > 0)):
            start[axis] -= normal[axis] * depth / 2


@kernel
def stay_put(scene: Record, guide: Record, barred: bool) -> bool:
    """Hold the level place where a vehicle that is `barred` by a surface gets no further.

    A rough surface would otherwise pass it from one bump to the next. Return whether it holds.
    """
    course, own = guide.course, scene.own
    stalled = course[0] * own[3] + course[1] * own[4] < STILL * norm(course[0], course[1])
    guide.anchored = barred and (guide.anchored > 0 or stalled)
    for axis in range(Z):
        if guide.anchored:
            for number in range(guide.felt):  # A wind may press it closer than is calm.
                short = min(guide.spares[number], 0.0) * min(scene.elapsed / PAUSE, 1.0)
                guide.anchor[axis] += guide.normals[number, axis] * short
            course[axis] = (guide.anchor[axis] - own[axis]) / PAUSE
        else:
            guide.anchor[axis] = own[axis] + own[3 + axis] * PAUSE / 2
    return bool(guide.anchored)


@kernel
def is_covered(scene: Record, place: FloatArray) -> bool:
    """Return whether a place, from the own vehicle, is in a no-fly zone or at a leaf."""
    forest, own = scene.forest, scene.own
    if not forest.count:
        return False
    for tree in range(forest.count):
        faces, z = whole_tree(forest, tree), own[Z] + place[Z]
        level = forest.kinds[tree] == NO_FLY and faces[2 * Z + PLUS] < z < -faces[2 * Z + MINUS]
        if level and encircles(forest, tree, own[0] + place[0], own[1] + place[1]):
            return True
    return cast(scene, place, (0.0, 0.0, 0.0), 0.0) < 1
