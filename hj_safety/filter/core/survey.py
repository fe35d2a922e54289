"""The first call of a decision: follow every vehicle, and put those within reach in the scene.

Nothing else looks at the listed vehicles, so one that is out of reach cannot change a command.
Only a lone intruder is kept however far off it is, since a promise against it may be endless.
"""

import math
from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import (
    FORGIVEN,
    INTRUDER,
    PARKED,
    PEER,
    TOO_FAST,
    TOO_HARD,
    UNBROKEN,
    judge_intruder,
    terms_of,
)
from hj_safety.filter.core.history import recall_commands
from hj_safety.filter.core.limits import past_the_fence
from hj_safety.filter.core.model import HORIZON, MINUS, PLUS, Record, Z, copy_faces
from hj_safety.filter.core.reach import box_out_of_reach, gap_after
from hj_safety.filter.core.scene import FIRST_BOX, widest_gap
from hj_safety.filter.core.stopping import measure_room
from hj_safety.problem.definition import MAX_OTHERS

TRACKS = 2 * MAX_OTHERS + 1  # One a row, as many to shuffle them in, and a blank.


class Listed(NamedTuple):
    """The other vehicles, as the caller gave them."""

    states: FloatArray
    ages: FloatArray
    peers: Any
    parked: Any
    terms: Any


@kernel
def survey(model: Record, scene: Record, memory: Record, tracks: Any, listed: Listed) -> None:
    """Fill in the scene, whose arguments have been set."""
    first = memory.clock == 0
    lapsed = not recall_commands(model, scene, memory) or memory.lapsed > 0 or first
    memory.boxes_apart &= not lapsed
    measure_room(model, scene)
    scene.upset, scene.outside = lapsed, past_the_fence(model, scene)
    scene.count = scene.peers = scene.entered = scene.speeding = 0
    left_out, scene.gap = _admit_boxes(model, scene) or scene.forest.count > 0, math.inf
    _carry_tracks(scene, memory, tracks, len(listed.states))
    nearest, least, second, was_in = 0, math.inf, math.inf, False  # Of the intruders left out.
    for row in range(len(listed.states)):
        track, terms = tracks[row], terms_of(listed.terms, row)
        followed = _follow(model, memory, track, listed, row)
        gap = _reach(model, scene, track, terms)
        track.apart = gap > 0 or (track.apart and followed and not lapsed)
        track.was_apart = track.apart or (track.was_apart and followed and not lapsed)
        in_scene, track.in_scene = followed and track.in_scene > 0, False
        if track.contract == PEER:
            _place(scene, track, terms)
            scene.gap = min(scene.gap, widest_gap(model, scene, scene.count)[1])
        if gap <= 0:
            scene.upset |= not followed
            memory.boxes_apart &= followed or track.contract != PARKED
            _admit(model, scene, track, terms, row, in_scene)
        elif track.contract != INTRUDER:
            left_out = True
        elif gap < least:
            nearest, least, second, was_in = row, gap, least, in_scene
        else:
            second = min(second, gap)
    scene.near = scene.count
    lone = scene.count + scene.keep_outs + scene.forest.count == 0
    if least < math.inf and lone:  # It may be outrun for ever.
        _admit(model, scene, tracks[nearest], terms_of(listed.terms, nearest), nearest, was_in)
        least = second
    scene.chased = chased = scene.count > scene.peers + scene.keep_outs - scene.fixed_boxes
    scene.horizon_only = least < math.inf or (left_out and chased) or scene.speeding > 0
    scene.gap = min(scene.gap, least)
    _measure_look(model, scene)


@kernel
def _measure_look(model: Record, scene: Record) -> None:
    """Near a wall, look far enough ahead to step clear of the widest intruder."""
    widest = 1.0
    for index in range(scene.count):
        for axis in range(Z * (scene.contracts[index] == INTRUDER)):
            widest = max(widest, scene.sizes[index, axis] / model.half_size[axis])
    sidestep_time = model.sidestep_time * math.sqrt(widest)
    if sidestep_time != scene.sidestep_time:
        look = model.reaction_time + max(scene.look_ahead, 1.2 * sidestep_time)
        scene.sidestep_time, scene.short_look = sidestep_time, 1
        while scene.short_look < HORIZON and model.times[scene.short_look - 1] < look:
            scene.short_look += 1


@kernel
def _admit_boxes(model: Record, scene: Record) -> bool:
    """Put the fence's keep-out boxes in the scene. Return whether any is out of reach."""
    scene.keep_outs = 0
    for number in range(scene.box_count):
        if not box_out_of_reach(model, scene, scene.boxes[number], model.times[HORIZON]):
            copy_faces(scene.boxes[number], scene.keep_out[scene.keep_outs])
            scene.whose[scene.keep_outs] = FIRST_BOX - number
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
def _follow(model: Record, memory: Record, track: Record, listed: Listed, row: int) -> bool:
    """Bring a track up to date. Return whether the vehicle had this contract last time too."""
    contract = PARKED if listed.parked[row] else PEER if listed.peers[row] else INTRUDER
    terms, state, track.breach = terms_of(listed.terms, row), listed.states[row], UNBROKEN
    followed = track.serial > 0 and (track.contract, track.signature) == (contract, terms.signature)
    if contract == INTRUDER:
        track.breach = judge_intruder(model, terms, track, state, followed, memory.clock)
    elif contract == PEER:
        track.broken_until *= followed
        track.breach = FORGIVEN * (track.broken_until > memory.clock)
    if not track.serial:
        track.serial = memory.seen = memory.seen + 1
    track.age, track.contract, track.signature = listed.ages[row], contract, terms.signature
    for column in range(6):
        track.state[column] = state[column]
    return bool(followed)


@kernel
def _reach(model: Record, scene: Record, track: Record, terms: Record) -> float:
    """Return by how much (m) a vehicle is out of reach. One that is too hard may be a peer."""
    horizon, boxes = model.times[HORIZON], track.contract != INTRUDER
    gap = gap_after(model, scene, terms, track.state, track.age, track.contract, horizon, boxes)
    if track.breach == TOO_HARD:
        gap = min(gap, gap_after(model, scene, terms, track.state, track.age, PEER, horizon, True))
    return gap


@kernel
def _place(scene: Record, track: Record, terms: Record) -> None:
    """Copy a vehicle's state and size to the scene's next place."""
    for column in range(6):
        scene.others[scene.count, column] = track.state[column]
    for axis in range(3):
        scene.sizes[scene.count, axis] = terms.half_size[axis]


@kernel
def _admit(
    model: Record, scene: Record, track: Record, terms: Record, row: int, was_in: bool
) -> None:
    """Put a vehicle in the scene. One that is parked is a keep-out box too."""
    index, track.in_scene = scene.count, True
    scene.rows[index], scene.serials[index], scene.ages[index] = row, track.serial, track.age
    scene.contracts[index], scene.breaches[index] = track.contract, track.breach
    _place(scene, track, terms)
    for axis in range(3):
        scene.rooms[index, axis] = terms.room[axis]
        scene.misplaced[index, axis] = terms.position_error[axis]
        scene.misjudged[index, axis] = terms.velocity_error[axis]
    scene.count += 1
    scene.peers += track.contract == PEER
    scene.entered |= not was_in
    scene.outside |= track.breach == TOO_HARD
    scene.speeding |= track.breach == TOO_FAST
    if track.contract == PARKED:
        for axis in range(model.dimensions):
            size = terms.half_size[axis] + terms.position_error[axis]
            scene.keep_out[scene.keep_outs, axis, MINUS] = -track.state[axis] - size
            scene.keep_out[scene.keep_outs, axis, PLUS] = track.state[axis] - size
        scene.whose[scene.keep_outs] = index + 1
        scene.keep_outs += 1
