"""The gentle law, which brings the vehicle calmly to rest before the hard one has to."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.limits import lets_land
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, sign
from hj_safety.filter.policy.sides import is_moving
from hj_safety.filter.policy.tuning import ARRIVED, BRAKING, CREEP, CUSHION, TRACKING
from hj_safety.tables.response import SETTLING


@kernel
def _pace(model: Record, scene: Record, axis: int) -> float:
    """Return the reaction time (s) that sets the gentle law's gains."""
    return float(max(model.settling[axis] / SETTLING, model.lateness[axis]) + scene.own_age)


@kernel
def _coming_velocity(model: Record, scene: Record, axis: int, way: int) -> float:
    """Return a guess at the velocity that way once the earlier commands have acted."""
    likely = (scene.push[axis, PLUS] - scene.push[axis, MINUS]) / 2
    return float(sign(way) * (scene.own[3 + axis] + _pace(model, scene, axis) * likely))


@kernel
def standoff(model: Record, scene: Record, axis: int) -> float:
    """Return how far (m) from its aim a vehicle comes to rest: far enough for the wind."""
    sag = CREEP * TRACKING * model.trim[axis] + CUSHION * model.acceleration[axis]
    return float(sag * _pace(model, scene, axis) ** 2 + scene.position_error[axis])


@kernel
def gentle_law(model: Record, scene: Record, axis: int, way: int, aim: float) -> float:
    """Return the most acceleration that comes calmly to rest short of an aim."""
    if aim == math.inf:
        return math.inf
    pace = _pace(model, scene, axis)
    distance = aim - sign(way) * scene.own[axis] - standoff(model, scene, axis)
    creep, braking = CREEP * pace, BRAKING * (model.acceleration[axis] - model.disturbance[axis])
    landing = lets_land(scene, axis, way) and aim == scene.fence[Z, MINUS]
    distance -= 2 * scene.landing_speed * creep * landing  # It has slowed down by the floor.
    allowed = distance / creep
    if distance > 0:
        allowed = math.sqrt((braking * creep) ** 2 + 2 * braking * distance) - braking * creep
    if landing:
        allowed = max(allowed, scene.landing_speed)
    return float((allowed - _coming_velocity(model, scene, axis, way)) / (TRACKING * pace))


@kernel
def wish_for_walls(model: Record, scene: Record, proposal: Record) -> None:
    """Ask for the walls that leave the proposed command the most to spare under the gentle law."""
    # One that hovers has no use for a narrow margin, and a wide one shows a breach in time.
    proposal.firm, proposal.sight = not is_moving(model, scene, scene.own), 0.0
    for axis in range(model.dimensions):
        limit, wanted = model.acceleration[axis], proposal.command[axis]
        proposal.firm &= abs(wanted) < ARRIVED * limit
        pace, rest = _pace(model, scene, axis), standoff(model, scene, axis)
        creep, braking = CREEP * pace, BRAKING * (limit - model.disturbance[axis])
        for way in range(2):
            here, velocity = sign(way) * scene.own[axis], sign(way) * scene.own[3 + axis]
            speed = _coming_velocity(model, scene, axis, way) + TRACKING * pace * sign(way) * wanted
            stopping = max(speed, 0.0) / braking
            proposal.wish[axis, way] = here + rest + speed * (creep + stopping / 2)
            proposal.sight = max(proposal.sight, proposal.wish[axis, way] - here)
            proposal.weight[axis, way] = 1 / ((creep + stopping) * pace)
            # A nearer wall would have the gentle law move the vehicle far.
            proposal.keep[axis, way] = here + velocity * scene.own_age + rest / 2


@kernel
def _aim(scene: Record, walls: Record, axis: int, way: int) -> float:
    """Past the fence no hard law helps against the wind, so make for well inside it."""
    aim, fence = walls.aim[axis, way], scene.fence[axis, way]
    past = walls.wall[axis, way] > fence and not lets_land(scene, axis, way)
    return float(min(aim, fence - scene.room[axis] / 4) if past else aim)


@kernel
def ease(model: Record, scene: Record, guide: Record) -> None:
    """Fill in the gentle bounds, inside those that the guide's walls allow."""
    walls = guide.walls
    for axis in range(model.dimensions):
        low = -gentle_law(model, scene, axis, MINUS, _aim(scene, walls, axis, MINUS))
        high = gentle_law(model, scene, axis, PLUS, _aim(scene, walls, axis, PLUS))
        if low > high:
            low = high = (low + high) / 2
        least, most = -walls.allowed[axis, MINUS], walls.allowed[axis, PLUS]
        guide.gentle[axis, MINUS] = -clip(low, least, most)
        guide.gentle[axis, PLUS] = clip(high, least, most)
        for way in range(2):  # A side of the fence that is no wall still binds an escape.
            if walls.wall[axis, way] > scene.fence[axis, way]:
                walls.allowed[axis, way] = guide.gentle[axis, way]
