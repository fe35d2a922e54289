"""The accelerations that keep the own limits and the fence. Manoeuvres fly along its edges."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.model import HOLD, OWN, QUICKEST_SETTLING, Model, Record, sign


@kernel
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@kernel
def settling_time(model: Model, own_age: float) -> float:
    """Return the time constant (s) of the laws below: a quicker one would ring with the lag."""
    return float(max(model.settings.reaction_time + own_age, QUICKEST_SETTLING))


@kernel
def speed_law(limits: Record, velocity: float, settling: float) -> float:
    """Return the most acceleration towards + that eases into the speed limit."""
    return clip((limits.speed - velocity) / settling, -limits.acceleration, limits.acceleration)


@kernel
def fence_law(acceleration: float, distance: float, velocity: float, settling: float) -> float:
    """Return the most acceleration towards a wall that can still stop short of it.

    It is full braking from the speed at which `settling` more seconds of full acceleration,
    followed by full braking, would end at the wall.
    """
    gained = acceleration * settling
    last_speed = math.sqrt(2 * max(acceleration * distance + gained**2, 0.0)) - 2 * gained
    return clip(2 * (last_speed - velocity) / settling - acceleration, -acceleration, acceleration)


@kernel
def brake_law(acceleration: float, velocity: float, settling: float) -> float:
    """Return the acceleration that comes to rest."""
    return clip(-velocity / (2 * settling), -acceleration, acceleration)


@kernel
def wall_distance(model: Model, axis: int, side: float, own: FloatArray, doubt: Doubt) -> float:
    """Return how far (m) the fence is at least, on that side."""
    wall = model.axes[axis].upper if side > 0 else model.axes[axis].lower
    return float(side * (wall - own[axis]) - doubt.position_error)


@kernel
def edges(
    model: Model, axis: int, own: FloatArray, doubt: Doubt, fenced: bool
) -> tuple[float, float]:
    """Return the least and the most acceleration allowed on an axis."""
    limits = model.limits[OWN, axis]
    settling = settling_time(model, doubt.own_age)
    velocity = own[3 + axis]
    lowest, highest = -speed_law(limits, -velocity, settling), speed_law(limits, velocity, settling)
    if not fenced:
        return lowest, highest
    below = wall_distance(model, axis, -1.0, own, doubt)
    above = wall_distance(model, axis, 1.0, own, doubt)
    floor = -fence_law(limits.acceleration, below, doubt.velocity_error - velocity, settling)
    ceiling = fence_law(limits.acceleration, above, doubt.velocity_error + velocity, settling)
    if floor > ceiling:  # Both walls push at once: balance them.
        floor = ceiling = (floor + ceiling) / 2
    return clip(lowest, floor, ceiling), clip(highest, floor, ceiling)


@kernel
def fly(model: Model, axis: int, way: int, own: FloatArray, doubt: Doubt) -> float:
    """Return the acceleration of one axis of a manoeuvre."""
    lowest, highest = edges(model, axis, own, doubt, model.settings.fenced > 0)
    if way != HOLD:
        return highest if sign(way) > 0 else lowest
    settling = settling_time(model, doubt.own_age)
    braking = brake_law(model.limits[OWN, axis].acceleration, own[3 + axis], settling)
    return clip(braking, lowest, highest)
