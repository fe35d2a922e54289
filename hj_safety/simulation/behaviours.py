"""What each vehicle tries to do in a trial, compiled. None of it reads the filter's tables.

Each function writes an acceleration to `out`. `limits` has two rows, acceleration and speed, and
three columns; a planar problem has zeros for z.
"""

from enum import IntEnum

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit

PURSUIT_TIMES = np.geomspace(0.03, 3.0, 16)


class Behaviour(IntEnum):
    """A vehicle's intent. The own vehicle's gives the nominal command."""

    CRUISE = 0
    """Keep to the straight line and the speed of the start."""
    RANDOM = 1
    RAM = 2
    PURSUE = 3
    """Play the optimal disturbance of the collision game."""
    SHADOW = 4
    """Ram, but follow every dodge from the instant that it is commanded."""


@cached_njit
def clip(value: float, bound: float) -> float:
    """Return `value` limited to plus or minus `bound`."""
    return min(max(value, -bound), bound)


@cached_njit
def cruise(
    state: FloatArray,
    start: FloatArray,
    time: float,
    elapsed: float,
    limits: FloatArray,
    trim: FloatArray,
    out: FloatArray,
) -> None:
    """Follow the line from `start` with a PID loop, whose integral `trim` learns drag and wind."""
    for i in range(3):
        error = start[i] + start[3 + i] * time - state[i]
        velocity = clip(start[3 + i] + 1.2 * error, limits[1, i])
        wanted = 3.0 * (velocity - state[3 + i]) + trim[i]
        out[i] = clip(wanted, limits[0, i])
        if out[i] == wanted:
            trim[i] = clip(trim[i] + 2.0 * clip(error, 0.5) * elapsed, limits[0, i] / 2)


@cached_njit
def ram(state: FloatArray, quarry: FloatArray, limits: FloatArray, out: FloatArray) -> None:
    """Cancel the predicted miss, aiming to arrive early."""
    distance_squared, closing = 0.0, 0.0
    for i in range(3):
        distance_squared += (quarry[i] - state[i]) ** 2
        closing -= (quarry[i] - state[i]) * (quarry[3 + i] - state[3 + i])
    lead = min(max(0.7 * distance_squared / max(closing, 1e-9), 0.1), 1.0)
    for i in range(3):
        miss = quarry[i] - state[i] + (quarry[3 + i] - state[3 + i]) * lead
        out[i] = clip(6.0 * miss / lead**2, limits[0, i])


@cached_njit
def reach(velocity: float, acceleration: float, top_speed: float, time: float) -> float:
    """Return the distance covered at full acceleration up to the speed limit."""
    ramp = min(max((top_speed - velocity) / acceleration, 0.0), time)
    return velocity * time + acceleration * ramp * (time - ramp / 2)


@cached_njit
def pursue(
    other: FloatArray,
    own: FloatArray,
    other_limits: FloatArray,
    own_limits: FloatArray,
    half_size: FloatArray,
    out: FloatArray,
) -> None:
    """Accelerate fully towards the evader's best side, at the time when its escape is narrowest.

    This is Chen and Tomlin's optimal disturbance, taken from the closed-form values.
    """
    narrowest, best_sides = np.inf, 0
    for time in PURSUIT_TIMES:
        widest, sides = -np.inf, 0
        for i in range(half_size.size):
            a, top = own_limits[0, i], own_limits[1, i]
            b, other_top = other_limits[0, i], other_limits[1, i]
            offset, v, w = own[i] - other[i], own[3 + i], other[3 + i]
            ahead = offset + reach(v, a, top, time) - reach(w, b, other_top, time)
            behind = -offset + reach(-v, a, top, time) - reach(-w, b, other_top, time)
            widest = max(widest, max(ahead, behind) - half_size[i])
            sides |= int(ahead >= behind) << i
        if widest < narrowest:
            narrowest, best_sides = widest, sides
    for i in range(3):
        out[i] = other_limits[0, i] if best_sides >> i & 1 else -other_limits[0, i]
