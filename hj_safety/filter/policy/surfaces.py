"""The nearest few surfaces of maps and zones: which way they face, and how much room they leave."""

import math
from typing import NamedTuple

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.leaves import as_faces
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, sign
from hj_safety.filter.core.scene import FIRST_TREE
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
    """Return the squared distance to a box, unless that lies behind a known surface."""
    guide, total = feeler.guide, 0.0
    for face in range(6):
        total += max(faces[face] - feeler.box[face], 0.0) ** 2
    for number in range(guide.felt):
        nearest = 0.0
        for axis in range(3):
            part = guide.normals[number, axis]
            face = 2 * axis + (part > 0)  # What runs on past the vehicle counts from there.
            nearest += abs(part) * max(faces[face], -feeler.box[face ^ 1] - feeler.sight)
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
    for axis in range(3):
        for way in range(2):
            calm[axis, way] = box[axis, way] = here = sign(way) * scene.own[axis]
            if axis < model.dimensions:
                speed, rest = coming_velocity(model, scene, axis, way), standoff(model, scene, axis)
                calm[axis, way] += rest + stopping_distance(model, scene, axis, speed)
                # A box that reached into a surface would not show which way that faces.
                box[axis, way] = max(min(calm[axis, way], guide.walls.aim[axis, way]) - rest, here)
                sight = max(sight, calm[axis, way] - box[axis, way])
    for number in range(SURFACES):
        for axis in range(3):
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
    for axis in range(3):
        ahead, behind = leaf[axis, PLUS] - box[axis, PLUS], leaf[axis, MINUS] - box[axis, MINUS]
        normal[axis] = (max(ahead, 0.0) - max(behind, 0.0)) / gap
    earlier, likeness = -1, GRAZING
    for each in range(SURFACES):
        if dot(normal, guide.last_normals[each]) > likeness:
            earlier, likeness = each, dot(normal, guide.last_normals[each])
    kept = math.exp(-2 * scene.elapsed / PAUSE)
    for axis in range(3 * (earlier >= 0)):
        normal[axis] += (guide.last_normals[earlier, axis] - normal[axis]) * kept
    size = length(normal)
    for axis in range(3):
        normal[axis] /= size


@kernel
def _set_distances(model: Record, scene: Record, guide: Record, gap: float) -> None:
    """It keeps further from a slanted surface, and from a rough one while it slides along."""
    number, forest, box, velocity = guide.felt, scene.forest, guide.feeler, scene.own[3:]
    normal, spare, there, rough = guide.normals[number], gap, gap, 0.0
    for axis in range(model.dimensions):
        part, way = abs(normal[axis]), int(normal[axis] > 0)
        there += part * box[axis, way]
        spare -= part * (guide.calm[axis, way] - box[axis, way] + (1 - part) * scene.room[axis])
        spread = forest.growths[forest.found, axis] - model.half_size[axis] / 2
        rough += part**2 * spread * (forest.kinds[forest.found] == MAP and spread < FAR / 2)
    sliding = math.sqrt(max(dot(velocity, velocity) - dot(velocity, normal) ** 2, 0.0))
    guide.spares[number] = spare - min(ROUGHNESS * rough, PAUSE * max(sliding - STILL, 0.0))
    guide.distances[number], guide.behind[number] = there - dot(normal, scene.own), there - gap / 2
