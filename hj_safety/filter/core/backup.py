"""The backup: a certified escape with an expiry. These only read it; gate.py writes it."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.certificate import fails_after
from hj_safety.filter.core.model import FOR_EVER, FREE, HORIZON, MINUS, Record, Z, sign
from hj_safety.filter.core.stopping import hard_law


@kernel
def time_left(model: Record, scene: Record, memory: Record, curves: Record) -> float:
    """Return the time (s) until the backup expires, or -inf if an assumption has broken.

    A vehicle that has come within reach was more than a horizon away at the last decision.
    """
    if scene.upset or scene.outside:
        return -math.inf
    left = memory.backup.expiry - memory.clock
    if scene.entered or curves.required < FOR_EVER:
        left = min(left, model.times[HORIZON] - scene.elapsed)
    return float(left)


@kernel
def samples_owed(model: Record, scene: Record, memory: Record, curves: Record, renews: bool) -> int:
    """Return how far a new backup must be certified: to the old one's expiry, and as required."""
    samples, left = curves.required, time_left(model, scene, memory, curves)
    if not renews and scene.timed and 0 < left < math.inf:
        samples = 2
    while samples < HORIZON and model.times[samples - 1] < left:
        samples += 1
    return int(samples)


@kernel
def stands(model: Record, scene: Record, memory: Record, curves: Record) -> bool:
    """Return whether there is a backup that has neither expired nor been proved wrong.

    It was certified before the reaction time was spent. So only if it fails even at best has an
    assumption broken unseen.
    """
    left = time_left(model, scene, memory, curves)
    look = model.times[min(curves.required, HORIZON) - 1]
    if scene.timed or abs(left) == math.inf:
        return left > 0 and fails_after(model, scene, curves, memory.backup) >= min(left, look)
    # Without the time, its true expiry may be sooner or later than `left` says.
    return left > 0 or fails_after(model, scene, curves, memory.backup) >= look


@kernel
def descends_for_ever(scene: Record, way: int) -> bool:
    """Return whether flying z that way would end on the ground, for want of a floor."""
    return bool(way == MINUS and (scene.fence[Z, MINUS] == math.inf or scene.landing_speed > 0))


@kernel
def fly(
    model: Record, scene: Record, backup: Record, allowed: FloatArray, command: FloatArray
) -> None:
    """Make `command` the backup's: all that is `allowed` each way, or z within its heights."""
    for axis in range(model.dimensions):
        way = backup.ways[axis]
        if way != FREE:
            command[axis] = sign(way) * allowed[axis, way]
            continue
        for way in range(2):
            most = max(hard_law(model, scene, Z, way, backup.heights[way]), -allowed[Z, 1 - way])
            command[Z] = sign(way) * min(sign(way) * command[Z], most)
