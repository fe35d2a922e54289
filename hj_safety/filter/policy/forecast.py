"""Where a velocity would take the vehicle, and how close it would come to those that move.

What stands is widened by half a standing room here, so that a gap that is too narrow closes.
"""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, sign
from hj_safety.filter.core.scene import TIE
from hj_safety.filter.policy.obstacles import STEPS, THREAT, inset, passage
from hj_safety.filter.policy.rays import back_away, slide_along
from hj_safety.filter.policy.tuning import DANGER


@kernel
def step_back(model: Record, scene: Record, guide: Record, obstacles: Record) -> None:
    """Start the path outside each box that stands, behind its wall that most bars the course."""
    start = obstacles.path[0]
    start[0] = start[1] = start[Z] = 0.0
    for number in range(obstacles.standing):
        slot = obstacles.stands[number]
        barred, hardest, depth = 0, -math.inf, 0.0
        for face in range(2 * model.dimensions):
            axis, way = face // 2, face % 2
            pressing = sign(way) * guide.course[axis]
            if guide.walls.cause[axis, way] == obstacles.cause[slot] and pressing > hardest:
                barred, hardest = axis, pressing
                depth = sign(way) * clip(
                    -_face(scene, obstacles, slot, axis, way), 0.0, scene.room[axis]
                )
        for axis in range(model.dimensions):
            depth *= inset(obstacles, slot, axis, 0.0) + scene.room[axis] / 2 > 0
        start[barred] -= depth
    back_away(scene, guide, start)


@kernel
def fly_ahead(
    model: Record, scene: Record, guide: Record, obstacles: Record, step: float, steps: int
) -> None:
    """Fill in the path: the trial velocity for so many `steps`, and then the course again.

    It slides along whatever stands, axis by axis, as the walls make the vehicle do.
    """
    path, trial, lag = obstacles.path, obstacles.trial, 1e-9
    for axis in range(model.dimensions):
        rise = abs(trial[axis] - scene.own[3 + axis]) / (2 * model.acceleration[axis])
        lag = max(lag, model.lateness[axis] + rise)
    fading = math.exp(-step / lag)
    carried = lag * (1 - fading)
    for now in range(1, STEPS + 1):
        for axis in range(3):
            path[now, axis] = path[now - 1, axis]
        for axis in range(model.dimensions):
            move = step * (trial[axis] if now <= steps else guide.course[axis])
            move += (scene.own[3 + axis] - trial[axis]) * carried
            run = _free_run(model, scene, guide, obstacles, now, axis, move)
            path[now, axis] += math.copysign(run, move)
        if scene.forest.count:
            slide_along(scene, guide, path[now - 1], path[now])
        carried *= fading


@kernel
def _face(scene: Record, obstacles: Record, slot: int, axis: int, way: int) -> float:
    """Return how far (m) that way it is to a box that stands."""
    return float(-obstacles.edges[slot, axis, 1 - way] - scene.room[axis] / 2)


@kernel
def _free_run(
    model: Record, scene: Record, guide: Record, boxes: Record, now: int, axis: int, move: float
) -> float:
    """Return how much (m) of a move comes before the fence, or a box that stands."""
    place, way = boxes.path[now], int(move > 0)
    here = sign(way) * place[axis]
    end = scene.fence[axis, way] - sign(way) * scene.own[axis] - scene.room[axis] / 2
    end = min(end, here + abs(move))
    for number in range(boxes.standing):
        slot = boxes.stands[number]
        face = _face(scene, boxes, slot, axis, way)
        # A vehicle that is squeezed starts inside some, and then only their walls stop it.
        walled = guide.walls.cause[axis, way] == boxes.cause[slot]
        if here - TIE - walled * scene.room[axis] <= face < end:
            meets = True
            for each in range(model.dimensions):
                within = inset(boxes, slot, each, place[each]) + scene.room[each] / 2 > TIE
                meets &= within or each == axis
            end = face if meets else end
    return float(max(end - here, 0.0))


@kernel
def crowding(
    model: Record, scene: Record, boxes: Record, step: float, look: float, enough: float
) -> float:
    """Return how deep and how soon the path goes into boxes that move, or at least `enough`.

    A peer counts up to 1. Any but a threat is taken to step aside as far as we do.
    """
    total = 0.0
    for number in range(boxes.moving):
        worst = 0.0
        for now in range(min(STEPS, int(look / step) + 1) * (total < enough)):
            worst = max(worst, _contact(model, scene, boxes, boxes.moves[number], now, step, look))
        total += worst
    return total


@kernel
def _contact(
    model: Record, scene: Record, boxes: Record, slot: int, now: int, step: float, look: float
) -> float:
    """Return what one step of the path costs against one box."""
    path, place, pace, start = boxes.path, boxes.place, boxes.pace, now * step
    shares = boxes.kind[slot] != THREAT
    for axis in range(model.dimensions):
        # Seen from the box, and doubled where that steps aside too.
        drift = boxes.velocity[slot, axis] + scene.own[3 + axis] * shares
        first = path[now, axis] * (1 + shares) - drift * start
        last = path[now + 1, axis] * (1 + shares) - drift * (start + step)
        if min(first, last) > boxes.edges[slot, axis, PLUS]:
            return 0.0
        if max(first, last) < -boxes.edges[slot, axis, MINUS]:
            return 0.0
        pace[axis] = (last - first) / step
        place[axis] = first - pace[axis] * start
        pace[axis] += boxes.velocity[slot, axis]
    enters, leaves = passage(model, boxes, slot, place, pace)
    time, depth = clip((enters + leaves) / 2, start, start + step), 1.0
    for axis in range(model.dimensions):
        there = place[axis] + (pace[axis] - boxes.velocity[slot, axis]) * time
        width = boxes.edges[slot, axis, PLUS] + boxes.edges[slot, axis, MINUS]
        depth = min(depth, 2 * inset(boxes, slot, axis, there) / width)
    cost = (1 + depth) / 2 + DANGER * depth**4 * (not shares)
    return float(cost * (1 - max(enters, start) / look) * (enters < time < leaves))
