"""What the guide steers round: boxes that hold their velocities, as seen from the own vehicle."""

import math

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, PARKED, TOO_HARD
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z, clip, norm, per_axis, sign
from hj_safety.filter.core.scene import FIRST_TREE
from hj_safety.filter.fence import MAX_KEEP_OUT
from hj_safety.filter.policy.gentle import standoff
from hj_safety.filter.policy.sides import is_moving
from hj_safety.filter.policy.track import length
from hj_safety.filter.policy.tuning import FORESIGHT, PAUSE
from hj_safety.problem.definition import MAX_OTHERS

MOST = MAX_KEEP_OUT + MAX_OTHERS + 1
HEEDED = 10  # The most boxes in a search, which bounds its time.
NODES = 4 * HEEDED + 2  # Of a route: the corners and the two ends.
# One that moves holds back too, or is left to the escape. Nothing keeps a threat off but the guide.
STANDING, MOVING, THREAT = range(3)

OBSTACLES = np.dtype(
    [
        *((name, "i8") for name in ("count", "heeded", "routed")),
        *((name, "i8", (MOST,)) for name in ("cause", "kind", "slots")),
        ("velocity", "f8", (MOST, 3)),
        ("edges", "f8", (MOST, 3, 2)),  # How far (m) each box reaches, each way.
        *per_axis("origin"),  # Always zeros.
        *per_axis("start"),  # The middle of a standing room that is clear of the walls.
        ("legs", "f8", (2, Z)),  # The first two of a way round.
        *per_axis("way", "trial", "best", "right", "up", "back", "place", "pace"),
        ("gaps", "f8", (MOST,)),
        ("nodes", "f8", (NODES, 3)),
        ("costs", "f8", (NODES,)),
        *((name, "i8", (NODES,)) for name in ("next", "done")),
    ]
)


@kernel
def gather_obstacles(model: Record, scene: Record, guide: Record, boxes: Record) -> None:
    """List the keep-out boxes, and the vehicles out to where their walls would stand."""
    for axis in range(model.dimensions):
        most, aim, here = skirt(model, scene, axis), guide.walls.aim[axis], scene.own[axis]
        inside = clip(0.0, most - aim[MINUS] - here, aim[PLUS] - here - most)
        boxes.start[axis] = clip(inside, -most, most)
        for slot in range(scene.keep_outs):
            boxes.cause[slot], boxes.kind[slot] = scene.whose[slot], STANDING
            boxes.velocity[slot, axis] = 0.0
            for way in range(2):
                edge = most - scene.keep_out[slot, axis, 1 - way] - sign(way) * here
                boxes.edges[slot, axis, way] = min(edge, FAR)
    boxes.count, guide.quiet = scene.keep_outs, guide.quiet + scene.elapsed
    for index in range(scene.near):
        if scene.contracts[index] == PARKED:
            continue  # It is among the keep-out boxes.
        other, slot = scene.others[index], boxes.count
        kind = MOVING if is_moving(model, scene, other) else STANDING
        kind = THREAT if kind == MOVING and _threatens(model, scene, guide, index) else kind
        slow = 2 * norm(other[3], other[4]) < norm(guide.course[0], guide.course[1])
        kind = STANDING if kind == MOVING and slow else kind
        for axis in range(model.dimensions):
            half = scene.sizes[index, axis] + _margin(model, scene, index, axis)
            half += skirt(model, scene, axis) if kind == STANDING else standoff(model, scene, axis)
            offset = other[axis] + other[3 + axis] * scene.ages[index] - scene.own[axis]
            boxes.edges[slot, axis, MINUS] = half - offset
            boxes.edges[slot, axis, PLUS] = half + offset
            boxes.velocity[slot, axis] = other[3 + axis] * (kind != STANDING)
        boxes.cause[slot], boxes.kind[slot] = index + 1, kind
        boxes.count += 1
        if kind == STANDING and guide.held:
            _stand_at_wall(model, scene, guide, boxes, slot)
        close = -depth_in(model, boxes, slot, boxes.origin)[0] < 2 * spacing(model, scene)
        guide.quiet *= not (close and is_moving(model, scene, other))


@kernel
def _stand_at_wall(model: Record, scene: Record, guide: Record, boxes: Record, slot: int) -> None:
    """Widen a box whose wall holds the vehicle up: that is not past it yet, but in front of it."""
    edges = boxes.edges[slot]
    for axis in range(Z):
        way, most = int(guide.course[axis] > 0), skirt(model, scene, axis)
        near = guide.walls.aim[axis, way] - sign(way) * scene.own[axis] < most
        for side in range(2 * (near and guide.walls.cause[axis, way] == boxes.cause[slot])):
            beside = max(edges[axis, 1 - way], skirt(model, scene, 1 - axis))
            edges[1 - axis, side] = max(edges[1 - axis, side], beside)


@kernel
def _threatens(model: Record, scene: Record, guide: Record, index: int) -> bool:
    """An intruder does if there is no escape, or among peers, whose walls can shut one.

    One that has broken its contract may still be holding back, so only once it is about to hit.
    """
    if scene.breaches[index] < TOO_HARD:
        return bool(scene.contracts[index] == INTRUDER and (scene.peers or guide.exposed))
    rooms = 2.0 if length(guide.aside) > 0 else 0.5  # It stays one until it is well clear.
    soon = FORESIGHT * (model.lateness[0] + scene.sidestep_time)
    return bool(time_to_hit(model, scene, index, True, rooms) < soon)


@kernel
def time_to_hit(model: Record, scene: Record, index: int, flying: bool, rooms: float) -> float:
    """Return when (s) a vehicle comes within so many standing `rooms`, as we fly on or stand."""
    enters, leaves = 0.0, math.inf
    for axis in range(model.dimensions):
        half = scene.sizes[index, axis] + scene.room[axis] * rooms
        offset = scene.others[index, axis] - scene.own[axis]
        slowness = 1 / (scene.own[3 + axis] * flying - scene.others[index, 3 + axis] + 1e-12)
        enters = max(enters, offset * slowness - half * abs(slowness))
        leaves = min(leaves, offset * slowness + half * abs(slowness))
    return float(enters if enters < leaves else math.inf)


@kernel
def heed(model: Record, scene: Record, boxes: Record, standing: bool) -> None:
    """Choose the `slots` of a search: threats, and then the boxes that will soon be nearest."""
    gaps, boxes.heeded = boxes.gaps, 0
    for slot in range(boxes.count):
        if boxes.cause[slot] <= FIRST_TREE or (standing and boxes.kind[slot] != STANDING):
            continue
        for axis in range(3):
            boxes.place[axis] = (scene.own[3 + axis] - boxes.velocity[slot, axis]) * PAUSE / 2
        gap = -depth_in(model, boxes, slot, boxes.place)[0] - FAR * (boxes.kind[slot] == THREAT)
        at, boxes.heeded = boxes.heeded, min(boxes.heeded + 1, HEEDED)
        while at > 0 and gaps[at - 1] > gap:
            gaps[at], boxes.slots[at], at = gaps[at - 1], boxes.slots[at - 1], at - 1
        gaps[at], boxes.slots[at] = gap, slot


@kernel
def spacing(model: Record, scene: Record) -> float:
    """Return how close (m) peers hover. It sets the scale of a detour."""
    return float(model.half_size[0] + scene.room[0])


@kernel
def skirt(model: Record, scene: Record, axis: int) -> float:
    """Return how much (m) wider what stands is taken to be, so that a narrow gap closes."""
    return float(max(scene.room[axis] / 2, standoff(model, scene, axis)))


@kernel
def headroom(scene: Record, axis: int, way: int) -> float:
    """Return how far (m) the vehicle can go one way, and still have standing room in the fence."""
    return float(scene.fence[axis, way] - sign(way) * scene.own[axis] - scene.room[axis] / 2)


@kernel
def _margin(model: Record, scene: Record, index: int, axis: int) -> float:
    """Return about how far (m) from the collision box of a peer at rest the core puts its wall."""
    drift = (model.acceleration[axis] + model.disturbance[axis]) * model.lifetime[axis] / 2
    drift = (drift + scene.misjudged[index, axis]) * model.lifetime[axis]
    room = max(scene.rooms[index, axis], scene.room[axis])
    return float(room + 3 * scene.misplaced[index, axis] + drift)


@kernel
def passage(
    model: Record, boxes: Record, slot: int, start: FloatArray, pace: FloatArray
) -> tuple[float, float]:
    """Return from when to when (s) a straight flight is in a box. That may be in the past."""
    enters, leaves = -FAR, FAR
    for axis in range(model.dimensions):
        slowness = 1 / (pace[axis] - boxes.velocity[slot, axis] + 1e-12)
        first = (-boxes.edges[slot, axis, MINUS] - start[axis]) * slowness
        second = (boxes.edges[slot, axis, PLUS] - start[axis]) * slowness
        enters, leaves = max(enters, min(first, second)), min(leaves, max(first, second))
    return enters, leaves


@kernel
def depth_in(model: Record, boxes: Record, slot: int, place: FloatArray) -> tuple[float, int, int]:
    """Return how far (m) a place is inside a box, and the axis and way of the nearest face."""
    nearest = math.inf, 0, 0
    for axis in range(model.dimensions):
        for way in range(2):
            depth = boxes.edges[slot, axis, way] - sign(way) * place[axis]
            nearest = (depth, axis, way) if depth < nearest[0] else nearest
    return nearest


@kernel
def centre(boxes: Record, slot: int, axis: int) -> float:
    """Return where (m) the middle of a box is on one axis."""
    return float(boxes.edges[slot, axis, PLUS] - boxes.edges[slot, axis, MINUS]) / 2
