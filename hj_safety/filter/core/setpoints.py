"""The gate of a fleet in one process: it keeps the models that make the setpoints apart.

A model is `p' = v, v' = a, a' = (u - a) / lag`. Then `q = p + lag v` obeys `q'' = u`, and p is a
plain lag of q. The backup brakes q to its stopping place s. Two bodies are apart if, on one axis
and side, the gaps in p, in q and in s are all open. While both brake, none of those closes.
"""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import Record, clip, per_axis, per_face, sign
from hj_safety.filter.core.scene import TIE

P, Q, S, W = range(4)  # The three marks of a motion, and the velocity of q.
SIDES = 6  # Of the fence. Each is a box with no back.
SWEEPS, HALVINGS = 4, 12
LEASH = 4.0  # A model stays within this many tracking errors of its vehicle.

FLEET = np.dtype(
    [
        ("dimensions", "i8"),
        *per_axis("acceleration", "speed", "lag", "half_size"),
        *per_axis("error"),  # How far (m) a vehicle may be from its model.
        ("misplaced", "f8"),  # How far it may be from where it is seen.
        ("elapsed", "f8"),
        ("vehicles", "i8"),  # The first bodies. The rest stand still:
        ("walls", "i8"),  # the fence's sides and boxes, and then the vehicles that are parked.
        ("bounds", "f8", (3, 2, 3)),  # Room to work in: how far each mark may go, each way,
        ("bounded_by", "i8", (3, 2)),  # the body that cuts most from what is wanted,
        *per_face("excess"),  # and by how much (m).
    ]
)
BODY = np.dtype(
    [
        *((name, "f8", (3, 4)) for name in ("now", "next", "wanted")),  # [axis, mark]
        *per_face("extent"),  # How far (m) it reaches from its marks.
        *per_face("hull"),  # How far it can get in this step, extent and all.
        *per_axis("command"),  # The policy's u.
        ("strays", "i8"),  # Whether its vehicle is outside the tracking error.
        # A cause is 0, or 1 more than a body's row. The intruders count on from the last body.
        ("cut_by", "i8"),
        ("touches", "i8"),  # One that it is not apart from.
        # neighbours.py
        *per_face("box", "reach"),  # How far it reaches: now, and within the look-ahead.
        ("crowded", "i8"),  # Whether it can meet a vehicle that is flown or parked,
        ("gap", "f8"),  # and the least (m) to such.
        ("inside", "i8"),  # The causes: a body that is too close already,
        ("stray", "i8"),  # a vehicle that it can meet and that strays,
        ("threat", "i8"),  # and the nearest intruder that can reach it.
    ]
)


@kernel
def place(fleet: Record, axis: int, position: float, velocity: float, motion: FloatArray) -> None:
    """Put a model somewhere, at a steady velocity."""
    w = clip(velocity, -fleet.speed[axis], fleet.speed[axis])
    q = position + fleet.lag[axis] * w
    motion[axis, P], motion[axis, Q], motion[axis, W] = position, q, w
    motion[axis, S] = stopping_place(fleet, axis, q, w)


@kernel
def watch(fleet: Record, body: Record, state: FloatArray) -> None:
    """Widen a model to cover its vehicle, wherever that is. One that is not seen may stray."""
    body.strays = math.isnan(state[0])
    for axis in range(3):
        miss, error = state[axis] - body.now[axis, P], fleet.error[axis]
        miss = miss if math.isfinite(miss) else 0.0
        kept = clip(miss, -LEASH * error, LEASH * error)
        if miss != kept:  # It may slow down with its vehicle, but a glitch must not speed it up.
            own = (body.now[axis, Q] - body.now[axis, P]) / fleet.lag[axis]
            velocity = clip(state[3 + axis], min(own, 0.0), max(own, 0.0))
            place(fleet, axis, state[axis] - kept, velocity, body.now)
        for way in range(2):
            doubt = fleet.misplaced + max(sign(way) * kept, error)
            body.extent[axis, way] = fleet.half_size[axis] / 2 + doubt
        body.strays |= abs(kept) > error and axis < fleet.dimensions


@kernel
def certify(fleet: Record, bodies: Any) -> None:
    """Advance the models. All start out braking; each in turn goes as near its command as it may.

    So at every moment each pair that was apart still is, and no other has come closer.
    """
    for row in range(fleet.vehicles):
        body = bodies[row]
        body.cut_by = row + 1
        for axis in range(3):
            _brake(fleet, axis, body.now, body.next)
            command = within_limits(fleet, axis, body.now, body.command[axis])
            _fly(fleet, axis, body.now, command, fleet.elapsed, body.wanted)
    for row in range(len(bodies)):
        _measure_hull(fleet, bodies[row])
    for _ in range(SWEEPS):
        for row in range(fleet.vehicles):
            if bodies[row].cut_by:
                _bound(fleet, bodies, row)
                _approach(fleet, bodies[row])
    for row in range(fleet.vehicles):
        for axis in range(3):
            _blend(fleet, axis, bodies[row].next, bodies[row].next, 0.0, bodies[row].now)


@kernel
def _measure_hull(fleet: Record, body: Record) -> None:
    for face in range(6):
        axis, way, side = face // 2, face % 2, sign(face % 2)
        p = q = w = -math.inf
        for motion in (body.now, body.next, body.wanted):
            p, q = max(p, side * motion[axis, P]), max(q, side * motion[axis, Q])
            w = max(w, side * motion[axis, W])
        body.hull[axis, way] = max(p, q, stopping_place(fleet, axis, q, w)) + body.extent[axis, way]


@kernel
def widest(fleet: Record, one: FloatArray, two: FloatArray) -> float:
    """Return the widest gap (m) between two boxes, each given by how far it reaches each way."""
    most = -math.inf
    for axis in range(fleet.dimensions):
        most = max(most, -one[axis, 0] - two[axis, 1], -one[axis, 1] - two[axis, 0])
    return most


@kernel
def gap(
    one: Record, marks: FloatArray, two: Record, others: FloatArray, axis: int, way: int
) -> float:
    """Return the least of the three gaps (m) from one body to another that lies that way."""
    least = math.inf
    for mark in range(W):
        least = min(least, sign(way) * (others[axis, mark] - marks[axis, mark]))
    return float(least - one.extent[axis, way] - two.extent[axis, 1 - way])


@kernel
def _bound(fleet: Record, bodies: Any, row: int) -> None:
    """Bound a model's marks by one side of each other body."""
    body, bounds = bodies[row], fleet.bounds
    body.touches = 0
    for face in range(6):
        fleet.excess[face // 2, face % 2] = 0.0
        for mark in range(W):
            bounds[face // 2, face % 2, mark] = math.inf
    for index in range(len(bodies)):
        other = bodies[index]
        if index == row or widest(fleet, body.hull, other.hull) > 0:
            continue
        axis, way, held, left = _side(fleet, body, other)
        if held < -TIE and not (body.touches and 0 <= index - fleet.vehicles < SIDES):
            body.touches = index + 1
        between = body.extent[axis, way] + other.extent[axis, 1 - way] + min(held, 0.0)
        for mark in range(W):
            bound = sign(way) * other.next[axis, mark] - between
            bounds[axis, way, mark] = min(bounds[axis, way, mark], bound)
        if min(held, 0.0) - left > fleet.excess[axis, way]:
            fleet.excess[axis, way], fleet.bounded_by[axis, way] = min(held, 0.0) - left, index + 1


@kernel
def _side(fleet: Record, body: Record, other: Record) -> tuple[int, int, float, float]:
    """Return an axis and way, the gap (m) that is held there, and the one that is wanted.

    It is held at both ends of the step, so no corner is cut. Of the sides that are apart this is
    one that hinders least; if none is, it is the widest.
    """
    best, rank = (0, 0, -math.inf, -math.inf), (-math.inf, -math.inf)
    for face in range(2 * fleet.dimensions):
        axis, way = face // 2, face % 2
        held = gap(body, body.now, other, other.now, axis, way)
        held = min(held, gap(body, body.next, other, other.next, axis, way))
        left = gap(body, body.wanted, other, other.next, axis, way)
        if (min(held + TIE, 0.0), left) > rank:
            best, rank = (axis, way, held, left), (min(held + TIE, 0.0), left)
        if min(held, left) >= 0:
            break
    return best


@kernel
def _approach(fleet: Record, body: Record) -> None:
    """Move the next motion towards the wanted one, as far as the bounds allow on each axis."""
    body.cut_by, most = 0, -1.0
    for axis in range(3):
        allowed, refused, share = 0.0, 1.0, 1.0
        for _ in range(HALVINGS):
            if _fits(fleet, body, axis, share):
                allowed = share
            else:
                refused = share
            if allowed == 1:
                break
            share = (allowed + refused) / 2
        _blend(fleet, axis, body.next, body.wanted, allowed, body.next)
        for way in range(2 * (allowed < 1)):
            if fleet.excess[axis, way] > max(most, 0.0):
                body.cut_by, most = fleet.bounded_by[axis, way], fleet.excess[axis, way]


@kernel
def _fits(fleet: Record, body: Record, axis: int, share: float) -> bool:
    p, q, w = _between(axis, body.next, body.wanted, share)
    fits = True
    for mark, at in enumerate((p, q, stopping_place(fleet, axis, q, w))):
        fits &= -fleet.bounds[axis, 0, mark] <= at <= fleet.bounds[axis, 1, mark]
    return fits


@kernel
def _between(
    axis: int, one: FloatArray, two: FloatArray, share: float
) -> tuple[float, float, float]:
    """The model is linear, so a blend of two motions is flown by that blend of their commands."""
    p, q, w = one[axis, P], one[axis, Q], one[axis, W]
    return (
        p + share * (two[axis, P] - p),
        q + share * (two[axis, Q] - q),
        w + share * (two[axis, W] - w),
    )


@kernel
def _blend(
    fleet: Record, axis: int, one: FloatArray, two: FloatArray, share: float, into: FloatArray
) -> None:
    p, q, w = _between(axis, one, two, share)
    into[axis, P], into[axis, Q], into[axis, W] = p, q, w
    into[axis, S] = stopping_place(fleet, axis, q, w)


@kernel
def stopping_place(fleet: Record, axis: int, q: float, w: float) -> float:
    return float(q + w * abs(w) / (2 * fleet.acceleration[axis]))


@kernel
def within_limits(fleet: Record, axis: int, motion: FloatArray, command: float) -> float:
    """Return the nearest command after which the model keeps its speed and acceleration limits."""
    lag, limit, speed = fleet.lag[axis], fleet.acceleration[axis], fleet.speed[axis]
    w, rise = motion[axis, W], -math.expm1(-fleet.elapsed / lag)
    acceleration = (w - (motion[axis, Q] - motion[axis, P]) / lag) / lag
    command = command if math.isfinite(command) else -w / fleet.elapsed
    command = clip(command, (-speed - w) / fleet.elapsed, (speed - w) / fleet.elapsed)
    return clip(
        command,
        acceleration - (limit + acceleration) / rise,
        acceleration + (limit - acceleration) / rise,
    )


@kernel
def _brake(fleet: Record, axis: int, start: FloatArray, end: FloatArray) -> None:
    limit, w = fleet.acceleration[axis], start[axis, W]
    braking = min(abs(w) / limit, fleet.elapsed)
    _fly(fleet, axis, start, -math.copysign(limit, w), braking, end)
    _fly(fleet, axis, end, 0.0, fleet.elapsed - braking, end)


@kernel
def _fly(
    fleet: Record, axis: int, start: FloatArray, command: float, time: float, end: FloatArray
) -> None:
    """Hold a command for some time. The model's acceleration closes on it with the lag."""
    lag, p, q, w = fleet.lag[axis], start[axis, P], start[axis, Q], start[axis, W]
    trail = q - p  # This is the lag times the velocity.
    trail -= (lag * (w - lag * command) - trail) * math.expm1(-time / lag) - lag * command * time
    q, w = q + (w + command * time / 2) * time, w + command * time
    end[axis, P], end[axis, Q], end[axis, W] = q - trail, q, w
    end[axis, S] = stopping_place(fleet, axis, q, w)
