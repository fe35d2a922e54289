"""One step of a fleet in one process: the policy proposes, and the core disposes."""

from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.core.model import MODEL, Record, Z, clip, per_axis
from hj_safety.filter.core.neighbours import measure_reach, note_neighbours
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.setpoints import FLEET, SIDES, P, Q, W, certify, watch
from hj_safety.filter.policy.blocked import is_blocked
from hj_safety.filter.policy.following import STYLE, command_for, read_plan
from hj_safety.filter.policy.mates import guide_model
from hj_safety.filter.policy.obstacles import OBSTACLES
from hj_safety.filter.policy.oncoming import is_off_plan
from hj_safety.filter.policy.surroundings import add_intruders, look_round
from hj_safety.filter.results import AVOIDING, FENCE, LIMITED, OUTSIDE_MODEL, UNCERTIFIED
from hj_safety.pointers import borrow

# What all share. The guide takes a vehicle's `model` and a `scene`, which here describe q.
SHARED = np.dtype(
    [
        *(("fleet", FLEET), ("style", STYLE), ("model", MODEL), ("scene", SCENE)),
        *(("obstacles", OBSTACLES), *per_axis("velocity")),
    ]
)


@entry_point
def propose_step(
    shareds: Any,
    bodies: Any,
    pilots: Any,
    states: FloatArray,
    targets: FloatArray,
    others: FloatArray,
) -> None:
    """Watch the vehicles, and give each model a command."""
    shared, bodies, pilots = shareds[0], borrow(bodies), borrow(pilots)
    states, targets, others = borrow(states), borrow(targets), borrow(others)
    fleet, style, model, scene = shared.fleet, shared.style, shared.model, shared.scene
    scene.elapsed, velocity = fleet.elapsed, shared.velocity
    for row in range(fleet.vehicles):
        watch(fleet, bodies[row], states[row])
    for row in range(len(bodies)):
        measure_reach(fleet, bodies[row], scene.look_ahead * (row < fleet.vehicles))
    for row in range(fleet.vehicles):
        body, pilot = bodies[row], pilots[row]
        note_neighbours(model, scene, fleet, bodies, row, others)
        read_plan(fleet, style, body, pilot, targets[row])
        steered = is_off_plan(scene, body, pilot) or body.now[Z, P] <= style.ground
        look_round(scene, fleet, bodies, row, pilot.course, steered or body.threat > 0)
        add_intruders(model, scene, fleet, body, len(bodies), others)
        pilot.cause = guide_model(
            model, scene, style, bodies, pilots, row, shared.obstacles, velocity
        )
        command_for(fleet, style, body, pilot, velocity)


@entry_point
def finish_step(shareds: Any, bodies: Any, pilots: Any, setpoints: FloatArray) -> None:
    """Advance the models as far as the gate allows, and fill in their setpoints."""
    shared, bodies, pilots = shareds[0], borrow(bodies), borrow(pilots)
    fleet, scene = shared.fleet, shared.scene
    certify(fleet, bodies)
    for row in range(fleet.vehicles):
        body, pilot = bodies[row], pilots[row]
        for axis in range(3):
            lag, p, q = fleet.lag[axis], body.now[axis, P], body.now[axis, Q]
            velocity, speed, limit = (q - p) / lag, fleet.speed[axis], fleet.acceleration[axis]
            scene.own[axis] = setpoints[row, axis] = p
            # Only rounding can pass these limits.
            setpoints[row, 3 + axis] = clip(velocity, -speed, speed)
            setpoints[row, 6 + axis] = clip((body.now[axis, W] - velocity) / lag, -limit, limit)
        pilot.cause = body.cut_by or pilot.cause
        by_the_fence = 0 < pilot.cause - fleet.vehicles <= SIDES
        pilot.guide.held = pilot.cause > 0 and not by_the_fence
        pilot.blocked = is_blocked(scene, pilot.guide, pilot.cause > 0)
        _judge(fleet, body, pilot, row)


@kernel
def _judge(fleet: Record, body: Record, pilot: Record, row: int) -> None:
    """Fill in the status, as far as the fleet and the walls go, and what is to blame for it."""
    walled = 0 < pilot.cause - fleet.vehicles <= fleet.walls
    pilot.status = (FENCE if walled else AVOIDING) if pilot.cause else LIMITED * pilot.limited
    if body.strays or body.stray:
        pilot.status, pilot.cause = OUTSIDE_MODEL, row + 1 if body.strays else body.stray
    if body.touches:
        past = 0 < body.touches - fleet.vehicles <= SIDES
        pilot.status, pilot.cause = OUTSIDE_MODEL if past else UNCERTIFIED, body.touches
