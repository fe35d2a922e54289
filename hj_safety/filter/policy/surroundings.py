"""A fleet's bodies as the scene that the guide reads, from one model's point q."""

from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, PEER
from hj_safety.filter.core.model import PLUS, Record
from hj_safety.filter.core.neighbours import AGE, SIZE, can_meet, can_reach
from hj_safety.filter.core.scene import FIRST_BOX
from hj_safety.filter.core.setpoints import SIDES, Q, W, widest


@kernel
def look_round(
    scene: Record, fleet: Record, bodies: Any, row: int, course: FloatArray, steered: bool
) -> None:
    """Put a model in the scene, and if it is to be `steered`, the bodies that are near."""
    body, scene.count, scene.keep_outs = bodies[row], 0, 0
    for axis in range(3):
        scene.own[axis], scene.own[3 + axis] = body.now[axis, Q], body.now[axis, W]
    for index in range(len(bodies) * steered):
        other = bodies[index]
        if not can_meet(fleet, bodies, row, index):
            continue
        if index >= fleet.vehicles:
            _add_box(scene, body, other, FIRST_BOX + SIDES + fleet.vehicles - index)
        elif widest(fleet, body.box, other.box) < _sight(scene, course, body, other):
            at = _add_vehicle(scene, index, PEER, 0.0)
            for axis in range(3):
                way = int(other.now[axis, Q] > body.now[axis, Q])
                scene.others[at, axis] = other.now[axis, Q]
                scene.others[at, 3 + axis], scene.rooms[at, axis] = other.now[axis, W], 0.0
                scene.sizes[at, axis] = body.extent[axis, way] + other.extent[axis, 1 - way]
    scene.peers = scene.near = scene.count


@kernel
def add_intruders(
    model: Record, scene: Record, fleet: Record, body: Record, first: int, others: FloatArray
) -> None:
    """Add those that can reach the model. They are numbered from `first`."""
    for index in range(len(others)):
        other = others[index]
        if can_reach(model, scene, fleet, body, other):
            at = _add_vehicle(scene, first + index, INTRUDER, other[AGE] + fleet.lag[0])
            for axis in range(3):
                scene.others[at, axis], scene.others[at, 3 + axis] = other[axis], other[3 + axis]
                scene.sizes[at, axis] = other[SIZE + axis]
                scene.rooms[at, axis] = model.half_size[0]
    scene.near = scene.count


@kernel
def body_of(scene: Record, vehicles: int, cause: int) -> int:
    """Return a cause of the scene as one of the fleet."""
    return int(scene.rows[cause - 1] + 1 if cause > 0 else (vehicles - cause) * (cause < 0))


@kernel
def _sight(scene: Record, course: FloatArray, body: Record, other: Record) -> float:
    """Return how far (m) off another model is worth a thought, at the speeds of the two."""
    closing = 0.0
    for axis in range(3):
        own = max(abs(course[axis]), abs(body.now[axis, W]))
        closing = max(closing, own + abs(other.now[axis, W]))
    return float(closing * scene.look_ahead + 4 * body.extent[0, PLUS])


@kernel
def _add_vehicle(scene: Record, row: int, contract: int, age: float) -> int:
    at, scene.count = scene.count, scene.count + 1
    scene.rows[at], scene.contracts[at], scene.ages[at] = row, contract, age
    return int(at)


@kernel
def _add_box(scene: Record, body: Record, box: Record, cause: int) -> None:
    faces, scene.whose[scene.keep_outs] = scene.keep_out[scene.keep_outs], cause
    for face in range(6):
        axis, way = face // 2, face % 2
        faces[axis, way] = -box.extent[axis, 1 - way] - body.extent[axis, way]
    scene.keep_outs += 1
