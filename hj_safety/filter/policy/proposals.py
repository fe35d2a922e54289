"""The policy's part in a decision: two proposals, and a look at what came of them."""

from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER, TOO_HARD
from hj_safety.filter.core.gate import UNBACKED, Verdict
from hj_safety.filter.core.limits import most_allowed
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, copy_faces, sign
from hj_safety.filter.core.scene import FIRST_BOX
from hj_safety.filter.core.walls import cut
from hj_safety.filter.policy.escape import BENT, NONE, UNBENT, offer_escape
from hj_safety.filter.policy.gentle import ease, standoff, wish_for_walls
from hj_safety.filter.policy.goal import locate_goal
from hj_safety.filter.policy.guide import steer
from hj_safety.filter.policy.holds import hold_off, start_from
from hj_safety.filter.policy.sliding import slide
from hj_safety.filter.policy.surfaces import feel_surfaces
from hj_safety.filter.policy.track import goes_our_way, hold_track, length, read_course
from hj_safety.filter.policy.tuning import PAUSE, STILL


class Changes(NamedTuple):
    """What the command was changed for: two causes, and an escape."""

    by_wall: int
    by_vehicle: int
    escaping: bool


@kernel
def propose_course(
    model: Record, scene: Record, options: Record, guide: Record, work: Record, nominal: FloatArray
) -> tuple[bool, int]:
    """Propose the planner's wish, and the walls that would suit it.

    Return whether it was cut to the own limits, and what it was steered round.
    """
    proposal, command, passing = work.proposal, work.proposal.command, 0
    for axis in range(3):
        command[axis] = nominal[axis]
    limited = _keep_limits(model, scene, command)
    read_course(model, scene, nominal, guide.course)
    if scene.grounded:
        for axis in range(3):
            guide.bend[axis] = guide.aside[axis] = guide.berth = 0.0
            guide.anchor[axis] = scene.own[axis]
        guide.waited, guide.free, guide.anchored = 0.0, PAUSE, False
    else:
        feel_surfaces(model, scene, guide)
        locate_goal(model, scene, guide)
        passing = steer(model, scene, guide, work.obstacles, options.detours > 0, command)
        if options.detours:
            surface = slide(model, scene, guide, command)
            passing = passing or surface
    if passing:
        _keep_limits(model, scene, command)
    if scene.peers + scene.keep_outs + scene.forest.count:
        wish_for_walls(model, scene, proposal)
        proposal.firm &= passing == 0
    # Among several vehicles, escapes from those that fly as hard as we do would chase each other.
    for index in range(scene.count):
        proposal.spared[index] = scene.breaches[index] == TOO_HARD and scene.count > 1
    return limited, passing


@kernel
def propose_command(
    model: Record,
    scene: Record,
    memory: Record,
    terms: Any,
    walls: Record,
    options: Record,
    guide: Record,
    work: Record,
) -> Changes:
    """Ease the command inside the walls and offer a backup; with none, make the best effort."""
    proposal, curves, too_hard, detours = work.proposal, work.curves, False, options.detours > 0
    start_from(walls, guide)
    for index in range(scene.count):
        too_hard |= scene.breaches[index] >= TOO_HARD
    if too_hard and not scene.grounded:
        hold_off(model, scene, terms, guide, proposal, False)
    guide.easing[Z, PLUS] = max(guide.easing[Z, PLUS], scene.grounded)
    ease(model, scene, guide)
    if scene.grounded:
        return _stand(model, scene, guide, proposal.command)
    for axis in range(3):
        guide.wanted[axis] = proposal.command[axis]
    by_wall, by_vehicle = _slow_down(model, scene, guide, detours, proposal.command)
    copy_faces(guide.walls.allowed, guide.binding)
    escape = NONE if curves.overflow else UNBENT
    if curves.count:
        escape = offer_escape(model, scene, memory, curves, guide, proposal, options.smooth > 0)
    surprised, guide.exposed = not guide.exposed, escape == NONE
    if escape == NONE:
        if surprised:  # The guide has counted on an escape.
            threat = steer(model, scene, guide, work.obstacles, detours, proposal.command)
            by_vehicle = max(threat, 0) or by_vehicle
        hold_off(model, scene, terms, guide, proposal, True)
        ease(model, scene, guide)
        by_vehicle = _slow_down(model, scene, guide, detours, proposal.command)[1] or by_vehicle
        cut(model, guide.walls, guide.binding, proposal.command)
    for axis in range(model.dimensions):
        for way in range(2):
            # Near rest, the bound lifts for a moment after a hard brake. That must not end it.
            braking = guide.easing[axis, way] and scene.push[axis, way] < scene.push[axis, 1 - way]
            braking = braking and abs(scene.own[3 + axis]) < 2 * STILL
            held = sign(way) * guide.wanted[axis] > guide.gentle[axis, way]
            guide.easing[axis, way] = held or braking
    return Changes(by_wall, by_vehicle, escape == BENT)


@kernel
def _slow_down(
    model: Record, scene: Record, guide: Record, detours: bool, command: FloatArray
) -> tuple[int, int]:
    """Bring a command inside the gentle bounds. Return the wall and the vehicle that it was for."""
    slowed_by = 0
    if not length(guide.bend):
        slowed_by = hold_track(model, scene, guide, detours, command)
    by_wall, by_vehicle = cut(model, guide.walls, guide.gentle, command)
    return min(slowed_by, 0) or by_wall, max(slowed_by, 0) or by_vehicle


@kernel
def _stand(model: Record, scene: Record, guide: Record, command: FloatArray) -> Changes:
    """Ask for nothing that would drag the vehicle.

    It stays down while one is close above, or a peer is closer than two can hover.
    """
    cause = guide.walls.cause[Z, PLUS]
    headroom = guide.walls.aim[Z, PLUS] - scene.own[Z] - standoff(model, scene, Z)
    most = 0.0 if cause > 0 and headroom < model.half_size[Z] else max(guide.gentle[Z, PLUS], 0.0)
    for index in range(scene.count):
        crowds = scene.contracts[index] == PEER
        for axis in range(model.dimensions):
            gap = abs(scene.others[index, axis] - scene.own[axis]) - scene.sizes[index, axis]
            crowds &= gap < scene.room[axis] - 2 * scene.position_error[axis]
        cause, most = (index + 1, 0.0) if crowds else (cause, most)
    held = model.dimensions == 3 and command[Z] > most
    command[0], command[1], command[Z] = 0.0, 0.0, most if held else command[Z]
    return Changes(min(cause, 0) * held, max(cause, 0) * held, False)


@kernel
def take_note(
    model: Record,
    scene: Record,
    guide: Record,
    curves: Record,
    changes: Changes,
    verdict: Verdict,
    cause: int,
) -> None:
    """Remember what came of the proposals.

    A lone intruder is left to the escape. Nor is following a leader a reason to look for a detour.
    """
    guide.committed = curves.count > 0 and (verdict.outcome != UNBACKED or changes.escaping)
    lone = (changes.escaping and scene.near < 2) or guide.berth > 0
    follows = cause > 0 and goes_our_way(model, scene, guide.course, cause - 1)
    guide.held = (cause > 0 and not (lone or follows)) or cause <= FIRST_BOX
    guide.escaping, guide.value = changes.escaping, verdict.value
    guide.walls.placed = True
    for index in range(scene.count):
        guide.seen = max(guide.seen, scene.serials[index])


@kernel
def _keep_limits(model: Record, scene: Record, command: FloatArray) -> bool:
    """Cut a command to the own limits, and return whether that changed it."""
    changed = False
    for axis in range(model.dimensions):
        lowest = -most_allowed(model, scene, axis, MINUS)
        highest = most_allowed(model, scene, axis, PLUS)
        if not lowest <= command[axis] <= highest:
            command[axis], changed = clip(command[axis], lowest, highest), True
    return changed
