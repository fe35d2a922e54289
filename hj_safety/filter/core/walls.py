"""The second call of a decision: all that is in the way becomes walls on each axis."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.boxes import (
    HELD,
    OVERLAPPING,
    PROVED,
    UNKNOWN,
    aim_at,
    back_off,
    ease_out,
    keep_apart,
    least_reach,
    take_own_box,
    wall_off,
)
from hj_safety.filter.core.contracts import OUT_OF_BOX, PEER, judge_peer, terms_of
from hj_safety.filter.core.free_box import begin_free_box, place_free_box
from hj_safety.filter.core.limits import fence_holds, most_allowed
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, sign
from hj_safety.filter.core.reach import box_out_of_reach
from hj_safety.filter.core.scene import side_of_fence
from hj_safety.filter.core.stopping import hard_law


@kernel
def place_walls(
    model: Record,
    scene: Record,
    memory: Record,
    tracks: Any,
    terms: Any,
    walls: Record,
    proposal: Record,
) -> bool:
    """Place this decision's walls. Return whether the own box is sure to be apart from all."""
    apart, proved = True, memory.boxes_apart > 0
    for axis in range(model.dimensions):
        for way in range(2):
            fence, walls.last[axis, way] = scene.fence[axis, way], walls.wall[axis, way]
            walls.wall[axis, way] = fence if fence_holds(model, scene, axis, way) else math.inf
            walls.aim[axis, way], walls.cause[axis, way] = fence, side_of_fence(axis, way)
            apart &= proved or _starts_inside(model, scene, memory, walls, axis, way)
    if scene.keep_outs + scene.peers + scene.forest.count:
        take_own_box(model, scene, walls)
    walls.placed = True
    for number in range(scene.keep_outs):
        apart &= _keep_out(model, scene, walls, proposal, number, proved)
    memory.boxes_apart = apart
    for index in range(scene.count):
        if scene.contracts[index] == PEER:
            track, peer = tracks[scene.rows[index]], terms_of(terms, scene.rows[index])
            known = keep_apart(model, scene, walls, proposal, peer, index, track.apart > 0)
            scene.breaches[index] = judge_peer(
                track, known == PROVED, known == UNKNOWN, memory.clock
            )
            if known != PROVED and track.strained_until > memory.clock:
                back_off(model, scene, walls, peer, index)
            apart &= known != UNKNOWN and scene.breaches[index] != OUT_OF_BOX
    if scene.forest.count:
        begin_free_box(walls, proved)
        clear = place_free_box(model, scene, walls, proposal)
        apart, memory.boxes_apart = apart and clear, memory.boxes_apart and clear
    walls.freed = scene.forest.count > 0
    memory.lapsed = not bound_commands(model, scene, walls)
    return apart and not memory.lapsed


@kernel
def _keep_out(
    model: Record, scene: Record, walls: Record, proposal: Record, number: int, proved: bool
) -> bool:
    """A keep-out box is a peer whose box is known. Return whether the own is sure to be outside."""
    way_out, widest, cause = (0, 0), -math.inf, scene.whose[number]
    for axis in range(model.dimensions):
        misplaced = scene.misplaced[cause - 1, axis] if cause > 0 else 0.0
        for way in range(2):
            walls.nearest[axis, way] = face = scene.keep_out[number, axis, way]
            walls.furthest[axis, way] = face + 2 * misplaced
            gap = face - sign(way) * scene.own[axis]
            # The way out is never through the fence, nor down from inside the box.
            free = face > -scene.fence[axis, 1 - way] and (gap > 0 or axis != Z or way != PLUS)
            if free and gap > widest:
                way_out, widest = (axis, way), gap
    if box_out_of_reach(model, scene, scene.keep_out[number], 0.0):
        aim_at(model, scene, walls, proposal, cause)
        return True
    outcome, (axis, way) = wall_off(model, scene, walls, proposal, cause, False), way_out
    if outcome == OVERLAPPING:
        ease_out(scene, walls, axis, way, walls.nearest[axis, way], cause)
    if outcome == HELD and not proved:
        stops = _can_stop(model, scene, axis, way, walls.nearest[axis, way])
        return bool(stops and walls.furthest[axis, way] >= walls.margin[axis, way])
    return bool(outcome != OVERLAPPING)


@kernel
def _starts_inside(
    model: Record, scene: Record, memory: Record, walls: Record, axis: int, way: int
) -> bool:
    """Return whether it can stop before the fence. A first call has the benefit of the doubt."""
    if walls.placed or memory.lapsed:
        return _can_stop(model, scene, axis, way, walls.wall[axis, way])
    position, velocity = sign(way) * scene.own[axis], sign(way) * scene.own[3 + axis]
    return bool(position + least_reach(model, axis, velocity, 0.0) <= walls.wall[axis, way])


@kernel
def _can_stop(model: Record, scene: Record, axis: int, way: int, wall: float) -> bool:
    """Return whether, with no past to go by, the vehicle is sure to stop short of a wall."""
    return bool(hard_law(model, scene, axis, way, wall) > -model.acceleration[axis])


@kernel
def bound_commands(model: Record, scene: Record, walls: Record) -> bool:
    """Fill in what is `allowed`: the walls come first, and then the own speed limit.

    Return whether some command keeps all the walls. On an axis where none does, any is allowed.
    """
    feasible = True
    for axis in range(model.dimensions):
        low = -hard_law(model, scene, axis, MINUS, walls.wall[axis, MINUS])
        high = hard_law(model, scene, axis, PLUS, walls.wall[axis, PLUS])
        if low > high:
            feasible, low, high = False, -model.acceleration[axis], model.acceleration[axis]
        walls.allowed[axis, MINUS] = -clip(-most_allowed(model, scene, axis, MINUS), low, high)
        walls.allowed[axis, PLUS] = clip(most_allowed(model, scene, axis, PLUS), low, high)
    return feasible


@kernel
def cut(model: Record, walls: Record, most: FloatArray, command: FloatArray) -> tuple[int, int]:
    """Cut a command to the `most` each way. Return the fixed wall and the vehicle that cut most."""
    wall, by_wall, vehicle, by_vehicle = 0, 0.0, 0, 0.0
    for axis in range(model.dimensions):
        for way in range(2):
            excess, cause = sign(way) * command[axis] - most[axis, way], walls.cause[axis, way]
            if not excess <= 0:
                command[axis] = sign(way) * most[axis, way]
            if cause > 0 and excess > by_vehicle:
                vehicle, by_vehicle = cause, excess
            elif cause < 0 and excess > by_wall:
                wall, by_wall = cause, excess
    return wall, vehicle
