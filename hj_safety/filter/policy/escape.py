"""Which manoeuvre to offer as the backup, and how to bend the command so that it holds."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.backup import fly, samples_owed, stands, time_left
from hj_safety.filter.core.certificate import fails_after, suppose, value_of
from hj_safety.filter.core.model import FAR, FOR_EVER, FREE, HORIZON, Record, Ways, sign
from hj_safety.filter.policy.choice import best_manoeuvre, no_choice
from hj_safety.filter.policy.manoeuvres import (
    LEVEL,
    apart_in_height,
    approach,
    bit_of,
    flyable,
    retreats,
    wrong_side,
)
from hj_safety.filter.policy.sides import is_moving, preferred_sides
from hj_safety.filter.policy.smoothing import least_change
from hj_safety.filter.policy.tuning import FORESIGHT

# The backup is not renewed; the command is left as it is; or it is bent towards the escape.
NONE, UNBENT, BENT = range(3)


@kernel
def offer_escape(
    model: Record,
    scene: Record,
    memory: Record,
    curves: Record,
    guide: Record,
    proposal: Record,
    smooth: bool,
) -> int:
    """Propose the best manoeuvre: a level one on the right side, then the backup's, then any."""
    command, backup, preferred = proposal.command, memory.backup, preferred_sides(model, scene)
    held = backup.ways[0], backup.ways[1], backup.ways[2]
    committed = bit_of(preferred, held) if guide.committed else 0
    favourite, guide.leaning = committed * guide.leaning, False
    samples, usable = (
        samples_owed(model, scene, memory, curves, True),
        flyable(model, scene, preferred),
    )
    retreat = retreats(model, scene, curves, preferred, command) if scene.near else 0
    # Near a wall, running ahead of the traffic only ends in a corner.
    usable &= ~(retreat * (curves.required < HORIZON))
    smooth &= scene.near > 0
    suppose(model, scene, curves, command, smooth)

    tried = (LEVEL & ~(retreat | wrong_side(model, scene, curves, preferred, command))) | favourite
    best = no_choice(preferred, -FAR)
    best = best_manoeuvre(model, scene, curves, preferred, tried, favourite, samples, best)
    threat, bent = curves.intruders[best.threat], False
    if best.minimum.value <= 0 and committed and scene.near:
        among = (committed | apart_in_height(model, scene, preferred, threat)) & usable & ~tried
        best = best_manoeuvre(model, scene, curves, preferred, among, favourite, samples, best)
        tried |= among
        if best.minimum.value <= 0 and stands(model, scene, memory, curves):
            if _lets_expire(model, scene, memory, guide, threat, True):
                return _offer(proposal, held, NONE)
            bent = _sidestep(model, scene, curves, guide, held, threat, samples, command)
            if not bent:
                return _offer(proposal, best.ways, UNBENT)  # The gate will fly the backup.
            best = no_choice(preferred, 0.0)
            best = best_manoeuvre(model, scene, curves, preferred, committed, 0, samples, best)
        elif best.minimum.value <= 0 and _worth_flying_on(
            model, scene, memory, curves, guide, threat
        ):
            fly(model, scene, backup, guide.binding, command)
            return _offer(proposal, held, BENT)
    if best.minimum.value <= 0:
        among = usable & ~tried
        best = best_manoeuvre(model, scene, curves, preferred, among, favourite, samples, best)
    if best.minimum.value <= 0 and samples == FOR_EVER:
        samples = HORIZON
        best = best_manoeuvre(model, scene, curves, preferred, usable, favourite, samples, best)
    threat = curves.intruders[best.threat]
    if best.minimum.value <= 0 or _lets_expire(model, scene, memory, guide, threat, False):
        return _offer(proposal, best.ways, NONE)
    if smooth:
        guide.leaning = least_change(model, scene, guide, curves, best, command)
        # That value took the command to be no worse than the earlier ones. It may be.
        if not _survives(model, scene, curves, command, best.ways, samples):
            guide.leaning = True
            _keep_up(model, scene, guide, best.ways, command)
    return _offer(proposal, best.ways, BENT if bent or guide.leaning else UNBENT)


@kernel
def _offer(proposal: Record, ways: Ways, state: int) -> int:
    proposal.ways[0], proposal.ways[1], proposal.ways[2] = ways
    proposal.renews = state != NONE
    return state


@kernel
def _lets_expire(
    model: Record, scene: Record, memory: Record, guide: Record, threat: int, refused: bool
) -> bool:
    """Return whether to renew the backup no more, so as to get nearer to a vehicle that is still.

    In a crowd, a goal may lie nearer to one than any escape allows. Once a command has been
    `refused` for that, this lasts until the promise has run out and there has been time to get on.
    """
    if scene.near < 2 or not scene.timed or is_moving(model, scene, scene.others[threat]):
        guide.expiring_until = 0.0
    elif refused:
        left = min(memory.backup.expiry - memory.clock, model.times[HORIZON])
        guide.expiring_until = memory.clock + left + model.times[scene.short_look - 1]
    return bool(memory.clock < guide.expiring_until)


@kernel
def _survives(
    model: Record, scene: Record, curves: Record, command: FloatArray, ways: Ways, samples: int
) -> bool:
    suppose(model, scene, curves, command, False)
    return value_of(model, scene, curves, ways, samples, 0.0)[0].value > 0


@kernel
def _sidestep(
    model: Record,
    scene: Record,
    curves: Record,
    guide: Record,
    ways: Ways,
    threat: int,
    samples: int,
    command: FloatArray,
) -> bool:
    """Fly a manoeuvre only across the threat's approach, if it survives that. Return whether.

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
    before, command[axis] = command[axis], sign(way) * guide.binding[axis, way]
    survives = _survives(model, scene, curves, command, ways, samples)
    if not survives:
        command[axis] = before
    return survives


@kernel
def _keep_up(model: Record, scene: Record, guide: Record, ways: Ways, command: FloatArray) -> None:
    """Raise a command, towards a manoeuvre, to the least that the earlier ones leave."""
    for axis in range(model.dimensions):
        way = ways[axis]
        if way != FREE:
            least = min(-scene.push[axis, 1 - way], guide.binding[axis, way])
            command[axis] = sign(way) * max(sign(way) * command[axis], least)


@kernel
def _worth_flying_on(
    model: Record, scene: Record, memory: Record, curves: Record, guide: Record, threat: int
) -> bool:
    """Return whether a backup that has ended is still the best way, and leaves time to dodge.

    One that has simply expired between walls, or in a crowd, has led nowhere.
    """
    spent = -math.inf < time_left(model, scene, memory, curves) <= 0 and curves.two_sided
    newcomer = scene.serials[threat] > guide.seen
    if spent or newcomer or not is_moving(model, scene, scene.others[threat]):
        return False
    dodge = scene.own_age + model.lateness[0] + FORESIGHT * scene.sidestep_time
    return bool(fails_after(model, scene, curves, memory.backup) >= dodge)
