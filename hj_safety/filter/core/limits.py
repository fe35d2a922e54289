"""The own limits on acceleration and speed, and the fence."""

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, Record, Z, clip, sign
from hj_safety.filter.core.stopping import position_doubt
from hj_safety.tables.response import SETTLING


@kernel
def settling_time(model: Record, scene: Record, axis: int) -> float:
    """Return the speed law's time constant (s). An old state slows it, or it would ring."""
    return float(model.settling[axis] + SETTLING * scene.own_age)


@kernel
def speed_law(model: Record, scene: Record, axis: int, velocity: float) -> float:
    """Return the most acceleration towards + that eases into the limit, even in a tailwind."""
    easing = (model.speed[axis] - velocity) / settling_time(model, scene, axis)
    limit = model.acceleration[axis]
    return clip(easing - model.trim[axis], -limit, limit)


@kernel
def most_allowed(model: Record, scene: Record, axis: int, way: int) -> float:
    """Return the most acceleration that the own limits allow that way."""
    return speed_law(model, scene, axis, sign(way) * scene.own[3 + axis])


@kernel
def lets_land(scene: Record, axis: int, way: int) -> bool:
    """Return whether a side of the fence is a floor that the planner may sink through."""
    return bool(axis == Z and way == MINUS and scene.landing_speed > 0)


@kernel
def fence_holds(model: Record, scene: Record, axis: int, way: int) -> bool:
    """Return whether a side of the fence is a wall: not if crossed, nor a floor to land on."""
    if lets_land(scene, axis, way):
        return False
    now = sign(way) * (scene.own[axis] + scene.own[3 + axis] * scene.own_age)
    return bool(now - position_doubt(model, scene, axis, scene.own_age) <= scene.fence[axis, way])


@kernel
def past_the_fence(model: Record, scene: Record) -> bool:
    """Return whether the own vehicle is surely outside the fence, other than to land."""
    past = False
    for axis in range(model.dimensions):
        for way in range(2):
            landing = lets_land(scene, axis, way)
            seen = sign(way) * scene.own[axis] - scene.position_error[axis] > scene.fence[axis, way]
            past |= not landing and (seen or not fence_holds(model, scene, axis, way))
    return past
