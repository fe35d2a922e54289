"""The tables, the problem and the fence, laid out for the kernels."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.compiling import kernel
from hj_safety.filter.fence import Fence, resting_distance
from hj_safety.problem import Problem
from hj_safety.problem.definition import AXIS_NAMES, MAX_OTHERS
from hj_safety.tables import Tables

Record = Any  # An element of a structured array; numba reads its fields as attributes.
Ways = tuple[int, int, int]  # A manoeuvre: the way to fly each axis.

OWN, OTHER = 0, 1
# The ways to fly an axis, as indices: towards -, towards +, or braking to a stop.
MINUS, PLUS, HOLD = 0, 1, 2
# Curves start with this many samples across the reaction time, then follow the tables' slices.
REACTION_SAMPLES = 4
# Vectorised loops take this many intervals at a stride, and are far slower on a remainder. So
# curves are padded to whole strides, by repeating the last slice.
STRIDE = 32
# A crowd is screened on this many coarse windows of time.
WINDOWS = 8
# The speed and fence laws settle in the reaction time, but in no less than this (s).
QUICKEST_SETTLING = 0.05
# Stands for "no bound" in curves, where infinity would turn their slopes into NaN.
FAR = 1e30
# Rows of `Model.lines`. TIME_TO_GO is each sample's time in the tables, and TIMES its time from
# now. The others take one row a way (FRONT), or an axis and way (the own vehicle's bounds).
TIME_TO_GO, TIMES, FRONT, OWN_LEAST, OWN_MOST, LINES = 0, 1, 2, 4, 10, 16
# The best effort has no use for those bounds, and puts its own times and paths in their rows.
FORESEEN, PATHS = FRONT, OWN_LEAST

_LIMITS = np.dtype(
    [(name, "f8") for name in ("acceleration", "speed", "lowest_velocity", "highest_velocity")]
)
_FIXED = np.dtype(
    [
        ("reaction_time", "f8"),
        ("error_bound", "f8"),
        ("half_size", "f8", (3,)),
        ("walls", "f8", (2, 3)),  # [MINUS or PLUS, axis]
        ("dimensions", "i8"),
        ("samples_between_walls", "i8"),  # How many samples a certificate must cover near a wall.
        ("samples_in_sidestep", "i8"),  # How many it covers where there is no better one.
        ("fenced", "i8"),
        ("smooth", "i8"),
        # Scratch for crowds, one column an other. Its fixed shape lets the loops over it unroll.
        ("filled", "i8", (MAX_OTHERS,)),
        ("bounds", "f8", (MAX_OTHERS,)),
        ("motion", "f8", (2, MAX_OTHERS)),
        ("fronts", "f8", (2, WINDOWS + 1, MAX_OTHERS)),
        ("floors", "f8", (3, 2, WINDOWS, MAX_OTHERS)),
    ]
)


class Model(NamedTuple):
    """Everything that stays the same from one call to the next, and the room to work in."""

    fixed: Record
    limits: Any  # [OWN or OTHER, axis]
    reach: FloatArray  # [OWN or OTHER, axis, velocity, sample]
    lines: FloatArray  # [line, sample]: scratch for single curves.
    gaps: FloatArray  # [other, axis, way, sample]: scratch for the curves being reconstructed.


@kernel
def sign(way: int) -> float:
    """Return -1 for MINUS, +1 for PLUS and 0 for HOLD."""
    return 0.0 if way == HOLD else 2.0 * way - 1.0


@kernel
def settling_time(reaction_time: float, own_age: float) -> float:
    """Return the time constant (s) of the envelope's laws: a quicker one would ring."""
    return max(reaction_time + own_age, QUICKEST_SETTLING)


def lay_out(tables: Tables, fence: Fence, smooth: bool) -> tuple[Any, Any, Any, Any, Any]:
    """Return the fields of a `Model`, with the first in an array of one.

    They cross into numba one by one: it takes microseconds to work out the type of a tuple.
    """
    problem = tables.problem
    walls = np.array([fence.lower, fence.upper])
    if problem.axes == 2 and np.isfinite(walls[:, 2]).any():
        raise InputError(
            "the fence has a floor or a ceiling, but the problem is planar and leaves z alone; "
            "give collision_half_size a third number"
        )
    _check_width(problem, fence)
    slices = len(tables.times)
    samples = STRIDE * math.ceil((REACTION_SAMPLES + slices - 1) / STRIDE) + 1
    slice_of_sample = np.clip(np.arange(samples) - REACTION_SAMPLES, 0, slices - 1)
    lines = np.zeros((LINES, samples))
    lines[TIME_TO_GO] = tables.times[slice_of_sample]

    fixed = np.zeros(1, _FIXED)
    fixed["reaction_time"], fixed["error_bound"] = problem.reaction_time, tables.error_bound
    fixed["half_size"][0, : problem.axes] = problem.collision_half_size
    fixed["walls"], fixed["fenced"] = walls, np.isfinite(walls).any()
    fixed["dimensions"], fixed["smooth"] = problem.axes, smooth
    sidestep = _sidestep_time(problem)
    look_ahead = max(fence.look_ahead, sidestep)
    for field, time in (("samples_between_walls", look_ahead), ("samples_in_sidestep", sidestep)):
        fixed[field] = min(int(np.searchsorted(lines[TIME_TO_GO], time)) + 1, samples)
    # A planar problem never writes its z curves, which so never separate anything.
    fixed["floors"] = -FAR
    gaps = np.full((MAX_OTHERS, 3, 3, samples), -FAR)

    limits = np.zeros((2, problem.axes), _LIMITS)
    vehicles = ((OWN, problem.own, tables.own), (OTHER, problem.other, tables.other))
    for who, vehicle, reaches in vehicles:
        limits["acceleration"][who], limits["speed"][who] = (
            vehicle.max_acceleration,
            vehicle.max_speed,
        )
        limits["lowest_velocity"][who] = [reach.velocities[0] for reach in reaches]
        limits["highest_velocity"][who] = [reach.velocities[-1] for reach in reaches]
    reach = np.array([[reach.values for reach in reaches] for _, _, reaches in vehicles])
    return fixed, limits, np.ascontiguousarray(reach[..., slice_of_sample]), lines, gaps


def _sidestep_time(problem: Problem) -> float:
    """Return the shortest look-ahead (s) worth having: time to step clear of a straight flight."""
    pairs = zip(problem.collision_half_size[:2], problem.own.max_acceleration, strict=False)
    return max(0.5, *(1.2 * math.sqrt(2 * size / acceleration) for size, acceleration in pairs))


def _check_width(problem: Problem, fence: Fence) -> None:
    """Refuse a fence with no place in which a vehicle at rest is free of both walls."""
    settling = settling_time(problem.reaction_time, 0.0)
    for axis, acceleration in enumerate(problem.own.max_acceleration):
        width, needed = (
            fence.upper[axis] - fence.lower[axis],
            2 * resting_distance(acceleration, settling),
        )
        if width < needed:
            raise InputError(
                f"the fence is {width:g} m across in {AXIS_NAMES[axis]}; with this acceleration "
                f"and reaction time it must be at least {needed:.2f} m"
            )
