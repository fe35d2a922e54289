"""Sliding along maps and zones, whichever way they face.

The walls stop each axis alone, so a slanted surface would catch the vehicle on one step after
another. This is the gentle law again, along the normals of the nearest few surfaces.
"""

import math
from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.free_box import as_faces
from hj_safety.filter.core.model import PLUS, Record, Z, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.core.trees import Faces, searcher
from hj_safety.filter.policy.gentle import (
    closing_speed,
    coming_velocity,
    reach_speed,
    standoff,
    stopping_distance,
)
from hj_safety.filter.policy.memory import SURFACES
from hj_safety.filter.policy.obstacles import spacing
from hj_safety.filter.policy.track import dot, length
from hj_safety.filter.policy.tuning import LEAD, LEEWAY


class Feeler(NamedTuple):
    """A box to measure from, and the `guide`, with this many surfaces to leave out."""

    box: Faces
    guide: Record
    known: int


@kernel
def _gap(feeler: Feeler, faces: Faces) -> float:
    """Return the squared distance to a box, unless that lies behind a known surface."""
    guide, total = feeler.guide, 0.0
    for face in range(6):
        total += max(faces[face] - feeler.box[face], 0.0) ** 2
    for number in range(feeler.known):
        nearest = 0.0
        for axis in range(3):
            part = guide.normals[number, axis]
            nearest += abs(part) * (faces[2 * axis + 1] if part > 0 else faces[2 * axis])
        total += math.inf if nearest > guide.behind[number] else 0.0
    return total


_nearest = searcher(_gap)


@kernel
def feel_surfaces(model: Record, scene: Record, guide: Record) -> None:
    """Find the surfaces nearest to the box in which the vehicle would calmly stop."""
    forest, calm, box, sight = scene.forest, guide.calm, guide.feeler, 0.0
    for axis in range(3):
        for way in range(2):
            here = sign(way) * scene.own[axis]
            calm[axis, way] = box[axis, way] = here
            if axis < model.dimensions:
                speed, rest = coming_velocity(model, scene, axis, way), standoff(model, scene, axis)
                calm[axis, way] += rest + stopping_distance(model, scene, axis, speed)
                # A box that reached into a surface would not show which way that faces.
                box[axis, way] = max(min(calm[axis, way], guide.walls.aim[axis, way]) - rest, here)
                sight = max(sight, calm[axis, way] - box[axis, way])
    for number in range(SURFACES):
        for axis in range(3):
            guide.last_normals[number, axis] = guide.normals[number, axis] * (number < guide.felt)
    guide.felt, sight = 0, (sight + spacing(model, scene)) ** 2
    while guide.felt < SURFACES:
        gap = math.sqrt(_nearest(forest, Feeler(as_faces(box), guide, guide.felt), sight, -1))
        if forest.found < 0 or gap == 0:
            return
        _add_surface(model, scene, guide, gap)


@kernel
def _add_surface(model: Record, scene: Record, guide: Record, gap: float) -> None:
    """Note the leaf just found. Leaves make a rough surface, so its normal is smoothed in time."""
    number, leaf, box = guide.felt, scene.forest.leaf, guide.feeler
    normal, earlier, likeness = guide.normals[number], -1, 0.5
    for axis in range(3):
        ahead, behind = leaf[axis, 1] - box[axis, 1], leaf[axis, 0] - box[axis, 0]
        normal[axis] = (max(ahead, 0.0) - max(behind, 0.0)) / gap
    for each in range(SURFACES):
        if dot(normal, guide.last_normals[each]) > likeness:
            earlier, likeness = each, dot(normal, guide.last_normals[each])
    kept = math.exp(-scene.elapsed / LEAD) * (earlier >= 0)
    for axis in range(3):
        normal[axis] += (guide.last_normals[max(earlier, 0), axis] - normal[axis]) * kept
    size, spare, behind = length(normal), gap, gap / 2
    for axis in range(3):
        normal[axis] /= size
        part, way = abs(normal[axis]), int(normal[axis] > 0)
        spare -= part * (guide.calm[axis, way] - box[axis, way])
        spare -= LEEWAY * scene.room[axis] * (part - part**2)  # So that no wall need act.
        behind += part * box[axis, way]
    guide.distances[number] = behind + gap / 2 - dot(normal, scene.own)
    guide.spares[number], guide.behind[number] = spare, behind
    guide.surfaces[number], guide.felt = FIRST_TREE - scene.forest.found, number + 1


@kernel
def slide(model: Record, scene: Record, guide: Record, command: FloatArray) -> int:
    """Take out of the command what would run into a surface. Return the one that took most."""
    most, normals, cause, worst = guide.pressures, guide.normals, 0, 0.0
    for number in range(guide.felt):
        axis = Z if normals[number, Z] ** 2 > 0.5 else 0  # Whose gains to use.
        closing = 0.0
        for each in range(model.dimensions):
            closing += normals[number, each] * coming_velocity(model, scene, each, PLUS)
        distance = guide.spares[number] + stopping_distance(model, scene, axis, closing)
        change = closing_speed(model, scene, axis, distance, 0.0) - closing
        change += coming_velocity(model, scene, axis, PLUS)
        most[number] = reach_speed(model, scene, axis, PLUS, change)
        for other in range(number):  # Between two that both push, it keeps to the middle.
            facing = max(-dot(normals[number], normals[other]), 0.0)
            shared = min(most[number] + most[other], 0.0) * facing / 2
            most[number], most[other] = most[number] - shared, most[other] - shared
    for turn in range(2 * guide.felt):
        number = turn % guide.felt
        excess = dot(command, normals[number]) - most[number]
        for axis in range(3 * (excess > 0)):
            command[axis] -= excess * normals[number, axis]
        cause, worst = (guide.surfaces[number], excess) if excess > worst else (cause, worst)
    return int(cause)
