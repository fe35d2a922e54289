"""The guide, for one model of a fleet. It steers the point q, which has no lag.

A model that is on its plan is left to the gate, since the plan may know better than a forecast.
Only an intruder turns it from there.
"""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, sign
from hj_safety.filter.core.scene import TIE
from hj_safety.filter.core.setpoints import P, Q, S
from hj_safety.filter.core.walls import cut
from hj_safety.filter.policy.gentle import closing_speed, standoff
from hj_safety.filter.policy.goal import follow_goal
from hj_safety.filter.policy.guide import steer
from hj_safety.filter.policy.oncoming import is_off_plan, keep_right
from hj_safety.filter.policy.surroundings import body_of
from hj_safety.filter.policy.track import hold_track, length
from hj_safety.filter.policy.tuning import LEAD, PAUSE, REACH, STILL


@kernel
def guide_model(
    model: Record,
    scene: Record,
    style: Record,
    bodies: Any,
    pilots: Any,
    row: int,
    obstacles: Record,
    velocity: FloatArray,
) -> int:
    """Fill in the velocity to take up. Return the cause, if that is not the course."""
    pilot, guide, body, vehicles = pilots[row], pilots[row].guide, bodies[row], len(pilots)
    off = is_off_plan(scene, body, pilot)
    grounded, detours = body.now[Z, P] <= style.ground, off and style.detours > 0
    command, cause, oncoming = guide.wanted, 0, 0
    for axis in range(3):
        guide.course[axis] = 0.0 if grounded and axis < Z else pilot.course[axis]
    if detours and not grounded:
        oncoming = keep_right(model, scene, bodies, pilots, row)
    for axis in range(3):
        command[axis] = (guide.course[axis] - scene.own[3 + axis]) / LEAD
    if not grounded and (off or body.threat):
        _share_knowledge(model, scene, bodies, pilots, row)
        cause = steer(model, scene, guide, obstacles, detours, command)
    else:
        for axis in range(3):
            guide.bend[axis] = guide.aside[axis] = 0.0
        guide.waited, guide.free = 0.0, PAUSE
    _ease(model, scene, guide, bodies, command, off or grounded or cause != 0)
    if grounded:
        return _stand(model, scene, guide, body, vehicles, velocity)
    if not length(guide.bend):
        cause = hold_track(model, scene, guide, style.detours > 0, command) or cause
    by_wall, by_vehicle = cut(model, guide.walls, guide.gentle, command)
    cause = max(cause, 0) or by_vehicle or cause or by_wall or oncoming
    for axis in range(3):
        taken = scene.own[3 + axis] + LEAD * command[axis]
        velocity[axis] = taken if abs(taken - pilot.course[axis]) > TIE else pilot.course[axis]
    return body_of(scene, vehicles, cause)


@kernel
def _share_knowledge(model: Record, scene: Record, bodies: Any, pilots: Any, row: int) -> None:
    """Tell the guide what a peer has to guess: where the goal is, and if a conflict is real."""
    pilot, guide, other = pilots[row], pilots[row].guide, pilots[row].cause - 1
    guide.held |= pilot.off > REACH * model.half_size[0] / 2
    follow_goal(model, scene, guide)
    real, squared = bodies[row].cut_by > 0, 0.0
    for axis in range(3):
        squared += (pilot.last[axis] - scene.own[axis]) ** 2
    guide.distance = math.inf if math.isnan(squared) else math.sqrt(squared)
    guide.sure = guide.distance < math.inf and length(pilot.lead) == 0
    if 0 <= other < len(pilots):
        free = is_off_plan(scene, bodies[other], pilots[other])  # Then it is leaving.
        real |= pilots[other].cause == row + 1 if free else length(pilots[other].lead) == 0
        for axis in range(model.dimensions):
            free |= abs(pilot.last[axis] - bodies[other].now[axis, P]) > model.half_size[axis]
        guide.sure &= not free
    guide.waited = max(guide.waited, PAUSE * real)


@kernel
def _stand(
    model: Record, scene: Record, guide: Record, body: Record, vehicles: int, velocity: FloatArray
) -> int:
    """A take-off waits while something is close above, or closer than is certified."""
    headroom = guide.walls.aim[Z, PLUS] - scene.own[Z]
    above = guide.walls.cause[Z, PLUS] * (headroom < model.half_size[Z] / 2)
    cause = (body.inside or body_of(scene, vehicles, above)) * (guide.course[Z] > 0)
    velocity[0], velocity[1], velocity[Z] = 0.0, 0.0, 0.0 if cause else guide.course[Z]
    return int(cause)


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
