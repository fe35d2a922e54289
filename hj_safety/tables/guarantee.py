"""Whether a certificate outlives the horizon."""

import math

from hj_safety.problem import Problem
from hj_safety.tables.grid import UNLIMITED_SPAN


def why_finite(problem: Problem, axis: int) -> str | None:
    """Return why this axis's one-sided value can still fall at the horizon, or None if it cannot.

    Its slope is the own velocity less the other's. That stays at or above zero once the own
    vehicle has caught up, provided that neither of its limits is the lower.
    """
    own_acceleration = problem.own.max_acceleration[axis]
    other_acceleration = problem.other.max_acceleration[axis]
    own_speed, other_speed = problem.own.max_speed[axis], problem.other.max_speed[axis]
    if own_acceleration < other_acceleration:
        return "the other vehicle accelerates harder"
    if own_speed < other_speed:
        return "the other vehicle flies faster"
    if math.isfinite(other_speed):
        deficit = own_speed + other_speed if math.isfinite(own_speed) else UNLIMITED_SPAN
        catching_up = deficit / own_acceleration
    elif own_acceleration > other_acceleration:
        catching_up = UNLIMITED_SPAN / (own_acceleration - other_acceleration)
    else:
        return "the other vehicle accelerates as hard, with no speed limit"
    if catching_up > problem.horizon:
        return f"the horizon is too short: matching the other's speed can take {catching_up:.3g} s"
    return None
