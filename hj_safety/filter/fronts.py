"""Bounds on where a vehicle will be along one axis, as curves over time.

Everything here looks towards +. The other side is the same with the state mirrored.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.envelope import overshoot
from hj_safety.filter.model import OWN, REACTION_SAMPLES, TIME_TO_GO, Model

# What the speed and fence laws give up against the ideal manoeuvre, under any mix of delay and
# lag within the reaction time. Distances are in units of acceleration x settling time².
EASING_LOSS = 0.75
WALL_STANDOFF = 5.0
WALL_BRAKING = 0.3  # As a share of the acceleration limit.


@kernel
def sample_times(model: Model, reaction_time: float, times: FloatArray) -> None:
    """Fill in the time (s from now) of each sample."""
    for sample in range(len(times)):
        times[sample] = reaction_time + model.lines[TIME_TO_GO, sample]
    for sample in range(REACTION_SAMPLES):
        times[sample] = reaction_time * sample / REACTION_SAMPLES


@kernel
def accelerate(
    velocity: float, acceleration: float, max_speed: float, duration: float
) -> tuple[float, float]:
    """Return the distance and velocity after full acceleration. An excess of speed is kept."""
    free = velocity + acceleration * duration
    capped = free if free < max_speed else max_speed
    final = capped if capped > velocity else velocity
    return final * duration - (final - velocity) ** 2 * (0.5 / acceleration), final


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
    """Fill `curve`, after its first sample, with the position plus the table's reach.

    Off the grid the reach is linear in velocity, with the time as its slope: exactly so below,
    and above because a vehicle past its speed limit is taken to hold that speed.
    """
    row, weight, excess = locate(model, who, axis, velocity)
    lower, upper = model.reach[who, axis, row], model.reach[who, axis, row + 1]
    time_to_go = model.lines[TIME_TO_GO]
    for interval in range(len(curve) - 1):
        sample = interval + 1
        reach = lower[sample] + weight * (upper[sample] - lower[sample])
        curve[sample] = position + reach + excess * time_to_go[sample]


@kernel
def reach_slope(model: Model, axis: int, velocity: float, sample: int) -> float:
    """Return the derivative of the own `look_up` by velocity, at one sample."""
    row, _, excess = locate(model, OWN, axis, velocity)
    limits = model.limits[OWN, axis]
    if velocity > limits.speed:
        return 0.0
    if excess != 0:
        return float(model.lines[TIME_TO_GO, sample])
    step = (limits.highest_velocity - limits.lowest_velocity) / (model.reach.shape[2] - 1)
    table = model.reach[OWN, axis]
    return float((table[row + 1, sample] - table[row, sample]) / step)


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
    acceleration, max_speed = limits.acceleration, limits.speed
    distance, reached = accelerate(velocity, acceleration, max_speed, age + times[REACTION_SAMPLES])
    look_up(model, who, axis, position + distance, reached, curve)
    for sample in range(REACTION_SAMPLES):
        distance, _ = accelerate(velocity, acceleration, max_speed, age + times[sample])
        curve[sample] = position + distance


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
    fastest = max(limits.speed, -velocity) + overshoot(limits.acceleration, settling)
    reacting = age + times[REACTION_SAMPLES]
    lost, backwards = accelerate(-velocity, limits.acceleration, fastest, reacting)
    look_up(model, OWN, axis, -lost, -backwards, curve)
    for sample in range(REACTION_SAMPLES):
        curve[sample] = -accelerate(-velocity, limits.acceleration, fastest, age + times[sample])[0]
    if settling > 0:
        easing_from = max(limits.speed - gained - velocity, 0.0) / limits.acceleration
        easing_from += times[REACTION_SAMPLES]
        for sample in range(len(curve)):
            share = min(max((times[sample] - easing_from) / (2 * settling), 0.0), 1.0)
            curve[sample] -= share * EASING_LOSS * gained * settling


@kernel
def wall_standoff(acceleration: float, settling: float, velocity_error: float) -> float:
    """Return the room (m) before a wall that the fence law may keep the own vehicle out of."""
    return WALL_STANDOFF * acceleration * (settling + velocity_error / acceleration) ** 2


@kernel
def stop_at_wall(acceleration: float, stop: float, times: FloatArray, curve: FloatArray) -> None:
    """Hold an `assured` curve back to what the fence law lets it do: advance to `stop` (m)."""
    # While braking to a stop, the root of the distance left falls at this constant rate.
    rate = math.sqrt(WALL_BRAKING * acceleration / 2)
    free, retreat = curve[0], 0.0
    for sample in range(1, len(curve)):
        advance, free, before = curve[sample] - free, curve[sample], curve[sample - 1]
        duration = times[sample] - times[sample - 1]
        if duration > 0:
            retreat = max(retreat + acceleration * duration, -advance / duration)
        if before > stop:  # The law may push back out of the standoff, at full acceleration.
            braked = max(stop, before - retreat * duration)
        else:
            braked = stop - max(math.sqrt(stop - before) - rate * duration, 0.0) ** 2
        curve[sample] = min(before + advance, braked)
