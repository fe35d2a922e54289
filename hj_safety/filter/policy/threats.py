"""What a threat asks for beyond a bend: staying aside until it has passed, and room for others."""

import math

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.model import MINUS, PLUS, Record, Z, norm, sign
from hj_safety.filter.policy.obstacles import THREAT, centre, spacing
from hj_safety.filter.policy.tuning import PAUSE


@kernel
def keep_aside(model: Record, scene: Record, guide: Record, obstacles: Record) -> int:
    """Take out of the course whatever would undo a sidestep. Return the threat that this is for."""
    aside, course, cause = guide.aside, guide.course, 0
    back = min(aside[0] * course[0] + aside[1] * course[1], 0.0)
    back /= aside[0] ** 2 + aside[1] ** 2 + 1e-12
    back *= abs(aside[Z]) <= scene.room[Z] / 4  # Over or under it, the level way is free.
    x, y = course[0] - back * aside[0], course[1] - back * aside[1]
    for slot in range(obstacles.count):
        east, north = x - obstacles.velocity[slot, 0], y - obstacles.velocity[slot, 1]
        ahead = centre(obstacles, slot, 0) * east + centre(obstacles, slot, 1) * north
        passed = ahead <= -norm(east, north) * spacing(model, scene)
        cause = obstacles.cause[slot] if obstacles.kind[slot] == THREAT and not passed else cause
    if not cause:
        aside[0] = aside[1] = aside[Z] = 0.0
        return 0
    returns = aside[Z] * course[Z] < 0 and abs(aside[Z]) > scene.room[Z] / 4
    course[0], course[1], course[Z] = x, y, course[Z] * (not returns)
    return int(cause * (back < 0 or returns))


@kernel
def leave_room(model: Record, scene: Record, guide: Record, obstacles: Record, slot: int) -> None:
    """Widen a threat among peers. They may hold us up, so it is better passed over or under.

    With no room for that, those between its track and us must step aside, and all see the same
    threat. So we make way before they come.
    """
    edges, wider = obstacles.edges[slot], -1.0
    for way in range(2 * (model.dimensions == 3)):
        room = scene.fence[Z, way] - sign(way) * scene.own[Z]
        if edges[Z, way] < room and (way == PLUS or room < math.inf):
            wider = min(PAUSE * norm(guide.course[0], guide.course[1]), spacing(model, scene))
            wider *= is_hemmed(scene, obstacles, slot)
    if wider < 0:
        wider = _room_for_peers(scene, obstacles, slot)
    for face in range(2 * Z):
        edges[face // 2, face % 2] += wider


@kernel
def is_hemmed(scene: Record, obstacles: Record, slot: int) -> bool:
    """Return whether an obstacle is an intruder that threatens us among peers."""
    threat = obstacles.kind[slot] == THREAT and scene.peers > 0
    return bool(threat and scene.contracts[obstacles.cause[slot] - 1] != PEER)


@kernel
def _room_for_peers(scene: Record, obstacles: Record, slot: int) -> float:
    edges, velocity = obstacles.edges[slot], obstacles.velocity[slot]
    speed, pitch = norm(velocity[0], velocity[1]) + 1e-12, (edges[0, PLUS] + edges[0, MINUS]) / 2
    x, y, own, between = velocity[0] / speed, velocity[1] / speed, scene.own, 0
    track = centre(obstacles, slot, 1) * x - centre(obstacles, slot, 0) * y
    for index in range(scene.near):
        east, north = scene.others[index, 0] - own[0], scene.others[index, 1] - own[1]
        inwards = (north * x - east * y) * math.copysign(1.0, track)
        abreast = scene.contracts[index] == PEER and abs(east * x + north * y) < pitch
        between += abreast and pitch / 2 < inwards < abs(track) + pitch / 2
    return float(between * pitch)
