"""The gentle law, which brings the vehicle calmly to rest before the hard one has to."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.limits import lets_land
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, clip, sign
from hj_safety.filter.core.stopping import turning_point, worst_stop
from hj_safety.filter.policy.sides import is_moving
from hj_safety.filter.policy.tuning import (
    ARRIVED,
    BESIDE,
    BRAKING,
    CREEP,
    CUSHION,
    FOLLOWING,
    PAUSE,
    STILL,
    TRACKING,
)
from hj_safety.tables.response import SETTLING


@kernel
def pace_of(model: Record, scene: Record, axis: int) -> float:
    """Return the reaction time (s) that sets the gentle law's gains."""
    late = scene.own_age + max(scene.elapsed - model.period, 0.0)
    return float(max(model.settling[axis] / SETTLING, model.lateness[axis]) + late)


@kernel
def coming_velocity(model: Record, scene: Record, axis: int, way: int) -> float:
    """Return a guess at the velocity that way once the earlier commands have acted."""
    likely = (scene.push[axis, PLUS] - scene.push[axis, MINUS]) / 2
    return float(sign(way) * (scene.own[3 + axis] + pace_of(model, scene, axis) * likely))


@kernel
def _braking(model: Record, axis: int) -> float:
    return float(BRAKING * (model.acceleration[axis] - model.disturbance[axis]))


@kernel
def _cushion(model: Record, scene: Record, axis: int) -> float:
    """Return how far (m) from a wall the hard law leaves a standing vehicle in peace.

    That law takes it to move at the velocity's error, and without the time to accelerate too.
    """
    pace, error = pace_of(model, scene, axis), scene.velocity_error[axis]
    limit = model.acceleration[axis]
    stop = error * (CREEP * pace + error / (2 * BRAKING * limit))
    if math.isnan(scene.time):
        stop = max(stop, worst_stop(model, axis, error, scene.own_age) + error * pace)
    return float(stop + CUSHION * limit * (pace**2 + model.delay[axis] ** 2))


@kernel
def standoff(model: Record, scene: Record, axis: int) -> float:
    """Return how far (m) from its aim a vehicle comes to rest: far enough for the wind."""
    sag = CREEP * TRACKING * model.trim[axis] * pace_of(model, scene, axis) ** 2
    return float(sag + _cushion(model, scene, axis) + scene.position_error[axis])


@kernel
def closing_speed(model: Record, scene: Record, axis: int, distance: float, moving: float) -> float:
    """Return how fast (m/s) to close on a place that is `moving` away at this speed."""
    braking = _braking(model, axis)
    creep = CREEP * pace_of(model, scene, axis) + BRAKING * moving / braking
    if distance <= 0:
        return distance / creep
    return math.sqrt((braking * creep) ** 2 + 2 * braking * distance) - braking * creep


@kernel
def stopping_distance(model: Record, scene: Record, axis: int, speed: float) -> float:
    """Return how far (m) from a place that stands the `closing_speed` is this one."""
    speed = max(speed, 0.0)
    return speed * (CREEP * pace_of(model, scene, axis) + speed / (2 * _braking(model, axis)))


@kernel
def time_to_ease(model: Record, scene: Record, speed: float) -> float:
    """Return how long (s) before reaching a place at this speed the law begins to slow down."""
    return CREEP * pace_of(model, scene, 0) + speed / (2 * _braking(model, 0))


@kernel
def reach_speed(model: Record, scene: Record, axis: int, way: int, speed: float) -> float:
    """Return the acceleration that way which calmly reaches a speed."""
    return (speed - coming_velocity(model, scene, axis, way)) / (
        TRACKING * pace_of(model, scene, axis)
    )


@kernel
def _for_a_wall(
    model: Record, scene: Record, axis: int, way: int, distance: float, aim: float
) -> float:
    """Return the most acceleration that comes calmly to rest short of a fixed aim."""
    if aim == math.inf:
        return math.inf
    least = -math.inf
    if lets_land(scene, axis, way) and aim == scene.fence[Z, MINUS]:
        least = scene.landing_speed  # It has slowed down to that by the floor.
        distance -= 2 * least * CREEP * pace_of(model, scene, axis)
    speed = max(closing_speed(model, scene, axis, distance, 0.0), least)
    return reach_speed(model, scene, axis, way, speed)


@kernel
def _for_a_vehicle(model: Record, scene: Record, guide: Record, axis: int, way: int) -> float:
    """Return the most acceleration that settles calmly behind a vehicle: at a peer's speed.

    The nearer that speed is to ours, the more it is enough to keep the headway.
    """
    index = guide.walls.cause[axis, way] - 1
    heard = scene.contracts[index] == PEER and scene.ages[index] < PAUSE / 2
    leaving = max(sign(way) * scene.others[index, 3 + axis], 0.0) * heard
    most = _to_settle(model, scene, guide, axis, way, leaving)
    if leaving <= STILL:
        return most
    kept = _for_headway(model, scene, guide, axis, way, leaving)
    alike = min((leaving - STILL) / max(sign(way) * scene.own[3 + axis] - STILL, STILL), 1.0)
    return kept - max(kept - most, 0.0) * (1 - alike)


@kernel
def _to_settle(
    model: Record, scene: Record, guide: Record, axis: int, way: int, leaving: float
) -> float:
    """The hard law gives a leader no credit, so the place to keep is a stop short of its wall.

    Until a peer is seen to close too fast there is no bound, since it may be speeding up as we are.
    """
    stop = leaving * (pace_of(model, scene, axis) + BRAKING * leaving / (2 * _braking(model, axis)))
    distance = guide.walls.aim[axis, way] - sign(way) * scene.own[axis] - stop
    if not guide.easing[axis, way]:
        guide.standoff[axis, way] = least = _cushion(model, scene, axis)
        closing = sign(way) * scene.own[3 + axis] - leaving
        # Without the time the cushion is wide, and no reason to move a vehicle that stands.
        spare = distance - (clip(distance, 0.0, least) if math.isnan(scene.time) else least)
        peer = scene.contracts[guide.walls.cause[axis, way] - 1] == PEER
        if peer and closing <= closing_speed(model, scene, axis, spare, leaving):
            return math.inf
    # It backs off no further than it has been, so a tight formation is not prised apart.
    rest = clip(distance, guide.standoff[axis, way], standoff(model, scene, axis))
    guide.standoff[axis, way] = rest
    speed = closing_speed(model, scene, axis, max(distance - rest, min(distance, -rest)), leaving)
    return reach_speed(model, scene, axis, way, leaving + speed)


@kernel
def _for_headway(
    model: Record, scene: Record, guide: Record, axis: int, way: int, leaving: float
) -> float:
    """Return the acceleration that would use up, in a short while, what the hard law leaves."""
    index, push = guide.walls.cause[axis, way] - 1, scene.push[axis, way]
    velocity, pace = sign(way) * scene.own[3 + axis], pace_of(model, scene, axis)
    speed, look = max(velocity + scene.velocity_error[axis], 0.0), FOLLOWING * pace
    stop = max(turning_point(model, axis, speed, push, scene.own_age + model.delay[axis]), 0.0)
    for each in range(model.dimensions):
        # A leader off to one side would have to brake if our box, as it bounds that, came near.
        beside = abs(scene.others[index, each] - scene.own[each]) > scene.sizes[index, each]
        if beside and each != axis:
            seen = worst_stop(model, axis, speed, min(scene.ages[index], model.period))
            stop = max(stop, seen - (1 - BESIDE) * scene.length[axis])
    spare = guide.walls.aim[axis, way] - sign(way) * scene.own[axis] - scene.position_error[axis]
    headway = pace + BRAKING * speed / _braking(model, axis)
    most = ((spare - stop) / look + leaving - velocity) / (headway + look / 2)
    # The hard law counts a stronger push at once.
    return float(min(most, push + (most - push) * look / (look + pace)))


@kernel
def wish_for_walls(model: Record, scene: Record, proposal: Record) -> None:
    """Ask for the walls that leave the proposed command the most to spare under the gentle law."""
    # One that hovers has no use for a narrow margin, and a wide one shows a breach in time.
    proposal.firm, proposal.sight = not is_moving(model, scene, scene.own), 0.0
    for axis in range(model.dimensions):
        limit, wanted = model.acceleration[axis], proposal.command[axis]
        proposal.firm &= abs(wanted) < ARRIVED * limit
        pace, rest = pace_of(model, scene, axis), standoff(model, scene, axis)
        creep, braking = CREEP * pace, _braking(model, axis)
        for way in range(2):
            here, velocity = sign(way) * scene.own[axis], sign(way) * scene.own[3 + axis]
            speed = coming_velocity(model, scene, axis, way) + TRACKING * pace * sign(way) * wanted
            stopping = max(speed, 0.0) / braking
            proposal.wish[axis, way] = here + rest + speed * (creep + stopping / 2)
            proposal.sight = max(proposal.sight, proposal.wish[axis, way] - here)
            proposal.weight[axis, way] = 1 / ((creep + stopping) * pace)
            # A nearer wall would have the gentle law move the vehicle far.
            proposal.keep[axis, way] = here + velocity * scene.own_age + rest / 2
    if scene.forest.count:  # An overhang is to stop the vehicle, and not to press it down.
        proposal.weight[Z, PLUS] *= 100


@kernel
def _gentle_law(model: Record, scene: Record, guide: Record, axis: int, way: int) -> float:
    walls, fence = guide.walls, scene.fence[axis, way]
    by_vehicle = walls.cause[axis, way] > 0
    aim = fence if by_vehicle else walls.aim[axis, way]
    if walls.wall[axis, way] > fence and not lets_land(scene, axis, way):
        aim = min(aim, fence - scene.room[axis] / 4)  # Past it, no hard law helps against the wind.
    distance = aim - sign(way) * scene.own[axis] - standoff(model, scene, axis)
    most = _for_a_wall(model, scene, axis, way, distance, aim)
    return min(most, _for_a_vehicle(model, scene, guide, axis, way)) if by_vehicle else most


@kernel
def ease(model: Record, scene: Record, guide: Record) -> None:
    """Fill in the gentle bounds, inside those that the guide's walls allow."""
    walls = guide.walls
    for axis in range(model.dimensions):
        low = -_gentle_law(model, scene, guide, axis, MINUS)
        high = _gentle_law(model, scene, guide, axis, PLUS)
        if low > high:
            low = high = (low + high) / 2
        least, most = -walls.allowed[axis, MINUS], walls.allowed[axis, PLUS]
        guide.gentle[axis, MINUS] = -clip(low, least, most)
        guide.gentle[axis, PLUS] = clip(high, least, most)
        for way in range(2):  # A side of the fence that is no wall still binds an escape.
            if walls.wall[axis, way] > scene.fence[axis, way]:
                walls.allowed[axis, way] = guide.gentle[axis, way]
