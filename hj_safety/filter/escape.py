"""Steps 2 and 4: keep an escape from the intruders certified, and fly it when that runs out."""

import math
from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.certificate import Choice, best_manoeuvre, safe_for, suppose
from hj_safety.filter.compiling import kernel
from hj_safety.filter.dodge import foresight
from hj_safety.filter.manoeuvres import (
    LEVEL,
    apart_in_height,
    approach,
    bit_of,
    flyable,
    retreats,
    wrong_side,
)
from hj_safety.filter.model import FAR, FOR_EVER, FREE, HORIZON, Record, Ways, Z, sign
from hj_safety.filter.scene import in_collision, is_moving
from hj_safety.filter.sides import preferred_sides
from hj_safety.filter.smoothing import least_change
from hj_safety.filter.walls import hard_law

# What becomes of the escape. There is none; it is held in reserve; the command leans towards it,
# as a sidestep or in smooth mode; it is flown; or it is flown out, with no certificate any more.
NONE, RESERVED, LEANING, FLOWN, FLOWN_OUT = range(5)


class Escape(NamedTuple):
    """What becomes of the escape, its value (m), and for how long (s) it is sure to work."""

    state: int
    value: float
    safe_for: float


@kernel
def keep_escape(
    model: Record,
    scene: Record,
    memory: Record,
    bounds: Record,
    curves: Record,
    samples: int,
    command: FloatArray,
) -> Escape:
    """Pass `command` if an escape is still certified after it, or else fly the one in reserve."""
    preferred, reserve = preferred_sides(model, scene), _recall(memory)
    committed = bit_of(preferred, reserve) if memory.certified else 0
    favourite, memory.leaning = committed * memory.leaning, False
    retreat = retreats(model, scene, curves, preferred, command)
    # Near a wall, running ahead of the traffic only ends in a corner.
    usable = flyable(model, scene, preferred) & ~(retreat * (samples < HORIZON))
    suppose(model, scene, curves, command, scene.smooth > 0)

    roundabout = retreat | wrong_side(model, scene, curves, preferred, command)
    tried = (LEVEL & ~roundabout) | favourite
    choice = best_manoeuvre(model, scene, curves, preferred, tried, favourite, samples, -FAR)
    value, threat = choice.minimum.value, curves.intruders[choice.threat]
    if value <= 0 and committed:
        among = (committed | apart_in_height(model, scene, preferred, threat)) & usable & ~tried
        choice = best_manoeuvre(model, scene, curves, preferred, among, favourite, samples, value)
        value, tried = max(value, choice.minimum.value), tried | among
        state = NONE if value > 0 else _commitment(model, scene, memory, curves, samples, threat)
        if state == FLOWN and _sidestep(model, scene, bounds, curves, reserve, threat, command):
            among = committed & usable
            choice = best_manoeuvre(model, scene, curves, preferred, among, 0, samples, 0.0)
            if choice.minimum.value > 0:
                kept = _reserve(model, scene, memory, bounds, curves, choice, samples, command)
                return Escape(LEANING, value, kept.safe_for)
        if state != NONE:
            return Escape(state, value, _fly(model, scene, memory, bounds, curves, command))
    if value <= 0:
        among = usable & ~tried
        choice = best_manoeuvre(model, scene, curves, preferred, among, favourite, samples, value)
        if choice.minimum.value <= 0 and samples == FOR_EVER:
            samples, value = HORIZON, max(value, choice.minimum.value)
            choice = best_manoeuvre(
                model, scene, curves, preferred, usable, favourite, samples, value
            )
    if choice.minimum.value > 0:
        return _reserve(model, scene, memory, bounds, curves, choice, samples, command)
    memory.certified = 0
    return Escape(NONE, max(value, choice.minimum.value), 0.0)


@kernel
def _recall(memory: Record) -> Ways:
    return memory.ways[0], memory.ways[1], memory.ways[2]


@kernel
def _height_wall(scene: Record, curves: Record, way: int) -> float:
    return float(sign(way) * scene.own[Z] + scene.position_error[Z] + curves.headroom[way])


@kernel
def _reserve(
    model: Record,
    scene: Record,
    memory: Record,
    bounds: Record,
    curves: Record,
    choice: Choice,
    samples: int,
    command: FloatArray,
) -> Escape:
    """Keep a certified manoeuvre in reserve. In smooth mode, lean towards it already."""
    ways = choice.ways
    lasts = math.inf if samples == FOR_EVER else safe_for(model, scene, curves, ways, False)
    if scene.smooth:
        memory.leaning = least_change(model, scene, bounds, curves, choice, command)
        # That certificate took the command to be no worse than the earlier ones. It may be.
        suppose(model, scene, curves, command, False)
        checked = safe_for(model, scene, curves, ways, False)
        if checked >= model.times[samples - 1]:
            lasts = checked
        else:
            memory.leaning = True
            _keep_up(model, scene, bounds, ways, command)
    memory.ways[0], memory.ways[1], memory.ways[2] = ways
    for way in range(2):
        memory.heights[way] = _height_wall(scene, curves, way)
    memory.certified = samples
    return Escape(LEANING if memory.leaning else RESERVED, choice.minimum.value, lasts)


@kernel
def _sidestep(
    model: Record,
    scene: Record,
    bounds: Record,
    curves: Record,
    ways: Ways,
    threat: int,
    command: FloatArray,
) -> bool:
    """Suppose that a manoeuvre is flown only across the threat's approach, if that can help.

    It makes up for a lag or a ramp, which carries a dodge on. A vehicle whose response is mostly
    delay would follow each axis's step by itself, and be twisted.
    """
    x, y = approach(model, scene, threat, command)
    axis = int(abs(x) > abs(y))
    way, rise = ways[axis], model.lateness[axis] - model.delay[axis]
    if rise <= model.delay[axis]:
        return False
    if curves.candidate[axis, way] >= -scene.push[axis, 1 - way]:
        return False  # The earlier commands set the bound, not this one.
    command[axis] = sign(way) * bounds.hard[axis, way]
    suppose(model, scene, curves, command, False)
    return True


@kernel
def _keep_up(model: Record, scene: Record, bounds: Record, ways: Ways, command: FloatArray) -> None:
    """Raise a command, towards a manoeuvre, to the least that the earlier ones leave."""
    for axis in range(model.dimensions):
        way = ways[axis]
        if way != FREE:
            least = min(-scene.push[axis, 1 - way], bounds.hard[axis, way])
            command[axis] = sign(way) * max(sign(way) * command[axis], least)


@kernel
def _commitment(
    model: Record, scene: Record, memory: Record, curves: Record, samples: int, threat: int
) -> int:
    """Return whether to fly the reserve: FLOWN, FLOWN_OUT or NONE.

    It was certified before the reaction time was spent, so it stands until it fails even at best.
    In a crowd, though, nobody flees a vehicle that stands still.
    """
    moving = is_moving(model, scene, scene.others[threat])
    if not (moving or scene.count == 1):
        return NONE
    hoped, left = (
        safe_for(model, scene, curves, _recall(memory), True),
        memory.promised_until - memory.clock,
    )
    void = left == -math.inf
    if not (memory.sent or void):  # Without the time, nobody knows when a promise runs out.
        left = math.inf
    if left > 0 and hoped >= min(left, model.times[min(samples, memory.certified, HORIZON) - 1]):
        # Ages and errors may excuse a vehicle inside the box, so the escape goes on, unpromised.
        return FLOWN_OUT if in_collision(model, scene, threat) else FLOWN
    # With no promise, the same way is still the best for as long as it leaves time to dodge. But a
    # promise that has simply run out between walls, or in a crowd, has led nowhere.
    spent = left <= 0 and not void and curves.two_sided
    return FLOWN_OUT if moving and not spent and hoped >= foresight(model, scene) else NONE


@kernel
def _fly(
    model: Record,
    scene: Record,
    memory: Record,
    bounds: Record,
    curves: Record,
    command: FloatArray,
) -> float:
    """Make `command` the reserve's. Return for how long (s) that is sure to work."""
    ways = _recall(memory)
    for axis in range(model.dimensions):
        if ways[axis] != FREE:
            command[axis] = sign(ways[axis]) * bounds.hard[axis, ways[axis]]
    for way in range(2 * (ways[Z] == FREE)):
        memory.heights[way] = wall = min(memory.heights[way], _height_wall(scene, curves, way))
        if wall < math.inf:
            most = max(hard_law(model, scene, Z, way, wall), -bounds.hard[Z, 1 - way])
            command[Z] = sign(way) * min(sign(way) * command[Z], most)
    endless = memory.promised_until == math.inf
    return math.inf if endless else safe_for(model, scene, curves, ways, False)
