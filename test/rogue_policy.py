"""A decision in which dice take the policy's place. Everything else is the filter's own."""

import numpy as np

from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.core.contracts import share_errors
from hj_safety.filter.core.gate import gate, keep_way_open
from hj_safety.filter.core.intruders import gather_intruders
from hj_safety.filter.core.survey import survey
from hj_safety.filter.core.walls import place_walls
from hj_safety.filter.decision import _report, list_others, take_arguments
from hj_safety.filter.results import SAFE
from hj_safety.filter.rows import match_rows


@entry_point
def seed_dice(seed):
    np.random.seed(seed)  # noqa: NPY002


@kernel
def roll(lowest, highest):
    return np.random.uniform(lowest, highest)  # noqa: NPY002


@entry_point
def decide_step(
    models, kepts, works, tracks, own, others, ages, peers, parked, terms, naming, own_age,
    position_error, velocity_error, time, command,
):  # fmt: skip
    model, kept, proposal, curves = models[0], kepts[0], works[0].proposal, works[0].curves
    scene, memory, walls = kept.scene, kept.memory, kept.walls
    listed = list_others(works[0], others, ages, peers, parked, terms)
    take_arguments(scene, own, listed, own_age, position_error, velocity_error, time)
    share_errors(scene, terms)
    match_rows(model, scene, memory, tracks, listed, naming)
    survey(model, scene, memory, tracks, listed)

    proposal.firm, proposal.renews = roll(0, 1) < 0.3, roll(0, 1) < 0.5
    proposal.sight = roll(-9, 9)
    for index in range(scene.count):
        proposal.spared[index] = roll(0, 1) < 0.5
    for axis in range(3):
        for way in range(2):
            here = (2 * way - 1) * own[axis]
            proposal.wish[axis, way], proposal.weight[axis, way] = here + roll(-9, 9), roll(-1, 1)
            proposal.keep[axis, way] = here + roll(-9, 1) + 1e9 * (roll(0, 1) < 0.1)
        # Mostly the planner's command, which is hostile, and at times any at all.
        chance = roll(0, 1) if axis < model.dimensions else 1.0
        proposal.command[axis] = roll(-99, 99) if chance < 0.1 else command[axis]
        if chance < 0.01:
            proposal.command[axis] = np.nan
        proposal.ways[axis] = int(roll(-6, 6))

    apart = place_walls(model, scene, memory, tracks, terms, walls, proposal)
    gather_intruders(model, scene, walls, proposal, curves)
    apart &= keep_way_open(model, scene, memory, walls, curves, proposal)
    verdict = gate(model, scene, memory, terms, walls, curves, proposal, command)
    return _report(model, kept, tracks, curves, verdict, apart, SAFE, 0, False)
