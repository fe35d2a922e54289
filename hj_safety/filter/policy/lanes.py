"""Lanes past an obstacle. There are six: one beyond each face of its box.

In a lane the vehicle keeps beyond a line on one axis, and follows its planner on the other two.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import FAR, Record, Z, sign
from hj_safety.filter.policy.gentle import closing_speed, reach_speed
from hj_safety.filter.policy.obstacles import overlap, room_to_fence, swept, time_to_contact
from hj_safety.filter.policy.track import length
from hj_safety.filter.policy.tuning import (
    CRAMPED,
    CROWDED,
    HEIGHT,
    LEAD,
    LEFT,
    LOYALTY,
    PATIENCE,
    PAUSE,
    STILL,
)


@kernel
def take_lane(
    model: Record,
    scene: Record,
    guide: Record,
    obstacles: Record,
    course: FloatArray,
    slot: int,
    threat: bool,
    last: int,
    command: FloatArray,
) -> bool:
    """Bend the command into the lane that is least out of the way. Return whether that changed it.

    A detour takes only a free lane, at about the planner's speed. A threat leaves no such choice.
    """
    chosen, best, least = -1, 0.0, math.inf
    speed = math.inf if threat else length(course) + min(length(course), STILL)
    # Height gets past what the level ways have not, and is where the peers are not.
    wedged = last >> 2 * Z > 0 or time_to_contact(model, obstacles, slot, course) == math.inf
    prefers_height = threat or wedged or guide.stuck % (2 * PAUSE) > PAUSE / 2
    for axis in range(model.dimensions):
        start, end = overlap(model, obstacles, slot, course, axis)
        for way in range(2 * (not guide.lanes >> 2 * axis & 3)):
            lane, edge = 2 * axis + way, swept(obstacles, slot, axis, way, start, end)
            closing = sign(way) * (obstacles.velocity[slot, axis] - course[axis])
            shift = obstacles.edges[slot, axis, way] + max(closing * start, closing * end)
            shift = max(shift, 0.0) + CROWDED * scene.room[axis] * (prefers_height and axis < Z)
            if axis == Z and last >> 2 * Z:  # The planner's pull back is no reason to swap sides.
                shift = min(shift, max(edge, 0.0)) if last >> lane & 1 else math.inf
            shift -= LEAD * sign(way) * (scene.own[3 + axis] - course[axis])
            if way != _right(obstacles, slot, course, axis):  # Of two that go one way, one yields.
                yields = (
                    not threat and axis == Z and sign(way) * obstacles.velocity[slot, axis] > STILL
                )
                shift += math.inf if yields else LEFT * scene.room[axis]
            weight = (HEIGHT if axis == Z else 1.0) / (1 + LOYALTY * (last >> lane & 1))
            if weight * shift < least and edge <= speed * PATIENCE:
                line, run = _clear_the_rest(model, obstacles, course, slot, axis, way, edge, end)
                room = room_to_fence(scene, axis, way)
                cost = weight * (shift + line - edge) + CRAMPED * max(line - min(run, room), 0.0)
                if cost < least and (threat or line <= min(room, speed * PATIENCE)):
                    chosen, best, least = lane, line, cost
    if chosen < 0:
        return False
    axis, way, guide.lanes = chosen // 2, chosen % 2, guide.lanes | 1 << chosen
    backwards = max(closing_speed(model, scene, axis, -best, 0.0), -speed)
    needed = -reach_speed(model, scene, axis, 1 - way, backwards)
    bent = sign(way) * command[axis] < needed
    command[axis] = sign(way) * needed if bent else command[axis]
    return bool(bent)


@kernel
def _right(obstacles: Record, slot: int, course: FloatArray, axis: int) -> int:
    """Return the way that wins a tie. It changes when two vehicles swap roles."""
    velocity = obstacles.velocity[slot]
    x, y, z = course[0] - velocity[0], course[1] - velocity[1], course[Z] - velocity[Z]
    return int((y + z / 3, z / 3 - x, x + y / 3)[axis] > 0)  # Thirds, as layouts follow the axes.


@kernel
def _clear_the_rest(
    model: Record,
    obstacles: Record,
    course: FloatArray,
    passed: int,
    axis: int,
    way: int,
    line: float,
    until: float,
) -> tuple[float, float]:
    """Move a line on past the boxes that will be on it. Return it, and the free run towards it."""
    run, moved = math.inf, True
    while moved:
        moved = False
        for slot in range(obstacles.count):
            if obstacles.cause[slot] > 0 > obstacles.cause[passed]:
                continue  # A door is the only way through a wall, whoever is at it.
            start, end = overlap(model, obstacles, slot, course, axis)
            end = min(end, until)
            near, far = obstacles.edges[slot, axis, 1 - way], obstacles.edges[slot, axis, way]
            if start == 0 < end and near < far:  # It is beside us.
                run = min(run, max(sign(way) * obstacles.velocity[slot, axis], 0.0) * PAUSE - near)
                if obstacles.cause[slot] < 0 and line > -near:
                    return FAR, run
            elif start < end and -swept(obstacles, slot, axis, 1 - way, start, end) < line:
                further = swept(obstacles, slot, axis, way, start, end)
                line, moved = max(line, further), moved or further > line
    return line, run
