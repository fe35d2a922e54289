"""Which manoeuvres an escape may use. Each set is a bit mask over `sides.variant`'s numbers."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import MINUS, Record, Ways, Z, sign
from hj_safety.filter.scene import STILL
from hj_safety.filter.sides import MANOEUVRES, TIE, side_away, variant
from hj_safety.filter.steering import intended_velocity

LEVEL, PREFERRED_HEIGHT, OTHER_HEIGHT = 0x00F, 0x0F0, 0xF00
# A manoeuvre within this angle (rad) of the way that an intruder comes only runs ahead of it.
RETREAT = math.radians(30)


@kernel
def flyable(model: Record, scene: Record, preferred: Ways) -> int:
    """Return all manoeuvres but those that descend with no floor to stop them."""
    if model.dimensions == 2:
        return LEVEL
    floored = scene.fence[Z, MINUS] < math.inf and scene.landing_speed == 0
    descending = PREFERRED_HEIGHT if preferred[Z] == MINUS else OTHER_HEIGHT
    return (LEVEL | PREFERRED_HEIGHT | OTHER_HEIGHT) ^ (0 if floored else descending)


@kernel
def approach(model: Record, scene: Record, index: int, wanted: FloatArray) -> tuple[float, float]:
    """Return the level direction in which a vehicle moves, seen from where the planner is going."""
    own_x, own_y = intended_velocity(model, scene, wanted)
    x, y = scene.others[index, 3] - own_x, scene.others[index, 4] - own_y
    speed = math.sqrt(x * x + y * y) + 1e-12
    return x / speed, y / speed


@kernel
def retreats(
    model: Record, scene: Record, curves: Record, preferred: Ways, wanted: FloatArray
) -> int:
    """Return the manoeuvres that would let a lone intruder push us along."""
    if curves.count == 1:
        x, y = approach(model, scene, curves.intruders[0], wanted)
        for number in range(4):
            ways = variant(preferred, number)
            if sign(ways[0]) * x + sign(ways[1]) * y > math.sqrt(2) * math.cos(RETREAT):
                return 0x111 << number
    return 0


@kernel
def long_way_round(scene: Record, curves: Record, preferred: Ways) -> int:
    """Return the level manoeuvres that would cross to the other side of a lone intruder's track.

    The side is that on which the two would pass if both held their velocities.
    """
    own, other = scene.own, scene.others[curves.intruders[0]]
    x, y = own[0] - other[0], own[1] - other[1]
    speed_x, speed_y = other[3] - own[3], other[4] - own[4]
    doubt = STILL + 2 * max(scene.velocity_error[0], scene.velocity_error[1])
    if curves.count > 1 or x * speed_x + y * speed_y <= doubt * math.hypot(x, y):
        return 0  # It is not surely coming nearer.
    miss, crossing = x * speed_y - y * speed_x, 0
    for number in range(4):
        ways = variant(preferred, number)
        crossing |= (miss * (sign(ways[0]) * speed_y - sign(ways[1]) * speed_x) < -TIE) << number
    return crossing


@kernel
def apart_in_height(model: Record, scene: Record, preferred: Ways, index: int) -> int:
    """Return the manoeuvres that widen a gap in z to an intruder, if there is one already."""
    if abs(scene.others[index, Z] - scene.own[Z]) <= model.half_size[Z]:
        return 0
    return PREFERRED_HEIGHT if side_away(scene, index, Z) == preferred[Z] else OTHER_HEIGHT


@kernel
def bit_of(preferred: Ways, ways: Ways) -> int:
    """Return the set of one manoeuvre."""
    for number in range(MANOEUVRES):
        if variant(preferred, number) == ways:
            return 1 << number
    return 0
