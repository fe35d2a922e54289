"""Which inputs can be used, and which states break the problem's assumptions."""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import OTHER, OWN, Model

# Larger numbers count as infinite: their squares would lose the millimetres that matter.
HUGE = 1e9
# A speed limit counts as broken from here on: the own speed law may overshoot nearly so far.
OWN_OVERSPEED = 1.1
OTHER_OVERSPEED = 1.0 + 1e-6


@kernel
def is_usable(numbers: FloatArray) -> bool:
    """Return whether every number is finite and not huge."""
    usable = True
    for index in range(len(numbers)):
        usable &= abs(numbers[index]) < HUGE
    return usable


@kernel
def outside_model(model: Model, own: FloatArray, others: FloatArray, velocity_error: float) -> bool:
    """Return whether a vehicle is surely faster than declared, or the own one is past the fence."""
    outside = False
    for axis in range(model.settings.dimensions):
        outside |= not model.axes[axis].lower <= own[axis] <= model.axes[axis].upper
        own_limit = model.limits[OWN, axis].speed * OWN_OVERSPEED + velocity_error
        outside |= abs(own[3 + axis]) > own_limit
        other_limit = model.limits[OTHER, axis].speed * OTHER_OVERSPEED + velocity_error
        for index in range(len(others)):
            outside |= abs(others[index, 3 + axis]) > other_limit
    return outside
