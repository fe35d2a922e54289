"""From a problem and a fence to the records that a fleet's kernels read."""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.compiling import blank
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z
from hj_safety.filter.core.scene import set_place
from hj_safety.filter.core.setpoints import BODY, SIDES
from hj_safety.filter.fence import Fence
from hj_safety.filter.fleet_step import SHARED
from hj_safety.filter.policy.tuning import GAIN, MARGIN, PACE
from hj_safety.problem import Problem
from hj_safety.problem.definition import AXIS_NAMES
from hj_safety.tables.guarantee import sidestep_time
from hj_safety.tables.response import SETTLING, SHORTEST_RISE

_UNLIMITED_SPEED = 2.0  # m/s, to a goal, in a problem without speed limits


def lay_out_fleet(
    problem: Problem, fence: Fence, errors: tuple[FloatArray, float], period: float
) -> Any:
    """Return an array of one record of `SHARED`. The errors are of tracking and of positions."""
    if fence.stay_inside or fence.no_fly:
        raise InputError("a FleetFilter takes no polygons or circles; use keep-out boxes")
    shareds, own = blank(SHARED), problem.own
    fleet, model, scene = shareds[0].fleet, shareds[0].model, shareds[0].scene
    fleet.dimensions = model.dimensions = problem.axes
    (fleet.error, fleet.misplaced), error = errors, np.add(*errors)
    fleet.half_size = _three(problem.collision_half_size)
    fleet.acceleration = model.acceleration = _three(own.max_acceleration)
    fleet.speed = model.speed = _three(own.max_speed)
    undeclared = max(problem.reaction_time - period, SHORTEST_RISE)
    fleet.lag = _three([lag or undeclared for lag in own.lag])

    pace = max(PACE, period)
    model.lateness, model.settling = pace, SETTLING * pace
    model.half_size = fleet.half_size + 2 * error
    model.other_acceleration = _three(problem.other.max_acceleration)
    model.other_speed = _three(problem.other.max_speed)
    set_place(scene, narrowed(fence, error))
    scene.room = scene.position_error = MARGIN * fleet.half_size[0]
    scene.sidestep_time = sidestep_time(problem) + problem.reaction_time
    scene.look_ahead = problem.reaction_time + max(scene.look_ahead, 1.2 * scene.sidestep_time)
    scene.time, shareds[0].style.ground = 0.0, -math.inf
    return shareds


def set_style(
    shared: Record, speed: float, rejoin_speed: float, acceleration: float, gain: float
) -> None:
    """Say how targets are followed, as the nodes' `tracking` does. Zero takes the default."""
    style, own, other = shared.style, shared.fleet.speed, shared.model.other_speed
    level = min(*own[:Z], *other[:Z])
    usual = level if level < math.inf else _UNLIMITED_SPEED
    style.goal_speed = speed or usual, min(speed or min(usual, other[Z]), own[Z])
    style.rejoin_speed, style.gain = rejoin_speed, gain or GAIN
    limits = shared.fleet.acceleration
    style.effort = [min(acceleration, most) or most / 2 for most in (min(limits[:Z]), limits[Z])]


def narrowed(fence: Fence, margin: FloatArray) -> Fence:
    """Return the fence for a model whose vehicle may be this far (m) from it, on each axis."""
    lower, upper = np.add(fence.lower, margin), np.subtract(fence.upper, margin)
    for axis in np.flatnonzero(lower >= upper).tolist():
        raise InputError(
            f"the fence is {fence.upper[axis] - fence.lower[axis]:g} m across in "
            f"{AXIS_NAMES[axis]}; with this tracking_error it must be over {2 * margin[axis]:.2f} m"
        )
    boxes: Any = [(np.subtract(low, margin), np.add(high, margin)) for low, high in fence.keep_out]
    return Fence(lower.tolist(), upper.tolist(), fence.look_ahead, boxes, fence.landing_speed)


def fixed_bodies(fleet: Record, fence: Fence) -> Any:
    """Return the fence's six sides, and its keep-out boxes. A floor to land through is no wall."""
    sides = np.full((SIDES, 2, 3), math.inf)  # One that is not there is infinitely far off.
    for number, side in enumerate(sides):
        axis, way = divmod(number, 2)
        bound = (fence.lower, fence.upper)[way][axis]
        if math.isfinite(bound) and not (fence.landing_speed and (axis, way) == (Z, MINUS)):
            side[0] = -math.inf
            side[1 - way, axis] = bound
    boxes = np.concatenate((sides, np.reshape(fence.keep_out, (-1, 2, 3))))
    bodies = np.zeros(len(boxes), BODY)
    set_boxes(fleet, bodies, boxes[:, 0], boxes[:, 1])
    return bodies


def set_boxes(fleet: Record, bodies: Any, lower: FloatArray, upper: FloatArray) -> None:
    """Make bodies of boxes that a vehicle's centre must stay out of."""
    bodies["extent"][:, :, MINUS] = -lower - fleet.half_size / 2
    bodies["extent"][:, :, PLUS] = upper - fleet.half_size / 2


def _three(values: Any) -> FloatArray:
    """A planar problem's z borrows the lower of the other two."""
    return np.array((*values, min(values))[:3])
