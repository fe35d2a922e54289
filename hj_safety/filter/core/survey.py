"""The first call of a decision: follow every vehicle, and put those within reach in the scene.

Nothing else looks at the listed vehicles, so one that is out of reach cannot change a command.
Only a lone intruder is kept however far off it is, since a promise against it may be endless.
"""

import math
from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import (
    INTRUDER,
    PARKED,
    PEER,
    TOO_FAST,
    TOO_HARD,
    UNBROKEN,
    judge_intruder,
)
from hj_safety.filter.core.history import recall_commands
from hj_safety.filter.core.limits import past_the_fence
from hj_safety.filter.core.model import HORIZON, MINUS, PLUS, Record, copy_faces
from hj_safety.filter.core.reach import box_out_of_reach, gap_after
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
    first = memory.clock == 0
    lapsed = not recall_commands(model, scene, memory) or memory.lapsed > 0 or first
    memory.boxes_apart &= not lapsed
    measure_room(model, scene)
    scene.upset, scene.outside = lapsed, past_the_fence(model, scene)
    scene.count = scene.peers = scene.entered = scene.speeding = 0
    left_out, scene.gap = _admit_boxes(model, scene), math.inf
    _carry_tracks(scene, memory, tracks, len(listed.states))
    nearest, least, second, was_in = 0, math.inf, math.inf, False  # Of the intruders left out.
    for row in range(len(listed.states)):
        track = tracks[row]
        followed = _follow(model, scene, memory, track, listed, row)
        gap = _reach(model, scene, track)
        track.apart = gap > 0 or (track.apart and followed and not lapsed)
        in_scene, track.in_scene = followed and track.in_scene > 0, False
        if track.contract == PEER:
            scene.gap = min(scene.gap, widest_gap(model, scene, track.state)[1])
        if gap <= 0:
            scene.upset |= not followed
            memory.boxes_apart &= followed or track.contract != PARKED
            _admit(model, scene, track, row, in_scene)
        elif track.contract != INTRUDER:
            left_out = True
        elif gap < least:
            nearest, least, second, was_in = row, gap, least, in_scene
        else:
            second = min(second, gap)
    scene.near = scene.count
    if least < math.inf and scene.count + scene.keep_outs == 0:  # It may be outrun for ever.
        _admit(model, scene, tracks[nearest], nearest, was_in)
        least = second
    chased = scene.count > scene.peers + scene.keep_outs - scene.fixed_boxes
    scene.horizon_only = least < math.inf or (left_out and chased) or scene.speeding > 0
    scene.gap = min(scene.gap, least)


@kernel
def _admit_boxes(model: Record, scene: Record) -> bool:
    """Put the fence's keep-out boxes in the scene. Return whether any is out of reach."""
    scene.keep_outs = 0
    for number in range(scene.box_count):
        if not box_out_of_reach(model, scene, scene.boxes[number], model.times[HORIZON]):
            copy_faces(scene.boxes[number], scene.keep_out[scene.keep_outs])
            scene.keep_outs += 1
    scene.fixed_boxes = scene.keep_outs
    return bool(scene.keep_outs < scene.box_count)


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
def _follow(
    model: Record, scene: Record, memory: Record, track: Record, listed: Listed, row: int
) -> bool:
    """Bring a track up to date. Return whether the vehicle had this contract last time too."""
    contract = PEER if listed.peers[row] and not track.demoted else INTRUDER
    contract, state = PARKED if listed.parked[row] else contract, listed.states[row]
    followed, track.breach = track.serial > 0 and track.contract == contract, UNBROKEN
    if contract == INTRUDER:
        track.breach = judge_intruder(model, scene, track, state, followed, memory.clock)
    if not track.serial:
        track.serial = memory.seen = memory.seen + 1
    track.age, track.contract = listed.ages[row], contract
    for column in range(6):
        track.state[column] = state[column]
    return bool(followed)


@kernel
def _reach(model: Record, scene: Record, track: Record) -> float:
    """Return by how much (m) a vehicle is out of reach. One that is too hard may be a peer."""
    horizon, boxes = model.times[HORIZON], track.contract != INTRUDER
    gap = gap_after(model, scene, track.state, track.age, track.contract, horizon, boxes)
    if track.breach == TOO_HARD:
        gap = min(gap, gap_after(model, scene, track.state, track.age, PEER, horizon, True))
    return gap


@kernel
def _admit(model: Record, scene: Record, track: Record, row: int, was_in: bool) -> None:
    """Put a vehicle in the scene. One that is parked is a keep-out box too."""
    index, track.in_scene = scene.count, True
    scene.rows[index], scene.serials[index], scene.ages[index] = row, track.serial, track.age
    scene.contracts[index], scene.breaches[index] = track.contract, track.breach
    for column in range(6):
        scene.others[index, column] = track.state[column]
    scene.count += 1
    scene.peers += track.contract == PEER
    scene.entered |= not was_in
    scene.outside |= track.breach == TOO_HARD
    scene.speeding |= track.breach == TOO_FAST
    if track.contract == PARKED:
        for axis in range(model.dimensions):
            size = model.half_size[axis] + scene.position_error[axis]
            scene.keep_out[scene.keep_outs, axis, MINUS] = -track.state[axis] - size
            scene.keep_out[scene.keep_outs, axis, PLUS] = track.state[axis] - size
        scene.keep_outs += 1
