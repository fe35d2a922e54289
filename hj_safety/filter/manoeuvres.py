"""Choosing the sides: the maximum over manoeuvres, with ties broken so that two vehicles part."""

from typing import NamedTuple

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import FAR, MINUS, PLUS, Model
from hj_safety.filter.reconstruction import Minimum, Ways, least_over_others

# Values (m), and offsets between vehicles, that differ by less than this are equal.
TIE = 1e-9


class Choice(NamedTuple):
    """A manoeuvre, its value against all others, and the vehicle that sets that value."""

    ways: Ways
    minimum: Minimum
    threat: int


@kernel
def nearest(model: Model, own: FloatArray, others: FloatArray) -> int:
    """Return the vehicle that is closest to the collision box."""
    closest, least = 0, FAR
    for index in range(len(others)):
        distance = -FAR
        for axis in range(model.settings.dimensions):
            distance = max(
                distance, abs(own[axis] - others[index, axis]) - model.axes[axis].half_size
            )
        if distance < least:
            closest, least = index, distance
    return closest


@kernel
def away_from(model: Model, own: FloatArray, other: FloatArray) -> Ways:
    """Return the sides that lead away from a vehicle; where none does, those that keep right.

    Every term changes sign when the two vehicles swap roles, so they get opposite answers.
    """
    x, y, z = _offset(own, other, 0), _offset(own, other, 1), _offset(own, other, 2)
    if model.settings.dimensions == 2:
        return _first_side(x, -y, 0.0), _first_side(y, x, 0.0), MINUS
    return _first_side(x, -y, z), _first_side(y, x, z), _first_side(z, x, y)


@kernel
def _offset(own: FloatArray, other: FloatArray, axis: int) -> float:
    offset = own[axis] - other[axis]
    return float(offset if abs(offset) > TIE else own[3 + axis] - other[3 + axis])


@kernel
def _first_side(first: float, second: float, third: float) -> int:
    decisive = first if abs(first) > TIE else second if abs(second) > TIE else third
    return PLUS if decisive >= 0 else MINUS


@kernel
def variant(preferred: Ways, number: int) -> Ways:
    """Return the `number`th manoeuvre: the preferred one, its right, its left, its opposite."""
    x, y, z = preferred
    right, left = number & 1, (number >> 1) & 1
    flip_x, flip_y = (right, left) if x == y else (left, right)
    return x ^ flip_x, y ^ flip_y, z ^ (number >> 2)


@kernel
def best_manoeuvre(model: Model, own: FloatArray, others: FloatArray, samples: int) -> Choice:
    """Return the maximum over sides of the minimum over others, from `model.gaps`."""
    threat = nearest(model, own, others)
    preferred = away_from(model, own, others[threat])
    best = Choice(preferred, Minimum(-2 * FAR, 0, 0.0), threat)
    for number in range(1 << model.settings.dimensions):
        ways, enough = variant(preferred, number), best.minimum.value + TIE
        minimum, threat = least_over_others(model.gaps, len(others), ways, samples, enough, threat)
        if minimum.value > enough:
            best = Choice(ways, minimum, threat)
    return best
