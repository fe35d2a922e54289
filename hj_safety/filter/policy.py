"""One control step, from the checked inputs to the command and its status."""

import math
from typing import Any

from hj_safety.arrays import FloatArray
from hj_safety.filter.avoidance import Outcome, avoid
from hj_safety.filter.compiling import entry_point
from hj_safety.filter.envelope import keep_in_envelope
from hj_safety.filter.memory import recall
from hj_safety.filter.model import HOLD, TIMES, Model, settling_time
from hj_safety.filter.results import Status
from hj_safety.filter.scene import Scene
from hj_safety.filter.validity import is_usable_scene, outside_model

# Kernels name a status by its place in `Status`, which is also its precedence.
SAFE, LIMITED, FENCE, AVOIDING, OUTSIDE_MODEL, UNCERTIFIED, INVALID = range(len(Status))


@entry_point
def decide_step(
    fixed: Any,
    limits: Any,
    reach: FloatArray,
    lines: FloatArray,
    gaps: FloatArray,
    memory: Any,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    own_age: float,
    position_error: float,
    velocity_error: float,
    command: FloatArray,
) -> tuple[bool, float, int, int, float, bool]:
    """Turn the nominal `command` into the one to fly, and return the rest of the `Decision`."""
    model = Model(fixed[0], limits, reach, lines, gaps)
    reaction_time = model.fixed.reaction_time
    scene = Scene(
        own,
        others,
        ages,
        own_age,
        position_error,
        velocity_error,
        reaction_time,
        settling_time(reaction_time, own_age),
        len(others) > 1 or model.fixed.fenced > 0,
    )
    finite = math.isfinite(command[0]) and math.isfinite(command[1]) and math.isfinite(command[2])
    if not (finite and is_usable_scene(scene)):
        return True, -math.inf, INVALID, 0, 0.0, False
    limited, fenced = keep_in_envelope(model, scene, command)
    outcome, (x, y, z) = Outcome(True, False, math.inf, math.inf), (HOLD, HOLD, HOLD)
    if len(others) > 0:
        outcome = avoid(model, scene, memory[0], command)
        x, y, z = recall(memory[0])
    else:
        memory[0].watched = memory[0].dodging = memory[0].among_peers = 0
    outside = outside_model(model, scene)
    status = max(
        LIMITED * limited,
        FENCE * fenced,
        AVOIDING * outcome.avoiding,
        OUTSIDE_MODEL * outside,
        UNCERTIFIED * (not outcome.certified),
    )
    # Nothing is promised for ever to a vehicle that breaks its limits.
    lasts = outcome.safe_for
    if len(others) > 0 and (outside or memory[0].among_peers):
        lasts = min(lasts, lines[TIMES, -1])
    manoeuvre = 9 * x + 3 * y + (z if model.fixed.dimensions == 3 else HOLD)
    return outcome.avoiding, outcome.value, status, manoeuvre, lasts, outside
