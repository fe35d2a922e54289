"""The three axes of the vehicle that a problem declares, flown together. Compiled.

With a shared jerk, the level ramp moves straight towards the level command: |(bx, by)'| <= jerk.
With a decoupled tilt, ax and ay are scaled by (g + az) / g. The tables, which this is to test,
share none of it.
"""

import math

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation.dynamics import Motion, fly_axis

GRAVITY = 9.80665  # m/s²

# The rows of a plant, three numbers each. The last two are its state: `dynamics`' a and b.
COMMAND, LAG, DRAG, WIND, JERK, ACCELERATION, RAMP, PLANT_ROWS = range(8)


@cached_njit
def fly_plant(
    state: FloatArray,
    following: FloatArray,
    plant: FloatArray,
    shared_jerk: bool,
    decoupled_tilt: bool,
    time: float,
) -> None:
    """Fly a constant command from `state` to `following`, which may be the same array.

    A shared jerk is exact. A decoupled tilt is taken at the middle of `time`, which must be short.
    """
    jerks = plant[JERK, 0], plant[JERK, 1], plant[JERK, 2]
    if shared_jerk:
        x, y = plant[COMMAND, 0] - plant[RAMP, 0], plant[COMMAND, 1] - plant[RAMP, 1]
        jerk = min(jerks[0], jerks[1])
        jerks = _share(jerk, x, y), _share(jerk, y, x), jerks[2]
    gain = _fly(state, plant, 2, 0.0, jerks[2], time / 2)[2] / GRAVITY if decoupled_tilt else 0.0
    for i in range(3):
        extra = gain * _fly(state, plant, i, 0.0, jerks[i], time / 2)[2] if gain and i < 2 else 0.0
        motion = _fly(state, plant, i, extra, jerks[i], time)
        following[i], following[3 + i], plant[ACCELERATION, i], plant[RAMP, i] = motion


@cached_njit
def _share(jerk: float, along: float, across: float) -> float:
    """Return an axis's part of a vector's rate. One with nowhere to go needs no limit."""
    return jerk * (abs(along) / math.hypot(along, across)) if abs(along) > 1e-12 else math.inf


@cached_njit
def _fly(
    state: FloatArray, plant: FloatArray, i: int, extra: float, jerk: float, time: float
) -> Motion:
    motion = state[i], state[3 + i], plant[ACCELERATION, i], plant[RAMP, i]
    push = plant[WIND, i] + extra
    return fly_axis(motion, plant[COMMAND, i], plant[LAG, i], plant[DRAG, i], push, jerk, time)
