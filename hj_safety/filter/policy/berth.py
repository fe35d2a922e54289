"""Keeping calmly clear of a lone intruder that lingers, so that no further escape is needed.

A planner that goes on pushing would get one kick after another, and be driven along or round it.
Instead the vehicle slides on a circle, towards the place that is nearest to its goal.
"""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER
from hj_safety.filter.core.model import Record, norm
from hj_safety.filter.policy.gentle import closing_speed
from hj_safety.filter.policy.tuning import LINGERING, PATIENCE, PAUSE, STILL


@kernel
def keep_berth(model: Record, scene: Record, guide: Record) -> bool:
    """Keep the course outside the circle. Return whether that changed it."""
    other, own, course = scene.others[0], scene.own, guide.course
    pressed, guide.pressed = guide.pressed, 0.0
    if scene.near != 1 or scene.contracts[0] != INTRUDER:
        guide.berth = 0.0
        return False
    x, y = other[0] - own[0], other[1] - own[1]
    distance, slow = norm(x, y) + 1e-12, LINGERING * min(model.other_speed[0], model.speed[0])
    kicked = guide.escaping and scene.elapsed > 0  # A decision that is made again was not flown.
    if guide.exposed or norm(other[3], other[4]) > slow or guide.value > 2 * scene.room[0]:
        guide.berth = 0.0
    elif guide.berth > 0:  # It follows the distance at which a little of the value is left.
        error = distance - guide.value + scene.room[0] / 2 - guide.berth
        guide.berth += error * min(scene.elapsed / PAUSE, 1.0)
    elif kicked and (own[3] - other[3]) * x + (own[4] - other[4]) * y < slow * distance:
        guide.berth = distance
    x, y = x / distance, y / distance
    coming = max(-other[3] * x - other[4] * y, 0.0)
    excess = course[0] * x + course[1] * y + coming
    excess -= closing_speed(model, scene, 0, distance - guide.berth, 0.0)
    if guide.berth <= 0 or excess <= 0:
        return False
    # Rather than be pushed along, it steps to the side on which it was going to pass.
    side = (course[1] - other[4]) * x - (course[0] - other[3]) * y
    aside = math.copysign(min(2 * coming, excess), side)
    if abs(side) < course[0] * x + course[1] * y:
        guide.pressed = pressed + scene.elapsed
    if guide.pressed > PATIENCE and coming < STILL:  # It is getting nowhere, so it comes to rest.
        aside = -side
    course[0] -= excess * x + aside * y
    course[1] -= excess * y - aside * x
    return True
