"""The guide: which velocity near the planner's keeps clear, if everyone carries on?"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.model import MINUS, Record, Z, norm, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.policy.bends import best_bend
from hj_safety.filter.policy.berth import keep_berth
from hj_safety.filter.policy.gentle import closing_speed, time_to_ease
from hj_safety.filter.policy.goal import depth_of_goal
from hj_safety.filter.policy.obstacles import (
    MOVING,
    STANDING,
    THREAT,
    centre,
    depth_in,
    gather_obstacles,
    headroom,
    passage,
    spacing,
)
from hj_safety.filter.policy.rays import add_surface, find_opening, stay_put
from hj_safety.filter.policy.routes import take_route
from hj_safety.filter.policy.threats import keep_aside, leave_room
from hj_safety.filter.policy.track import dot, goes_our_way, length
from hj_safety.filter.policy.tuning import DETOUR, FORESIGHT, LEAD, PATIENCE, PAUSE, STILL, TRAFFIC


@kernel
def steer(
    model: Record, scene: Record, guide: Record, boxes: Record, detours: bool, command: FloatArray
) -> int:
    """Bend the command past whatever is in the way. Return that, or 0 if it was left as it is."""
    course, bend = guide.course, guide.bend
    gather_obstacles(model, scene, guide, boxes)
    add_surface(scene, guide, boxes)
    cause = 1 if keep_berth(model, scene, guide) else keep_aside(model, scene, guide, boxes)
    slot, time, barrier = _first_in_the_way(model, scene, guide, boxes)
    threat = slot >= 0 and boxes.kind[slot] == THREAT
    guide.waited *= slot >= 0
    flown = 2 * dot(scene.own[3:], course) > dot(course, course) or length(course) < STILL
    guide.free = (guide.free + scene.elapsed) * (slot < 0 and flown and not guide.held)
    for axis in range(3):
        boxes.way[axis] = course[axis]
    boxes.routed = False
    due = not threat and slot >= 0 and detours and _has_waited(model, scene, guide, boxes, slot)
    if threat or (due and _finds_a_way(model, scene, guide, boxes, barrier)):
        best_bend(model, scene, guide, boxes, slot)
        _take_bend(model, scene, guide, boxes, threat, threat and time < LEAD)
        cause, due = boxes.cause[slot] if length(bend) > 0 else cause, False
    else:
        bend[0] = bend[1] = bend[Z] = 0.0
    if guide.layer * course[Z] < -2 * norm(course[0], course[1]):
        guide.spent += PATIENCE  # It is over or under its goal, and can only try to get there.
    guide.layer *= guide.free < PAUSE / 2
    if stay_put(scene, guide, due and boxes.cause[slot] <= FIRST_TREE):
        cause = boxes.cause[slot]
    for axis in range(model.dimensions * (cause != 0)):
        command[axis] = (course[axis] + bend[axis] - scene.own[3 + axis]) / LEAD
    return int(cause)


@kernel
def _first_in_the_way(
    model: Record, scene: Record, guide: Record, boxes: Record
) -> tuple[int, float, int]:
    """Return the box that the course soon meets or -1, when, and the first that stands.

    A threat comes before any other. Only that or a moving peer counts before something has held
    the vehicle back: the goal may lie short of what stands, and an escape comes before a detour.
    """
    course, first, barrier, rank, soonest = guide.course, -1, -1, (False, -math.inf), math.inf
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
        start = boxes.start if kind == STANDING else boxes.origin
        time, end = passage(model, boxes, slot, start, course)
        look = time_to_ease(model, scene, closing) + scene.sidestep_time * (kind == THREAT)
        look *= FORESIGHT if alert and (kind != STANDING or length(guide.bend) > 0) else 1.0
        time = max(time, 0.0)
        if time < min(end, look):
            # A descent onto what stands may be a landing, which belongs nowhere else.
            lands = kind == STANDING and -course[Z] > 2 * norm(course[0], course[1])
            leads = index >= 0 and kind != THREAT and goes_our_way(model, scene, course, index)
            if kind == STANDING:  # From inside it, only a course that leads deeper counts.
                _, axis, way = depth_in(model, boxes, slot, start)
                ahead = 1.0 if time > 0 or index < FIRST_TREE else -sign(way) * course[axis]
            if ahead > 0 and not (lands or leads):
                if kind == STANDING and (time < soonest or index < FIRST_TREE):
                    barrier, soonest = slot, time
                if (kind == THREAT, -time) > rank:
                    first, rank = slot, (kind == THREAT, -time)
    return first, -rank[1], barrier


@kernel
def _has_waited(model: Record, scene: Record, guide: Record, boxes: Record, slot: int) -> bool:
    """In a formation that starts or turns, the others only seem to be in the way.

    So a detour waits for a pause, unless the two are really closing.
    """
    course, seen, wanted, queueing = guide.course, 0.0, 0.0, False
    for axis in range(model.dimensions):
        other = boxes.velocity[slot, axis]
        seen += (scene.own[3 + axis] - other) * (course[axis] - other)
        wanted += (course[axis] - other) ** 2
    for index in range(scene.near * (guide.waited < PAUSE)):
        queueing |= goes_our_way(model, scene, course, index)
    closes = 2 * seen > wanted and not (queueing and boxes.kind[slot] == STANDING)
    guide.waited = max(guide.waited * (not queueing) + scene.elapsed, PAUSE * closes)
    return bool(guide.waited >= PAUSE)


@kernel
def _finds_a_way(model: Record, scene: Record, guide: Record, boxes: Record, barrier: int) -> bool:
    """Turn `boxes.way` round what stands. It gives up on a goal that is taken or gets no nearer."""
    course, stride = guide.course, spacing(model, scene)
    depth = depth_of_goal(model, scene, guide, boxes) if guide.sure else -math.inf
    calm = guide.quiet > PAUSE or guide.layer != 0  # Half the patience is kept for after traffic.
    if depth > max(guide.distance - stride, 0.0) or guide.spent >= PATIENCE * (1 + calm) / 2:
        return False
    found = True
    boxes.routed = barrier >= 0 and abs(course[Z]) < 2 * norm(course[0], course[1])
    if barrier >= 0 and boxes.cause[barrier] <= FIRST_TREE:
        found = find_opening(model, scene, guide, boxes)
    elif boxes.routed:
        found = take_route(model, scene, guide, boxes, barrier, depth > 0)
    # A slow planner gets longer, and so does one in traffic.
    rate = min(PATIENCE * guide.fastest / (DETOUR / 3 * stride), 1.0)
    rate *= 1.0 if guide.quiet > PAUSE or depth > 0 else TRAFFIC
    guide.spent += scene.elapsed * rate * found
    return bool(found)


@kernel
def _take_bend(
    model: Record, scene: Record, guide: Record, boxes: Record, threat: bool, urgent: bool
) -> None:
    """Move towards the best bend. The candidates are coarse, so only `urgent` goes all the way."""
    bend, best, share = guide.bend, boxes.best, min(3 * scene.elapsed / LEAD + urgent, 1.0)
    rightwards = dot(best, boxes.right) - dot(guide.course, boxes.right)
    for axis in range(model.dimensions):
        wanted = best[axis] - guide.course[axis]
        bend[axis] += (wanted - bend[axis]) * share
        across = rightwards * boxes.right[axis] if axis < Z else wanted
        guide.aside[axis] += across * scene.elapsed * threat
    if model.dimensions == 3:  # The floor may let the planner land, but not the guide.
        above = headroom(scene, Z, MINUS)
        sinking = closing_speed(model, scene, Z, above, 0.0) if above < math.inf else 0.0
        bend[Z] = max(bend[Z], min(-sinking - guide.course[Z], 0.0))
