"""The last call of a decision, and the only one that writes the command and the backup."""

import math
from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.backup import descends_for_ever, fly, samples_owed, stands, time_left
from hj_safety.filter.core.certificate import lasts, suppose, value_of
from hj_safety.filter.core.contracts import INTRUDER, PEER, TOO_HARD
from hj_safety.filter.core.history import record_command
from hj_safety.filter.core.model import FAR, FOR_EVER, HORIZON, Record, Ways, Z, sign
from hj_safety.filter.core.reach import within_look
from hj_safety.filter.core.scene import widest_gap
from hj_safety.filter.core.walls import cut

# What became of the proposal: it has no backup, it has one, or the old one is flown instead.
UNBACKED, PASSED, OVERRULED = range(3)


class Verdict(NamedTuple):
    """What the gate did, and what it promises."""

    outcome: int
    by_wall: bool
    by_vehicle: bool
    """Whether the proposal was cut for a fixed wall, and for a vehicle's."""
    value: float
    """The proposed manoeuvre's value (m)."""
    safe_for: float
    """For how long (s) no intruder can hit the vehicle, or -1 if nothing is certified."""


@kernel
def gate(
    model: Record,
    scene: Record,
    memory: Record,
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
    if curves.count:
        outcome, value, left = _back_up(model, scene, memory, walls, curves, proposal, command)
    memory.backup.expiry = -math.inf if scene.outside else memory.clock + left
    safe_for = _promise(model, scene, memory, curves, outcome, left)
    record_command(scene, memory, command)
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
    required = model.times[curves.required - 1] if curves.required < FOR_EVER else math.inf
    renewed = max(left, required) if renews else left
    ways = proposal.ways[0], proposal.ways[1], proposal.ways[2]
    value = _value(model, scene, curves, command, ways, samples)
    if value > 0 and renewed > 0:
        _adopt(scene, curves, ways, backup)
        return PASSED, value, renewed
    if stands(model, scene, memory, curves):
        fly(model, scene, backup, walls.allowed, command)
        ways = backup.ways[0], backup.ways[1], backup.ways[2]
        if _value(model, scene, curves, command, ways, samples) > 0:
            _adopt(scene, curves, ways, backup)
            return OVERRULED, value, renewed
        for slot in range(curves.count):  # Ages and errors may excuse this, so the escape goes on.
            backup.doubted |= widest_gap(model, scene, scene.others[curves.intruders[slot]])[1] < 0
        return OVERRULED, value, left
    if samples == FOR_EVER and renews:  # With no backup to fly, a finite one is better than none.
        value = _value(model, scene, curves, command, ways, HORIZON)
        if value > 0:
            _adopt(scene, curves, ways, backup)
            return PASSED, value, model.times[HORIZON]
    return UNBACKED, value, -math.inf


@kernel
def _value(
    model: Record, scene: Record, curves: Record, command: FloatArray, ways: Ways, samples: int
) -> float:
    suppose(model, scene, curves, command, False)
    value = value_of(model, scene, curves, ways, samples, -FAR)[0].value
    return min(value, 0.0) if descends_for_ever(scene, ways[Z]) else value


@kernel
def _adopt(scene: Record, curves: Record, ways: Ways, backup: Record) -> None:
    backup.ways[0], backup.ways[1], backup.ways[2] = ways
    backup.two_sided, backup.doubted = curves.two_sided, False
    for way in range(2):
        here = sign(way) * scene.own[Z] + scene.position_error[Z]
        backup.heights[way] = here + curves.headroom[way]


@kernel
def _promise(
    model: Record, scene: Record, memory: Record, curves: Record, outcome: int, left: float
) -> float:
    """Return for how long (s) no intruder can hit the vehicle, or else -1."""
    if outcome == UNBACKED or (outcome == OVERRULED and memory.backup.doubted):
        return -1.0
    if not curves.count:
        left = math.inf
    elif outcome == OVERRULED and not memory.sent and left < math.inf:
        # Without the time, only what is sure from now on counts.
        left = min(lasts(model, scene, curves, memory.backup, False), left)
    if scene.outside or (curves.count and scene.peers):
        near_peer = near_intruder = False
        for index in range(scene.count):
            if within_look(model, scene, index):
                if scene.breaches[index] == TOO_HARD:
                    return -1.0
                near_peer |= scene.contracts[index] == PEER
                near_intruder |= scene.contracts[index] == INTRUDER
        memory.backup.doubted |= near_peer  # Its wall may come to be in the escape's way.
        if near_peer and near_intruder:
            return -1.0
        if scene.outside and scene.count > scene.peers:
            return 0.0
        if curves.count:
            look = model.times[scene.short_look - 1]
            left = min(left, look) if near_intruder else look
    return float(min(left, model.times[HORIZON]) if scene.horizon_only else left)


def drop_backup(memory: Record) -> None:
    """End the backup and the history, because a command was not flown."""
    memory.sent, memory.backup.expiry = 0, -math.inf
