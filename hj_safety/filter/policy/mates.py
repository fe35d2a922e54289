"""The guide, for one model of a fleet. It steers the point q, which has no lag.

A model that is on its plan is left to the gate, since the plan may know better than a forecast.
Only an intruder turns it from there.
"""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, PEER
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, accelerate, sign
from hj_safety.filter.core.scene import FIRST_BOX, TIE, widest_gap
from hj_safety.filter.core.setpoints import SIDES, P, Q, S, W, widest
from hj_safety.filter.core.walls import cut
from hj_safety.filter.policy.gentle import closing_speed, standoff
from hj_safety.filter.policy.guide import steer
from hj_safety.filter.policy.track import hold_track, length
from hj_safety.filter.policy.tuning import LEAD, PAUSE, REACH, STILL

# An intruder's row has its state, its age, and the half-size of its collision box.
AGE, SIZE = 6, 7


@kernel
def measure_reach(fleet: Record, body: Record, reach: FloatArray, look: float) -> None:
    """Fill in how far a body reaches each way: now, and at most within the look-ahead."""
    for face in range(6):
        axis, way = face // 2, face % 2
        reach[0, axis, way] = sign(way) * body.now[axis, P] + body.extent[axis, way]
        reach[1, axis, way] = reach[0, axis, way] + _sweep(fleet, body, axis, way, look) * (
            look > 0
        )


@kernel
def look_round(
    scene: Record,
    fleet: Record,
    bodies: Any,
    reaches: FloatArray,
    row: int,
    pilot: Record,
    steered: bool,
) -> None:
    """Note who can soon meet a model. If it is to be `steered`, put those in its scene."""
    body = bodies[row]
    scene.count = scene.keep_outs = pilot.stray = pilot.crowded = pilot.inside = 0
    pilot.gap = math.inf
    for axis in range(3):
        scene.own[axis], scene.own[3 + axis] = body.now[axis, Q], body.now[axis, W]
    for index in range(len(bodies)):
        other, fixed = bodies[index], index - fleet.vehicles
        if (
            index == row
            or 0 <= fixed < SIDES
            or widest(fleet, reaches[row, 1], reaches[index, 1]) > 0
        ):
            continue
        gap = widest(fleet, reaches[row, 0], reaches[index, 0])
        pilot.inside = index + 1 if gap < 0 else pilot.inside
        pilot.crowded |= not 0 <= fixed < fleet.walls
        if fixed >= 0:
            _add_box(scene, body, other, FIRST_BOX + SIDES - fixed)
            continue
        pilot.gap = min(pilot.gap, gap)
        pilot.stray = index + 1 if other.strays else pilot.stray
        if steered and gap < _sight(scene, pilot, body, other):
            at = _add_vehicle(scene, index, PEER, 0.0)
            for axis in range(3):
                way = int(other.now[axis, Q] > body.now[axis, Q])
                scene.others[at, axis] = other.now[axis, Q]
                scene.others[at, 3 + axis], scene.rooms[at, axis] = other.now[axis, W], 0.0
                scene.sizes[at, axis] = body.extent[axis, way] + other.extent[axis, 1 - way]
    scene.peers = scene.near = scene.count


@kernel
def _sight(scene: Record, pilot: Record, body: Record, other: Record) -> float:
    """Return how far (m) off another model is worth a thought, at the speeds of the two."""
    closing = 0.0
    for axis in range(3):
        own = max(abs(pilot.course[axis]), abs(body.now[axis, W]))
        closing = max(closing, own + abs(other.now[axis, W]))
    return float(closing * scene.look_ahead + 4 * body.extent[0, PLUS])


@kernel
def is_off_plan(scene: Record, body: Record, pilot: Record) -> bool:
    return bool(pilot.off > scene.room[0] or body.cut_by > 0 or body.touches > 0)


@kernel
def add_intruders(
    model: Record, scene: Record, fleet: Record, body: Record, first: int, others: FloatArray
) -> int:
    """Add those that can reach the model within the look-ahead. Return the nearest, as a cause."""
    nearest, least = 0, math.inf
    for index in range(len(others)):
        other, reaches = others[index], True
        for axis in range(model.dimensions):
            way = int(other[axis] > body.now[axis, P])
            closing = max(scene.velocity_error[axis] - sign(way) * other[3 + axis], 0.0)
            limit, speed = model.other_acceleration[axis], model.other_speed[axis]
            reach = accelerate(closing, limit, speed, other[AGE] + scene.look_ahead)[0]
            reach += _sweep(fleet, body, axis, way, scene.look_ahead) + other[SIZE + axis]
            reaches &= abs(other[axis] - body.now[axis, P]) <= reach
        if reaches:
            at = _add_vehicle(scene, first + index, INTRUDER, other[AGE] + fleet.lag[0])
            for axis in range(3):
                scene.others[at, axis], scene.others[at, 3 + axis] = other[axis], other[3 + axis]
                scene.sizes[at, axis], scene.rooms[at, axis] = (
                    other[SIZE + axis],
                    model.half_size[0],
                )
            gap = widest_gap(model, scene, at)[1]
            nearest, least = (first + index + 1, gap) if gap < least else (nearest, least)
    scene.near = scene.count
    return nearest


@kernel
def _sweep(fleet: Record, body: Record, axis: int, way: int, time: float) -> float:
    """Return how far (m) that way a model can get in this time."""
    velocity = sign(way) * (body.now[axis, Q] - body.now[axis, P]) / fleet.lag[axis]
    return accelerate(max(velocity, 0.0), fleet.acceleration[axis], fleet.speed[axis], time)[0]


@kernel
def _add_vehicle(scene: Record, row: int, contract: int, age: float) -> int:
    at, scene.count = scene.count, scene.count + 1
    scene.rows[at], scene.contracts[at], scene.ages[at] = row, contract, age
    return int(at)


@kernel
def _add_box(scene: Record, body: Record, box: Record, cause: int) -> None:
    for face in range(6):
        axis, way = face // 2, face % 2
        scene.keep_out[scene.keep_outs, axis, way] = (
            -box.extent[axis, 1 - way] - body.extent[axis, way]
        )
    scene.whose[scene.keep_outs] = cause
    scene.keep_outs += 1


@kernel
def guide_model(
    model: Record,
    scene: Record,
    style: Record,
    bodies: Any,
    vehicles: int,
    row: int,
    pilot: Record,
    obstacles: Record,
    velocity: FloatArray,
) -> int:
    """Fill in the velocity to take up. Return the cause, if that is not the course."""
    guide, body = pilot.guide, bodies[row]
    off = is_off_plan(scene, body, pilot)
    grounded, detours = body.now[Z, P] <= style.ground, off and style.detours > 0
    command, cause = guide.wanted, 0
    for axis in range(3):
        guide.course[axis] = 0.0 if grounded and axis < Z else pilot.course[axis]
        command[axis] = (guide.course[axis] - scene.own[3 + axis]) / LEAD
    if not grounded and (off or pilot.threat):
        # Unlike a peer, it knows that its goal is far, and that a conflict is real.
        guide.held |= pilot.off > REACH * model.half_size[0] / 2
        guide.waited = max(guide.waited, PAUSE * (body.cut_by > 0))
        cause = steer(model, scene, guide, obstacles, detours, command)
    else:
        for axis in range(3):
            guide.bend[axis] = guide.aside[axis] = 0.0
        guide.waited = guide.attempt = 0
    _ease(model, scene, guide, bodies, command, off or grounded or cause != 0)
    if grounded:
        return _stand(model, scene, pilot, vehicles, velocity)
    if not length(guide.bend):
        cause = hold_track(model, scene, guide, style.detours > 0, command) or cause
    by_wall, by_vehicle = cut(model, guide.walls, guide.gentle, command)
    cause = max(cause, 0) or by_vehicle or cause or by_wall
    for axis in range(3):
        taken = scene.own[3 + axis] + LEAD * command[axis]
        velocity[axis] = taken if abs(taken - pilot.course[axis]) > TIE else pilot.course[axis]
    return _body_of(scene, vehicles, cause)


@kernel
def _stand(model: Record, scene: Record, pilot: Record, vehicles: int, velocity: FloatArray) -> int:
    """A take-off waits while something is close above, or closer than is certified."""
    guide = pilot.guide
    headroom = guide.walls.aim[Z, PLUS] - scene.own[Z]
    above = guide.walls.cause[Z, PLUS] * (headroom < model.half_size[Z] / 2)
    cause = (pilot.inside or _body_of(scene, vehicles, above)) * (guide.course[Z] > 0)
    velocity[0], velocity[1], velocity[Z] = 0.0, 0.0, 0.0 if cause else guide.course[Z]
    return int(cause)


@kernel
def _body_of(scene: Record, vehicles: int, cause: int) -> int:
    """Return a cause of the scene as one of the fleet."""
    return int(scene.rows[cause - 1] + 1 if cause > 0 else (vehicles - cause) * (cause < 0))


@kernel
def _ease(
    model: Record, scene: Record, guide: Record, bodies: Any, command: FloatArray, heeds: bool
) -> None:
    """Fill in the gentle bounds: the speeds from which it comes calmly to rest, or to a leader's.

    Unless it `heeds` the rest, there is only the floor that it may land through.
    """
    walls, faces = guide.walls, guide.binding  # That is room to work in here.
    for face in range(6):
        axis, way = face // 2, face % 2
        lands = axis == Z and way == MINUS and scene.landing_speed > 0
        walls.aim[axis, way] = scene.fence[axis, way] if heeds or lands else math.inf
        walls.cause[axis, way] = -1 - face
        speed = _allowed(model, scene, axis, way, walls.aim[axis, way], 0.0)
        guide.gentle[axis, way] = max(speed, scene.landing_speed) if lands else speed
    for number in range(scene.keep_outs * heeds):
        for face in range(6):
            faces[face // 2, face % 2] = scene.keep_out[number, face // 2, face % 2]
        _ease_for(model, scene, guide, command, scene.whose[number])
    for index in range(scene.peers * heeds):
        marks = bodies[scene.rows[index]].now
        for face in range(6):
            axis, way = face // 2, face % 2
            nearest = min(sign(way) * marks[axis, Q], sign(way) * marks[axis, S])
            faces[axis, way] = nearest - scene.sizes[index, axis]
        _ease_for(model, scene, guide, command, index + 1)
    for axis in range(3):
        squeeze = min(guide.gentle[axis, MINUS] + guide.gentle[axis, PLUS], 0.0)
        for way in range(2):
            spare = guide.gentle[axis, way] - squeeze / 2 - sign(way) * scene.own[3 + axis]
            guide.gentle[axis, way] = spare / LEAD


@kernel
def _ease_for(model: Record, scene: Record, guide: Record, command: FloatArray, cause: int) -> None:
    """Bound the speed towards one face of a thing: of those that it is behind, the freest."""
    best, rank, faces = (0, 0, 0.0), (-math.inf, -math.inf), guide.binding
    for face in range(2 * model.dimensions):
        axis, way = face // 2, face % 2
        behind = faces[axis, way] - sign(way) * scene.own[axis]
        leaving = max(sign(way) * scene.others[cause - 1, 3 + axis], 0.0) if cause > 0 else 0.0
        speed = _allowed(model, scene, axis, way, faces[axis, way], leaving)
        spare = speed - sign(way) * (scene.own[3 + axis] + LEAD * command[axis])
        # Two that overlap part on the level, so that neither is sent down.
        if (axis < Z or behind > -STILL * LEAD) and (min(behind + 1e-6, 0.0), spare) > rank:
            best, rank = (axis, way, speed), (min(behind + 1e-6, 0.0), spare)
    axis, way, speed = best
    if speed < guide.gentle[axis, way]:
        guide.gentle[axis, way] = speed
        guide.walls.aim[axis, way], guide.walls.cause[axis, way] = faces[axis, way], cause


@kernel
def _allowed(
    model: Record, scene: Record, axis: int, way: int, face: float, leaving: float
) -> float:
    distance = face - sign(way) * scene.own[axis] - standoff(model, scene, axis)
    return leaving + closing_speed(model, scene, axis, distance, leaving)
