"""The tables, the problem and the fence, laid out for the kernels."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.compiling import kernel
from hj_safety.filter.fence import Fence
from hj_safety.tables import Tables

Record = Any  # An element of a structured array; numba reads its fields as attributes.

MAX_OTHERS = 64
OWN, OTHER = 0, 1
# The ways to fly an axis, as indices: towards -, towards +, or braking to a stop.
MINUS, PLUS, HOLD = 0, 1, 2
# Curves start with this many samples across the reaction time, then follow the tables' slices.
REACTION_SAMPLES = 4
# Stands for "no bound" in curves, where infinity would turn their slopes into NaN.
FAR = 1e30
# The speed and fence laws settle in the reaction time, but in no less than this (s).
QUICKEST_SETTLING = 0.05

_VEHICLE_AXIS = np.dtype(
    [(name, "f8") for name in ("acceleration", "speed", "lowest_velocity", "highest_velocity")]
)
_AXIS = np.dtype([(name, "f8") for name in ("half_size", "lower", "upper")])
_SETTINGS = np.dtype(
    [
        ("reaction_time", "f8"),
        ("time_step", "f8"),
        ("error_bound", "f8"),
        ("dimensions", "i8"),
        ("look_ahead_slices", "i8"),
        ("fenced", "i8"),
        ("smooth", "i8"),
    ]
)


class Model(NamedTuple):
    """Everything that stays the same from one call to the next, and the room to work in."""

    settings: Record
    axes: Any  # [axis]
    limits: Any  # [OWN or OTHER, axis]
    reach: FloatArray  # [OWN or OTHER, axis, velocity, slice]
    lines: FloatArray  # [line, sample]: scratch for single curves.
    gaps: FloatArray  # [other, axis, way, sample]: scratch for the curves being reconstructed.


@kernel
def sign(way: int) -> float:
    """Return -1 for MINUS, +1 for PLUS and 0 for HOLD."""
    return 0.0 if way == HOLD else 2.0 * way - 1.0


def lay_out(tables: Tables, fence: Fence, smooth: bool) -> tuple[Any, ...]:
    """Return the fields of a `Model`, with the settings in an array of one.

    They cross into numba one by one: it takes microseconds to work out the type of a tuple.
    """
    problem = tables.problem
    dimensions = problem.axes
    bounded = [math.isfinite(bound) for bound in (*fence.lower, *fence.upper)]
    if dimensions == 2 and (bounded[2] or bounded[5]):
        raise InputError(
            "the fence has a floor or a ceiling, but the problem is planar and leaves z alone; "
            "give collision_half_size a third number"
        )
    slices, time_step = len(tables.times), float(tables.times[1])
    fenced = any(bounded)
    look_ahead = min(math.ceil(fence.look_ahead / time_step) + 1, slices) if fenced else slices
    settings = (problem.reaction_time, time_step, tables.error_bound, dimensions)
    axes = list(zip(problem.collision_half_size, fence.lower, fence.upper, strict=False))
    limits = [
        [
            (acceleration, speed, reach.velocities[0], reach.velocities[-1])
            for acceleration, speed, reach in zip(
                vehicle.max_acceleration, vehicle.max_speed, reaches, strict=True
            )
        ]
        for vehicle, reaches in ((problem.own, tables.own), (problem.other, tables.other))
    ]
    samples = REACTION_SAMPLES + slices
    return (
        np.array([(*settings, look_ahead, fenced, smooth)], _SETTINGS),
        np.array(axes, _AXIS),
        np.array(limits, _VEHICLE_AXIS),
        np.array([[reach.values for reach in each] for each in (tables.own, tables.other)]),
        np.zeros((8, samples)),
        # A planar problem never writes its z curves, which so never separate anything.
        np.full((MAX_OTHERS, 3, 3, samples), -FAR),
    )
