"""What steering.py steers round, and how soon a level velocity would run into it."""

import math

import numpy as np

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PARKED
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, norm, sign
from hj_safety.filter.core.stopping import worst_stop
from hj_safety.filter.policy.gentle import standoff
from hj_safety.filter.policy.tuning import DEPTH, GRAZING

MOST_OBSTACLES = 64

OBSTACLES = np.dtype(
    [
        # Each is a box in x and y, as seen from the own vehicle.
        *((name, "f8", (MOST_OBSTACLES, 2)) for name in ("offset", "velocity", "half_size")),
        ("wider", "f8", (MOST_OBSTACLES, 2)),  # By how much (m) a vehicle is, than one like us.
        ("vehicles", "i8"),  # How many are vehicles. They come first.
        ("count", "i8"),
        ("holding", "f8", (3,)),  # Nearer (m) than this, a vehicle holds us on each axis.
        ("passing", "f8", (3,)),  # How far (m) apart two vehicles pass each other freely.
    ]
)


@kernel
def gather_obstacles(
    model: Record, scene: Record, obstacles: Record, height: float, speed: float, time: float
) -> None:
    """List the vehicles and keep-out boxes that level flight at this speed can soon meet."""
    obstacles.count, planar = 0, model.dimensions == 2
    for axis in range(model.dimensions):
        limit = model.acceleration[axis] + model.disturbance[axis]
        reach = scene.room[axis] + limit * model.lifetime[axis] ** 2 / 2
        reach += model.half_size[axis] + 3 * scene.position_error[axis]
        stop = worst_stop(model, axis, 0.0, scene.own_age) if math.isnan(scene.time) else 0.0
        obstacles.holding[axis] = reach + max(stop, standoff(model, scene, axis) / 2)
        obstacles.passing[axis] = reach + max(stop, standoff(model, scene, axis))
    for index in range(scene.near):
        other, slot = scene.others[index], min(obstacles.count, MOST_OBSTACLES - 1)
        for axis in range(2):
            flown = other[3 + axis] * min(scene.ages[index], time)
            obstacles.offset[slot, axis] = other[axis] + flown - scene.own[axis]
            obstacles.velocity[slot, axis] = other[3 + axis]
            obstacles.wider[slot, axis] = wider = _wider(model, scene, index, axis)
            obstacles.half_size[slot, axis] = obstacles.passing[axis] + wider
        if scene.contracts[index] == PARKED:
            continue
        depth = obstacles.passing[Z] + _wider(model, scene, index, Z)
        if planar or abs(other[Z] - height) < DEPTH * depth:
            _keep_if_near(obstacles, slot, speed, time)
    obstacles.vehicles = obstacles.count
    for number in range(scene.keep_outs):
        box, slot = scene.keep_out[number], min(obstacles.count, MOST_OBSTACLES - 1)
        for axis in range(2):
            low, high = max(box[axis, PLUS], -1e6), min(-box[axis, MINUS], 1e6)
            obstacles.offset[slot, axis] = (low + high) / 2 - scene.own[axis]
            obstacles.velocity[slot, axis] = 0.0
            obstacles.half_size[slot, axis] = (high - low) / 2 + standoff(model, scene, axis)
        if planar or box[Z, PLUS] < height < -box[Z, MINUS]:
            _keep_if_near(obstacles, slot, speed, time)


@kernel
def _wider(model: Record, scene: Record, index: int, axis: int) -> float:
    """Return how much more room (m) a vehicle takes than one like us."""
    room = scene.rooms[index, axis] - scene.room[axis]
    return float(scene.sizes[index, axis] - model.half_size[axis] + room)


@kernel
def _keep_if_near(obstacles: Record, slot: int, speed: float, time: float) -> None:
    near = True
    for axis in range(2):
        gap = abs(obstacles.offset[slot, axis]) - obstacles.half_size[slot, axis]
        near &= gap < (speed + abs(obstacles.velocity[slot, axis])) * time
    obstacles.count = slot + near


@kernel
def time_to_contact(model: Record, obstacles: Record, x: float, y: float, most: float) -> float:
    """Return when (s) a velocity first meets an obstacle, up to `most`."""
    grazing = GRAZING * norm(x, y)
    for slot in range(obstacles.count):
        offset, size = obstacles.offset[slot], obstacles.half_size[slot]
        # One that is already too close shrinks to fit, so that any way but closer is free.
        scale = min(0.99 * max(abs(offset[0]) / size[0], abs(offset[1]) / size[1]), 1.0)
        holding, wider = obstacles.holding, obstacles.wider[slot]
        near = abs(offset[0]) < holding[0] + wider[0] and abs(offset[1]) < holding[1] + wider[1]
        near, enters, leaves = near and slot < obstacles.vehicles, 0.0, most
        for axis in range(2):
            closing = (y if axis else x) - obstacles.velocity[slot, axis] + 1e-12
            first = (offset[axis] - scale * size[axis]) / closing
            second = (offset[axis] + scale * size[axis]) / closing
            enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
            towards = math.copysign(1.0, offset[axis]) * closing > grazing
            held = near and abs(offset[axis]) > model.half_size[axis] + wider[axis]
            if towards and held:
                return 0.0
        if enters < leaves:
            most = enters
    return most


@kernel
def time_to_fence(model: Record, scene: Record, x: float, y: float, most: float) -> float:
    """Return when (s) a velocity meets the fence, up to `most`."""
    for axis in range(2):
        velocity = y if axis else x
        way = PLUS if velocity > 0 else MINUS
        left = scene.fence[axis, way] - sign(way) * scene.own[axis] - standoff(model, scene, axis)
        most = min(most, max(left, 0.0) / (abs(velocity) + 1e-12))
    return most
