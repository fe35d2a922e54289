"""Whether a problem's certificates are of any use, and whether they outlive the horizon."""

import math

from hj_safety.errors import InputError
from hj_safety.problem import Problem
from hj_safety.problem.definition import AXIS_NAMES
from hj_safety.tables.grid import UNLIMITED_SPAN
from hj_safety.tables.response import Response

LEVEL_AXES = (0, 1)


def sidestep_time(problem: Problem) -> float:
    """Return how long (s) it takes, once the command acts, to step clear of a straight flight."""
    responses = (Response.of(problem, axis) for axis in LEVEL_AXES)
    return max(
        math.sqrt(2 * size / (own.acceleration - own.error))
        for size, own in zip(problem.collision_half_size, responses, strict=False)
    )


def check_useful(problem: Problem) -> None:
    """Refuse a problem whose tables would certify states from which there is no way out."""
    if problem.horizon < (needed := sidestep_time(problem)):
        raise InputError(
            f"horizon is {problem.horizon:g}; that is too short to be of use, as stepping aside by "
            f"collision_half_size takes {needed:.2g} s: raise it"
        )
    for axis in range(problem.axes):
        response = Response.of(problem, axis)
        if response.cruise <= 0:
            needed = 2 * response.trim * response.settling
            raise InputError(
                f"the own vehicle cannot beat its wind in {AXIS_NAMES[axis]}: within its reaction "
                f"time, own.disturbance of {response.disturbance:g} m/s^2 can use up all of "
                f"own.max_speed; raise that above {needed:.2g} m/s"
            )


def why_finite(problem: Problem, axis: int) -> str | None:
    """Return why this axis's one-sided value can still fall at the horizon, or None if it cannot.

    Its slope is the own velocity less the other's. That stays at or above zero once the own
    vehicle has caught up, provided that neither of its limits is the lower.
    """
    own = Response.of(problem, axis)
    own_acceleration = own.acceleration - own.error
    other_acceleration = problem.other.max_acceleration[axis]
    other_speed = problem.other.max_speed[axis]
    if own_acceleration < other_acceleration:
        return "the other vehicle accelerates harder"
    if own.speed < other_speed:
        return "the other vehicle flies faster"
    if own.cruise < other_speed:
        return f"against drag and wind the own vehicle is sure of only {own.cruise:.2f} m/s"
    if math.isfinite(other_speed):
        deficit = own.speed + other_speed if math.isfinite(own.speed) else UNLIMITED_SPAN
        catching_up = deficit / own_acceleration
    elif own_acceleration > other_acceleration:
        catching_up = UNLIMITED_SPAN / (own_acceleration - other_acceleration)
    else:
        return "the other vehicle accelerates as hard, with no speed limit"
    if catching_up > problem.horizon:
        return f"the horizon is too short: matching the other's speed can take {catching_up:.3g} s"
    return None
