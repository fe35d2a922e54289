"""The one-sided values V_i^s(t): each axis's assured gap to each other vehicle, over time."""

import math

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.envelope import wall_distance
from hj_safety.filter.fronts import assured, furthest, sample_times, stop_at_wall
from hj_safety.filter.model import MINUS, OTHER, OWN, PLUS, Model, sign

# Rows of `Model.lines`. Those that come in pairs are indexed further by MINUS and PLUS.
TIMES, OWN_LEAST, OWN_MOST, FRONT, SCRATCH = 0, 1, 3, 5, 7


@kernel
def fill_gaps(
    model: Model,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    doubt: Doubt,
    settling: float,
    two_sided: bool,
) -> None:
    """Fill `model.gaps[other, axis, MINUS and PLUS]`, less the tables' error bound.

    The gap of a side is how far the own vehicle, flying to that side, is ahead of the other.
    With `two_sided`, being still behind the other counts too: in a crowd every escape leads
    towards somebody. `settling` is the envelope's time constant, or 0 for the bare game.
    """
    lines = model.lines
    sample_times(model, doubt.reaction_time, lines[TIMES])
    for axis in range(model.settings.dimensions):
        for way in (MINUS, PLUS):
            _bound_own(model, axis, way, own, doubt, settling, two_sided)
        margin = model.axes[axis].half_size + model.settings.error_bound + 2 * doubt.position_error
        max_speed = model.limits[OTHER, axis].speed
        for index in range(len(others)):
            for way in (MINUS, PLUS):
                position = sign(way) * (others[index, axis] - own[axis]) + margin
                velocity = sign(way) * others[index, 3 + axis]
                velocity = min(velocity + doubt.velocity_error, max(velocity, max_speed))
                front = lines[FRONT + way]
                furthest(model, OTHER, axis, position, velocity, ages[index], lines[TIMES], front)
            for way in (MINUS, PLUS):
                gap = model.gaps[index, axis, way]
                if two_sided:
                    _ahead_or_behind(lines, way, gap)
                else:
                    least, front = lines[OWN_LEAST + way], lines[FRONT + way]
                    for sample in range(len(gap)):
                        gap[sample] = least[sample] - front[sample]


@kernel
def _bound_own(
    model: Model,
    axis: int,
    way: int,
    own: FloatArray,
    doubt: Doubt,
    settling: float,
    two_sided: bool,
) -> None:
    """Bound how far the own vehicle gets from where it is, when it flies to that side."""
    times, least, most = (
        model.lines[TIMES],
        model.lines[OWN_LEAST + way],
        model.lines[OWN_MOST + way],
    )
    acceleration = model.limits[OWN, axis].acceleration
    velocity = sign(way) * own[3 + axis]
    assured(model, axis, velocity, doubt.own_age, settling, times, least)
    # An error in velocity misleads the speed law as well, so it costs distance for ever.
    for sample in range(len(times)):
        least[sample] -= doubt.velocity_error * (doubt.own_age + times[sample])
    distance = wall_distance(model, axis, sign(way), own, doubt)
    if settling > 0 and math.isfinite(distance):
        stop_at_wall(acceleration, distance - doubt.position_error, settling, times, least)
    if two_sided:
        furthest(model, OWN, axis, 0.0, velocity, doubt.own_age, times, most)
        for sample in range(len(times)):
            overshoot = acceleration * settling * min(times[sample] / 2, settling)
            most[sample] += overshoot + doubt.velocity_error * (doubt.own_age + times[sample])


@kernel
def _ahead_or_behind(lines: FloatArray, way: int, gap: FloatArray) -> None:
    """Fill `gap` with the lead over the other's front, or the distance short of its rear.

    Each sample takes the one that was larger a sample earlier. The plain maximum would let a
    straight line between two samples skip the moment of passing.
    """
    least, most = lines[OWN_LEAST + way], lines[OWN_MOST + way]
    front, rear = lines[FRONT + way], lines[FRONT + 1 - way]
    gap[0] = max(least[0] - front[0], -rear[0] - most[0])
    for before in range(len(gap) - 1):
        now = before + 1
        was_ahead = least[before] - front[before] >= -rear[before] - most[before]
        ahead, behind = least[now] - front[now], -rear[now] - most[now]
        gap[now] = ahead if was_ahead else behind
