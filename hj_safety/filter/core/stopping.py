"""How far a vehicle goes before it stops, on one axis. And the law that stops it at a wall."""

import math
from collections.abc import Callable

import numpy as np

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import FAR, Record, per_axis, sign

# The bounds on one vehicle's errors, and what `measure_room` makes of them.
ERRORS = [
    *per_axis("position_error", "velocity_error"),
    *per_axis("room"),  # The standing room.
    *per_axis("length"),  # How far its margin can reach from it.
    *per_axis("last_error", "last_room"),  # The room is kept until the velocity error changes.
]

# w - w²/2 at even steps of q = w exp(-w), from 0 to 1/e. It is convex, so chords bound it above.
_CHORDS = 1024
_W = np.linspace(0, 1, 16 * _CHORDS)
_GAINS = np.interp(np.linspace(0, 1 / math.e, _CHORDS + 1), _W * np.exp(-_W), _W - _W**2 / 2)


@kernel
def turning_point(model: Record, axis: int, velocity: float, push: float, late: float) -> float:
    """Return the furthest (m) that a vehicle turns back if it brakes fully after `late` seconds.

    Until then it accelerates by at most `push`, and the wind is behind it throughout. If it cannot
    move forwards at all, the answer is -FAR.
    """
    if velocity < 0:  # Drag helps to stop, but also to end a retreat.
        velocity *= max(1 - model.drag[axis] * (late + model.turn_time[axis]), 0.0)
    net = push + model.disturbance[axis]
    if velocity > 0 >= velocity + net * late:
        return velocity**2 / (-2 * net)
    distance, velocity = (velocity + net * late / 2) * late, velocity + net * late
    braking = model.acceleration[axis] - model.disturbance[axis]
    if model.lag[axis] > 0:
        return distance + _lagged_stop(velocity, net, braking, model.lag[axis])
    return distance + _ramped_stop(velocity, net, braking, model.jerk[axis])


@kernel
def _lagged_stop(velocity: float, net: float, braking: float, lag: float) -> float:
    """The acceleration decays from `net` to `-braking`.

    The vehicle turns back when what is left of the excess is the share w of the braking, where
    w exp(-w) = q. That has no root if it never moves forwards. The distance follows from w - w²/2.
    """
    excess = net + braking
    coasting = velocity + excess * lag
    if coasting <= 0 or max(velocity, net) <= 0:
        return -FAR
    q = max(excess, 0.0) / braking * math.exp(-coasting / braking / lag)
    place = q * math.e * _CHORDS
    if place >= _CHORDS:
        return -FAR
    node = int(place)
    gain = _GAINS[node] + (place - node) * (_GAINS[node + 1] - _GAINS[node])
    return float(coasting**2 / (2 * braking) + (gain * braking - excess) * lag**2)


@kernel
def _ramped_stop(velocity: float, net: float, braking: float, jerk: float) -> float:
    """The acceleration falls from `net` to `-braking` at this rate, which may be infinite."""
    if velocity + max(net, 0.0) ** 2 / (2 * jerk) <= 0:
        return -FAR
    if math.isinf(jerk):
        return velocity**2 / (2 * braking)
    time = min(net + braking, net + math.sqrt(net**2 + 2 * jerk * velocity)) / jerk
    left = velocity + (net - jerk * time / 2) * time
    return (velocity + (net / 2 - jerk * time / 6) * time) * time + left**2 / (2 * braking)


@kernel
def worst_stop(model: Record, axis: int, velocity: float, age: float) -> float:
    """Return the `turning_point` of a vehicle, seen `age` seconds ago, whatever it was told."""
    return turning_point(model, axis, velocity, model.acceleration[axis], age + model.delay[axis])


@kernel
def position_doubt(model: Record, scene: Record, axis: int, age: float) -> float:
    """Return how far (m) a vehicle can be from where its velocity takes it in this time.

    Drag and wind together are less than its own acceleration, so they can at most double that.
    """
    drift = scene.velocity_error[axis] + model.acceleration[axis] * age
    return float(scene.position_error[axis] + drift * age)


@kernel
def hard_law(model: Record, scene: Record, axis: int, way: int, wall: float) -> float:
    """Return the most acceleration after which full braking is sure to stop short of a wall.

    If there is none, it is full braking: that never carries the true turning point further.
    """
    limit, push, error = model.acceleration[axis], scene.push[axis, way], scene.position_error[axis]
    if wall == math.inf:
        return float(limit)
    measured, late = sign(way) * scene.own[3 + axis], scene.own_age + model.delay[axis]
    velocity = measured + scene.velocity_error[axis]
    # It may always come back to where it is now, even if that is past the wall.
    flown = measured * scene.own_age - position_doubt(model, scene, axis, scene.own_age) + error
    distance = max(wall - sign(way) * scene.own[axis] - error, flown)
    allowed, refused, trial = -limit, limit, limit
    # Try the limit, then the acceleration that the earlier commands leave, then bisect.
    for step in range(7):
        if turning_point(model, axis, velocity, trial, late) <= distance:
            allowed = trial
        else:
            refused = trial
        if allowed == limit or refused <= push:
            break
        trial = (allowed + refused) / 2 if step else push
    return float(allowed)


@kernel
def standing_room(model: Record, axis: int, velocity_error: float) -> float:
    """Return the width (m) between two walls in which only one of them can call for braking.

    Both can only while the vehicle may yet get further on either side, so while it is slower than
    the rebound. The turning points are convex in the velocity, so furthest apart at that speed.
    """
    age = model.own_age
    misjudged = 2 * velocity_error * (1 + age / (age + model.delay[axis] + 1e-12))
    return worst_stop(model, axis, model.rebound[axis] + misjudged, age)


@kernel
def measure_room(model: Record, scene: Record) -> None:
    """Fill in the standing room, with the position error on either side, and a margin's length."""
    for axis in range(model.dimensions):
        error = scene.velocity_error[axis]
        if error != scene.last_error[axis] or not scene.last_room[axis]:
            scene.last_error[axis], scene.last_room[axis] = error, standing_room(model, axis, error)
        scene.room[axis] = scene.last_room[axis] + 2 * scene.position_error[axis]
        doubt = position_doubt(model, scene, axis, model.own_age)
        scene.length[axis] = scene.room[axis] + 2 * doubt


def measure_stop(model: Record, axis: int) -> None:
    """Fill in the constants that the kernels read.

    `turn_time` is the longest from braking until the acceleration changes sign. `swing` is the
    fastest retreat that can still turn into an advance, and `rebound` the fastest that can still
    end further on than the vehicle is now.
    """
    limit, wind, age = model.acceleration[axis], model.disturbance[axis], model.own_age
    lagging = model.lag[axis] * math.log(2 * limit / (limit - wind))
    model.turn_time[axis] = lagging + (limit + wind) / model.jerk[axis]
    model.swing[axis] = _fastest(lambda speed: worst_stop(model, axis, -speed, 0.0) > -FAR / 2)
    model.rebound[axis] = _fastest(
        lambda speed: worst_stop(model, axis, -speed, age) > -(speed + limit * age) * age
    )


def _fastest(holds: Callable[[float], bool]) -> float:
    """Return the speed (m/s) up to which something holds, from above."""
    slower, faster = 0.0, 1e4
    for _ in range(50):
        middle = (slower + faster) / 2
        slower, faster = (middle, faster) if holds(middle) else (slower, middle)
    return faster
