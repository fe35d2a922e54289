"""What each other vehicle is taken to keep to, and the monitors that see when it does not.

An intruder keeps the problem's `other` limits, a peer keeps its stopping box, and a parked vehicle
stays. One that is too fast is taken to hold that speed. Within reach of one that accelerates too
hard, nothing is promised. Nor is it while a peer has left its box, until the two are apart again.
"""

from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import RESPONSE, Record, per_axis
from hj_safety.filter.core.stopping import ERRORS, measure_room

INTRUDER, PEER, PARKED = range(3)
UNBROKEN, TOO_FAST, TOO_HARD, FORGIVEN, OUT_OF_BOX = range(5)

# Speed shows at every decision. Acceleration does not, so a breach of it stands for this long (s).
# For as long, the policy is told that a peer has been forgiven.
REMEMBERED = 60.0
# Once two boxes were not apart, a vehicle backs off until it is clear. That stands for so long (s).
STRAINED = 2.0
# Noise of this size (m, m/s), beyond the declared errors, is not taken for acceleration.
POSITION_NOISE, VELOCITY_NOISE = 0.05, 0.1
ROUNDING = 1e-6  # m/s

# What has been declared of one vehicle. To stopping.py it serves as a model and as a scene.
TERMS = np.dtype(
    [
        *RESPONSE,  # As a peer.
        *per_axis("half_size"),  # Of the collision box between it and us.
        ("signature", "i8"),  # Differs where any of those does.
        *per_axis("least_position_error", "least_velocity_error"),
        *ERRORS,  # Those, or the own ones where they are greater.
    ]
)
# What is known of one vehicle. All zeros is one that has never been seen.
TRACK = np.dtype(
    [
        ("serial", "i8"),  # From 1, in the order in which they were first seen.
        ("state", "f8", (6,)),  # At the last decision,
        ("age", "f8"),
        ("contract", "i8"),
        ("signature", "i8"),
        ("breach", "i8"),
        ("in_scene", "i8"),
        ("anchor", "f8", (6,)),  # The state that its acceleration is judged from.
        ("broken_until", "f8"),
        ("apart", "i8"),  # Whether the two stopping boxes are proved to be apart,
        ("was_apart", "i8"),  # and whether they ever have been.
        ("strained_until", "f8"),
    ]
)


@kernel
def terms_of(terms: Any, row: int) -> Record:
    """Return a row's terms. One record stands for every row."""
    return terms[min(row, len(terms) - 1)]


@kernel
def share_errors(scene: Record, terms: Any) -> None:
    """Work out each vehicle's errors, and from them its standing room."""
    for row in range(len(terms)):
        each = terms[row]
        for axis in range(3):
            misplaced, misjudged = each.least_position_error[axis], each.least_velocity_error[axis]
            each.position_error[axis] = max(misplaced, scene.position_error[axis])
            each.velocity_error[axis] = max(misjudged, scene.velocity_error[axis])
        measure_room(each, each)


@kernel
def judge_peer(track: Record, proved: bool, unknown: bool, clock: float) -> int:
    """Take how a peer's box is known to be apart from the own one, and return its breach."""
    strained = unknown or (track.apart > 0 and not proved)
    left = strained and track.was_apart > 0
    track.apart, track.was_apart = proved, proved or track.was_apart > 0
    if strained or (track.strained_until > clock and not proved):
        track.strained_until = clock + STRAINED
    track.broken_until = clock + REMEMBERED if left else track.broken_until
    return OUT_OF_BOX if left else FORGIVEN * (track.broken_until > clock)


@kernel
def judge_intruder(
    model: Record, terms: Record, track: Record, state: FloatArray, followed: bool, clock: float
) -> int:
    """Return how an intruder has broken its contract. It is `followed` if it was one last time."""
    breach = UNBROKEN
    for axis in range(model.dimensions):
        if _exceeds(model, terms, track, state, axis, followed):
            track.broken_until = clock + REMEMBERED
        if abs(state[3 + axis]) > model.other_speed[axis] + terms.velocity_error[axis] + ROUNDING:
            breach = TOO_FAST
    return TOO_HARD if track.broken_until > clock else breach


@kernel
def _exceeds(
    model: Record, terms: Record, track: Record, state: FloatArray, axis: int, followed: bool
) -> bool:
    """Return whether a vehicle has accelerated too hard on an axis since its anchor state.

    This needs no clock: within an acceleration limit b, a change of speed from v to w takes at
    least |w² - v²| / 2b of distance. The anchor moves up whenever the vehicle has kept to that.
    """
    limit, error = model.other_acceleration[axis], terms.velocity_error[axis]
    position, velocity, before = state[axis], state[3 + axis], track.anchor[3 + axis]
    shortfall = abs(velocity**2 - before**2) / (2 * limit) - abs(position - track.anchor[axis])
    # Between two states that are far apart in time it may have turned back, and back again.
    turned = abs(velocity) + abs(track.state[3 + axis]) < limit * track.age
    if not followed or turned or velocity * before <= 0 or shortfall <= 0:
        track.anchor[axis], track.anchor[3 + axis] = position, velocity
        return False
    doubt = (max(abs(velocity), abs(before)) + error) * (VELOCITY_NOISE + 2 * error) / limit
    return bool(shortfall > doubt + POSITION_NOISE + 2 * terms.position_error[axis])
