"""The accelerations that keep the own limits and the fence. Manoeuvres fly along its edges."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import HOLD, MINUS, OWN, PLUS, Model, Record, sign
from hj_safety.filter.scene import Scene


@kernel
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@kernel
def speed_law(limits: Record, velocity: float, settling: float) -> float:
    """Return the most acceleration towards + that eases into the speed limit."""
    return clip((limits.speed - velocity) / settling, -limits.acceleration, limits.acceleration)


@kernel
def overshoot(acceleration: float, settling: float) -> float:
    """Return the most (m/s) by which the speed law passes the limit: when all its lag is delay."""
    return acceleration * settling / 2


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
def wall_distance(model: Model, scene: Scene, axis: int, way: int) -> float:
    """Return how far (m) the fence is at least, that way."""
    return float(
        sign(way) * (model.fixed.walls[way, axis] - scene.own[axis]) - scene.position_error
    )


@kernel
def edges(model: Model, scene: Scene, axis: int, fenced: bool) -> tuple[float, float]:
    """Return the least and the most acceleration allowed on an axis."""
    limits, velocity, settling = model.limits[OWN, axis], scene.own[3 + axis], scene.settling
    lowest, highest = -speed_law(limits, -velocity, settling), speed_law(limits, velocity, settling)
    if not fenced:
        return lowest, highest
    below, above = wall_distance(model, scene, axis, MINUS), wall_distance(model, scene, axis, PLUS)
    floor = -fence_law(limits.acceleration, below, scene.velocity_error - velocity, settling)
    ceiling = fence_law(limits.acceleration, above, scene.velocity_error + velocity, settling)
    if floor > ceiling:  # Ages and errors leave no room: heed the wall that we are heading for.
        heading = velocity + (below - above) / (4 * settling)
        floor = ceiling = ceiling if heading > 0 else floor
    floor, ceiling = min(floor, highest), max(ceiling, lowest)  # Return within the speed limit.
    return clip(lowest, floor, ceiling), clip(highest, floor, ceiling)


@kernel
def fly(model: Model, scene: Scene, axis: int, way: int) -> float:
    """Return the acceleration of one axis of a manoeuvre."""
    lowest, highest = edges(model, scene, axis, model.fixed.fenced > 0)
    if way != HOLD:
        return highest if way == PLUS else lowest
    braking = brake_law(model.limits[OWN, axis].acceleration, scene.own[3 + axis], scene.settling)
    return clip(braking, lowest, highest)


@kernel
def keep_in_envelope(model: Model, scene: Scene, command: FloatArray) -> tuple[bool, bool]:
    """Cut `command` to the envelope. Return whether the own limits cut it, and the fence."""
    by_limits = by_fence = False
    for axis in range(model.fixed.dimensions):
        lowest, highest = edges(model, scene, axis, False)
        allowed = limited = clip(command[axis], lowest, highest)
        if model.fixed.fenced:
            lowest, highest = edges(model, scene, axis, True)
            allowed = clip(limited, lowest, highest)
        if allowed != command[axis]:
            by_limits, by_fence = True, by_fence or allowed != limited
            command[axis] = allowed
    return by_limits, by_fence
