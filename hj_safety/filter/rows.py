"""Which row is which vehicle: by the caller's ids, or else by where each was last seen."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import kernel
from hj_safety.filter.core.contracts import INTRUDER, terms_of
from hj_safety.filter.core.model import Record
from hj_safety.filter.core.survey import Listed

# There are no ids; they are those of the last call; or `scene.earlier` has been filled from them.
UNNAMED, SAME_IDS, NEW_IDS = range(3)
# A state that moves this much (m, m/s) further than it can between calls is a newcomer's.
POSITION_JUMP, VELOCITY_JUMP = 0.3, 0.7


@kernel
def match_rows(
    model: Record, scene: Record, memory: Record, tracks: Any, listed: Listed, naming: int
) -> None:
    """Fill `scene.earlier`. Without ids, rows keep their order while their number stays the same.

    Otherwise a row continues the nearest earlier one, if that is nearest to it in turn.
    """
    states = listed.states
    for row in range(len(states)):
        earlier = scene.earlier[row] if naming == NEW_IDS else row
        if naming == UNNAMED and len(states) != memory.tracked:
            earlier = _mutually_nearest(tracks, memory.tracked, states, row)
        terms = terms_of(listed.terms, row)
        known = earlier >= 0 and _continues(model, terms, memory, tracks[earlier], states[row])
        scene.earlier[row] = earlier if known else -1


@kernel
def _mutually_nearest(tracks: Any, tracked: int, states: FloatArray, row: int) -> int:
    nearest, least = -1, math.inf
    for earlier in range(tracked):
        distance = _squared_distance(tracks[earlier].state, states[row])
        if distance < least:
            nearest, least = earlier, distance
    for rival in range(len(states) * (nearest >= 0)):
        distance = _squared_distance(tracks[nearest].state, states[rival])
        if distance < least or (distance == least and rival < row):
            return -1
    return nearest


@kernel
def _squared_distance(one: FloatArray, two: FloatArray) -> float:
    return float((one[0] - two[0]) ** 2 + (one[1] - two[1]) ** 2 + (one[2] - two[2]) ** 2)


@kernel
def _continues(
    model: Record, terms: Record, memory: Record, track: Record, state: FloatArray
) -> bool:
    """Return whether a state can be that of a vehicle seen at the last decision."""
    elapsed = track.age + model.reaction_time  # That holds a control period.
    for axis in range(model.dimensions):
        limit, velocity = model.other_acceleration[axis], track.state[3 + axis]
        if track.contract != INTRUDER or track.broken_until > memory.clock:
            limit = max(limit, 2 * terms.acceleration[axis])  # With drag and wind.
        gained = limit * elapsed + 2 * terms.velocity_error[axis]
        flown = (abs(velocity) + gained) * elapsed + 2 * terms.position_error[axis]
        if abs(state[axis] - track.state[axis]) >= flown + POSITION_JUMP:
            return False
        if abs(state[3 + axis] - velocity) >= gained + VELOCITY_JUMP:
            return False
    return True
