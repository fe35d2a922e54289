"""What the guide steers round: boxes that hold their velocities, as seen from the own vehicle."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PARKED
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z, sign
from hj_safety.filter.fence import MAX_KEEP_OUT
from hj_safety.filter.policy.gentle import standoff
from hj_safety.filter.policy.sides import is_moving
from hj_safety.filter.policy.tuning import LEEWAY
from hj_safety.problem.definition import MAX_OTHERS

MOST = MAX_KEEP_OUT + MAX_OTHERS

OBSTACLES = np.dtype(
    [
        ("count", "i8"),
        *((name, "i8", (MOST,)) for name in ("cause", "moving")),
        ("velocity", "f8", (MOST, 3)),
        ("edges", "f8", (MOST, 3, 2)),  # How far (m) each box reaches, each way.
        # The same, but a box that the vehicle is in shrinks to fit: any way but closer is free.
        ("shrunk", "f8", (MOST, 3, 2)),
        ("trial", "f8", (3,)),  # Room for a velocity.
    ]
)


@kernel
def gather_obstacles(model: Record, scene: Record, obstacles: Record) -> None:
    """List the vehicles' margins and the keep-out boxes.

    Those that stand grow by half a standing room, so that a gap that is too narrow closes.
    """
    obstacles.count = 0
    for index in range(scene.near):
        if scene.contracts[index] != PARKED:
            other, slot = scene.others[index], obstacles.count
            obstacles.moving[slot] = moving = is_moving(model, scene, other)
            for axis in range(model.dimensions):
                half = standoff(model, scene, axis) if moving else scene.room[axis] / 2
                half += _margin(model, scene, index, axis)
                centre = other[axis] + other[3 + axis] * scene.ages[index] - scene.own[axis]
                obstacles.edges[slot, axis, MINUS] = half - centre
                obstacles.edges[slot, axis, PLUS] = half + centre
                obstacles.velocity[slot, axis] = other[3 + axis]
            _add(model, scene, obstacles, index + 1)
    for number in range(scene.keep_outs):
        slot, obstacles.moving[obstacles.count] = obstacles.count, False
        for axis in range(model.dimensions):
            obstacles.velocity[slot, axis] = 0.0
            for way in range(2):
                edge = -scene.keep_out[number, axis, 1 - way] - sign(way) * scene.own[axis]
                obstacles.edges[slot, axis, way] = min(edge, FAR) + scene.room[axis] / 2
        _add(model, scene, obstacles, scene.whose[number])


@kernel
def _margin(model: Record, scene: Record, index: int, axis: int) -> float:
    """Return about how far (m) from a vehicle at rest the core puts its wall."""
    drift = (model.acceleration[axis] + model.disturbance[axis]) * model.lifetime[axis] / 2
    drift = (drift + scene.misjudged[index, axis]) * model.lifetime[axis]
    margin = max(scene.rooms[index, axis], scene.room[axis]) + 3 * scene.misplaced[index, axis]
    return float(scene.sizes[index, axis] + margin + drift)


@kernel
def _add(model: Record, scene: Record, obstacles: Record, cause: int) -> None:
    slot, nearest, depth = obstacles.count, (0, 0), math.inf
    for axis in range(model.dimensions):
        for way in range(2):
            obstacles.shrunk[slot, axis, way] = edge = obstacles.edges[slot, axis, way]
            if edge < depth:
                nearest, depth = (axis, way), edge
    obstacles.shrunk[slot, nearest[0], nearest[1]] = min(depth, -LEEWAY * scene.room[nearest[0]])
    obstacles.cause[slot], obstacles.count = cause, slot + 1


@kernel
def overlap(
    model: Record, obstacles: Record, slot: int, course: FloatArray, but: int
) -> tuple[float, float]:
    """Return from when to when (s) a velocity is within a box, on all axes `but` one."""
    enters, leaves = 0.0, FAR
    for axis in range(model.dimensions):
        if axis != but:
            pace = 1 / (course[axis] - obstacles.velocity[slot, axis] + 1e-12)
            first = -obstacles.shrunk[slot, axis, MINUS] * pace
            second = obstacles.shrunk[slot, axis, PLUS] * pace
            enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
    return enters, leaves


@kernel
def time_to_contact(model: Record, obstacles: Record, slot: int, course: FloatArray) -> float:
    """Return when (s) a velocity enters a box, which may be never."""
    start, end = overlap(model, obstacles, slot, course, -1)
    return start if start < end else math.inf


@kernel
def room_to_fence(scene: Record, axis: int, way: int) -> float:
    """Return how far (m) a detour may go that way. With no floor it may not descend."""
    room = scene.fence[axis, way] - sign(way) * scene.own[axis] - scene.room[axis] / 2
    return 0.0 if (axis, way, room) == (Z, MINUS, math.inf) else float(max(room, 0.0))


@kernel
def swept(obstacles: Record, slot: int, axis: int, way: int, start: float, end: float) -> float:
    """Return how far (m) a box reaches that way, between two times."""
    velocity = sign(way) * obstacles.velocity[slot, axis]
    return float(obstacles.edges[slot, axis, way] + max(velocity * start, velocity * end))
