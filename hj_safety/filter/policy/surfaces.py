"""The nearest few surfaces of maps and zones: which way they face, and how much room they leave.

Only what is at the vehicle's own heights counts, and it is taken to be upright. Whatever is above
or below is left to the walls, so that a ledge or a slope never lifts the vehicle.
"""

import math
from typing import NamedTuple

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.leaves import as_faces
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z, sign
from hj_safety.filter.core.scene import FIRST_TREE, TIE
from hj_safety.filter.core.trees import MAP, Faces, searcher
from hj_safety.filter.policy.gentle import coming_velocity, standoff, stopping_distance
from hj_safety.filter.policy.memory import SURFACES
from hj_safety.filter.policy.obstacles import spacing
from hj_safety.filter.policy.track import dot, length
from hj_safety.filter.policy.tuning import GRAZING, PAUSE, ROUGHNESS, STILL


class Feeler(NamedTuple):
    """A box to measure from, out to `sight` (m). The `guide` has the surfaces found so far."""

    box: Faces
    sight: float
    guide: Record


@kernel
def _gap(feeler: Feeler, faces: Faces) -> float:
    """Return the squared level distance to a box, unless that lies behind a known surface."""
    guide, box = feeler.guide, feeler.box
    total = 0.0 if faces[2 * Z] < box[2 * Z] and faces[2 * Z + 1] < box[2 * Z + 1] else math.inf
    for face in range(2 * Z):
        total += max(faces[face] - box[face], 0.0) ** 2
    for number in range(guide.felt):
        nearest = 0.0
        for axis in range(Z):
            part = guide.normals[number, axis]
            face = 2 * axis + (part > 0)  # What runs on past the vehicle counts from there.
            nearest += abs(part) * max(faces[face], -box[face ^ 1] - feeler.sight)
        total += math.inf if nearest > guide.behind[number] else 0.0
    return total


_nearest = searcher(_gap)


@kernel
def feel_surfaces(model: Record, scene: Record, guide: Record) -> None:
    """Find the surfaces nearest to the box in which the vehicle would calmly stop."""
    forest, calm, box, sight = scene.forest, guide.calm, guide.feeler, 0.0
    if not forest.count:
        guide.felt = 0
        return
    box[Z, MINUS] = box[Z, PLUS] = FAR
    for axis in range(model.dimensions):
        for way in range(2):
            speed, rest = coming_velocity(model, scene, axis, way), standoff(model, scene, axis)
            here = sign(way) * scene.own[axis]
            calm[axis, way] = here + rest + stopping_distance(model, scene, axis, speed)
            # A box that reached into a surface would not show which way that faces.
            free = min(calm[axis, way], guide.walls.aim[axis, way])
            box[axis, way] = max(free - (rest if axis < Z else TIE), here)
            sight = max(sight, (calm[axis, way] - box[axis, way]) * (axis < Z))
    for number in range(SURFACES):
        for axis in range(Z):
            guide.last_normals[number, axis] = guide.normals[number, axis] * (number < guide.felt)
    guide.felt, feeler = 0, Feeler(as_faces(box), sight + spacing(model, scene), guide)
    while guide.felt < SURFACES:
        gap = math.sqrt(_nearest(forest, feeler, feeler.sight**2, -1))
        if forest.found < 0 or gap == 0:
            return
        _set_normal(scene, guide, gap)
        _set_distances(model, scene, guide, gap)
        guide.surfaces[guide.felt] = FIRST_TREE - forest.found
        guide.felt += 1


@kernel
def _set_normal(scene: Record, guide: Record, gap: float) -> None:
    """Leaves make a rough surface, so the way to the one just found is smoothed in time."""
    leaf, box, normal = scene.forest.leaf, guide.feeler, guide.normals[guide.felt]
    for axis in range(Z):
        ahead, behind = leaf[axis, PLUS] - box[axis, PLUS], leaf[axis, MINUS] - box[axis, MINUS]
        normal[axis] = (max(ahead, 0.0) - max(behind, 0.0)) / gap
    earlier, likeness = -1, GRAZING
    for each in range(SURFACES):
        if dot(normal, guide.last_normals[each]) > likeness:
            earlier, likeness = each, dot(normal, guide.last_normals[each])
    kept = math.exp(-2 * scene.elapsed / PAUSE)
    for axis in range(Z * (earlier >= 0)):
        normal[axis] += (guide.last_normals[earlier, axis] - normal[axis]) * kept
    size = length(normal)
    for axis in range(Z):
        normal[axis] /= size


@kernel
def _set_distances(model: Record, scene: Record, guide: Record, gap: float) -> None:
    """It would keep further from a slanted surface, and from a rough one while it slides along."""
    number, forest, box, velocity = guide.felt, scene.forest, guide.feeler, scene.own[3:]
    normal, spare, there, slant, rough = guide.normals[number], gap, gap, 0.0, 0.0
    for axis in range(Z):
        part, way = abs(normal[axis]), int(normal[axis] > 0)
        there += part * box[axis, way]
        spare -= part * (guide.calm[axis, way] - box[axis, way])
        slant += part * (1 - part) * scene.room[axis]
        spread = forest.growths[forest.found, axis] - model.half_size[axis] / 2
        rough += part**2 * spread * (forest.kinds[forest.found] == MAP and spread < FAR / 2)
    sliding = abs(velocity[0] * normal[1] - velocity[1] * normal[0])
    guide.spares[number] = spare
    guide.berths[number] = slant + min(ROUGHNESS * rough, PAUSE * max(sliding - STILL, 0.0))
    guide.distances[number], guide.behind[number] = there - dot(normal, scene.own), there - gap / 2
