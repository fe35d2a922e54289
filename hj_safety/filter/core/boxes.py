"""Stopping boxes, and the walls that keep the own one apart from another.

On each axis a vehicle's stopping box holds the points where it truly turns back if it brakes, and
its margin: the space inside its last walls, up to one standing room from the vehicle.
"""

import math

import numpy as np

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER
from hj_safety.filter.core.model import FAR, MINUS, PLUS, Record, Z, clip, per_face, sign
from hj_safety.filter.core.reach import gap_after
from hj_safety.filter.core.scene import side_away, widest_gap
from hj_safety.filter.core.stopping import position_doubt, turning_point, worst_stop

WALLS = np.dtype(
    [
        *per_face("wall"),  # The own centre must not pass this.
        *per_face("aim"),  # It ought to stay short of this, which is no further than the wall.
        ("cause", "i8", (3, 2)),  # What set the aim.
        *per_face("allowed"),  # The most acceleration that keeps the wall and the own limits.
        *per_face("last"),  # The walls of the last decision,
        ("placed", "i8"),  # if there has been one.
        *per_face("margin", "stop"),  # The own stopping box.
        *per_face("nearest", "furthest"),  # Where the faces of the box that is looked at can be.
        # free_box.py
        *per_face("free", "was_free"),  # A box with no leaf in it, and the last decision's,
        *((name, "i8") for name in ("freed", "was_proved")),  # if any, and if it held the own box.
        *per_face("owed"),  # How far it must reach for the backup's sake.
        ("touched", "i8"),  # The tree that the own box may not be clear of, as a cause, or 0.
        ("bare", "f8", (3, 3, 2)),  # The walls, the aims and the margin without it,
        ("bare_cause", "i8", (3, 2)),  # and those aims' causes.
    ]
)
CLEAR, HELD, OVERLAPPING = range(3)
# How two boxes are known to be apart: not at all, by splitting the gap just now, or by the proof.
UNKNOWN, SPLIT, PROVED = range(3)


@kernel
def take_own_box(model: Record, scene: Record, walls: Record) -> None:
    """Work out the own margin, and where the vehicle turns back at the latest if it brakes now."""
    age = scene.own_age
    for axis in range(model.dimensions):
        room, doubt = scene.room[axis], position_doubt(model, scene, axis, age)
        for way in range(2):
            position, velocity = sign(way) * scene.own[axis], sign(way) * scene.own[3 + axis]
            now, before = position + velocity * age, walls.last[axis, way]
            if not walls.placed:
                before = max(now + room / 2, room - walls.wall[axis, 1 - way])
            margin = clip(before, now - doubt, now - doubt + scene.length[axis])
            walls.margin[axis, way] = min(margin, walls.wall[axis, way])
            velocity += scene.velocity_error[axis]
            late = age + model.delay[axis]
            stop = turning_point(model, axis, velocity, scene.push[axis, way], late)
            if axis == Z and way == PLUS:  # The ground may end a descent, and it may hop.
                stop = max(stop, worst_stop(model, axis, 0.0, age))
            walls.stop[axis, way] = max(position + scene.position_error[axis] + stop, now + doubt)


@kernel
def keep_apart(
    model: Record,
    scene: Record,
    walls: Record,
    proposal: Record,
    peer: Record,
    index: int,
    proved: bool,
) -> int:
    """Keep the own box apart from that of a `peer`, on its terms. Return how that is known."""
    gap = gap_after(model, scene, peer, scene.others[index], scene.ages[index], PEER, 0.0, True)
    if gap > 0 and gap > proposal.sight:
        return PROVED
    _look_at(scene, walls, peer, index)
    if gap > 0:
        aim_at(model, scene, walls, proposal, index + 1)
        return PROVED
    outcome = wall_off(model, scene, walls, proposal, index + 1, proved and proposal.firm > 0)
    if outcome == CLEAR or (outcome == HELD and proved):
        return PROVED
    return SPLIT if _split_the_gap(model, scene, walls, peer, index) else UNKNOWN


@kernel
def _look_at(scene: Record, walls: Record, peer: Record, index: int) -> None:
    """Bound where the own centre would meet a peer's box, coming from each side."""
    age = scene.ages[index]
    for axis in range(peer.dimensions):
        misplaced, misjudged = peer.position_error[axis], peer.velocity_error[axis]
        # Allow it the longer of the two margins, or after a new start it might never get clear.
        length = max(peer.length[axis], scene.length[axis])
        for way in range(2):
            edge = sign(way) * scene.others[index, axis] - peer.half_size[axis]
            closing = -sign(way) * scene.others[index, 3 + axis]
            furthest = edge + misplaced - least_reach(peer, axis, closing - misjudged, age)
            walls.furthest[axis, way], walls.nearest[axis, way] = furthest, -FAR
            if furthest >= -walls.margin[axis, 1 - way]:
                # The ground may end the descent of a peer below.
                closing = max(closing + misjudged, 0.0 if axis == Z and way == MINUS else -FAR)
                reach = _most_reach(peer, axis, closing, age, length)
                walls.nearest[axis, way] = edge - misplaced - reach


@kernel
def _most_reach(peer: Record, axis: int, velocity: float, age: float, length: float) -> float:
    """Return how far (m) from where a peer was seen its box can reach, when it next decides."""
    limit, time = peer.acceleration[axis] + peer.disturbance[axis], age + peer.lifetime[axis]
    onward = velocity if velocity > 0 else velocity * max(1 - peer.drag[axis] * time, 0.0)
    flown = max((onward + limit * time / 2) * time, (onward + limit * age / 2) * age)
    return float(max(flown + length, worst_stop(peer, axis, velocity, age)))


@kernel
def least_reach(peer: Record, axis: int, velocity: float, age: float) -> float:
    """Return how far (m) from where a peer was seen its box reaches at least."""
    speed = abs(velocity) + peer.acceleration[axis] * age
    braking = peer.acceleration[axis] + peer.disturbance[axis] + peer.drag[axis] * speed
    if velocity > braking * age:
        return float(velocity**2 / (2 * braking))
    return float((velocity - braking * age / 2) * age)


@kernel
def wall_off(
    model: Record, scene: Record, walls: Record, proposal: Record, cause: int, firm: bool
) -> int:
    """Keep apart from the box that was last looked at, and return how.

    If the own box is clear of it on some axis, one wall there keeps it so. If not, then on each
    axis on which the two may be apart, the own face comes no closer.
    """
    axis, way = _clear_face(model, scene, walls, proposal, firm)
    if axis >= 0:
        build_wall(walls, axis, way, walls.nearest[axis, way], cause)
        return CLEAR
    outcome = OVERLAPPING
    for axis in range(model.dimensions):
        for way in range(2):
            if walls.furthest[axis, way] >= walls.margin[axis, way]:
                face = max(walls.margin[axis, way], walls.nearest[axis, way])
                build_wall(walls, axis, way, face, cause)
                outcome = HELD
    return outcome


@kernel
def aim_at(model: Record, scene: Record, walls: Record, proposal: Record, cause: int) -> None:
    """Note a box that cannot be met before the next decision. A wall might block an escape."""
    axis, way = _clear_face(model, scene, walls, proposal, False)
    if axis >= 0:
        set_aim(walls, axis, way, walls.nearest[axis, way], cause)


@kernel
def _clear_face(
    model: Record, scene: Record, walls: Record, proposal: Record, firm: bool
) -> tuple[int, int]:
    """Return the axis and way that the policy likes best of those that are clear, or else -1."""
    best, most = (-1, 0), -math.inf
    for axis in range(model.dimensions):
        for way in range(2):
            face, margin = walls.nearest[axis, way], walls.margin[axis, way]
            clear = face >= max(walls.stop[axis, way], tightest(scene, walls, axis, way))
            wanted = face >= max(proposal.keep[axis, way], margin if firm else -FAR)
            spare = (face - proposal.wish[axis, way]) * proposal.weight[axis, way]
            if clear and wanted and spare > most:
                best, most = (axis, way), spare
    return best


@kernel
def _split_the_gap(model: Record, scene: Record, walls: Record, peer: Record, index: int) -> bool:
    """With no past to go by, keep to the own half of a gap. Return whether both seem to do so."""
    other, axis = scene.others[index], widest_gap(model, scene, index)[0]
    way = 1 - side_away(scene, index, axis)
    middle = (sign(way) * (scene.own[axis] + other[axis]) - peer.half_size[axis]) / 2
    # The middle moves between the two vehicles' decisions.
    speed = (abs(scene.own[3 + axis]) + abs(other[3 + axis])) / 2 + peer.velocity_error[axis]
    period = max(model.lifetime[axis], peer.lifetime[axis])
    middle -= speed * (max(scene.own_age, scene.ages[index]) + period) + peer.position_error[axis]
    behind = make_way(scene, walls, axis, way, middle, index + 1)
    return bool(behind and walls.stop[axis, way] <= middle <= walls.furthest[axis, way])


@kernel
def back_off(model: Record, scene: Record, walls: Record, peer: Record, index: int) -> None:
    """Aim to be clear of the peer that was last looked at, where half of the gap has not done."""
    axis = widest_gap(model, scene, index)[0]
    way = 1 - side_away(scene, index, axis)
    edge = sign(way) * scene.others[index, axis] - peer.half_size[axis]
    line = max(walls.nearest[axis, way], edge - 2 * peer.length[axis])  # A lost one is anywhere.
    line = max(line, sign(way) * scene.own[axis] - scene.room[axis] / 4)  # A step at a time.
    set_aim(walls, axis, way, line - scene.room[axis] / 4, index + 1)


@kernel
def make_way(scene: Record, walls: Record, axis: int, way: int, line: float, cause: int) -> bool:
    """Ease the margin back behind a line that it may be across. Return whether it is behind."""
    face = min(max(line, tightest(scene, walls, axis, way)), walls.margin[axis, way])
    build_wall(walls, axis, way, face, cause)
    set_aim(walls, axis, way, line, cause)
    return bool(face <= line)


@kernel
def ease_out(scene: Record, walls: Record, axis: int, way: int, line: float, cause: int) -> None:
    """Lead the vehicle back behind a line, by half a standing room at a time."""
    step = max(line, sign(way) * scene.own[axis] - scene.room[axis] / 2)
    make_way(scene, walls, axis, way, step, cause)


@kernel
def tightest(scene: Record, walls: Record, axis: int, way: int) -> float:
    """Return how far in one face of the margin can come and still leave standing room."""
    return float(scene.room[axis] - walls.margin[axis, 1 - way])


@kernel
def build_wall(walls: Record, axis: int, way: int, face: float, cause: int) -> None:
    """Put a wall at a face, unless there is a nearer one."""
    walls.margin[axis, way] = min(walls.margin[axis, way], face)
    walls.wall[axis, way] = min(walls.wall[axis, way], face)
    set_aim(walls, axis, way, face, cause)


@kernel
def set_aim(walls: Record, axis: int, way: int, face: float, cause: int) -> None:
    """Aim to stay short of a face, unless there is a nearer aim."""
    if face < walls.aim[axis, way]:
        walls.aim[axis, way], walls.cause[axis, way] = face, cause
