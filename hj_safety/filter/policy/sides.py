"""Which manoeuvre wins a tie. Two vehicles that both run the filter get opposite answers."""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import FAR, FREE, Record, Ways
from hj_safety.filter.core.scene import side_away, widest_gap
from hj_safety.filter.policy.tuning import STILL

MANOEUVRES = 12


@kernel
def preferred_sides(model: Record, scene: Record) -> Ways:
    """Return the sides that lead away from the nearest vehicle."""
    index = nearest_vehicle(model, scene)
    return side_away(scene, index, 0), side_away(scene, index, 1), side_away(scene, index, 2)


@kernel
def variant(preferred: Ways, number: int) -> Ways:
    """Return the `number`th manoeuvre: the preferred one, its right, its left, its opposite.

    Those four are level. They repeat from 4 on with the preferred side of z, and from 8 on with
    the other.
    """
    x, y, z = preferred
    right, left = number & 1, (number >> 1) & 1
    flip_x, flip_y = (right, left) if x == y else (left, right)
    return x ^ flip_x, y ^ flip_y, FREE if number < 4 else z ^ (number >> 3)


@kernel
def nearest_vehicle(model: Record, scene: Record) -> int:
    """Return the place in the scene of the one that is least far outside its collision box."""
    nearest, least = 0, FAR
    for index in range(scene.count):
        gap = widest_gap(model, scene, index)[1]
        if gap < least:
            nearest, least = index, gap
    return nearest


@kernel
def is_moving(model: Record, scene: Record, state: FloatArray) -> bool:
    """Return whether a vehicle is surely not standing still."""
    moving = False
    for axis in range(model.dimensions):
        moving |= abs(state[3 + axis]) > STILL + scene.velocity_error[axis]
    return moving
