"""One decision: the policy proposes, and the core disposes."""

import math
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.cause import to_blame
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.core.boxes import WALLS
from hj_safety.filter.core.contracts import OUT_OF_BOX, share_errors
from hj_safety.filter.core.curves import CURVES
from hj_safety.filter.core.gate import OVERRULED, Verdict, gate, keep_way_open
from hj_safety.filter.core.intruders import gather_intruders
from hj_safety.filter.core.memory import MEMORY
from hj_safety.filter.core.model import FREE, Record
from hj_safety.filter.core.proposal import PROPOSAL
from hj_safety.filter.core.scene import SCENE
from hj_safety.filter.core.survey import Listed, survey
from hj_safety.filter.core.walls import place_walls
from hj_safety.filter.policy.blocked import is_blocked
from hj_safety.filter.policy.memory import GUIDE, OPTIONS
from hj_safety.filter.policy.obstacles import OBSTACLES
from hj_safety.filter.policy.proposals import Changes, propose_command, propose_course, take_note
from hj_safety.filter.results import AVOIDING, FENCE, INVALID, LIMITED, OUTSIDE_MODEL, UNCERTIFIED
from hj_safety.filter.rows import match_rows
from hj_safety.pointers import borrow
from hj_safety.problem.definition import MAX_OTHERS

# What a filter keeps from call to call, and the room that a call works in.
CARRIED = np.dtype(
    [
        *(("scene", SCENE), ("options", OPTIONS)),
        *(("memory", MEMORY), ("walls", WALLS), ("guide", GUIDE)),
    ]
)
FORGETTABLE = SCENE.itemsize + OPTIONS.itemsize  # The byte from which a reset clears it.
WORK = np.dtype(
    [
        *(("proposal", PROPOSAL), ("curves", CURVES), ("obstacles", OBSTACLES)),
        *(("no_ages", "f8", (MAX_OTHERS,)), ("no_flags", "u1", (MAX_OTHERS,))),
    ]
)
# Larger numbers count as infinite: their squares would lose the millimetres that matter.
HUGE = 1e9
OVERSHOOT = 0.05  # The speed law holds the limit to within this share of it.

Triple = tuple[float, float, float]
Report = tuple[bool, float, int, int, float, bool, bool, int, bool]


@entry_point
def decide_step(
    models: Any,
    kepts: Any,
    works: Any,
    tracks: Any,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray | None,
    peers: Any,
    parked: Any,
    terms: Any,
    naming: int,
    own_age: float,
    position_error: Triple,
    velocity_error: Triple,
    time: float,
    command: FloatArray,
) -> Report:
    """Turn the nominal `command` into the one to fly, and return the rest of the `Decision`."""
    model, kept, work = models[0], kepts[0], works[0]
    tracks, terms, command = borrow(tracks), borrow(terms), borrow(command)
    own, listed = borrow(own), list_others(work, others, ages, peers, parked, terms)
    scene, memory, walls, guide = kept.scene, kept.memory, kept.walls, kept.guide
    options, proposal, curves = kept.options, work.proposal, work.curves
    usable = take_arguments(scene, own, listed, own_age, position_error, velocity_error, time)
    for axis in range(3):
        usable &= math.isfinite(command[axis])
    if not usable:
        return True, -math.inf, INVALID, 0, 0.0, False, False, 0, False
    share_errors(scene, terms)
    match_rows(model, scene, memory, tracks, listed, naming)

    survey(model, scene, memory, tracks, listed)
    limited, passing = propose_course(model, scene, options, guide, work, command)
    apart = place_walls(model, scene, memory, tracks, terms, walls, proposal)
    gather_intruders(model, scene, walls, proposal, curves)
    apart &= keep_way_open(model, scene, memory, walls, curves, proposal)
    changes = propose_command(model, scene, memory, terms, walls, options, guide, work)
    verdict = gate(model, scene, memory, terms, walls, curves, proposal, command)
    changes = Changes(
        min(passing, 0) or changes.by_wall or verdict.by_wall,
        max(passing, 0) or changes.by_vehicle or verdict.by_vehicle,
        changes.escaping or verdict.outcome == OVERRULED,
    )

    avoiding = changes.by_vehicle > 0 or changes.escaping
    status = max(LIMITED * limited, FENCE * (changes.by_wall < 0), AVOIDING * avoiding)
    cause = changes.by_vehicle or changes.by_wall
    cause = curves.intruders[curves.threat] + 1 if changes.escaping else cause
    take_note(model, scene, guide, curves, changes, verdict, cause)
    blocked = is_blocked(scene, guide, cause != 0)
    return _report(model, kept, tracks, curves, verdict, apart, status, cause, blocked)


@kernel
def list_others(
    work: Record, others: FloatArray, ages: Any, peers: Any, parked: Any, terms: Any
) -> Listed:
    """Fill in what was left out. None crosses from Python quicker than an array does."""
    none = borrow(work.no_flags).view(np.bool_)
    return Listed(
        borrow(others),
        borrow(work.no_ages) if ages is None else borrow(ages[:]),
        none if peers is None else borrow(peers[:]),
        none if parked is None else borrow(parked[:]),
        terms,
    )


@kernel
def take_arguments(
    scene: Record,
    own: FloatArray,
    listed: Listed,
    own_age: float,
    position_error: Triple,
    velocity_error: Triple,
    time: float,
) -> bool:
    """Put the arguments in the scene. Return whether all are finite, and no age or error is < 0."""
    scene.time, scene.own_age = time if abs(time) < math.inf else math.nan, own_age
    usable = 0 <= own_age < HUGE
    for axis in range(3):
        scene.position_error[axis] = misplaced = position_error[axis]
        scene.velocity_error[axis] = misjudged = velocity_error[axis]
        usable &= 0 <= misplaced < HUGE and 0 <= misjudged < HUGE
    for column in range(6):
        scene.own[column] = own[column]
        usable &= abs(own[column]) < HUGE
    for row in range(len(listed.states)):
        usable &= 0 <= listed.ages[row] < HUGE
        for column in range(6):
            usable &= abs(listed.states[row, column]) < HUGE
    return usable


@kernel
def _report(
    model: Record,
    kept: Record,
    tracks: Any,
    curves: Record,
    verdict: Verdict,
    apart: bool,
    status: int,
    cause: int,
    blocked: bool,
) -> Report:
    scene, certified = kept.scene, apart and verdict.safe_for >= 0
    value, outside = min(verdict.value, scene.gap), scene.outside + scene.speeding > 0
    manoeuvre, demoted, avoiding = 0, False, status == AVOIDING
    for axis in range(3):
        way = kept.memory.backup.ways[axis] if kept.guide.committed else FREE
        manoeuvre = 3 * manoeuvre + way
    for axis in range(model.dimensions):
        fastest = (1 + OVERSHOOT) * model.speed[axis] + 2 * scene.velocity_error[axis] + 1e-6
        outside |= abs(scene.own[3 + axis]) > fastest
    for index in range(scene.count):
        demoted |= scene.breaches[index] == OUT_OF_BOX
    status = max(status, OUTSIDE_MODEL * outside, UNCERTIFIED * (not certified))
    if status > AVOIDING:
        cause = to_blame(model, kept, tracks, curves, verdict.safe_for < 0) or cause
    cause = scene.rows[cause - 1] + 1 if cause > 0 else cause
    value, safe_for = (value, verdict.safe_for) if certified else (min(value, 0.0), 0.0)
    return avoiding, value, status, manoeuvre, safe_for, outside, demoted, cause, blocked
