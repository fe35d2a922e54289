"""One axis of the vehicle that a problem declares, compiled.

    p' = v      v' = a - drag v + wind      a' = (b - a) / lag      |b'| <= jerk

where b ramps towards the command. None of this is shared with the tables, which it is to test.
"""

import math

from hj_safety.compiled import cached_njit

Motion = tuple[float, float, float, float]
"""p, v, a and b."""


@cached_njit
def fly_axis(
    motion: Motion, command: float, lag: float, drag: float, wind: float, jerk: float, time: float
) -> Motion:
    """Fly a constant command. Exact without drag; with it, `time` must be well under 1 / drag."""
    distance = command - motion[3]
    ramping = min(abs(distance) / jerk, time)
    if ramping > 0:
        motion = _fly_ramp(motion, math.copysign(jerk, distance), lag, drag, wind, ramping)
    if ramping != time:  # So that a command of NaN spoils the state.
        arrived = (motion[0], motion[1], motion[2], command)
        motion = _fly_ramp(arrived, 0.0, lag, drag, wind, time - ramping)
    return motion


@cached_njit
def _fly_ramp(
    motion: Motion, slope: float, lag: float, drag: float, wind: float, time: float
) -> Motion:
    position, velocity, acceleration, level = motion
    # The acceleration trails the ramp by one lag, plus an excess that decays.
    trailing = level - slope * lag
    excess, push = acceleration - trailing, trailing + wind
    faded = -math.expm1(-time / lag) if lag > 0 else 1.0
    gained = (push + slope * time / 2) * time + excess * lag * faded
    travel = (velocity + (push / 2 + slope * time / 6) * time) * time
    travel += excess * lag * (time - lag * faded)
    # Drag takes `drag * travel` from the velocity. Hermite's rule gives what that costs in travel.
    spent = drag * time
    travel = (travel + spent * time * gained / 12) / (1 + spent / 2 + spent**2 / 12)
    return (
        position + travel,
        velocity + gained - drag * travel,
        trailing + slope * time + excess * (1 - faded),
        level + slope * time,
    )
