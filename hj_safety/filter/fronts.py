"""Bounds on where a vehicle will be along one axis, as curves over time.

Everything here looks towards +. The other side is the same with the state mirrored.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.model import OWN, REACTION_SAMPLES, Model

# What the speed and fence laws give up against the ideal manoeuvre, under any mix of delay and
# lag within the reaction time. Distances are in units of acceleration x settling time².
EASING_LOSS = 0.8
WALL_STANDOFF = 4.0
WALL_BRAKING = 0.5  # As a share of the acceleration limit.


@kernel
def sample_times(model: Model, reaction_time: float, times: FloatArray) -> None:
    """Fill in the time (s from now) of each sample."""
    for sample in range(REACTION_SAMPLES):
        times[sample] = reaction_time * sample / REACTION_SAMPLES
    for index in range(len(times) - REACTION_SAMPLES):
        times[REACTION_SAMPLES + index] = reaction_time + index * model.settings.time_step


@kernel
def accelerate(
    velocity: float, acceleration: float, max_speed: float, duration: float
) -> tuple[float, float]:
    """Return the distance and velocity after full acceleration. An excess of speed is kept."""
    final = max(velocity, min(velocity + acceleration * duration, max_speed))
    return final * duration - (final - velocity) ** 2 / (2 * acceleration), final


@kernel
def locate(model: Model, who: int, axis: int, velocity: float) -> tuple[int, float, float]:
    """Return the table row below a velocity, the weight of the next, and any part off the grid."""
    limits = model.limits[who, axis]
    inside = min(max(velocity, limits.lowest_velocity), limits.highest_velocity)
    cells = model.reach.shape[2] - 1
    span = limits.highest_velocity - limits.lowest_velocity
    place = (inside - limits.lowest_velocity) / span * cells
    row = min(int(place), cells - 1)
    return row, place - row, velocity - inside


@kernel
def look_up(
    model: Model, who: int, axis: int, position: float, velocity: float, curve: FloatArray
) -> None:
    """Fill the slices of `curve` with the position plus the table's reach.

    Off the grid the reach is linear in velocity, with the time as its slope: exactly so below,
    and above because a vehicle past its speed limit is taken to hold that speed.
    """
    row, weight, excess = locate(model, who, axis, velocity)
    lower, upper = model.reach[who, axis, row], model.reach[who, axis, row + 1]
    drift = excess * model.settings.time_step
    slices = curve[REACTION_SAMPLES:]
    for index in range(len(slices)):
        reach = lower[index] + weight * (upper[index] - lower[index])
        slices[index] = position + reach + drift * index


@kernel
def reach_slope(model: Model, axis: int, velocity: float, index: int) -> float:
    """Return the derivative of the own `look_up` by velocity, at one slice."""
    row, _, excess = locate(model, OWN, axis, velocity)
    limits = model.limits[OWN, axis]
    if velocity > limits.speed:
        return 0.0
    if excess != 0:
        return float(index * model.settings.time_step)
    step = (limits.highest_velocity - limits.lowest_velocity) / (model.reach.shape[2] - 1)
    table = model.reach[OWN, axis]
    return float((table[row + 1, index] - table[row, index]) / step)


@kernel
def furthest(
    model: Model,
    who: int,
    axis: int,
    position: float,
    velocity: float,
    age: float,
    times: FloatArray,
    curve: FloatArray,
) -> None:
    """Fill `curve` with the furthest that a vehicle, seen `age` seconds ago, can be."""
    limits = model.limits[who, axis]
    reached = velocity
    for sample in range(REACTION_SAMPLES + 1):
        duration = age + times[sample]
        distance, reached = accelerate(velocity, limits.acceleration, limits.speed, duration)
        curve[sample] = position + distance
    look_up(model, who, axis, curve[REACTION_SAMPLES], reached, curve)


@kernel
def assured(
    model: Model,
    axis: int,
    velocity: float,
    age: float,
    settling: float,
    times: FloatArray,
    curve: FloatArray,
) -> None:
    """Fill `curve` with how far the own vehicle is sure to get when it flies towards +.

    Until the command takes effect it accelerates the wrong way, as hard as it can. `settling` is
    the speed law's time constant, or 0 for the ideal manoeuvre.
    """
    limits = model.limits[OWN, axis]
    gained = limits.acceleration * settling
    velocity = min(velocity, limits.speed)
    fastest = max(limits.speed, -velocity) + gained / 2  # The speed law overshoots by no more.
    backwards = -velocity
    for sample in range(REACTION_SAMPLES + 1):
        duration = age + times[sample]
        distance, backwards = accelerate(-velocity, limits.acceleration, fastest, duration)
        curve[sample] = -distance
    look_up(model, OWN, axis, curve[REACTION_SAMPLES], -backwards, curve)
    if settling > 0:
        easing_from = max(limits.speed - gained + backwards, 0.0) / limits.acceleration
        easing_from += times[REACTION_SAMPLES]
        for sample in range(len(curve)):
            share = min(max((times[sample] - easing_from) / (2 * settling), 0.0), 1.0)
            curve[sample] -= share * EASING_LOSS * gained * settling


@kernel
def stop_at_wall(
    acceleration: float, distance: float, settling: float, times: FloatArray, curve: FloatArray
) -> None:
    """Hold an `assured` curve back to what the fence law lets it do, with a wall that far off."""
    stop = distance - WALL_STANDOFF * acceleration * settling**2
    # While braking to a stop, the root of the distance left falls at this constant rate.
    rate = math.sqrt(WALL_BRAKING * acceleration / 2)
    free = curve[0]
    for sample in range(1, len(curve)):
        advance, free, before = curve[sample] - free, curve[sample], curve[sample - 1]
        duration = times[sample] - times[sample - 1]
        if before > stop:  # The law pushes back out of the standoff.
            braked = max(stop, before - acceleration * duration * times[sample])
        else:
            braked = stop - max(math.sqrt(stop - before) - rate * duration, 0.0) ** 2
        curve[sample] = min(before + advance, braked)
