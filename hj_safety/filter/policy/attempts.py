"""When to try a detour, and when to give it up. The filter is not a planner, so it never laps."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, sign
from hj_safety.filter.policy.track import dot, goes_our_way, length
from hj_safety.filter.policy.tuning import LEAD, PATIENCE, PAUSE, SIGHT, STILL, SWING

# An attempt may fail only because of traffic, or on a course that was misread in mid-detour. Then a
# last one is made from rest.
NONE, FIRST, ON_THE_WAY, LAST = range(4)


@kernel
def let_lapse(scene: Record, guide: Record) -> None:
    """Note that nothing is in the way. After a pause, the attempt is over."""
    guide.waited, guide.free = 0.0, guide.free + scene.elapsed
    guide.attempt *= guide.free < PAUSE


@kernel
def is_due(
    model: Record, scene: Record, guide: Record, obstacles: Record, slot: int, in_lane: bool
) -> bool:
    """Return whether to go round an obstacle: the vehicle has waited its turn and not given up."""
    course, seen, wanted, queueing = guide.course, 0.0, 0.0, False
    for axis in range(model.dimensions):
        other = obstacles.velocity[slot, axis]
        seen += (scene.own[3 + axis] - other) * (course[axis] - other)
        wanted += (course[axis] - other) ** 2
    # In a formation that starts or turns, the others only seem to be in the way. So it waits,
    # unless the two are really closing.
    closing = 2 * seen > wanted
    for index in range(scene.near * (guide.waited < PAUSE)):
        queueing |= goes_our_way(model, scene, course, index)
    guide.waited = max(guide.waited * (not queueing) + scene.elapsed, PAUSE * closing)
    stalling = (in_lane or guide.turn != 0) and not closing
    guide.free = 0.0
    guide.spent += scene.elapsed * stalling / (3 if obstacles.moving[slot] else 1)
    guide.stuck += scene.elapsed * (in_lane and guide.rested > PAUSE / 2)
    _follow(model, scene, guide, obstacles, slot)
    guide.attempt = max(guide.attempt, ON_THE_WAY * obstacles.moving[slot])
    return bool(guide.waited >= PAUSE and guide.spent < PATIENCE)


@kernel
def _follow(model: Record, scene: Record, guide: Record, obstacles: Record, slot: int) -> None:
    """Begin a new attempt, or end one whose goal turns out to be inside the obstacle."""
    sight, gained, across, changed = obstacles.trial, 0.0, 0.0, 0.0
    for axis in range(model.dimensions):
        velocity, flown = scene.own[3 + axis], scene.own[axis] - guide.start[axis]
        sight[axis] = velocity + (guide.course[axis] - velocity) * SIGHT / LEAD
        gained, across = gained + flown * guide.heading[axis], across + flown * sight[axis]
        changed += (guide.course[axis] - guide.wish[axis]) ** 2
    speed, resting = length(sight) + 1e-12, guide.rested >= PAUSE
    new_wish = resting and 2 * math.sqrt(changed) > length(guide.course) + STILL
    for axis in range(3 * (new_wish or not resting)):
        guide.wish[axis] = guide.course[axis]
    cosine, failed = dot(sight, guide.heading) / speed, guide.spent >= PATIENCE
    past = gained > 2 * model.half_size[0] + 3 * scene.room[0]
    again = resting and failed and guide.attempt == ON_THE_WAY
    if guide.attempt == NONE or new_wish or (past and obstacles.cause[slot] < 0):
        guide.attempt, guide.spent, guide.stuck = FIRST, 0.0, 0.0
    elif past or again:
        guide.attempt, guide.spent, guide.stuck = ON_THE_WAY if past else LAST, 0.0, 0.0
    elif cosine >= math.cos(SWING) or failed:
        return
    else:  # The two courses meet at the goal.
        time = (cosine * gained - across / speed) / (1 - cosine**2 + 1e-9) / speed
        taken = _is_inside(model, scene, obstacles, slot, sight, time)
        guide.spent += PATIENCE if taken else PATIENCE / 3
        guide.attempt = max(guide.attempt, ON_THE_WAY * (obstacles.cause[slot] > 0 and not taken))
    for axis in range(3):
        guide.start[axis], guide.heading[axis] = scene.own[axis], sight[axis] / speed


@kernel
def _is_inside(
    model: Record, scene: Record, obstacles: Record, slot: int, velocity: FloatArray, time: float
) -> bool:
    """Return whether a velocity is well inside a standing obstacle's box after this time."""
    inside = not obstacles.moving[slot]
    for axis in range(model.dimensions):
        for way in range(2):
            edge = obstacles.edges[slot, axis, way] - scene.room[axis] / 4
            inside &= sign(way) * time * velocity[axis] < edge
    return bool(inside)
