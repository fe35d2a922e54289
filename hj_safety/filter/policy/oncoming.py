"""Models of one fleet that are off their plans, and bound to meet, all keep right.

The guide sees velocities alone. So one of two may count on the other to step aside, and a crowd
may meet in a knot. In one process the courses are known, and all can go round the same way.
"""

import math
from typing import Any

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record
from hj_safety.filter.core.scene import TIE
from hj_safety.filter.policy.track import length
from hj_safety.filter.policy.tuning import KEEP_RIGHT, MEETING, MOST_RIGHT, SOON


@kernel
def is_off_plan(scene: Record, body: Record, pilot: Record) -> bool:
    return bool(pilot.off > scene.room[0] or body.cut_by > 0 or body.touches > 0)


@kernel
def keep_right(model: Record, scene: Record, bodies: Any, pilots: Any, row: int) -> int:
    """Turn the course a little for each model that it meets before its goal. Return the first."""
    course, turn, first, soonest = pilots[row].guide.course, 0.0, 0, math.inf
    latest = min(SOON, pilots[row].off / (length(course) + TIE))
    for index in range(scene.peers):
        mate, ahead, squared, closing = pilots[scene.rows[index]], 0.0, 0.0, TIE
        for axis in range(3):
            offset = scene.others[index, axis] - scene.own[axis]
            speed = course[axis] - mate.course[axis]
            ahead, squared = ahead + offset * speed, squared + offset**2
            closing += speed**2
        time = ahead / closing
        meets = 0 < time < latest and squared - ahead * time < (MEETING * model.half_size[0]) ** 2
        if meets and is_off_plan(scene, bodies[scene.rows[index]], mate):
            turn = min(turn + KEEP_RIGHT, MOST_RIGHT)
            first, soonest = (index + 1, time) if time < soonest else (first, soonest)
    x, y, cosine, sine = course[0], course[1], math.cos(turn), math.sin(turn)
    course[0], course[1] = x * cosine + y * sine, y * cosine - x * sine
    return first
