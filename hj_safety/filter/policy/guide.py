"""The guide: which velocity near the planner's keeps clear, if everyone carries on?"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.model import MINUS, Record, Z, norm, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.policy.attempts import is_due, let_lapse, note_trespass, stay_put
from hj_safety.filter.policy.bends import best_bend
from hj_safety.filter.policy.berth import keep_berth
from hj_safety.filter.policy.gentle import closing_speed, time_to_ease
from hj_safety.filter.policy.obstacles import (
    MOVING,
    STANDING,
    THREAT,
    centre,
    gather_obstacles,
    passage,
)
from hj_safety.filter.policy.rays import add_surface
from hj_safety.filter.policy.threats import keep_aside, leave_room
from hj_safety.filter.policy.track import dot, goes_our_way, length
from hj_safety.filter.policy.tuning import FORESIGHT, LEAD, STILL


@kernel
def steer(
    model: Record, scene: Record, guide: Record, boxes: Record, detours: bool, command: FloatArray
) -> int:
    """Bend the command past whatever is in the way. Return that, or 0 if it was left as it is."""
    course, bend = guide.course, guide.bend
    gather_obstacles(model, scene, guide, boxes)
    note_trespass(scene, guide)
    add_surface(scene, guide, boxes)
    cause = 1 if keep_berth(model, scene, guide) else keep_aside(model, scene, guide, boxes)
    slot, time = _first_in_the_way(model, scene, guide, boxes)
    threat = slot >= 0 and boxes.kind[slot] == THREAT
    start, end = passage(model, boxes, max(slot, 0), boxes.origin, boxes.origin)
    guide.dodging = threat and max(start, 0.0) < end
    if slot < 0:
        let_lapse(scene, guide)
    if threat or (slot >= 0 and detours and is_due(model, scene, guide, boxes, slot)):
        # On the way over or under, the pull back to the goal's height would have it swap sides.
        risen = (scene.own[Z] - guide.start[Z]) * (norm(course[0], course[1]) > STILL)
        if not threat and risen * course[Z] < 0 and abs(risen) > scene.room[Z] / 2:
            course[Z], cause = 0.0, boxes.cause[slot]
        best_bend(model, scene, guide, boxes, slot)
        _take_bend(model, scene, guide, boxes, threat, threat and time < LEAD)
        cause = boxes.cause[slot] if length(bend) > 0 else cause
    else:
        bend[0] = bend[1] = bend[Z] = 0.0
    if stay_put(scene, guide, detours and slot >= 0 and boxes.cause[slot] <= FIRST_TREE):
        cause = boxes.cause[slot]
    for axis in range(model.dimensions * (cause != 0)):
        command[axis] = (course[axis] + bend[axis] - scene.own[3 + axis]) / LEAD
    return int(cause)


@kernel
def _take_bend(
    model: Record, scene: Record, guide: Record, boxes: Record, threat: bool, urgent: bool
) -> None:
    """Move towards the best bend. The candidates are coarse, so only `urgent` goes all the way."""
    bend, share = guide.bend, min(3 * scene.elapsed / LEAD + urgent, 1.0)
    rightwards = dot(boxes.best, boxes.right)
    for axis in range(model.dimensions):
        bend[axis] += (boxes.best[axis] - bend[axis]) * share
        across = rightwards * boxes.right[axis] if axis < Z else boxes.best[Z]
        guide.aside[axis] += across * scene.elapsed * threat
    if model.dimensions == 3:  # The floor may let the planner land, but not the guide.
        above = scene.own[Z] + scene.fence[Z, MINUS] - scene.room[Z] / 2
        sinking = closing_speed(model, scene, Z, above, 0.0) if above < math.inf else 0.0
        bend[Z] = max(bend[Z], min(-sinking - guide.course[Z], 0.0))


@kernel
def _first_in_the_way(
    model: Record, scene: Record, guide: Record, boxes: Record
) -> tuple[int, float]:
    """Return the box that the course soon meets, or -1, and when. A threat comes before any other.

    Only a threat or a moving peer counts before something has held the vehicle back: the goal may
    lie short of what stands, and an escape comes before a detour.
    """
    course, first, rank = guide.course, -1, (False, -math.inf)
    for slot in range(boxes.count):
        index, kind = boxes.cause[slot] - 1, boxes.kind[slot]
        alert = kind == THREAT or guide.held or guide.waited > 0
        if not alert and (kind != MOVING or scene.contracts[index] != PEER):
            continue
        if kind == THREAT:
            leave_room(model, scene, guide, boxes, slot)
        closing, ahead = 0.0, 0.0
        for axis in range(model.dimensions):
            velocity = boxes.velocity[slot, axis]
            closing = max(closing, abs(course[axis] - velocity))
            ahead += centre(boxes, slot, axis) * (course[axis] - velocity * (kind == THREAT))
        time, end = passage(model, boxes, slot, boxes.origin, course)
        if kind == STANDING and _shuts_the_gap(model, scene, guide, index + 1):
            time, end, ahead = 0.0, 1.0, 1.0
        look = time_to_ease(model, scene, closing) + scene.sidestep_time * (kind == THREAT)
        look *= FORESIGHT if alert and (kind != STANDING or length(guide.bend) > 0) else 1.0
        time = max(time, 0.0)
        if time < min(end, look) and (kind == THREAT, -time) > rank:
            # A descent onto what stands may be a landing, which belongs nowhere else.
            lands = kind == STANDING and -course[Z] > 2 * norm(course[0], course[1])
            leads = index >= 0 and kind != THREAT and goes_our_way(model, scene, course, index)
            if (ahead > 0 or index < 0) and not (lands or leads):
                first, rank = slot, (kind == THREAT, -time)
    return first, -rank[1]


@kernel
def _shuts_the_gap(model: Record, scene: Record, guide: Record, cause: int) -> bool:
    """Return whether something's wall stalls the vehicle, though the course may pass beside it."""
    course, holds = guide.course, False
    for axis in range(model.dimensions):
        way = int(course[axis] > 0)
        cut = sign(way) * (course[axis] - scene.own[3 + axis]) > LEAD * guide.gentle[axis, way]
        near = guide.walls.aim[axis, way] - sign(way) * scene.own[axis] < scene.room[axis]
        cut |= near and length(guide.bend) > STILL  # It has stepped back to get by.
        holds |= cut and guide.walls.cause[axis, way] == cause
    return holds and (guide.waited > 0 or dot(scene.own[3:], course) < 0.75 * dot(course, course))
