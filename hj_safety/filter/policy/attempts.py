"""When to try a detour, and when to give it up. The filter is not a planner, so it never laps.

It is not told the goal. But the courses from two places meet there, which shows whether the goal
has come nearer, and whether it is taken.
"""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, Z, norm, sign
from hj_safety.filter.core.scene import FIRST_BOX
from hj_safety.filter.policy.obstacles import STANDING, inset, spacing
from hj_safety.filter.policy.rays import is_covered
from hj_safety.filter.policy.track import dot, goes_our_way, length
from hj_safety.filter.policy.tuning import DETOUR, PATIENCE, PAUSE, STILL, SWING

# An attempt may fail only because of traffic. Then a last one is made from rest.
NONE, FIRST, AFTER_TRAFFIC, IN_TRAFFIC, LAST = range(5)


@kernel
def let_lapse(scene: Record, guide: Record) -> None:
    """Note that nothing is in the way. After a pause, the attempt is over."""
    guide.waited, guide.free = 0.0, guide.free + scene.elapsed
    guide.attempt *= guide.free < PAUSE


@kernel
def rule_out_taken(guide: Record) -> None:
    """Have the next decision find the goal free, whatever stands near it."""
    guide.goal[0], guide.taken = math.nan, PAUSE


@kernel
def note_trespass(scene: Record, guide: Record) -> None:
    """A vehicle that is led out of a zone has its goal in there, until it asks for another."""
    for tree in range(scene.forest.count):
        if scene.forest.crossed[tree]:
            guide.attempt, guide.taken, guide.free = FIRST, PAUSE, 0.0
            for axis in range(3):
                guide.goal[axis] = guide.start[axis] = scene.own[axis]


@kernel
def is_due(model: Record, scene: Record, guide: Record, obstacles: Record, slot: int) -> bool:
    """Return whether to go round an obstacle: the vehicle has waited its turn and not given up."""
    course, seen, wanted, queueing = guide.course, 0.0, 0.0, False
    for axis in range(model.dimensions):
        other = obstacles.velocity[slot, axis]
        seen += (scene.own[3 + axis] - other) * (course[axis] - other)
        wanted += (course[axis] - other) ** 2
    # In a formation that starts or turns, the others only seem to be in the way. So it waits,
    # unless the two are really closing.
    for index in range(scene.near * (guide.waited < PAUSE)):
        queueing |= goes_our_way(model, scene, course, index)
    guide.waited = max(guide.waited * (not queueing) + scene.elapsed, PAUSE * (2 * seen > wanted))
    guide.free = 0.0
    if guide.waited < PAUSE:
        return False
    _follow(model, scene, guide, obstacles)
    guide.attempt = max(guide.attempt, IN_TRAFFIC * (obstacles.kind[slot] != STANDING))
    return bool(guide.spent < PATIENCE and not guide.taken)


@kernel
def awaits_traffic(model: Record, scene: Record, guide: Record) -> bool:
    """Return whether the level way may yet open: peers are passing, with no box close by."""
    walls = guide.walls
    waits = guide.attempt == IN_TRAFFIC and scene.peers > 0 and not guide.hurried
    for axis in range(Z):
        for way in range(2):
            near = walls.aim[axis, way] - sign(way) * scene.own[axis] < spacing(model, scene)
            waits &= not (near and walls.cause[axis, way] <= FIRST_BOX)
    return bool(waits)


@kernel
def stay_put(scene: Record, guide: Record, barred: bool) -> bool:
    """Hold the level place where a vehicle that is `barred` by a surface gets no further.

    A rough surface would otherwise pass it from one bump to the next. Return whether it holds.
    """
    course, own = guide.course, scene.own
    stalled = course[0] * own[3] + course[1] * own[4] < STILL * norm(course[0], course[1])
    given_up = guide.spent >= PATIENCE or guide.taken >= PAUSE
    guide.anchored = barred and given_up and (guide.anchored > 0 or stalled)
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
def _follow(model: Record, scene: Record, guide: Record, obstacles: Record) -> None:
    """Use up patience, or begin anew if the goal has come nearer, has come free or is another."""
    course, resting, stride = guide.course, guide.rested >= PAUSE, spacing(model, scene)
    speed, anew = length(course) + 1e-12, has_new_wish(guide) or guide.attempt == NONE
    cosine, gained, distance = _triangulate(scene, guide, speed)
    # Many a planner corrects its height apart from the level, and then does not point at its goal.
    points = not anew and abs(course[Z] / speed - guide.heading[Z]) < SWING / 2
    distance = distance if points else math.nan
    # A planner that limits each axis's speed swings too, but does not let up as it comes near.
    guide.fastest = max(guide.fastest * (not anew), speed * (points or anew))
    shown = 2 * (speed * cosine) ** 2 < guide.fastest**2 and not math.isnan(distance)
    # A turn can mislead, so the goal is placed anew until it has seemed taken for a while.
    sure = guide.taken >= PAUSE / 2
    for axis in range(3 * (not sure and (anew or shown))):
        guide.goal[axis] = scene.own[axis] + distance * course[axis] / speed
    taken = not anew and _is_taken(model, scene, guide, obstacles, sure)
    vacated = guide.taken > PAUSE  # Unless it still is taken.
    guide.taken = (guide.taken + scene.elapsed) * taken

    # A slow planner gets longer, once it has got anywhere.
    east, north = scene.own[0] - guide.start[0], scene.own[1] - guide.start[1]
    away = norm(norm(east, north), scene.own[Z] - guide.start[Z]) > speed * PAUSE
    guide.spent += scene.elapsed * (min(PATIENCE * speed / (DETOUR * stride), 1.0) if away else 1.0)
    guide.spent += PATIENCE * (cosine < 0)
    guide.stuck += scene.elapsed * (2 * length(scene.own[3:]) < speed)
    failed = guide.spent >= PATIENCE
    if anew or (not taken and (vacated or (gained > stride and (resting or not failed)))):
        guide.attempt = FIRST if anew else min(guide.attempt, AFTER_TRAFFIC)
    elif resting and failed and FIRST < guide.attempt < LAST:
        guide.attempt = LAST
    else:
        return
    guide.spent = guide.stuck = 0.0
    for axis in range(3):
        guide.start[axis], guide.heading[axis] = scene.own[axis], course[axis] / speed


@kernel
def has_new_wish(guide: Record) -> bool:
    """Return whether the course has changed while the vehicle was at rest."""
    resting, changed = guide.rested >= PAUSE, 0.0
    for axis in range(3):
        changed += (guide.course[axis] - guide.wish[axis]) ** 2
    new = resting and 2 * math.sqrt(changed) > length(guide.course) + STILL
    for axis in range(3 * (new or not resting)):
        guide.wish[axis] = guide.course[axis]
    return bool(new)


@kernel
def _triangulate(scene: Record, guide: Record, speed: float) -> tuple[float, float, float]:
    """Return the swing's cosine, how much (m) nearer the goal has come, and its distance or NaN.

    The way flown is `d0 h0 - d h`, where h are the two headings and d the distances to the goal.
    """
    cosine, on_first, on_last = dot(guide.course, guide.heading) / speed, 0.0, 0.0
    for axis in range(3):
        flown = scene.own[axis] - guide.start[axis]
        on_first += flown * guide.heading[axis]
        on_last += flown * guide.course[axis] / speed
    swung = abs(cosine) < math.cos(SWING)
    distance = (cosine * on_first - on_last) / (1 - cosine**2) if swung else math.nan
    return cosine, (on_first + on_last) / (1 + cosine + 1e-9), distance


@kernel
def _is_taken(model: Record, scene: Record, guide: Record, obstacles: Record, sure: bool) -> bool:
    """Return whether something stands on the goal. Once `sure`, it may shift about there."""
    for slot in range(obstacles.count):
        inside = obstacles.kind[slot] == STANDING or sure
        for axis in range(model.dimensions):
            depth = inset(obstacles, slot, axis, guide.goal[axis] - scene.own[axis])
            inside &= depth > -scene.room[axis] / 2 * (sure and obstacles.cause[slot] > 0)
        if inside:
            return True
    for axis in range(3):
        obstacles.place[axis] = guide.goal[axis] - scene.own[axis]
    return is_covered(scene, obstacles.place)
