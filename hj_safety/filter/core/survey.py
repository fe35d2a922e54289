"""The first call of a decision: follow every vehicle, and put those within reach in the scene.

Nothing else looks at the listed vehicles, so one that is out of reach cannot change a command.
"""

import math
from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, KEPT, PARKED, PEER, TOO_HARD, judge_intruder
from hj_safety.filter.core.history import recall_commands
from hj_safety.filter.core.limits import past_the_fence
from hj_safety.filter.core.model import HORIZON, MINUS, PLUS, Record, copy_faces
from hj_safety.filter.core.reach import box_out_of_reach, out_of_reach
from hj_safety.filter.core.scene import widest_gap
from hj_safety.filter.core.stopping import measure_room
from hj_safety.problem.definition import MAX_OTHERS

TRACKS = 2 * MAX_OTHERS + 1  # One a row, as many to shuffle them in, and a blank.


class Listed(NamedTuple):
    """The other vehicles, as the caller gave them."""

    states: FloatArray
    ages: FloatArray
    peers: Any
    parked: Any


@kernel
def survey(model: Record, scene: Record, memory: Record, tracks: Any, listed: Listed) -> None:
    """Fill in the scene, whose arguments have been set."""
    scene.upset = lapsed = not recall_commands(model, scene, memory) or memory.lapsed > 0
    memory.boxes_apart &= not lapsed
    measure_room(model, scene)
    scene.outside = past_the_fence(model, scene)
    scene.count = scene.peers = scene.keep_outs = scene.entered = 0
    horizon, left_out, scene.peer_gap = model.times[HORIZON], 0, math.inf
    for number in range(scene.box_count):
        if box_out_of_reach(model, scene, scene.boxes[number], horizon):
            left_out += 1
        else:
            copy_faces(scene.boxes[number], scene.keep_out[scene.keep_outs])
            scene.keep_outs += 1
    scene.fixed_boxes = scene.keep_outs
    _carry_tracks(scene, memory, tracks, len(listed.states))
    far_intruders, nearest, least, its_breach, was_in = 0, -1, math.inf, KEPT, False
    for row in range(len(listed.states)):
        track, state, age = tracks[row], listed.states[row], listed.ages[row]
        contract = PEER if listed.peers[row] and not track.demoted else INTRUDER
        contract = PARKED if listed.parked[row] else contract
        followed, breach = track.serial > 0 and track.contract == contract, KEPT
        if contract == INTRUDER:
            breach = judge_intruder(model, scene, track, state, followed, memory.clock)
        far = out_of_reach(model, scene, state, age, contract, horizon)
        if far and breach == TOO_HARD:  # It may be a peer that was not declared.
            far = out_of_reach(model, scene, state, age, PEER, horizon)
        gap, in_scene = widest_gap(model, scene, state)[1], followed and track.in_scene > 0
        _note(memory, track, state, age, contract)
        track.apart, track.in_scene = far or (track.apart and followed and not lapsed), False
        if contract == PEER:
            scene.peer_gap = min(scene.peer_gap, gap)
        if not far:
            scene.upset |= not followed
            memory.boxes_apart &= followed or contract != PARKED
            _admit(model, scene, track, row, breach, in_scene)
            continue
        left_out, far_intruders = left_out + 1, far_intruders + (contract == INTRUDER)
        if contract == INTRUDER and gap < least:
            nearest, least, its_breach, was_in = row, gap, breach, in_scene
    scene.near = scene.count
    if nearest >= 0 and scene.count + scene.keep_outs == 0:  # It may be outrun for ever.
        _admit(model, scene, tracks[nearest], nearest, its_breach, was_in)
        left_out, far_intruders = left_out - 1, far_intruders - 1
    chased = scene.count > scene.peers + scene.keep_outs - scene.fixed_boxes
    scene.horizon_only = far_intruders > 0 or (left_out > 0 and chased)


@kernel
def _carry_tracks(scene: Record, memory: Record, tracks: Any, count: int) -> None:
    """Move each vehicle's track to its new row."""
    moved, memory.tracked = False, count
    for row in range(count):
        moved |= scene.earlier[row] != row
    for row in range(count * moved):
        earlier = scene.earlier[row]
        tracks[MAX_OTHERS + row] = tracks[earlier if earlier >= 0 else TRACKS - 1]
    for row in range(count * moved):
        tracks[row] = tracks[MAX_OTHERS + row]


@kernel
def _note(memory: Record, track: Record, state: FloatArray, age: float, contract: int) -> None:
    if not track.serial:
        track.serial = memory.seen = memory.seen + 1
    track.age, track.contract = age, contract
    for column in range(6):
        track.state[column] = state[column]


@kernel
def _admit(
    model: Record, scene: Record, track: Record, row: int, breach: int, was_in: bool
) -> None:
    """Put a vehicle in the scene. One that is parked is a keep-out box too."""
    index, track.in_scene = scene.count, True
    scene.rows[index], scene.serials[index], scene.ages[index] = row, track.serial, track.age
    scene.contracts[index], scene.breaches[index] = track.contract, breach
    for column in range(6):
        scene.others[index, column] = track.state[column]
    scene.count += 1
    scene.peers += track.contract == PEER
    scene.entered |= not was_in
    scene.outside |= breach != KEPT
    if track.contract == PARKED:
        for axis in range(model.dimensions):
            size = model.half_size[axis] + scene.position_error[axis]
            scene.keep_out[scene.keep_outs, axis, MINUS] = -track.state[axis] - size
            scene.keep_out[scene.keep_outs, axis, PLUS] = track.state[axis] - size
        scene.keep_outs += 1
