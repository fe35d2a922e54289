"""The vehicle of a trial among still things, and the planners that ram them. Compiled."""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit
from hj_safety.simulation import couplings
from hj_safety.simulation.response import DELAY, DRAG, JERK, LAG, WIND

# A row of the log, for each tick.
STATE, ORIENTATION, COMMAND, MEASURED = slice(0, 6), slice(6, 10), slice(10, 13), slice(13, 19)
COLUMNS = 19
# A leg is (until, x, y, z, speed). With a speed of inf, it asks for more than the vehicle has.
FLIGHT = np.dtype(
    [
        *((name, "f8") for name in ("tick", "ground", "yaw", "yaw_rate")),
        *((name, "i8") for name in ("weather", "shared_jerk", "decoupled_tilt", "flatters")),
        *((name, "f8", 3) for name in ("limits", "nominal", "target")),
        ("errors", "f8", 6),
        ("response", "f8", (5, 3)),
        ("plant", "f8", (couplings.PLANT_ROWS, 3)),
        ("whims", "f8", (64, 9)),
    ]
)
_WHIM_TICKS = 30


@cached_njit
def advance(
    flights: Any, legs: FloatArray, log: FloatArray, start: int, end: int, command: FloatArray
) -> None:
    """Fly a command from one tick to another, and plan the next."""
    flight = flights[0]
    plant, truth = flight.plant, flight.response
    for now in range(start, end):
        row, following, whim = log[now], log[now + 1], flight.whims[now // _WHIM_TICKS % 64]
        for i in range(3):
            row[10 + i], limit = command[i], flight.limits[i]
            sent = log[max(now - int(truth[DELAY, i]), 0), 10 + i]
            # By `Weather`.
            ways = truth[WIND, i], whim[6 + i], flight.target[i] - row[i], -command[i], row[3 + i]
            plant[couplings.WIND, i] = math.copysign(truth[WIND, i], ways[flight.weather])
            plant[couplings.COMMAND, i] = min(max(sent, -limit), limit)
            plant[couplings.LAG, i], plant[couplings.DRAG, i] = truth[LAG, i], truth[DRAG, i]
            plant[couplings.JERK, i] = truth[JERK, i]
        shared, decoupled = flight.shared_jerk > 0, flight.decoupled_tilt > 0
        couplings.fly_plant(row, following, plant, shared, decoupled, flight.tick)
        standing = following[2] <= flight.ground
        if standing:
            following[0], following[1], following[2] = row[0], row[1], flight.ground
            following[3:6] = 0.0
        _turn(flight, following, standing)
        for i in range(6):  # An error that flatters says further from the target, and slower.
            error = whim[i] + flight.whims[now % 61, i]
            error = (
                math.copysign(1, row[i % 3] - flight.target[i % 3]) if flight.flatters else error
            )
            following[13 + i] = following[i] + flight.errors[i] * min(max(error, -1.0), 1.0)
    _plan(flight, legs, log[end], end * flight.tick)


@cached_njit
def _turn(flight: Any, row: FloatArray, standing: bool) -> None:
    """Yaw towards the target, and tilt the thrust along the acceleration."""
    x, y = flight.target[0] - row[0], flight.target[1] - row[1]
    off = (math.atan2(y, x) - flight.yaw + math.pi) % (2 * math.pi) - math.pi
    most = flight.yaw_rate * flight.tick * (math.hypot(x, y) > 0.5)
    flight.yaw += min(max(off, -most), most)
    x, y, z = flight.plant[couplings.ACCELERATION]
    x, y, z = (0.0, 0.0, 1.0) if standing else (x, y, z + couplings.GRAVITY)
    w, sine, cosine = (
        z + math.sqrt(x * x + y * y + z * z),
        math.sin(flight.yaw / 2),
        math.cos(flight.yaw / 2),
    )
    row[6], row[7] = x * sine - y * cosine, x * cosine + y * sine
    row[8], row[9] = w * sine, w * cosine


@cached_njit
def _plan(flight: Any, legs: FloatArray, row: FloatArray, time: float) -> None:
    number = 0
    while number + 1 < len(legs) and legs[number, 0] <= time:
        number += 1
    leg = legs[number]
    for i in range(3):
        flight.target[i] = row[i] if math.isnan(leg[1 + i]) else leg[1 + i]
    x, y, z = flight.target[0] - row[0], flight.target[1] - row[1], flight.target[2] - row[2]
    level, speed = math.hypot(x, y) + 1e-9, leg[4]
    for i, way in enumerate((x / level, y / level)):
        wanted = 3 * (way * min(speed, level) - row[3 + i])
        flight.nominal[i] = 1.5 * flight.limits[i] * way if speed == math.inf else wanted
    flight.nominal[2] = 3 * (min(max(1.5 * z, -speed), speed) - row[5])
