"""What can be told of the planner's goal. The courses from two places meet there."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, Z, clip, sign
from hj_safety.filter.policy.obstacles import STANDING, depth_in, skirt, spacing
from hj_safety.filter.policy.rays import is_covered
from hj_safety.filter.policy.track import dot, length
from hj_safety.filter.policy.tuning import LEAD, PAUSE, REACH, STILL, SWING


@kernel
def follow_goal(model: Record, scene: Record, guide: Record) -> None:
    """Note how the goal comes nearer. A spacing gained, or a new goal, renews the patience."""
    speed = length(guide.course)
    along = dot(scene.own[3:], guide.course) / (speed + 1e-12)
    guide.distance -= along * scene.elapsed
    guide.gained += along * scene.elapsed
    sets_off = speed >= 2 * length(guide.heading) + max(-guide.gained, 0.0) / LEAD
    expelled = guide.spent == math.inf
    new = _has_new_wish(scene, guide) or (sets_off and not expelled)
    afresh = new or guide.free >= PAUSE
    if afresh:
        guide.sure, guide.fastest = speed < STILL / 4 + scene.velocity_error[0], speed
        guide.distance = 0.0 if guide.sure else math.inf
        guide.pressed *= not new
        guide.layer *= guide.free < PAUSE
    elif expelled or guide.gained < spacing(model, scene):
        return
    guide.spent = guide.gained = 0.0
    # The course of a planner with a low gain leans the way that the vehicle is flying.
    straight = along > math.cos(SWING / 2) * length(scene.own[3:])
    for axis in range(3 * (afresh or straight)):
        guide.start[axis], guide.heading[axis] = scene.own[axis], guide.course[axis]


@kernel
def locate_goal(model: Record, scene: Record, guide: Record) -> None:
    """The way flown is `d0 h0 - d h`, where h are two headings and d the distances to the goal."""
    follow_goal(model, scene, guide)
    if _trespasses(model, scene, guide.sure > 0):  # It stays barred until it asks for another.
        guide.spent, guide.free = math.inf, 0.0
    course, heading, stride = guide.course, guide.heading, spacing(model, scene)
    speed, first, cosine = length(course) + 1e-12, length(heading) + 1e-12, dot(course, heading)
    # Many a planner corrects its height apart from the level, and then does not point at its goal.
    if abs(course[Z] / speed - heading[Z] / first) >= SWING / 2 or speed >= 3 * first:
        return
    cosine, flown, on_first, on_last, leaning = cosine / (speed * first), 0.0, 0.0, 0.0, 0.0
    for axis in range(3):
        moved = scene.own[axis] - guide.start[axis]
        flown += moved**2
        on_first += moved * heading[axis] / first
        on_last += moved * course[axis] / speed
        leaning += scene.own[3 + axis] * (cosine * course[axis] / speed - heading[axis] / first)
    distance = (cosine * on_first - on_last) / (1 - cosine**2 + 1e-12)
    guide.fastest = max(guide.fastest, speed)
    beside, swung = flown - on_first**2 > (stride / 2) ** 2, abs(cosine) < math.cos(SWING)
    leans = leaning > speed * (1 - cosine**2) / 2  # Its own velocity would explain half the swing.
    if beside and not 0 < distance < REACH * stride:
        guide.distance, guide.sure = math.inf, False
    elif distance > 0 and (beside or swung) and not leans:
        guide.distance = distance
        # One that limits each axis's speed swings too, but does not let up as it comes near.
        guide.sure |= 2 * (speed * cosine) ** 2 < guide.fastest**2


@kernel
def depth_of_goal(model: Record, scene: Record, guide: Record, boxes: Record) -> float:
    """Return how deep (m) the goal will be in an obstacle after a pause."""
    goal, place, deepest = boxes.pace, boxes.place, -math.inf
    for axis in range(3):
        goal[axis] = guide.course[axis] * guide.distance / (length(guide.course) + 1e-12)
    for slot in range(boxes.count):
        for axis in range(3):
            place[axis] = goal[axis] - boxes.velocity[slot, axis] * PAUSE
        depth, axis, _ = depth_in(model, boxes, slot, place)
        deepest = max(deepest, depth - skirt(model, scene, axis) * (boxes.kind[slot] == STANDING))
    return math.inf if is_covered(scene, goal) else deepest


@kernel
def _trespasses(model: Record, scene: Record, boxes: bool) -> bool:
    """Return whether the vehicle is being led out of a zone, or with `boxes` out of one of them."""
    inside = False
    for tree in range(scene.forest.count):
        inside |= scene.forest.crossed[tree] > 0
    for box in range(scene.keep_outs * boxes):
        depth = math.inf
        for face in range(2 * model.dimensions):
            axis, way = face // 2, face % 2
            depth = min(depth, sign(way) * scene.own[axis] - scene.keep_out[box, axis, way])
        inside |= depth > 0
    return inside


@kernel
def _has_new_wish(scene: Record, guide: Record) -> bool:
    """Return whether the course has leapt, or has changed by more than a creep at rest explains."""
    changed = 0.0
    for axis in range(3):
        changed += (guide.course[axis] - guide.wish[axis]) ** 2
    new = 2 * math.sqrt(changed) > length(guide.course) + STILL + 4 * scene.velocity_error[0]
    most = math.inf if new or guide.rested < PAUSE else STILL / 4 * scene.elapsed / PAUSE
    for axis in range(3):
        guide.wish[axis] += clip(guide.course[axis] - guide.wish[axis], -most, most)
    return bool(new)
