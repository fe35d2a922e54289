"""The reaction time at which the filter's ideal vehicle is no better than the measured one."""

import numpy as np
from scipy.signal import lfilter

from hj_safety.identify.response import Response
from hj_safety.problem import Problem
from hj_safety.problem.definition import LONGEST_REACTION

STEP = 0.002  # s
TOLERANCE = 0.001  # m
UNLIMITED_SPEED = 5.0  # m/s: the fastest start considered for a vehicle without a speed limit


def reaction_time(response: Response, problem: Problem, axis: int, wind: float) -> float | None:
    """Return this axis's reaction time without the control period, or None if none is enough.

    Both vehicles reverse from full acceleration one way to full acceleration the other, from a
    range of speeds. The ideal one does so abruptly, after the reaction time. The measured one has
    its delay, lag, gain and drag, and a headwind. It must not fall behind the ideal one before it
    has matched the other vehicle's top speed, or before the horizon.
    """
    acceleration, top = problem.own.max_acceleration[axis], problem.own.max_speed[axis]
    time = np.arange(STEP / 2, problem.horizon + LONGEST_REACTION, STEP)
    fastest = top if np.isfinite(top) else UNLIMITED_SPEED
    # The ideal vehicle may retreat past its speed limit, so that the limit hides no delay.
    start = np.linspace(-fastest, fastest, 21)[:, np.newaxis]

    since = np.maximum(time - response.delay, 0.0)
    command = acceleration * (1 - 2 * np.exp(-since / max(response.lag, 1e-6)))
    push = min(response.gain, 1.0) * command - abs(response.bias) - response.drag * wind
    decay = np.exp(-response.drag * STEP)
    velocity = start * np.exp(-response.drag * (time + STEP / 2))
    velocity = np.minimum(velocity + lfilter([STEP], [1, -decay], push), top)
    slower = velocity < min(problem.other.max_speed[axis], top)
    if np.isfinite(problem.other.max_speed[axis]) and slower[:, -1].any():
        return None
    # Up to the last instant at which it is the slower of the two.
    matters = np.logical_or.accumulate(slower[:, ::-1], axis=1)[:, ::-1]
    matters &= time <= problem.horizon + response.delay + response.lag

    def is_enough(reaction: float) -> bool:
        ideal = np.minimum(
            start + acceleration * (np.abs(time + STEP / 2 - reaction) - reaction), top
        )
        lead = np.cumsum(velocity - ideal, axis=1) * STEP
        # Before the turn, drag can add to the retreat by an amount that no reaction time covers.
        return bool(np.all(lead[matters & (time >= reaction)] >= -TOLERANCE))

    low, high = response.delay + response.lag, LONGEST_REACTION
    while high - low > STEP / 2:
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high if high < problem.horizon else None
