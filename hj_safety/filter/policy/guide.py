"""The guide: does the planner's course keep clear if everyone carries on, and if not, what does?

It turns past vehicles that move. It takes a lane past whatever stands, or is a threat: an intruder
among peers, whose walls can shut the escape.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, norm
from hj_safety.filter.policy.attempts import is_due, let_lapse
from hj_safety.filter.policy.gentle import time_to_ease
from hj_safety.filter.policy.lanes import take_lane
from hj_safety.filter.policy.obstacles import gather_obstacles, time_to_contact
from hj_safety.filter.policy.track import goes_our_way, read_course
from hj_safety.filter.policy.tuning import FORESIGHT, LEAD, PAUSE
from hj_safety.filter.policy.turns import best_turn, turn_course


@kernel
def steer(
    model: Record,
    scene: Record,
    guide: Record,
    obstacles: Record,
    detours: bool,
    command: FloatArray,
) -> int:
    """Bend the command past whatever is in the way. Return that, or 0 if it was not bent."""
    course, last, guide.lanes, slot, threat = guide.course, guide.lanes, 0, -1, False
    if scene.near + scene.keep_outs:
        gather_obstacles(model, scene, obstacles)
        slot, threat = _first_in_the_way(model, scene, guide, obstacles, course, last, -1)
    if slot < 0:
        let_lapse(scene, guide)
    guide.attempt *= not threat
    if slot < 0 or not (is_due(model, scene, guide, obstacles, slot, last > 0) * detours or threat):
        guide.turn = 0.0
        return 0
    turn = math.nan if threat or last >> 2 * Z else best_turn(model, scene, guide, obstacles, slot)
    if not math.isnan(turn):
        guide.turn += (turn - guide.turn) * clip(3 * scene.elapsed / LEAD, 0.0, 1.0)
        return int(obstacles.cause[slot] * turn_course(course, guide.turn, command))
    guide.turn = 0.0
    if not take_lane(model, scene, guide, obstacles, course, slot, threat, last, command):
        return 0
    # Something else may be in the way to that lane. Another axis can get past it.
    read_course(model, scene, command, obstacles.trial)
    second, threat = _first_in_the_way(model, scene, guide, obstacles, obstacles.trial, 0, slot)
    if second >= 0:
        take_lane(model, scene, guide, obstacles, obstacles.trial, second, threat, last, command)
    return int(obstacles.cause[slot])


@kernel
def _first_in_the_way(
    model: Record,
    scene: Record,
    guide: Record,
    obstacles: Record,
    course: FloatArray,
    lanes: int,
    but: int,
) -> tuple[int, bool]:
    """Return the obstacle that the course soon meets, or -1, and whether that is a threat.

    One that stands is in the way only once it holds us back, since the goal may lie short of it.
    So is an intruder that is no threat, since the escape comes first.
    """
    first, soonest, threatened = -1, math.inf, False
    for slot in range(obstacles.count):
        time = time_to_contact(model, obstacles, slot, course)
        wedged = guide.held == obstacles.cause[slot] and _wedges(guide, obstacles, slot, lanes)
        time = 0.0 if wedged and time == math.inf else time
        if time == math.inf or slot == but:
            continue
        index, moving = obstacles.cause[slot] - 1, obstacles.moving[slot]
        closing, ahead = 0.0, 0.0
        for axis in range(model.dimensions):
            closing = max(closing, abs(course[axis] - obstacles.velocity[slot, axis]))
            edges = obstacles.edges[slot, axis]
            ahead += (edges[PLUS] - edges[MINUS]) * course[axis]
        threat, heeded, watched = False, True, False
        if index >= 0:
            peer = scene.contracts[index] == PEER
            threat = moving and not peer and scene.peers > 0
            watched = moving and (peer or threat)
            heeded = (wedged or ahead > 0) and not goes_our_way(model, scene, course, index)
            heeded |= threat and ahead <= 0
        # A descent onto what stands may be a landing, which belongs nowhere else.
        heeded &= moving or -course[Z] <= norm(course[0], course[1])
        look = time_to_ease(model, scene, closing) + threat * scene.sidestep_time
        look *= FORESIGHT if guide.waited > 0 or guide.held != 0 else watched
        if heeded and time < look and (threat, -time) > (threatened, -soonest):
            first, soonest, threatened = slot, time, threat
    return first, threatened


@kernel
def _wedges(guide: Record, obstacles: Record, slot: int, lanes: int) -> bool:
    """Return whether a box is in the way, though the course may run through a gap beside it.

    It is if it keeps the vehicle at rest, and then until that has flown over or under it.
    """
    course, edges, ahead, beside = guide.course, obstacles.edges[slot], 0.0, True
    for axis in range(Z):
        plus, minus = edges[axis, PLUS], edges[axis, MINUS]
        ahead += (plus - minus) * course[axis]
        beside &= min(plus, minus) > -(plus + minus) / 8  # It holds us from a little way off.
    crossing = lanes >> 2 * Z > 0 and abs(course[Z]) < 2 * norm(course[0], course[1])
    return bool(guide.rested > PAUSE / 2 or (crossing and (beside or ahead > 0)))
