"""The best bend past what moves: each is scored by the progress that it loses, and by contact."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, norm, sign
from hj_safety.filter.policy.gentle import time_to_ease
from hj_safety.filter.policy.obstacles import (
    MOVING,
    STANDING,
    THREAT,
    centre,
    headroom,
    heed,
    passage,
    spacing,
)
from hj_safety.filter.policy.threats import is_hemmed
from hj_safety.filter.policy.track import dot, length
from hj_safety.filter.policy.tuning import CHANGE, CONTACT, DANGER, FORESIGHT, LEFT, PAUSE, RESORT

# The way is turned by steps of an angle, towards each of the sides round it. A threat adds the
# level diagonals, which gain time.
ANGLE, TURNS, SIDES = math.radians(15), 8, 8
_TURNS, _SIDES = (
    np.column_stack((np.cos(angles), np.sin(angles))).round(15)
    for angles in (ANGLE * np.arange(TURNS + 1), 2 * np.pi / SIDES * np.r_[:SIDES, 1:SIDES:2])
)


@kernel
def best_bend(model: Record, scene: Record, guide: Record, boxes: Record, slot: int) -> None:
    """Fill `boxes.best` with the velocity near `boxes.way` that gets past the box in this slot."""
    way, trial, threat = boxes.way, boxes.trial, boxes.kind[slot] == THREAT
    for axis in range(3):
        trial[axis] = way[axis] - boxes.velocity[slot, axis] * threat
    _across(trial, boxes.right, boxes.up, boxes.back)
    speed = max(length(way), max(length(trial), 2 * spacing(model, scene) / PAUSE) * threat, 1e-9)
    look = FORESIGHT * (time_to_ease(model, scene, length(trial)) + scene.sidestep_time * threat)
    heed(model, scene, boxes, False)
    sides, least = SIDES + SIDES // 2 * threat, math.inf
    for number in range(sides - 1, sides * (TURNS + 1)):
        cost = _propose(model, scene, guide, boxes, slot, speed, number // sides, number % sides)
        routed = boxes.routed and number < sides  # The route itself is clear of what stands.
        for each in boxes.slots[: boxes.heeded]:
            if cost < least and not (routed and boxes.kind[each] == STANDING):
                cost += CONTACT * _contact(model, scene, guide, boxes, each, look, threat)
        for axis in range(3 * (cost < least)):
            boxes.best[axis], least = trial[axis], cost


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
    """Fill `boxes.trial` with one candidate, and return what it costs if it meets nothing.

    Only a threat in a crowd is passed over or under. Undeclared equals may both try that, so
    there it ends once it would have got clear.
    """
    threat, hemmed, way = boxes.kind[slot] == THREAT, is_hemmed(scene, boxes, slot), boxes.way
    turn, third = turns * ANGLE, boxes.up if side < SIDES else boxes.back
    rightwards, onwards = _SIDES[side, 0] * (turns > 0), _SIDES[side, 1] * (turns > 0)
    along, sideways = (1.0, turn) if threat else (_TURNS[turns, 0], _TURNS[turns, 1])
    climb, edges = onwards * third[Z] * sideways, boxes.edges[slot, Z]
    crowded = threat and scene.near > 1 and abs(guide.aside[Z]) < edges[MINUS] + edges[PLUS]
    unfloored = climb < 0 and scene.fence[Z, MINUS] == math.inf
    if abs(climb) > ANGLE / 4 and (model.dimensions < 3 or unfloored or not (hemmed or crowded)):
        return math.inf
    change = 0.0
    for axis in range(3):
        across = rightwards * boxes.right[axis] + onwards * third[axis]
        boxes.trial[axis] = along * way[axis] + speed * sideways * across
        change += (boxes.trial[axis] - guide.course[axis] - guide.bend[axis]) ** 2
    cost = 2 * (dot(way, way) - dot(way, boxes.trial)) / speed**2
    cost += CHANGE * (math.sqrt(change) / speed + turn / 2) + LEFT * (rightwards < 0)
    cost += LEFT * (onwards < 0) if side < SIDES else RESORT / 2 * (turns > 0)
    # Against an intruder among peers height comes first, and there is no time to change sides.
    second = rightwards != 0 if hemmed else abs(climb) > ANGLE / 4
    cost += RESORT * (second / 4 + (climb * guide.aside[Z] < 0))
    other = boxes.velocity[slot]
    if boxes.kind[slot] == MOVING and dot(boxes.trial, other) > max(dot(way, other), 0.0):
        # To cut in front counts on the other to give way. The longer it has not, the less it will.
        racing = (dot(boxes.trial, other) / (length(other) * speed)) ** 2
        cost += min(guide.waited / PAUSE - 1, CONTACT) * racing
    return float(cost)


@kernel
def _contact(
    model: Record, scene: Record, guide: Record, boxes: Record, slot: int, look: float, threat: bool
) -> float:
    """Return how deep and how soon the trial goes into a box: up to 1, unless there is a `threat`.

    One that moves and is no threat is taken to step aside as far as we do.
    """
    trial, pace, kind, time, lag = boxes.trial, boxes.pace, boxes.kind[slot], look, 0.0
    for axis in range(model.dimensions):
        rise = abs(trial[axis] - scene.own[3 + axis]) / (2 * model.acceleration[axis])
        lag = max(lag, model.lateness[axis] + rise)
    for _ in range(3):  # Find the mean velocity until the two are closest, and when that is.
        ahead, closing, carried = 0.0, 1e-12, lag * (1 - math.exp(-time / lag)) / time
        for axis in range(model.dimensions):
            own, way = scene.own[3 + axis], int(trial[axis] > 0)
            room = headroom(scene, axis, way)
            if threat and guide.walls.cause[axis, way] != boxes.cause[slot]:  # Walls stop a dodge.
                wall = guide.walls.aim[axis, way] - sign(way) * scene.own[axis]
                room = min(room, wall - scene.room[axis] / 2)
            mean = trial[axis] + (own - trial[axis]) * carried
            mean = sign(way) * min(sign(way) * mean, max(room, 0.0) / time)
            pace[axis] = mean + (mean - own) * (kind == MOVING)
            ahead += centre(boxes, slot, axis) * (pace[axis] - boxes.velocity[slot, axis])
            closing += (pace[axis] - boxes.velocity[slot, axis]) ** 2
        time = clip(ahead / closing, model.lateness[0], look)
    start = boxes.start if kind == STANDING else boxes.origin
    enters, leaves = passage(model, boxes, slot, start, pace)
    if not max(enters, 0.0) < min(leaves, look):
        return 0.0
    time, depth = clip((enters + leaves) / 2, 0.0, look), 1.0
    for axis in range(model.dimensions):
        there = start[axis] + (pace[axis] - boxes.velocity[slot, axis]) * time
        half = (boxes.edges[slot, axis, PLUS] + boxes.edges[slot, axis, MINUS]) / 2
        depth = min(depth, 1 - abs(there - centre(boxes, slot, axis)) / half)
    return float(((1 + depth) / 2 + DANGER * depth**4 * threat) * (1 - max(enters, 0.0) / look))


@kernel
def _across(way: FloatArray, right: FloatArray, up: FloatArray, back: FloatArray) -> None:
    """Fill in the directions about a way. All turn round with it, so that two vehicles part."""
    level, speed = norm(way[0], way[1]), length(way) + 1e-12
    x, y = (way[0] / level, way[1] / level) if level > 1e-6 else (sign(way[Z] > 0), 0.0)
    right[0], right[1], back[0], back[1] = y, -x, -x, -y
    flip = sign(x + y / 3 > 0) / speed  # A third, since flights often follow an axis.
    up[0], up[1], up[Z] = -x * way[Z] * flip, -y * way[Z] * flip, level * flip
