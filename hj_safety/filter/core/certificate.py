"""A manoeuvre's certified value: the minimum over intruders and time of the maximum over axes."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.gaps import bound_own, fill_gaps, fill_hoped, manoeuvre_gaps
from hj_safety.filter.core.model import FAR, FREE, HORIZON, Record, Ways, Z, sign
from hj_safety.filter.core.reconstruction import Minimum, first_contact, reconstruct


@kernel
def suppose(
    model: Record, scene: Record, curves: Record, command: FloatArray, as_before: bool
) -> None:
    """Prepare the curves for sending this command, or else one no worse than the earlier ones."""
    for axis in range(model.dimensions):
        for way in range(2):
            # The earlier commands set the bound, unless this one is below them all.
            candidate = min(
                math.inf if as_before else sign(way) * command[axis], -scene.push[axis, 1 - way]
            )
            curves.supposed &= candidate == curves.candidate[axis, way]
            curves.candidate[axis, way] = candidate
    if not curves.supposed:
        bound_own(model, scene, curves)
    curves.supposed = True


@kernel
def value_of(
    model: Record, scene: Record, curves: Record, ways: Ways, samples: int, needed: float
) -> tuple[Minimum, int]:
    """Return a manoeuvre's value (m), and the slot of the intruder that sets it.

    Above 0, it keeps them all out whatever they do. The search stops at one no more than `needed`.
    """
    least, threat = Minimum(FAR, -1, 0.0), 0
    for slot in range(curves.count):
        fill_gaps(model, scene, curves, slot, ways[Z] != FREE)
        x, y, z = manoeuvre_gaps(curves, slot, ways)
        found = reconstruct(x, y, z, samples, least.value, needed)
        if found.sample >= 0:
            least, threat = found, slot
        if least.value <= needed:
            break
    return least, threat


@kernel
def lasts(model: Record, scene: Record, curves: Record, ways: Ways) -> float:
    """Return for how long (s) a manoeuvre is sure to keep everyone out, up to the horizon."""
    last = HORIZON - 1
    for slot in range(curves.count):
        fill_gaps(model, scene, curves, slot, ways[Z] != FREE)
        x, y, z = manoeuvre_gaps(curves, slot, ways)
        last = first_contact(x, y, z, last, 0.0)
    return float(model.times[last])


@kernel
def fails_after(model: Record, scene: Record, curves: Record, backup: Record) -> float:
    """Return a time (s) by which a backup is sure to let an intruder in, or else the horizon.

    That is with an instant reaction and every error in our favour, the tables' too.
    """
    last, ways = HORIZON - 1, (backup.ways[0], backup.ways[1], backup.ways[2])
    for slot in range(curves.count):
        fill_hoped(model, scene, curves, slot, ways)
        x, y, z = curves.hoped[0], curves.hoped[1], curves.hoped[2]
        last = first_contact(x, y, z, last, -4 * model.error_bound)
    return float(model.times[last + 1])
