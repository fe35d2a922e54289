"""Which inputs can be used, and which states break the problem's assumptions."""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import overshoot
from hj_safety.filter.model import MINUS, OTHER, OWN, PLUS, Model
from hj_safety.filter.scene import Scene

# Larger numbers count as infinite: their squares would lose the millimetres that matter.
HUGE = 1e9
ROUNDING = 1e-6  # m/s


@kernel
def is_usable(numbers: FloatArray) -> bool:
    """Return whether every number is finite and not huge."""
    usable = True
    for index in range(len(numbers)):
        usable &= abs(numbers[index]) < HUGE
    return usable


@kernel
def is_usable_scene(scene: Scene) -> bool:
    """Return whether every state is usable, and every age and error is too and is not negative."""
    usable = is_usable(scene.own)
    for index in range(len(scene.others)):
        usable &= is_usable(scene.others[index]) and 0 <= scene.ages[index] < HUGE
    for allowance in (scene.own_age, scene.position_error, scene.velocity_error):
        usable &= 0 <= allowance < HUGE
    return usable


@kernel
def outside_model(model: Model, scene: Scene) -> bool:
    """Return whether a vehicle is surely faster than declared, or the own one is past the fence."""
    outside, walls = False, model.fixed.walls
    for axis in range(model.fixed.dimensions):
        outside |= not walls[MINUS, axis] <= scene.own[axis] <= walls[PLUS, axis]
        own = model.limits[OWN, axis]
        own_limit = own.speed + overshoot(own.acceleration, scene.settling)
        outside |= abs(scene.own[3 + axis]) > own_limit + scene.velocity_error + ROUNDING
        other_limit = model.limits[OTHER, axis].speed + scene.velocity_error + ROUNDING
        for index in range(len(scene.others)):
            outside |= abs(scene.others[index, 3 + axis]) > other_limit
    return outside


@kernel
def in_collision(model: Model, scene: Scene) -> bool:
    """Return whether the states, taken as they are, put a vehicle inside the collision box."""
    for index in range(len(scene.others)):
        inside = True
        for axis in range(model.fixed.dimensions):
            inside &= abs(scene.own[axis] - scene.others[index, axis]) < model.fixed.half_size[axis]
        if inside:
            return True
    return False
