"""The policy's part in a decision: two proposals, and a look at what came of them."""

from typing import Any, NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import TOO_HARD
from hj_safety.filter.core.gate import UNBACKED
from hj_safety.filter.core.limits import most_allowed
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, copy_faces
from hj_safety.filter.core.walls import cut
from hj_safety.filter.policy.dodge import dodge
from hj_safety.filter.policy.escape import BENT, NONE, UNBENT, offer_escape
from hj_safety.filter.policy.gentle import ease, standoff, wish_for_walls
from hj_safety.filter.policy.holds import hold_off, start_from
from hj_safety.filter.policy.jams import forget_detour
from hj_safety.filter.policy.steering import choose_turn, intended_velocity, turn_course


class Changes(NamedTuple):
    """What the command was changed for: two causes, an escape, and a dodge."""

    by_wall: int
    by_vehicle: int
    escaping: bool
    dodging: bool


@kernel
def propose_course(
    model: Record, scene: Record, guide: Record, proposal: Record, nominal: FloatArray
) -> tuple[bool, bool]:
    """Propose the planner's wish, and the walls that would suit it.

    Return whether it was cut to the own limits, and turned round what held it back last time.
    """
    command = proposal.command
    for axis in range(3):
        command[axis] = nominal[axis]
    limited = _keep_limits(model, scene, command)
    guide.course[0], guide.course[1] = intended_velocity(model, scene, command)
    if scene.near + scene.keep_outs == 0 or scene.grounded:
        guide.turn = 0.0
        forget_detour(guide)
    turned = turn_course(model, scene, guide, command)
    if turned:
        _keep_limits(model, scene, command)
    if scene.peers + scene.keep_outs:
        wish_for_walls(model, scene, proposal)
    # Among several vehicles, escapes from those that fly as hard as we do would chase each other.
    for index in range(scene.count):
        proposal.spared[index] = scene.breaches[index] == TOO_HARD and scene.count > 1
    return limited, turned


@kernel
def propose_command(
    model: Record,
    scene: Record,
    memory: Record,
    terms: Any,
    walls: Record,
    guide: Record,
    work: Record,
    smooth: bool,
) -> Changes:
    """Ease the command inside the walls and offer a backup; with none, make the best effort."""
    proposal, curves, too_hard = work.proposal, work.curves, False
    start_from(walls, guide)
    for index in range(scene.count):
        too_hard |= scene.breaches[index] >= TOO_HARD
    if too_hard and not scene.grounded:
        hold_off(model, scene, terms, guide, proposal, False)
    ease(model, scene, guide)
    if scene.grounded:
        return _stand(model, scene, guide, proposal.command)
    by_wall, by_vehicle = cut(model, guide.walls, guide.gentle, proposal.command)
    copy_faces(guide.walls.allowed, guide.binding)
    escape = NONE if curves.overflow else UNBENT
    if curves.count:
        escape = offer_escape(model, scene, memory, curves, guide, proposal, smooth)
    if escape == NONE:
        hold_off(model, scene, terms, guide, proposal, True)
        ease(model, scene, guide)
        by_vehicle = cut(model, guide.walls, guide.gentle, proposal.command)[1] or by_vehicle
        cut(model, guide.walls, guide.binding, proposal.command)
    dodging = escape == NONE or (too_hard and (escape == UNBENT or guide.leaning > 0))
    dodging = dodging and dodge(model, scene, guide, work.dodge, proposal.command)
    return Changes(by_wall, by_vehicle, escape == BENT, dodging)


@kernel
def _stand(model: Record, scene: Record, guide: Record, command: FloatArray) -> Changes:
    """Ask for nothing that would drag the vehicle. It stays down while one is close above."""
    cause = guide.walls.cause[Z, PLUS]
    headroom = guide.walls.aim[Z, PLUS] - scene.own[Z] - standoff(model, scene, Z)
    most = 0.0 if cause > 0 and headroom < model.half_size[Z] else max(guide.gentle[Z, PLUS], 0.0)
    held = model.dimensions == 3 and command[Z] > most
    command[0], command[1], command[Z] = 0.0, 0.0, most if held else command[Z]
    return Changes(min(cause, 0) * held, max(cause, 0) * held, False, False)


@kernel
def take_note(
    model: Record,
    scene: Record,
    guide: Record,
    work: Record,
    changes: Changes,
    turned: bool,
    outcome: int,
    command: FloatArray,
) -> None:
    """Remember what was flown, and choose how to turn the next command."""
    guide.committed = work.curves.count > 0 and (outcome != UNBACKED or changes.escaping)
    guide.walls.placed = True
    for index in range(scene.count):
        guide.seen = max(guide.seen, scene.serials[index])
    for axis in range(3):
        guide.last_command[axis] = command[axis]
    held_back = changes.by_vehicle > 0 or (changes.by_wall < 0 and scene.keep_outs > 0)
    if turned or held_back or (changes.escaping and scene.near > 1):
        choose_turn(model, scene, guide, work.obstacles, guide.course[0], guide.course[1])
    else:
        forget_detour(guide)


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
