"""The best bend of the course: each is flown ahead, and scored by the progress that it loses."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, Record, Z, norm, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.policy.attempts import LAST, awaits_traffic
from hj_safety.filter.policy.forecast import crowding, fly_ahead, step_back
from hj_safety.filter.policy.gentle import time_to_ease
from hj_safety.filter.policy.obstacles import MOVING, STEPS, THREAT, heed_nearest, spacing
from hj_safety.filter.policy.rays import most_opposed
from hj_safety.filter.policy.threats import is_hemmed
from hj_safety.filter.policy.track import dot, length
from hj_safety.filter.policy.tuning import (
    CHANGE,
    CONTACT,
    FORESIGHT,
    HEIGHT,
    LEFT,
    PAUSE,
    REACH,
    STILL,
)

# The course is turned by steps of an angle, towards each of the sides round it. A threat adds the
# level diagonals, which gain time. A bend lasts for so many of the forecast's steps.
ANGLE, TURNS, SIDES, BENT = math.radians(15), 8, 8, 5
_TURNS, _SIDES = (
    np.column_stack((np.cos(angles), np.sin(angles))).round(15)
    for angles in (ANGLE * np.arange(TURNS + 1), 2 * np.pi / SIDES * np.r_[:SIDES, 1:SIDES:2])
)


@kernel
def best_bend(model: Record, scene: Record, guide: Record, boxes: Record, slot: int) -> None:
    """Fill `boxes.best` with what to add to the course, to get past the box in this slot."""
    course, trial, path, threat = guide.course, boxes.trial, boxes.path, boxes.kind[slot] == THREAT
    for axis in range(3):
        trial[axis] = course[axis] - boxes.velocity[slot, axis] * threat
    _across(trial, boxes.right, boxes.up, boxes.back)
    stride = spacing(model, scene)
    speed = max(length(course), max(length(trial), 2 * stride / PAUSE) * threat, 1e-9)
    look = FORESIGHT * (time_to_ease(model, scene, length(trial)) + scene.sidestep_time * threat)
    step, least = max(look, REACH * stride / speed) / STEPS, math.inf
    heed_nearest(model, scene, boxes, slot, look)
    step_back(model, scene, guide, boxes)
    sides, progress = SIDES + SIDES // 2 * threat, 0.0
    # Past a map or a zone it keeps level. Their forecasts take long, so the bends take turns.
    mapped, chosen = boxes.cause[slot] <= FIRST_TREE, guide.chosen
    guide.sweep = (guide.sweep + 1) % TURNS
    for number in range(sides - 1, sides * (TURNS + 1)):
        due = number // sides == guide.sweep + 1 or number == chosen
        if mapped and number >= sides and not (due and number % (SIDES // 2) == 0):
            continue
        cost = _propose(model, scene, guide, boxes, slot, speed, number // sides, number % sides)
        if cost < least:
            fly_ahead(model, scene, guide, boxes, step, STEPS if threat else BENT)
            progress = _progress(scene, guide, boxes, slot) / (STEPS * step)
            cost += 2 * (dot(course, course) - progress) / speed**2
        if cost < least:
            cost += CONTACT * crowding(model, scene, boxes, step, look, (least - cost) / CONTACT)
        if cost < least:
            # Where the walls have not let it through, it takes the forecast's step back for real.
            backs = guide.stuck > PAUSE / 2 and progress > STILL * speed and not (threat or mapped)
            for axis in range(3):
                back = 2 * path[0, axis] / PAUSE * backs
                velocity = back if back * (back - trial[axis]) > 0 else trial[axis]
                boxes.best[axis], least = velocity - course[axis], cost
            guide.chosen = number


@kernel
def _progress(scene: Record, guide: Record, boxes: Record, slot: int) -> float:
    """Return how far the path gets along the course, times its speed.

    To slide more quickly along the same surface is no way past it.
    """
    course, start, end = guide.course, boxes.path[0], boxes.path[STEPS]
    progress = dot(end, course) - dot(start, course)
    if boxes.cause[slot] <= FIRST_TREE:
        normal = guide.normals[most_opposed(scene, guide)]
        through = dot(end, normal) - dot(start, normal)
        progress = min(progress, through * dot(course, course) / dot(normal, course))
    return progress


@kernel
def _propose(
    model: Record,
    scene: Record,
    guide: Record,
    boxes: Record,
    slot: int,
    speed: float,
    turns: int,
    side: int,
) -> float:
    """Fill `boxes.trial` with one candidate, and return what it costs before it is flown."""
    threat = boxes.kind[slot] == THREAT
    turn, third = turns * ANGLE, boxes.up if side < SIDES else boxes.back
    rightwards, onwards = _SIDES[side, 0] * (turns > 0), _SIDES[side, 1] * (turns > 0)
    along, sideways = (1.0, turn) if threat else (_TURNS[turns, 0], _TURNS[turns, 1])
    sideways, change = speed * sideways, 0.0
    for axis in range(3):
        across = rightwards * boxes.right[axis] + onwards * third[axis]
        boxes.trial[axis] = along * guide.course[axis] + sideways * across
        change += (boxes.trial[axis] - guide.course[axis] - guide.bend[axis]) ** 2
    cost = CHANGE * (math.sqrt(change) / speed + turn / 2) + LEFT * (rightwards < 0)
    if boxes.kind[slot] == MOVING:
        cost += _cost_of_racing(guide, boxes.trial, boxes.velocity[slot], speed)
    cost += LEFT * (onwards < 0) if side < SIDES else HEIGHT * (turns > 0)
    return cost + _cost_of_height(
        model, scene, guide, boxes, slot, rightwards != 0, onwards * third[Z] * sideways / speed
    )


@kernel
def _cost_of_racing(guide: Record, trial: FloatArray, other: FloatArray, speed: float) -> float:
    """To cut in front counts on the other to give way. The longer it has not, the less it will."""
    along = dot(trial, other)
    if along <= max(dot(guide.course, other), 0.0):
        return 0.0
    return float(min(guide.waited / PAUSE - 1, CONTACT) * (along / (length(other) * speed)) ** 2)


@kernel
def _cost_of_height(
    model: Record, scene: Record, guide: Record, boxes: Record, slot: int, turns: bool, climb: float
) -> float:
    """Height is for when the level ways have got nowhere, and traffic has had its time to clear.

    But it comes first against an intruder among peers, and there is no time to change sides.
    """
    threat, hemmed = boxes.kind[slot] == THREAT, is_hemmed(scene, boxes, slot)
    # A last attempt that stays stuck has been trusting a level gap that is not there.
    misled = guide.attempt == LAST and guide.stuck > 2 * PAUSE and not threat
    cost = HEIGHT / 4 * (turns and (hemmed or misled))
    if abs(climb) < ANGLE / 4:
        return cost
    unfloored = climb < 0 and scene.fence[Z, MINUS] == math.inf
    if model.dimensions < 3 or unfloored or threat != hemmed:
        return math.inf
    level = not threat and abs(guide.course[Z]) < ANGLE * length(guide.course)
    early = 1.0 if awaits_traffic(model, scene, guide) else max(1 - 2 * guide.stuck / PAUSE, 0.0)
    return float(cost + HEIGHT * (early * level + (threat and climb * guide.aside[Z] < 0)))


@kernel
def _across(way: FloatArray, right: FloatArray, up: FloatArray, back: FloatArray) -> None:
    """Fill in the directions about a way. All turn round with it, so that two vehicles part."""
    level, speed = norm(way[0], way[1]), length(way) + 1e-12
    x, y = (way[0] / level, way[1] / level) if level > 1e-6 else (sign(way[Z] > 0), 0.0)
    right[0], right[1], back[0], back[1] = y, -x, -x, -y
    flip = sign(x + y / 3 > 0) / speed  # A third, since flights often follow an axis.
    up[0], up[1], up[Z] = -x * way[Z] * flip, -y * way[Z] * flip, level * flip
