"""What cannot matter within a given time, whatever anyone does."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, PEER, TOO_HARD, terms_of
from hj_safety.filter.core.model import MINUS, PLUS, Record, accelerate, sign


@kernel
def gap_after(
    model: Record,
    scene: Record,
    terms: Record,
    state: FloatArray,
    age: float,
    contract: int,
    time: float,
    boxes: bool,
) -> float:
    """Return a gap (m) that lasts this long, between two vehicles or their stopping `boxes`.

    If there is one, the vehicle is out of reach for that time.
    """
    widest = -math.inf
    for axis in range(model.dimensions):
        way = PLUS if state[axis] > scene.own[axis] else MINUS
        closing = max(terms.velocity_error[axis] - sign(way) * state[3 + axis], 0.0)
        face = sign(way) * state[axis] - terms.half_size[axis] - terms.position_error[axis]
        if contract == INTRUDER:
            limit, speed = model.other_acceleration[axis], model.other_speed[axis]
            face -= accelerate(closing, limit, speed, age + time)[0]
        elif contract == PEER:
            face -= _sweep(terms, terms, scene.own_age, axis, closing, age + time, boxes)
        widest = max(widest, face - own_reach(model, scene, axis, way, time, boxes))
    return widest


@kernel
def box_out_of_reach(model: Record, scene: Record, box: FloatArray, time: float) -> bool:
    """Return whether the own stopping box cannot touch a keep-out box in this time."""
    for axis in range(model.dimensions):
        for way in range(2):
            if box[axis, way] > own_reach(model, scene, axis, way, time, True):
                return True
    return False


@kernel
def within_look(model: Record, scene: Record, terms: Any, index: int) -> bool:
    """Return whether a vehicle of the scene can matter within the look-ahead."""
    contract = PEER if scene.breaches[index] == TOO_HARD else scene.contracts[index]
    look, boxes = model.times[scene.short_look - 1], scene.contracts[index] != INTRUDER
    its, state, age = terms_of(terms, scene.rows[index]), scene.others[index], scene.ages[index]
    return gap_after(model, scene, its, state, age, contract, look, boxes) <= 0


@kernel
def own_reach(model: Record, scene: Record, axis: int, way: int, time: float, box: bool) -> float:
    """Return how far (m) that way the own vehicle, or its stopping `box`, can be in this time."""
    velocity = max(sign(way) * scene.own[3 + axis] + scene.velocity_error[axis], 0.0)
    position = sign(way) * scene.own[axis] + scene.position_error[axis]
    age = scene.own_age
    return float(position + _sweep(model, scene, age, axis, velocity, age + time, box))


@kernel
def _sweep(
    model: Record, scene: Record, age: float, axis: int, velocity: float, time: float, box: bool
) -> float:
    """Return how far (m) a vehicle at its limits gets in this time, or its stopping `box`.

    The speed law commands nothing onwards at the limit, so only a late reaction carries it past.
    """
    limit = model.acceleration[axis] + model.disturbance[axis]
    gained = limit * (max(age, model.own_age) + model.lateness[axis])
    fastest = model.speed[axis] + scene.velocity_error[axis] + gained
    distance, velocity = accelerate(velocity, limit, fastest, time)
    if not box:
        return distance
    distance += (velocity + gained / 2) * model.lateness[axis] + scene.length[axis]
    braking = model.acceleration[axis] - model.disturbance[axis]
    return float(distance + (velocity + gained) ** 2 / (2 * braking))
