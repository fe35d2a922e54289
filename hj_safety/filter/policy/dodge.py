"""With no certificate, dodge a vehicle only if it is really on its way to hit.

Against the worst that the others could do, every command then loses, so ranking them that way says
little. They are ranked instead against what the others are doing: holding their velocities.
"""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import FORGIVEN, INTRUDER, TOO_HARD
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z, accelerate, clip, sign
from hj_safety.filter.core.reconstruction import reconstruct
from hj_safety.filter.core.scene import TIE, side_away
from hj_safety.filter.policy.sides import is_moving, preferred_sides
from hj_safety.filter.policy.tuning import AMPLE, CALM, DODGE_FORESIGHT
from hj_safety.problem.definition import MAX_OTHERS

SAMPLES = 9
OPTIONS = 6  # On each level axis: the command as it is, and five even steps between the bounds.
MOST_NEAR = 32

DODGE = np.dtype(
    [
        ("times", "f8", (SAMPLES,)),
        ("options", "f8", (3, OPTIONS)),
        ("paths", "f8", (3, OPTIONS, SAMPLES)),
        ("gaps", "f8", (MOST_NEAR, 3, OPTIONS, SAMPLES)),
    ]
)


@kernel
def foresight(model: Record, scene: Record) -> float:
    """Return how far (s) a dodge looks ahead: long enough to react and to step well clear."""
    return float(scene.own_age + model.lateness[0] + DODGE_FORESIGHT * scene.sidestep_time)


@kernel
def dodge(model: Record, scene: Record, guide: Record, room: Record, command: FloatArray) -> bool:
    """Change `command` as little as will miss everyone, or else for the widest miss.

    Return whether it was changed.
    """
    ample = AMPLE * min(model.half_size[0], model.half_size[1]) + 2 * scene.position_error[0]
    _lay_out_options(model, scene, guide, room, command)
    count, threatened = 0, False
    for index in range(scene.count):
        if count < MOST_NEAR and _comes_near(model, scene, room, index, room.gaps[count], ample):
            if _can_hit(model, scene, guide, index):
                # One that runs this filter comes close too, so only contact counts.
                close = ample * (scene.breaches[index] != TOO_HARD)
                threatened |= _miss(room, count, count + 1, 0, 0, ample, -FAR) < close
            count += 1
    best_x, best_y, best = 0, 0, -FAR
    for option in range(OPTIONS**2 * threatened):
        x, y = option // OPTIONS, option % OPTIONS
        change = 0.0
        for axis in range(2):
            value = room.options[axis, y if axis else x]
            change += abs(value - command[axis]) + abs(value - guide.last_command[axis])
        cost = CALM * ample * change / model.acceleration[0]
        if ample - cost > best + TIE:
            score = _miss(room, 0, count, x, y, ample, best + cost) - cost
            if score > best + TIE:
                best_x, best_y, best = x, y, score
    command[0], command[1] = room.options[0, best_x], room.options[1, best_y]
    return best_x + best_y > 0


@kernel
def _can_hit(model: Record, scene: Record, guide: Record, index: int) -> bool:
    """A peer that has kept its box never can. One at rest only can if we cannot stop short."""
    if scene.contracts[index] != INTRUDER:
        left = scene.breaches[index] >= FORGIVEN
        return bool(left and is_moving(model, scene, scene.others[index]))
    overrun = not guide.apart[scene.serials[index] % MAX_OTHERS] and is_moving(
        model, scene, scene.own
    )
    return overrun or is_moving(model, scene, scene.others[index])


@kernel
def _lay_out_options(
    model: Record, scene: Record, guide: Record, room: Record, command: FloatArray
) -> None:
    """Predict the own path under each option: it coasts until the command acts, then flies it."""
    late, preferred = scene.own_age + model.lateness[0], preferred_sides(model, scene)
    for sample in range(SAMPLES):
        room.times[sample] = foresight(model, scene) * sample / (SAMPLES - 1)
    for axis in range(model.dimensions):
        way, velocity = preferred[axis], scene.own[3 + axis]
        first = sign(way) * guide.binding[axis, way]
        step = -sign(way) * (guide.binding[axis, MINUS] + guide.binding[axis, PLUS]) / (OPTIONS - 2)
        lowest = min(-scene.fence[axis, MINUS] - scene.own[axis], 0.0)
        highest = max(scene.fence[axis, PLUS] - scene.own[axis], 0.0)
        for option in range(OPTIONS if axis < Z else 1):
            value = first + step * (option - 1) if option else command[axis]
            room.options[axis, option], side = value, math.copysign(1.0, value)
            for sample in range(SAMPLES):
                acting = max(room.times[sample] - late, 0.0)
                flown, _ = accelerate(
                    side * velocity, max(abs(value), TIE), model.speed[axis], acting
                )
                path = velocity * (room.times[sample] - acting) + side * flown
                room.paths[axis, option, sample] = clip(path, lowest, highest)


@kernel
def _comes_near(
    model: Record, scene: Record, room: Record, index: int, gaps: FloatArray, ample: float
) -> bool:
    """Fill each option's gaps to one vehicle. Return whether each axis has one short of ample."""
    time = room.times[SAMPLES - 1]
    for axis in range(model.dimensions):  # Most are out of reach whatever the option.
        speeds = abs(scene.own[3 + axis]) + abs(scene.others[index, 3 + axis])
        reach = speeds * (time + scene.ages[index]) + model.acceleration[axis] * time**2 / 2
        size = scene.sizes[index, axis]
        if abs(scene.others[index, axis] - scene.own[axis]) > reach + size + ample:
            return False
    for sample in range(SAMPLES):
        gaps[Z, 0, sample] = -FAR
    for axis in range(model.dimensions):
        velocity, least = scene.others[index, 3 + axis], FAR
        start = scene.others[index, axis] - scene.own[axis]
        start += velocity * (scene.ages[index] - scene.own_age)
        for option in range(OPTIONS if axis < Z else 1):
            side = -sign(side_away(scene, index, axis))
            for sample in range(SAMPLES):
                # Each sample is measured on the last one's side, so that passing shows as contact.
                offset = start + velocity * room.times[sample] - room.paths[axis, option, sample]
                gaps[axis, option, sample] = gap = side * offset - scene.sizes[index, axis]
                side, least = side if side * offset > -TIE else -side, min(least, gap)
        if least >= ample:
            return False
    return True


@kernel
def _miss(room: Record, first: int, end: int, x: int, y: int, ample: float, needed: float) -> float:
    """Return these vehicles' narrowest miss (m) after this moment, from `needed` to `ample`."""
    for near in range(first, end):
        gaps = room.gaps[near]
        ample = reconstruct(
            gaps[0, x, 1:], gaps[1, y, 1:], gaps[Z, 0, 1:], SAMPLES - 1, ample, needed
        ).value
    return ample
