"""Which manoeuvres an escape may use. Each set is a bit mask over `sides.variant`'s numbers."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.backup import descends_for_ever
from hj_safety.filter.core.gaps import leading_edge
from hj_safety.filter.core.model import MINUS, TAIL, Record, Ways, Z, accelerate, norm, sign
from hj_safety.filter.core.scene import TIE, side_away
from hj_safety.filter.policy.sides import MANOEUVRES, variant
from hj_safety.filter.policy.tuning import LEAD, RETREAT, STILL

LEVEL, PREFERRED_HEIGHT, OTHER_HEIGHT = 0x00F, 0x0F0, 0xF00


@kernel
def flyable(model: Record, scene: Record, preferred: Ways) -> int:
    """Return all manoeuvres but those that descend with no floor to stop them."""
    if model.dimensions == 2:
        return LEVEL
    floored = not descends_for_ever(scene, MINUS)
    descending = PREFERRED_HEIGHT if preferred[Z] == MINUS else OTHER_HEIGHT
    return (LEVEL | PREFERRED_HEIGHT | OTHER_HEIGHT) ^ (0 if floored else descending)


@kernel
def approach(model: Record, scene: Record, index: int, wanted: FloatArray) -> tuple[float, float]:
    """Return the level direction in which a vehicle moves, seen from where the planner is going."""
    x = scene.others[index, 3] - scene.own[3] - LEAD * wanted[0]
    y = scene.others[index, 4] - scene.own[4] - LEAD * wanted[1]
    speed = norm(x, y) + 1e-12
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
def wrong_side(
    model: Record, scene: Record, curves: Record, preferred: Ways, wanted: FloatArray
) -> int:
    """Return the level manoeuvres that go round a lone intruder on the wrong side.

    That is one with no room to pass, or else the one on which the two were not going to pass.
    """
    if curves.count > 1:
        return 0
    index = curves.intruders[0]
    walled = curves.two_sided and _along_a_wall(model, scene, curves, preferred, index, wanted)
    return int(walled) if walled else _across_the_track(scene, preferred, index)


@kernel
def _along_a_wall(
    model: Record, scene: Record, curves: Record, preferred: Ways, index: int, wanted: FloatArray
) -> int:
    """Return the one that ends at a wall within the intruder's reach, and then only runs ahead.

    If both sides are that narrow, neither is the wrong one.
    """
    x, y = approach(model, scene, index, wanted)
    across, along, walled = int(abs(x) > abs(y)), x if abs(x) > abs(y) else y, 0
    limit, speed = model.other_acceleration[across], model.other_speed[across]
    passing = scene.sidestep_time + model.times[scene.short_look - 1]
    for number in range(4):
        ways = variant(preferred, number)
        way, ahead = ways[across], sign(ways[1 - across]) * along > math.cos(RETREAT)
        if ahead and curves.run[across, way] < math.inf:
            edge, velocity = leading_edge(model, scene, index, across, way, 1.0)
            reach = edge + accelerate(velocity, limit, speed, passing)[0]
            if curves.least[across, way, TAIL] < reach:
                walled = 0 if walled else 1 << number
    return walled


@kernel
def _across_the_track(scene: Record, preferred: Ways, index: int) -> int:
    """Return those that lead away from the side on which two steady velocities would pass."""
    own, other, age = scene.own, scene.others[index], scene.ages[index]
    x = own[0] + own[3] * scene.own_age - other[0] - other[3] * age
    y = own[1] + own[4] * scene.own_age - other[1] - other[4] * age
    speed_x, speed_y = other[3] - own[3], other[4] - own[4]
    doubt = STILL + 2 * max(scene.velocity_error[0], scene.velocity_error[1])
    if x * speed_x + y * speed_y <= doubt * norm(x, y):
        return 0  # It is not surely coming nearer.
    miss, crossing = x * speed_y - y * speed_x, 0
    for number in range(4):
        ways = variant(preferred, number)
        crossing |= (miss * (sign(ways[0]) * speed_y - sign(ways[1]) * speed_x) < -TIE) << number
    return crossing


@kernel
def apart_in_height(model: Record, scene: Record, preferred: Ways, index: int) -> int:
    """Return the manoeuvres that widen a gap in z to an intruder, if there is one already."""
    if abs(scene.others[index, Z] - scene.own[Z]) <= scene.sizes[index, Z]:
        return 0
    return PREFERRED_HEIGHT if side_away(scene, index, Z) == preferred[Z] else OTHER_HEIGHT


@kernel
def bit_of(preferred: Ways, ways: Ways) -> int:
    """Return the set of one manoeuvre."""
    for number in range(MANOEUVRES):
        if variant(preferred, number) == ways:
            return 1 << number
    return 0
