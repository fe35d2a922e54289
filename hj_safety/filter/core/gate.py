"""The only code that writes the command and the backup."""

import math
from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.backup import descends_for_ever, fly, samples_owed, stands, time_left
from hj_safety.filter.core.certificate import lasts, suppose, value_of
from hj_safety.filter.core.contracts import INTRUDER, PEER, TOO_HARD
from hj_safety.filter.core.free_box import can_honour, place_free_box
from hj_safety.filter.core.history import record_command
from hj_safety.filter.core.intruders import gather_intruders
from hj_safety.filter.core.model import FAR, FOR_EVER, FREE, HORIZON, Record, Ways, Z, sign
from hj_safety.filter.core.reach import within_look
from hj_safety.filter.core.scene import widest_gap
from hj_safety.filter.core.walls import bound_commands, cut

# What became of the proposal: it has no backup, it has one, or the old one is flown instead.
UNBACKED, PASSED, OVERRULED = range(3)


class Verdict(NamedTuple):
    """What the gate did, and what it promises."""

    outcome: int
    by_wall: int
    by_vehicle: int
    """The causes for which the proposal was cut: a fixed wall, and a vehicle's."""
    value: float
    """The proposed manoeuvre's value (m)."""
    safe_for: float
    """For how long (s) no intruder can hit the vehicle, or -1 if nothing is certified."""


@kernel
def keep_way_open(
    model: Record, scene: Record, memory: Record, walls: Record, curves: Record, proposal: Record
) -> bool:
    """Take back a free box that cuts the backup's run short, unless it is certified there too.

    If new leaves stand in that run, the backup ends. Return whether the walls are still sure.
    """
    backup, shortened, command = memory.backup, False, curves.trial
    if not (scene.forest.count and curves.count) or time_left(model, scene, memory, curves) < -FAR:
        return True
    for axis in range(model.dimensions):
        way, command[axis] = backup.ways[axis], 0.0
        if way != FREE:
            walls.owed[axis, way] = owed = min(walls.was_free[axis, way], walls.bare[0, axis, way])
            shortened |= walls.wall[axis, way] < owed
    if not shortened:
        return True
    fly(model, scene, backup, walls.allowed, command)
    ways = backup.ways[0], backup.ways[1], backup.ways[2]
    samples = samples_owed(model, scene, memory, curves, True)
    if _value(model, scene, curves, command, ways, samples) > 0:
        _adopt(scene, curves, ways, backup.surely_left, backup)
        return True
    if not can_honour(model, scene, walls):
        scene.upset = True
        return True
    clear = place_free_box(model, scene, walls, proposal)
    memory.boxes_apart &= clear
    memory.lapsed = not bound_commands(model, scene, walls)
    gather_intruders(model, scene, walls, proposal, curves)
    scene.upset |= not clear
    return clear and not memory.lapsed


@kernel
def gate(
    model: Record,
    scene: Record,
    memory: Record,
    terms: Any,
    walls: Record,
    curves: Record,
    proposal: Record,
    command: FloatArray,
) -> Verdict:
    """Cut the proposal to the walls. Pass it if a backup survives it, or else fly the old one."""
    for axis in range(3):
        command[axis] = proposal.command[axis]
    by_wall, by_vehicle = cut(model, walls, walls.allowed, command)
    outcome, value, left = UNBACKED if curves.overflow else PASSED, math.inf, -math.inf
    backup = memory.backup
    backup.surely_left -= scene.elapsed if scene.timed else model.period
    if curves.count:
        outcome, value, left = _back_up(model, scene, memory, walls, curves, proposal, command)
    backup.expiry = -math.inf if scene.outside else memory.clock + left
    backup.surely_left = min(backup.surely_left, left)
    safe_for = _promise(model, scene, terms, backup, curves) if outcome != UNBACKED else -1.0
    record_command(model, scene, memory, command)
    return Verdict(outcome, by_wall, by_vehicle, value, safe_for)


@kernel
def _back_up(
    model: Record,
    scene: Record,
    memory: Record,
    walls: Record,
    curves: Record,
    proposal: Record,
    command: FloatArray,
) -> tuple[int, float, float]:
    """Return the outcome, the proposed manoeuvre's value, and the time that the backup has left."""
    backup, left = memory.backup, time_left(model, scene, memory, curves)
    renews = proposal.renews > 0
    samples = samples_owed(model, scene, memory, curves, renews)
    term = model.times[curves.required - 1] if curves.required < FOR_EVER else math.inf
    renewed = max(left, term) if renews else left
    ways = proposal.ways[0] % 2, proposal.ways[1] % 2, proposal.ways[2] % 3
    value = _value(model, scene, curves, command, ways, samples)
    standing = (value <= 0 or renewed <= 0) and stands(model, scene, memory, curves)
    # A finite backup is better than none, and good enough against a vehicle that is out of reach.
    settles = not standing or (left < math.inf and not scene.near)
    if value <= 0 and samples == FOR_EVER and renews and settles:
        samples, renewed = HORIZON, model.times[HORIZON]
        value = _value(model, scene, curves, command, ways, samples)
    if value > 0 and renewed > 0:
        _adopt(scene, curves, ways, renewed, backup)
        return PASSED, value, renewed
    if not standing:
        return UNBACKED, value, -math.inf
    fly(model, scene, backup, walls.allowed, command)
    ways = backup.ways[0], backup.ways[1], backup.ways[2]
    if _value(model, scene, curves, command, ways, samples) > 0:
        _adopt(scene, curves, ways, renewed, backup)
        return OVERRULED, value, renewed
    if not scene.timed and left < math.inf:
        backup.surely_left = max(backup.surely_left, lasts(model, scene, curves, ways))
    for slot in range(curves.count):  # Ages and errors may excuse this, so the escape goes on.
        if widest_gap(model, scene, curves.intruders[slot])[1] < 0:
            backup.surely_left = 0.0
    return OVERRULED, value, left


@kernel
def _value(
    model: Record, scene: Record, curves: Record, command: FloatArray, ways: Ways, samples: int
) -> float:
    suppose(model, scene, curves, command, False)
    least, curves.threat = value_of(model, scene, curves, ways, samples, -FAR)
    return min(least.value, 0.0) if descends_for_ever(scene, ways[Z]) else least.value


@kernel
def _adopt(scene: Record, curves: Record, ways: Ways, left: float, backup: Record) -> None:
    backup.ways[0], backup.ways[1], backup.ways[2] = ways
    backup.surely_left = left
    for way in range(2):
        here = sign(way) * scene.own[Z] + scene.position_error[Z]
        backup.heights[way] = here + curves.headroom[way]


@kernel
def _promise(model: Record, scene: Record, terms: Any, backup: Record, curves: Record) -> float:
    """Return for how long (s) no intruder can hit the vehicle, or else -1."""
    left = backup.surely_left if curves.count else math.inf
    if scene.outside or (curves.count and scene.peers):
        near_peer = near_intruder = False
        for index in range(scene.count):
            if within_look(model, scene, terms, index):
                if scene.breaches[index] == TOO_HARD:
                    return -1.0
                near_peer |= scene.contracts[index] == PEER
                near_intruder |= scene.contracts[index] == INTRUDER
        if near_peer:  # Its wall may come to be in the escape's way.
            backup.surely_left = 0.0
        if near_peer and near_intruder:
            return -1.0
        if scene.outside and scene.count > scene.peers:
            return 0.0
        if curves.count:
            look = model.times[scene.short_look - 1]
            left = min(left, look) if near_intruder else look
    if left < model.period:  # It would not last until the next decision.
        return -1.0
    return float(min(left, model.times[HORIZON]) if scene.horizon_only else left)
