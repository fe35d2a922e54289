"""What the guide steers round: boxes that hold their velocities, as seen from the own vehicle."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, PARKED, TOO_HARD
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, per_axis, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.fence import MAX_KEEP_OUT
from hj_safety.filter.policy.gentle import standoff
from hj_safety.filter.policy.sides import is_moving
from hj_safety.filter.policy.track import length
from hj_safety.filter.policy.tuning import FORESIGHT
from hj_safety.problem.definition import MAX_OTHERS

MOST, STEPS = MAX_KEEP_OUT + MAX_OTHERS + 1, 8
HEEDED = 8  # The most boxes in a forecast, which bounds its time.
# One that moves holds back too, or is left to the escape. Nothing keeps a threat off but the guide.
STANDING, MOVING, THREAT = range(3)

OBSTACLES = np.dtype(
    [
        ("count", "i8"),
        *((name, "i8", (MOST,)) for name in ("cause", "kind")),
        ("velocity", "f8", (MOST, 3)),
        ("edges", "f8", (MOST, 3, 2)),  # How far (m) each box reaches, each way.
        *((name, "i8") for name in ("standing", "moving")),  # How many a forecast heeds,
        *((name, "i8", (HEEDED,)) for name in ("stands", "moves")),  # and their slots.
        *per_axis("origin"),  # Always zeros. The rest is room to work in.
        *per_axis("trial", "best", "right", "up", "back", "place", "pace"),
        ("gaps", "f8", (MOST,)),
        ("path", "f8", (STEPS + 1, 3)),
    ]
)


@kernel
def gather_obstacles(model: Record, scene: Record, guide: Record, obstacles: Record) -> None:
    """List the keep-out boxes, and the vehicles out to where their walls would stand."""
    for slot in range(scene.keep_outs):
        obstacles.cause[slot], obstacles.kind[slot] = scene.whose[slot], STANDING
        for axis in range(model.dimensions):
            obstacles.velocity[slot, axis] = 0.0
            for way in range(2):
                edge = -scene.keep_out[slot, axis, 1 - way] - sign(way) * scene.own[axis]
                obstacles.edges[slot, axis, way] = min(edge, FAR)
    obstacles.count = scene.keep_outs
    for index in range(scene.near):
        if scene.contracts[index] == PARKED:
            continue  # It is among the keep-out boxes.
        other, slot = scene.others[index], obstacles.count
        kind = MOVING if is_moving(model, scene, other) else STANDING
        kind = THREAT if kind == MOVING and _threatens(model, scene, guide, index) else kind
        for axis in range(model.dimensions):
            half = scene.sizes[index, axis] + _margin(model, scene, index, axis)
            half += standoff(model, scene, axis) * (0.5 if kind == STANDING else 1.0)
            offset = other[axis] + other[3 + axis] * scene.ages[index] - scene.own[axis]
            obstacles.edges[slot, axis, MINUS] = half - offset
            obstacles.edges[slot, axis, PLUS] = half + offset
            obstacles.velocity[slot, axis] = other[3 + axis]
        obstacles.cause[slot], obstacles.kind[slot] = index + 1, kind
        obstacles.count += 1


@kernel
def _threatens(model: Record, scene: Record, guide: Record, index: int) -> bool:
    """An intruder does if there is no escape, or among peers, whose walls can shut one.

    One that has broken its contract may still be holding back, so only once it is about to hit.
    """
    if scene.breaches[index] < TOO_HARD:
        return bool(scene.contracts[index] == INTRUDER and (scene.peers or guide.exposed))
    stepped_aside = length(guide.aside) > 0  # Then it stays one until it is well clear.
    enters, leaves = 0.0, FORESIGHT * (model.lateness[0] + scene.sidestep_time)
    for axis in range(model.dimensions):
        half = scene.sizes[index, axis] + scene.room[axis] * (2.0 if stepped_aside else 0.5)
        offset = scene.others[index, axis] - scene.own[axis]
        slowness = 1 / (scene.own[3 + axis] - scene.others[index, 3 + axis] + 1e-12)
        enters = max(enters, offset * slowness - half * abs(slowness))
        leaves = min(leaves, offset * slowness + half * abs(slowness))
    return bool(enters < leaves)


@kernel
def heed_nearest(model: Record, scene: Record, obstacles: Record, first: int, look: float) -> None:
    """Choose the boxes of a forecast: this one first, and then those that will soon be nearest."""
    gaps = obstacles.gaps
    for slot in range(obstacles.count):
        now = soon = FAR
        for axis in range(model.dimensions):
            flown = (scene.own[3 + axis] - obstacles.velocity[slot, axis]) * look / 3
            now = min(now, inset(obstacles, slot, axis, 0.0))
            soon = min(soon, inset(obstacles, slot, axis, flown))
        gaps[slot] = -FAR if slot == first else -max(now, soon)
    obstacles.standing = obstacles.moving = 0
    for _ in range(min(obstacles.count, HEEDED)):
        nearest = 0
        for slot in range(obstacles.count):
            nearest = slot if gaps[slot] < gaps[nearest] else nearest
        gaps[nearest] = math.inf
        if obstacles.cause[nearest] <= FIRST_TREE:
            continue  # A forecast asks the trees themselves.
        if obstacles.kind[nearest] == STANDING:
            obstacles.stands[obstacles.standing] = nearest
            obstacles.standing += 1
        else:
            obstacles.moves[obstacles.moving] = nearest
            obstacles.moving += 1


@kernel
def spacing(model: Record, scene: Record) -> float:
    """Return how close (m) peers hover. It sets the scale of a detour."""
    return float(model.half_size[0] + scene.room[0])


@kernel
def _margin(model: Record, scene: Record, index: int, axis: int) -> float:
    """Return about how far (m) from the collision box of a peer at rest the core puts its wall."""
    drift = (model.acceleration[axis] + model.disturbance[axis]) * model.lifetime[axis] / 2
    drift = (drift + scene.misjudged[index, axis]) * model.lifetime[axis]
    room = max(scene.rooms[index, axis], scene.room[axis])
    return float(room + 3 * scene.misplaced[index, axis] + drift)


@kernel
def passage(
    model: Record, obstacles: Record, slot: int, start: FloatArray, pace: FloatArray
) -> tuple[float, float]:
    """Return from when to when (s) a straight flight is in a box. That may be in the past."""
    enters, leaves = -FAR, FAR
    for axis in range(model.dimensions):
        slowness = 1 / (pace[axis] - obstacles.velocity[slot, axis] + 1e-12)
        first = (-obstacles.edges[slot, axis, MINUS] - start[axis]) * slowness
        second = (obstacles.edges[slot, axis, PLUS] - start[axis]) * slowness
        enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
    return enters, leaves


@kernel
def inset(obstacles: Record, slot: int, axis: int, place: float) -> float:
    """Return how far (m) a place is inside a box on one axis."""
    edges = obstacles.edges
    return float(min(edges[slot, axis, PLUS] - place, edges[slot, axis, MINUS] + place))


@kernel
def centre(obstacles: Record, slot: int, axis: int) -> float:
    """Return where (m) the middle of a box is on one axis."""
    return float(obstacles.edges[slot, axis, PLUS] - obstacles.edges[slot, axis, MINUS]) / 2
