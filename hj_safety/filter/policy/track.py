"""The planner's course, and slowing down on it."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.model import Record, clip, sign
from hj_safety.filter.policy.gentle import pace_of
from hj_safety.filter.policy.tuning import ALONG, GRAZING, LEAD, STILL


@kernel
def dot(one: FloatArray, two: FloatArray) -> float:
    return float(one[0] * two[0] + one[1] * two[1] + one[2] * two[2])


@kernel
def length(vector: FloatArray) -> float:
    return math.sqrt(dot(vector, vector))


@kernel
def read_course(model: Record, scene: Record, command: FloatArray, course: FloatArray) -> None:
    """Fill `course` with the velocity that the planner seems to be after."""
    excess = 1.0  # Ten times the limit says no more than that the planner is in a hurry.
    for axis in range(model.dimensions):
        excess = max(excess, abs(command[axis]) / (10 * model.acceleration[axis]))
    for axis in range(model.dimensions):
        course[axis] = scene.own[3 + axis] + LEAD * (command[axis] / excess)


@kernel
def goes_our_way(model: Record, scene: Record, course: FloatArray, index: int) -> bool:
    """Return whether a vehicle flies along the course: roughly if it is ahead, or else closely."""
    along, squared, doubt, ahead, speed = 0.0, 0.0, 0.0, 0.0, length(course)
    for axis in range(model.dimensions):
        velocity = scene.others[index, 3 + axis]
        along, squared = along + velocity * course[axis], squared + velocity**2
        ahead += (scene.others[index, axis] - scene.own[axis]) * course[axis]
        doubt = max(doubt, scene.misjudged[index, axis])
    cosine = math.cos(ALONG if ahead > 0 else ALONG / 2)
    return bool(along > speed * max(cosine * math.sqrt(squared), min(STILL, speed) / 2 + doubt))


@kernel
def hold_track(
    model: Record, scene: Record, guide: Record, detours: bool, command: FloatArray
) -> int:
    """Meet the gentle bounds by slowing down: for a leader, or for all if there are no `detours`.

    Cutting one axis would slide the vehicle off its track. Return what slows it most.
    """
    course, kept, flown, slowed_by = guide.course, 1.0, 1.0, 0
    for axis in range(model.dimensions):
        way = int(course[axis] > 0)
        most, cause = guide.gentle[axis, way], guide.walls.cause[axis, way]
        if sign(way) * command[axis] > most and abs(course[axis]) > GRAZING * length(course):
            share = (sign(way) * scene.own[3 + axis] + LEAD * most) / abs(course[axis])
            follows = cause > 0 and goes_our_way(model, scene, course, cause - 1)
            if share < kept and (follows or not detours):
                kept, slowed_by = max(share, 0.0), cause
                flown = clip(scene.own[3 + axis] / course[axis], 0.0, 1.0)
    for axis in range(model.dimensions * (slowed_by != 0)):
        velocity = scene.own[3 + axis]
        command[axis] = (kept * course[axis] - velocity) / LEAD
        if slowed_by > 0 and scene.contracts[slowed_by - 1] == PEER:
            # The hard law brakes on one axis alone, and the others have to catch up with that.
            command[axis] += (flown * course[axis] - velocity) / pace_of(model, scene, axis)
    return int(slowed_by)
