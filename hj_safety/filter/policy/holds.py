"""Holding off vehicles that are no peers as if they were, where nothing better is certified."""

import math
from typing import Any

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.boxes import PROVED, keep_apart, take_own_box
from hj_safety.filter.core.contracts import INTRUDER, TOO_HARD, terms_of
from hj_safety.filter.core.model import Record, copy_faces
from hj_safety.filter.core.reach import within_look
from hj_safety.filter.core.walls import bound_commands
from hj_safety.filter.policy.gentle import wish_for_walls
from hj_safety.filter.policy.obstacles import time_to_hit
from hj_safety.filter.policy.sides import is_moving
from hj_safety.filter.policy.track import length
from hj_safety.problem.definition import MAX_OTHERS


@kernel
def start_from(walls: Record, guide: Record) -> None:
    """Start the guide's walls from the core's."""
    own, guide.boxed = guide.walls, False
    copy_faces(own.wall, own.last)
    copy_faces(walls.wall, own.wall)
    copy_faces(walls.aim, own.aim)
    copy_faces(walls.cause, own.cause)
    copy_faces(walls.allowed, own.allowed)


@kernel
def hold_off(
    model: Record, scene: Record, terms: Any, guide: Record, proposal: Record, everyone: bool
) -> None:
    """Add walls against the intruders that accelerate too hard, or against all of them.

    One that does so may run this filter without being declared. Two such could race side by side
    into each other, each sure of outrunning the other. Near one, any other may be another.
    """
    if not guide.boxed:
        take_own_box(model, scene, guide.walls)
    guide.boxed = True
    wish_for_walls(model, scene, proposal)
    for too_hard in (True, False):
        for index in range(scene.count * (too_hard or everyone)):
            heeded = scene.contracts[index] == INTRUDER
            heeded &= (scene.breaches[index] == TOO_HARD) == too_hard
            # Braking for one that would hit the vehicle anyway only spoils the sidestep, unless
            # it is too late for that.
            dodging = heeded and not too_hard and length(guide.bend) > 0
            if dodging and is_moving(model, scene, scene.others[index]):
                time = time_to_hit(model, scene, index, False, 0.0)
                heeded = not scene.sidestep_time / 2 < time < math.inf
            if heeded:
                slot = scene.serials[index] % MAX_OTHERS
                its, proved = terms_of(terms, scene.rows[index]), guide.apart[slot] == PROVED
                guide.apart[slot] = keep_apart(
                    model, scene, guide.walls, proposal, its, index, proved
                )
                everyone = everyone or within_look(model, scene, terms, index)
    bound_commands(model, scene, guide.walls)
