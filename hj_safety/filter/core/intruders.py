"""Whom an escape must get away from, how far it can run, and how far ahead it must be certified."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, TOO_HARD
from hj_safety.filter.core.curves import MOST_INTRUDERS
from hj_safety.filter.core.fronts import cruise_speed
from hj_safety.filter.core.model import FOR_EVER, HORIZON, MINUS, PLUS, Record, Z, accelerate, sign
from hj_safety.filter.core.stopping import worst_stop


@kernel
def gather_intruders(
    model: Record, scene: Record, walls: Record, proposal: Record, curves: Record
) -> None:
    """Prepare the curves for this decision's certificates."""
    curves.count = curves.overflow = curves.supposed = 0
    for index in range(scene.count * (not scene.grounded)):  # On the ground there is no escape.
        spared = scene.breaches[index] == TOO_HARD and proposal.spared[index]
        if scene.contracts[index] != INTRUDER or spared:
            continue
        if curves.count == MOST_INTRUDERS:
            curves.count, curves.overflow = 0, True
            return
        curves.intruders[curves.count] = index
        curves.count += 1
    if curves.count:
        _measure_runs(model, scene, walls, curves)
        _measure_headroom(model, scene, curves)
        curves.required = _samples_required(model, scene, curves)


@kernel
def _measure_runs(model: Record, scene: Record, walls: Record, curves: Record) -> None:
    """Note how far an escape can run each way. Any keep-out box that lies that way may stop it."""
    curves.two_sided = curves.count > 1
    for axis in range(model.dimensions):
        for way in range(2):
            here = sign(way) * scene.own[axis]
            wall = min(walls.wall[axis, way], scene.fence[axis, way])
            rear = here - scene.position_error[axis]
            if scene.keep_outs:  # One that we may yet back out of, before we turn, counts too.
                backwards = scene.velocity_error[axis] - sign(way) * scene.own[3 + axis]
                rear -= max(worst_stop(model, axis, backwards, scene.own_age), 0.0)
            for number in range(scene.keep_outs):
                if scene.keep_out[number, axis, way] >= rear:
                    wall = min(wall, scene.keep_out[number, axis, way])
            curves.run[axis, way] = wall - here
            curves.two_sided |= wall < math.inf


@kernel
def _measure_headroom(model: Record, scene: Record, curves: Record) -> None:
    """Note how far a level escape may go in z: towards an intruder, only as far as to stop."""
    curves.headroom[MINUS] = curves.headroom[PLUS] = math.inf
    for slot in range(curves.count * (model.dimensions == 3)):
        index = curves.intruders[slot]
        offset = scene.others[index, Z] - scene.own[Z]
        way = PLUS if offset > 0 else MINUS
        if abs(offset) > scene.sizes[index, Z] and curves.headroom[way] == math.inf:
            velocity = sign(way) * scene.own[3 + Z] + scene.velocity_error[Z]
            stop = worst_stop(model, Z, velocity, scene.own_age)
            curves.headroom[way] = max(stop, scene.room[Z])


@kernel
def _samples_required(model: Record, scene: Record, curves: Record) -> int:
    """That is for ever where a lone intruder can be outrun, and only a short way near a wall."""
    lone = scene.count == 1 and not (scene.keep_outs or scene.forest.count or scene.speeding)
    samples = FOR_EVER if lone else HORIZON
    for axis in range(Z):
        fastest = model.other_speed[axis]
        if cruise_speed(model, scene, axis) < fastest or math.isinf(fastest):
            samples = min(samples, HORIZON)
        for way in range(2):
            velocity, limit = sign(way) * scene.own[3 + axis], model.acceleration[axis]
            reach, _ = accelerate(velocity, limit, model.speed[axis], model.times[HORIZON])
            if curves.run[axis, way] < math.inf:
                near = curves.run[axis, way] <= reach
                samples = min(samples, scene.short_look if near else HORIZON)
    return int(samples)
