"""The problem and its tables, as the kernels read them. layout.py fills this in."""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.tables.escape import ACCELERATIONS, TIMES, VELOCITIES

Record = Any  # An element of a structured array; numba reads its fields as attributes.
Ways = tuple[int, int, int]  # A manoeuvre: the way to fly each axis.

# The ways to fly an axis, as indices: towards -, towards +, or as the planner likes. Whatever is
# indexed [axis, way] is measured along that way, so one formula serves both sides.
MINUS, PLUS, FREE = 0, 1, 2
Z = 2
# A curve has HORIZON samples up to the horizon. Two more stand for all later time: a second one at
# the horizon, where the curve's tail starts, and one at the time EVER (s).
HORIZON, FOR_EVER, EVER = TIMES, TIMES + 2, 1e6
TAIL = HORIZON
# Stands for "no bound", where infinity would turn a slope into NaN.
FAR = 1e30


def per_axis(*names: str) -> list[tuple[str, str, tuple[int]]]:
    """Return the fields of a record that hold one number an axis."""
    return [(name, "f8", (3,)) for name in names]


def per_face(*names: str) -> list[tuple[str, str, tuple[int, int]]]:
    """Return the fields of a record that hold one number an axis and way."""
    return [(name, "f8", (3, 2)) for name in names]


# How a vehicle that runs this filter flies and stops: the own one, or a peer.
RESPONSE = [
    ("dimensions", "i8"),
    ("own_age", "f8"),
    # As `Response` has it. `disturbance` is its `error`: wind and loss.
    *per_axis("acceleration", "speed", "drag", "disturbance", "delay", "lag", "jerk"),
    *per_axis("settling", "cruise", "lateness", "trim", "loss"),
    *per_axis("lifetime"),  # How long a command can stay in force.
    *per_axis("turn_time", "swing", "rebound"),  # For stopping.py.
]
MODEL = np.dtype(
    [
        # The tables, with their errors taken off: [axis, velocity, (acceleration,) sample].
        ("own_reach", "f4", (3, VELOCITIES, ACCELERATIONS, TAIL + 1)),
        ("other_reach", "f4", (3, VELOCITIES, TAIL + 1)),
        # The velocities at the tables' ends.
        *per_axis("own_lowest", "own_highest", "other_lowest", "other_highest"),
        ("times", "f8", (FOR_EVER,)),  # Of each sample, from now.
        ("to_go", "f8", (3, FOR_EVER)),  # How much of that comes after the own delay.
        ("reaction_time", "f8"),
        ("period", "f8"),  # The longest that may pass between two decisions.
        ("sidestep_time", "f8"),
        ("error_bound", "f8"),
        *per_axis("half_size", "other_acceleration", "other_speed"),
        *RESPONSE,
        *per_axis("fading", "ramp"),  # For history.py: how slowly a command fades.
        ("shared_jerk", "i8"),
    ]
)


@kernel
def sign(way: int) -> float:
    """Return -1 for MINUS and +1 for PLUS."""
    return 2.0 * way - 1.0


@kernel
def norm(x: float, y: float) -> float:
    """Return `hypot`, without its slow care for numbers whose squares overflow."""
    return math.sqrt(x * x + y * y)


@kernel
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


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
def copy_faces(source: FloatArray, target: FloatArray) -> None:
    for axis in range(3):
        for way in range(2):
            target[axis, way] = source[axis, way]
