"""Why a decision is what it is. Nothing here changes one."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import PEER, TOO_FAST, TOO_HARD
from hj_safety.filter.core.limits import lets_land
from hj_safety.filter.core.model import Record, sign
from hj_safety.filter.core.scene import side_of_fence, widest_gap
from hj_safety.problem.definition import AXIS_NAMES

SIDES = tuple(f"fence.{side}.{axis}" for axis in AXIS_NAMES for side in ("lower", "upper"))


def name_vehicle(row: int, ids: Sequence[Hashable] | None) -> Hashable:
    """Return the cause that stands for another vehicle."""
    return row if ids is None else ids[row]


def box_name(number: int) -> str:
    """Return the cause that stands for one of the fence's keep-out boxes."""
    return f"fence.keep_out[{number}]"


@kernel
def to_blame(model: Record, kept: Record, tracks: Any, curves: Record, unbacked: bool) -> int:
    """Return the nearest thing that keeps a decision from being certified, if there is one."""
    scene, cause, least = kept.scene, 0, math.inf
    if scene.forest.count and kept.walls.touched:
        return int(kept.walls.touched)
    for index in range(scene.count):
        unproved = scene.contracts[index] == PEER and not tracks[scene.rows[index]].apart
        threat = curves.overflow or (curves.count and index == curves.intruders[curves.threat])
        if unproved or (unbacked and threat) or scene.breaches[index] in (TOO_FAST, TOO_HARD):
            gap = widest_gap(model, scene, index)[1]
            cause, least = (index + 1, gap) if gap < least else (cause, least)
    for number in range(scene.keep_outs * (not kept.memory.boxes_apart)):
        gap = -math.inf
        for axis in range(model.dimensions):
            for way in range(2):
                gap = max(gap, scene.keep_out[number, axis, way] - sign(way) * scene.own[axis])
        cause, least = (scene.whose[number], gap) if gap < least else (cause, least)
    for axis in range(model.dimensions):
        for way in range(2):
            gap = scene.fence[axis, way] - sign(way) * scene.own[axis]
            landing = lets_land(scene, axis, way)
            if gap < least and not landing and (gap < 0 or not kept.memory.boxes_apart):
                cause, least = side_of_fence(axis, way), gap
    return int(cause)
