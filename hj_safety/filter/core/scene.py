"""What one decision is about: the place, the own state, and whatever is within reach."""

import math

import numpy as np

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, per_face
from hj_safety.filter.core.stopping import ERRORS
from hj_safety.filter.core.trees import FOREST
from hj_safety.filter.fence import MAX_KEEP_OUT, Fence
from hj_safety.problem.definition import MAX_OTHERS

TIE = 1e-9  # Values (m), and offsets between vehicles, that differ by less than this are equal.

# A cause is one number: 0 for none, 1 more than a vehicle's place in the scene, or else counts
# down through the fence's sides, its keep-out boxes, and then the trees of zones and maps.
FIRST_SIDE, FIRST_BOX, FIRST_TREE = -1, -7, -7 - MAX_KEEP_OUT

SCENE = np.dtype(
    [
        # These stay the same from call to call.
        *per_face("fence"),  # The furthest that the own centre may go.
        ("boxes", "f8", (MAX_KEEP_OUT, 3, 2)),  # Where it would enter each keep-out box.
        ("box_count", "i8"),
        ("forest", FOREST),
        ("landing_speed", "f8"),
        ("look_ahead", "f8"),
        # These are the call's arguments.
        ("own", "f8", (6,)),
        ("own_age", "f8"),
        *ERRORS,
        ("time", "f8"),  # NaN if it is not known.
        ("grounded", "i8"),  # Whether the own vehicle stands on the ground.
        ("earlier", "i8", (MAX_OTHERS,)),  # Each row's place at the last decision, or -1.
        # From history.py.
        ("elapsed", "f8"),  # Since the last decision,
        ("timed", "i8"),  # and whether that is known.
        *per_face("push"),  # The most acceleration that earlier commands can still cause.
        # From survey.py: the vehicles and the keep-out boxes within reach.
        ("near", "i8"),
        ("count", "i8"),  # As `near`, or 1 for the nearest intruder if nothing is within reach.
        ("others", "f8", (MAX_OTHERS, 6)),
        ("ages", "f8", (MAX_OTHERS,)),
        # Of their terms: the collision half-size, the standing room, and the two errors.
        *((name, "f8", (MAX_OTHERS, 3)) for name in ("sizes", "rooms", "misplaced", "misjudged")),
        *((name, "i8", (MAX_OTHERS,)) for name in ("rows", "serials", "contracts", "breaches")),
        ("peers", "i8"),  # How many of them are peers.
        ("chased", "i8"),  # Whether any is an intruder.
        ("keep_out", "f8", (MAX_KEEP_OUT + MAX_OTHERS, 3, 2)),
        ("whose", "i8", (MAX_KEEP_OUT + MAX_OTHERS,)),  # The cause that each stands for.
        ("fixed_boxes", "i8"),  # How many are the fence's. Those of parked vehicles follow.
        ("keep_outs", "i8"),
        ("sidestep_time", "f8"),  # That the widest intruder's box takes.
        ("short_look", "i8"),  # How many samples a certificate must cover near a wall.
        ("gap", "f8"),  # The least (m) to a peer, and that an intruder out of reach will leave.
        ("speeding", "i8"),  # Whether an intruder is too fast.
        ("horizon_only", "i8"),  # Whether that, or what is out of reach, limits a promise.
        ("entered", "i8"),  # Whether a vehicle has come within reach since the last decision.
        ("upset", "i8"),  # Whether an assumption has broken since then.
        ("outside", "i8"),  # Whether we are past the fence, or an intruder accelerates too hard.
    ]
)


def set_place(scene: Record, fence: Fence) -> None:
    """Fill in what stays the same from call to call."""
    scene.fence[:, MINUS], scene.fence[:, PLUS] = np.negative(fence.lower), fence.upper
    for box, (lower, upper) in zip(scene.boxes, fence.keep_out, strict=False):
        box[:, MINUS], box[:, PLUS] = np.negative(upper), lower
    scene.box_count, scene.landing_speed = len(fence.keep_out), fence.landing_speed
    scene.look_ahead, scene.sidestep_time = max(fence.look_ahead, 0.5), 0.0


@kernel
def side_of_fence(axis: int, way: int) -> int:
    """Return the cause that stands for a side of the fence."""
    return FIRST_SIDE - 2 * axis - way


@kernel
def widest_gap(model: Record, scene: Record, index: int) -> tuple[int, float]:
    """Return the axis on which a vehicle is furthest outside the collision box, and how far (m).

    Inside the box it is a level axis, so that vehicles are not parted by sending one down.
    """
    best, widest = 0, -math.inf
    for axis in range(model.dimensions):
        gap = abs(scene.others[index, axis] - scene.own[axis]) - scene.sizes[index, axis]
        if gap > widest and (axis < Z or gap >= 0):
            best, widest = axis, gap
    return best, widest


@kernel
def side_away(scene: Record, index: int, axis: int) -> int:
    """Return the side of an axis that leads away from a vehicle; where none does, keep right.

    Every term changes sign when the two vehicles swap roles.
    """
    x, y, z = _offset(scene, index, 0), _offset(scene, index, 1), _offset(scene, index, 2)
    first, second, third = (x, -y, z) if axis == 0 else (y, x, z) if axis == 1 else (z, x, y)
    decisive = first if abs(first) > TIE else second if abs(second) > TIE else third
    return PLUS if decisive >= 0 else MINUS


@kernel
def _offset(scene: Record, index: int, axis: int) -> float:
    offset = scene.own[axis] - scene.others[index, axis]
    return float(
        offset if abs(offset) > TIE else scene.own[3 + axis] - scene.others[index, 3 + axis]
    )
