"""Bounds on where a vehicle will be along one axis, as curves over time, from the tables."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.limits import settling_time, speed_law
from hj_safety.filter.core.model import (
    EVER,
    FAR,
    FOR_EVER,
    HORIZON,
    TAIL,
    Record,
    Z,
    accelerate,
    clip,
    sign,
)
from hj_safety.tables.escape import ACCELERATIONS, VELOCITIES


@kernel
def locate(value: float, lowest: float, highest: float, nodes: int) -> tuple[int, float, float]:
    """Return the node below a value, the weight of the next, and any part off the grid."""
    inside = clip(value, lowest, highest)
    place = (inside - lowest) / (highest - lowest) * (nodes - 1)
    node = min(int(place), nodes - 2)
    return node, place - node, value - inside


@kernel
def other_front(
    model: Record, axis: int, position: float, velocity: float, age: float, curve: FloatArray
) -> None:
    """Fill `curve` with the furthest that an intruder, seen `age` seconds ago, can be.

    Off the grid the reach is linear in velocity, with the time as its slope: exactly so below,
    and above because a vehicle past its speed limit is taken to hold that speed.
    """
    limit, speed = model.other_acceleration[axis], model.other_speed[axis]
    distance, velocity = accelerate(velocity, limit, speed, age)
    lowest, highest = model.other_lowest[axis], model.other_highest[axis]
    row, weight, excess = locate(velocity, lowest, highest, VELOCITIES)
    lower, upper, times = (
        model.other_reach[axis, row],
        model.other_reach[axis, row + 1],
        model.times,
    )
    for sample in range(TAIL + 1):
        reach = lower[sample] + weight * (upper[sample] - lower[sample])
        curve[sample] = position + distance + reach + excess * times[sample]
    # One with no speed limit is matched for ever only by an own vehicle that never stops gaining.
    matched = (
        math.isinf(model.cruise[axis])
        and model.acceleration[axis] - model.disturbance[axis] >= limit
    )
    unlimited = velocity + limit * times[TAIL] if matched else EVER
    curve[TAIL + 1] = curve[TAIL] + EVER * (max(speed, velocity) if speed < FAR else unlimited)


@kernel
def assured(
    model: Record, scene: Record, axis: int, way: int, candidate: float, curve: FloatArray
) -> None:
    """Fill `curve` with how far the own vehicle is sure to get when it escapes that way.

    Through the delay it has the least acceleration that the commands leave it, which is
    `candidate`. The table takes over from there.
    """
    age, error, limit = scene.own_age, scene.velocity_error[axis], model.acceleration[axis]
    late, measured = age + model.delay[axis], sign(way) * scene.own[3 + axis]
    gain = (limit + model.disturbance[axis]) * late + error
    thrust = min(candidate, speed_law(model, scene, axis, measured + gain))
    velocity = min(measured, model.cruise[axis])
    dragged = model.drag[axis] * max(velocity + max(thrust, 0.0) * late, 0.0)
    net = thrust - dragged - model.disturbance[axis]
    after = min(velocity + net * late, model.cruise[axis])
    row, down, excess = locate(after, model.own_lowest[axis], model.own_highest[axis], VELOCITIES)
    column, across, _ = locate(thrust, -limit, limit, ACCELERATIONS)
    lower, upper = model.own_reach[axis, row], model.own_reach[axis, row + 1]
    times, to_go = model.times, model.to_go[axis]
    beside = column + (across > 0)  # Reading a row that has no weight would miss the cache.
    for sample in range(TAIL + 1):
        slow = lower[column, sample] + across * (lower[beside, sample] - lower[column, sample])
        fast = upper[column, sample] + across * (upper[beside, sample] - upper[column, sample])
        waited = age + times[sample] - to_go[sample]
        flown = (velocity + net * waited / 2) * waited + slow + down * (fast - slow)
        # An error in velocity misleads the speed law too, so it costs distance for ever.
        curve[sample] = flown + excess * to_go[sample] - error * (age + times[sample])
    if net < 0 and model.speed[axis] < FAR:
        _ease_on_stale_speed(model, scene, axis, measured, net, curve)
    if age > 0 and model.speed[axis] < FAR:
        _ease_earlier(model, scene, axis, measured, curve)
    _extend(model, scene, axis, curve)


@kernel
def cruise_speed(model: Record, scene: Record, axis: int) -> float:
    """Return the speed (m/s) that an escape is sure to reach, with this age and these errors."""
    if math.isinf(model.speed[axis]):
        return float(model.cruise[axis] - scene.velocity_error[axis])
    slower = settling_time(model, scene, axis) - model.settling[axis]
    holding = 2 * model.trim[axis] + model.drag[axis] * model.cruise[axis] / (1 - model.loss[axis])
    return float(model.cruise[axis] - slower * holding - scene.velocity_error[axis])


@kernel
def _ease_on_stale_speed(
    model: Record, scene: Record, axis: int, velocity: float, net: float, curve: FloatArray
) -> None:
    """Take off what the speed law loses by acting on speeds from before the vehicle slowed down.

    Each m/s that it drops, of those at which the law eases, is seen too late by the delay.
    """
    limit, wind = model.acceleration[axis], model.disturbance[axis]
    settling, late = settling_time(model, scene, axis), scene.own_age + model.delay[axis]
    drop = -net * (late + model.turn_time[axis])
    eased = velocity + scene.velocity_error[axis] - model.speed[axis] + (limit + wind) * settling
    lost, recovered = clip(eased, 0.0, drop) * late / settling, settling + drop / (limit - wind)
    for sample in range(TAIL + 1):
        curve[sample] -= lost * min(model.to_go[axis, sample], recovered)


@kernel
def _ease_earlier(
    model: Record, scene: Record, axis: int, velocity: float, curve: FloatArray
) -> None:
    """Take off what the speed law loses by being slower than the table's.

    It holds a command u at a speed that is lower by u times the extra time constant.
    """
    settling = settling_time(model, scene, axis)
    slower, limit = (
        settling - model.settling[axis],
        model.acceleration[axis] + model.disturbance[axis],
    )
    lasting = model.cruise[axis] - scene.velocity_error[axis] - cruise_speed(model, scene, axis)
    free = model.speed[axis] - limit * settling - velocity - 2 * scene.velocity_error[axis]
    start = max(free / (limit + model.drag[axis] * abs(velocity)) - scene.own_age, 0.0)
    for sample in range(TAIL + 1):
        eased = max(model.times[sample] - start, 0.0)
        curve[sample] -= slower * limit * min(eased, settling) + lasting * eased


@kernel
def _extend(model: Record, scene: Record, axis: int, curve: FloatArray) -> None:
    """Fill in the tail: a straight line, set back by what is lost in getting up to its speed."""
    last = HORIZON - 1
    reached = (curve[last] - curve[last - 1]) / (model.times[last] - model.times[last - 1])
    cruise = cruise_speed(model, scene, axis)
    speed = min(
        cruise, max(reached, model.other_speed[axis] if model.other_speed[axis] < FAR else reached)
    )
    short = max(speed - reached, 0.0)
    if short > 0:
        net = (
            model.acceleration[axis] - model.disturbance[axis] - model.drag[axis] * max(speed, 0.0)
        )
        waiting = settling_time(model, scene, axis) + model.lateness[axis]
        curve[TAIL] -= short * (waiting + short / (2 * max(net, 1e-9)))
    curve[TAIL + 1] = curve[TAIL] + EVER * speed


@kernel
def utmost(model: Record, scene: Record, axis: int, way: int, curve: FloatArray) -> None:
    """Fill `curve` with the furthest that the own vehicle can get that way, whatever it is told.

    The speed law commands nothing onwards at the limit, so only a late reaction carries it past.
    """
    velocity = sign(way) * scene.own[3 + axis] + scene.velocity_error[axis]
    limit = model.acceleration[axis] + model.disturbance[axis]
    limit += model.drag[axis] * max(-velocity, 0.0)
    fastest = max(model.speed[axis] + scene.velocity_error[axis], velocity)
    fastest += limit * (scene.own_age + model.lateness[axis])
    for sample in range(FOR_EVER):
        curve[sample] = accelerate(velocity, limit, fastest, scene.own_age + model.times[sample])[0]
    fence = scene.fence[axis, way] - sign(way) * scene.own[axis]
    if 0 <= fence < math.inf and axis < Z:  # A wall stops it, unless it is past that.
        cap_curve(curve, fence + scene.position_error[axis], curve)


@kernel
def cap_curve(curve: FloatArray, cap: float, capped: FloatArray) -> None:
    """Fill `capped` with an upper bound on the lesser of a convex curve and a cap.

    The sample before the two meet is raised to the cap, or a chord would cut the corner.
    """
    for sample in range(FOR_EVER - 1):
        capped[sample] = cap if curve[sample + 1] > cap else curve[sample]
    capped[FOR_EVER - 1] = min(curve[FOR_EVER - 1], cap)


@kernel
def stop_at_wall(model: Record, scene: Record, axis: int, run: float, curve: FloatArray) -> None:
    """Hold an `assured` curve back to what a wall `run` metres away lets it do.

    The hard law leaves an escape alone below the speed from which full braking would do, less the
    most that it can gain and lose while it reacts.
    """
    limit, wind, age = model.acceleration[axis], model.disturbance[axis], scene.own_age
    reacting = (limit + wind) * (2 * model.lateness[axis] + 3 * age)
    spare = reacting + model.swing[axis] + 2 * scene.velocity_error[axis]
    run -= 2 * scene.position_error[axis]
    rest = run - spare**2 / (2 * (limit - wind))
    free = curve[0]
    for sample in range(1, TAIL):
        advance, free, before = curve[sample] - free, curve[sample], curve[sample - 1]
        duration = model.times[sample] - model.times[sample - 1]
        # Advancing, the speed allowed falls along the way: so it is taken at the far end.
        left = run - before - max(advance, 0.0)
        allowed = (math.sqrt(2 * (limit - wind) * max(left, 0.0)) - spare) * duration
        curve[sample] = before + min(advance, max(allowed, min(rest - before, 0.0)))
    curve[TAIL] = min(curve[TAIL] - free + curve[TAIL - 1], rest)
    curve[TAIL + 1] = min(curve[TAIL + 1], curve[TAIL])
