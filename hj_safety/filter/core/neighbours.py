"""Who can meet a fleet's model within the look-ahead, whatever anyone does."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, accelerate, sign
from hj_safety.filter.core.setpoints import SIDES, P, Q, widest

# An intruder's row has its state, its age, and the half-size of its collision box.
AGE, SIZE = 6, 7


@kernel
def measure_reach(fleet: Record, body: Record, look: float) -> None:
    """Fill in how far a body reaches each way: now, and at most in this time."""
    for face in range(6):
        axis, way = face // 2, face % 2
        body.box[axis, way] = sign(way) * body.now[axis, P] + body.extent[axis, way]
        body.reach[axis, way] = body.box[axis, way] + _sweep(fleet, body, axis, way, look)


@kernel
def can_meet(fleet: Record, bodies: Any, row: int, index: int) -> bool:
    """Return whether a model can meet another body. The fence's sides do not count."""
    if index == row or 0 <= index - fleet.vehicles < SIDES:
        return False
    return widest(fleet, bodies[row].reach, bodies[index].reach) <= 0


@kernel
def can_reach(model: Record, scene: Record, fleet: Record, body: Record, other: FloatArray) -> bool:
    """Return whether an intruder can reach a model."""
    reaches, look = True, scene.look_ahead
    for axis in range(fleet.dimensions):
        way = int(other[axis] > body.now[axis, P])
        closing = max(scene.velocity_error[axis] - sign(way) * other[3 + axis], 0.0)
        limit, speed = model.other_acceleration[axis], model.other_speed[axis]
        reach = accelerate(closing, limit, speed, other[AGE] + look)[0] + other[SIZE + axis]
        reaches &= abs(other[axis] - body.now[axis, P]) <= reach + _sweep(
            fleet, body, axis, way, look
        )
    return reaches


@kernel
def note_neighbours(
    model: Record, scene: Record, fleet: Record, bodies: Any, row: int, others: FloatArray
) -> None:
    """Fill in what a model's status has to allow for."""
    body, least = bodies[row], math.inf
    body.crowded = body.inside = body.stray = body.threat = 0
    body.gap = math.inf
    for index in range(len(bodies)):
        if can_meet(fleet, bodies, row, index):
            gap = widest(fleet, body.box, bodies[index].box)
            body.inside = index + 1 if gap < 0 else body.inside
            body.stray = index + 1 if bodies[index].strays else body.stray
            if not 0 <= index - fleet.vehicles < fleet.walls:
                body.crowded, body.gap = True, min(body.gap, gap)
    for index in range(len(others)):
        distance = 0.0
        for axis in range(3):
            distance += (others[index, axis] - body.now[axis, P]) ** 2
        if distance < least and can_reach(model, scene, fleet, body, others[index]):
            body.threat, least = len(bodies) + index + 1, distance


@kernel
def _sweep(fleet: Record, body: Record, axis: int, way: int, time: float) -> float:
    velocity = sign(way) * (body.now[axis, Q] - body.now[axis, P]) / fleet.lag[axis]
    return accelerate(max(velocity, 0.0), fleet.acceleration[axis], fleet.speed[axis], time)[0]
