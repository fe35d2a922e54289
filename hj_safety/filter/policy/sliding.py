"""Sliding along maps and zones, whichever way they face.

The walls stop each axis alone, so a slanted surface would catch the vehicle on one step after
another. This is the gentle law again, along the normals of the nearest surfaces.
"""

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import PLUS, Record, Z
from hj_safety.filter.policy.gentle import (
    closing_speed,
    coming_velocity,
    reach_speed,
    stopping_distance,
)
from hj_safety.filter.policy.rays import cast
from hj_safety.filter.policy.track import dot
from hj_safety.filter.policy.tuning import PATIENCE

SWEEPS = 12


@kernel
def slide(model: Record, scene: Record, guide: Record, command: FloatArray) -> int:
    """Take out of the command what would run into a surface. Return the one that took most."""
    if not guide.felt:
        return 0
    most, pushes, normals, hardest = guide.most, guide.pushes, guide.normals, 0
    for number in range(guide.felt):
        most[number], pushes[number] = _most_towards(model, scene, guide, number, command), 0.0
        for other in range(number):  # Between two that both push, it keeps to the middle.
            facing = max(-dot(normals[number], normals[other]), 0.0)
            shared = min(most[number] + most[other], 0.0) * facing / 2
            most[number], most[other] = most[number] - shared, most[other] - shared
    for turn in range(SWEEPS * guide.felt):  # Hildreth's method, for the nearest such command.
        number = turn % guide.felt
        more = max(dot(command, normals[number]) - most[number], -pushes[number])
        pushes[number] += more
        for axis in range(Z * (more != 0)):
            command[axis] -= more * normals[number, axis]
    for number in range(guide.felt):
        hardest = number if pushes[number] > pushes[hardest] else hardest
    return int(guide.surfaces[hardest] * (pushes[hardest] > 0))


@kernel
def _most_towards(
    model: Record, scene: Record, guide: Record, number: int, command: FloatArray
) -> float:
    """Return the most acceleration towards a surface that comes calmly to slide along it.

    The calm box of a slide juts out towards it. If the course passes its end, none is coming.
    """
    normal, closing, jut = guide.normals[number], 0.0, 0.0
    for axis in range(Z):
        closing += normal[axis] * coming_velocity(model, scene, axis, PLUS)
    for axis in range(Z):
        part = abs(normal[axis])
        speed = coming_velocity(model, scene, axis, int(normal[axis] > 0))
        jut += part * stopping_distance(model, scene, axis, speed - part * max(closing, 0.0))
        jut -= part * stopping_distance(model, scene, axis, speed)
    stop, spare = stopping_distance(model, scene, 0, closing), guide.spares[number]
    offset = coming_velocity(model, scene, 0, PLUS) - closing
    speed = closing_speed(model, scene, 0, spare - guide.berths[number] + min(-jut, stop), 0.0)
    most = reach_speed(model, scene, 0, PLUS, speed + offset)
    if dot(command, normal) > most and not _runs_into(scene, guide, number):
        speed = closing_speed(model, scene, 0, spare + stop, 0.0)
        most = reach_speed(model, scene, 0, PLUS, speed + offset)
    return most


@kernel
def _runs_into(scene: Record, guide: Record, number: int) -> bool:
    course, against = guide.course, dot(guide.course, guide.normals[number])
    time = min(2 * guide.distances[number] / against, PATIENCE) if against > 0 else 0.0
    move = course[0] * time, course[1] * time, course[Z] * time
    return cast(scene, (0.0, 0.0, 0.0), move, 0.0) < 1
