"""One control step: pass the nominal command, fly the committed manoeuvre, or do our best."""

import math
from typing import Any

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.filter.best_effort import best_effort
from hj_safety.filter.compiling import entry_point, kernel
from hj_safety.filter.doubt import Doubt
from hj_safety.filter.envelope import clip, edges, fly, settling_time
from hj_safety.filter.gaps import fill_gaps
from hj_safety.filter.manoeuvres import best_manoeuvre
from hj_safety.filter.model import HOLD, OWN, REACTION_SAMPLES, Model
from hj_safety.filter.promise import safe_for
from hj_safety.filter.reconstruction import Ways, least_over_others
from hj_safety.filter.results import Status
from hj_safety.filter.smoothing import ease_towards
from hj_safety.filter.validity import is_usable, outside_model

# Kernels name a status by its place in `Status`, which is also its precedence.
SAFE, LIMITED, FENCE, AVOIDING, OUTSIDE_MODEL, UNCERTIFIED, INVALID = range(len(Status))
# The memory holds the three ways of the manoeuvre, then whether it was ever certified.
COMMITTED = 3
FORGOTTEN = (-1, -1, -1, 0)


@entry_point
def decide_step(
    settings: Any,
    axes: Any,
    limits: Any,
    reach: FloatArray,
    lines: FloatArray,
    gaps: FloatArray,
    memory: IntArray,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    own_age: float,
    position_error: float,
    velocity_error: float,
    command: FloatArray,
) -> tuple[bool, float, int, int, float, bool]:
    """Turn the nominal `command` into the one to fly, and return the rest of the `Decision`."""
    model = Model(settings[0], axes, limits, reach, lines, gaps)
    doubt = Doubt(model.settings.reaction_time, own_age, position_error, velocity_error)
    if not _all_usable(own, others, ages, doubt):
        return True, -math.inf, INVALID, 0, 0.0, False
    if not (math.isfinite(command[0]) and math.isfinite(command[1]) and math.isfinite(command[2])):
        return True, -math.inf, INVALID, 0, 0.0, False
    status = _keep_in_envelope(model, own, doubt, command)
    value = lasts = math.inf
    ways = (HOLD, HOLD, HOLD)
    if len(others) > 0:
        verdict, value, lasts = _avoid(model, memory, own, others, ages, doubt, command)
        status, ways = max(status, verdict), _recall(memory)
    avoiding = status >= AVOIDING
    outside = outside_model(model, own, others, velocity_error)
    if outside:
        status = max(status, OUTSIDE_MODEL)
    z = ways[2] if model.settings.dimensions == 3 else HOLD
    return avoiding, value, status, 9 * ways[0] + 3 * ways[1] + z, lasts, outside


@kernel
def _all_usable(own: FloatArray, others: FloatArray, ages: FloatArray, doubt: Doubt) -> bool:
    usable = is_usable(own)
    for index in range(len(others)):
        usable &= is_usable(others[index]) and 0 <= ages[index] < 1e9
    for allowance in doubt:
        usable &= 0 <= allowance < 1e9
    return usable


@kernel
def _keep_in_envelope(model: Model, own: FloatArray, doubt: Doubt, command: FloatArray) -> int:
    status = SAFE
    for axis in range(model.settings.dimensions):
        lowest, highest = edges(model, axis, own, doubt, False)
        allowed = limited = clip(command[axis], lowest, highest)
        if model.settings.fenced:
            lowest, highest = edges(model, axis, own, doubt, True)
            allowed = clip(limited, lowest, highest)
        if allowed != command[axis]:
            status = max(status, LIMITED if allowed == limited else FENCE)
            command[axis] = allowed
    return status


@kernel
def _avoid(
    model: Model,
    memory: IntArray,
    own: FloatArray,
    others: FloatArray,
    ages: FloatArray,
    doubt: Doubt,
    command: FloatArray,
) -> tuple[int, float, float]:
    """Override `command` if the others call for it. Return the status, the value and its term."""
    samples = REACTION_SAMPLES + model.settings.look_ahead_slices
    settling = settling_time(model, doubt.own_age)
    two_sided = len(others) > 1 or model.settings.fenced > 0
    fill_gaps(model, own, others, ages, doubt, settling, two_sided)
    choice = best_manoeuvre(model, own, others, samples)
    value = choice.minimum.value
    whole_horizon = samples == model.gaps.shape[3]
    if value > 0:
        _remember(memory, choice.ways, True)
        eased = model.settings.smooth > 0 and ease_towards(model, own, choice, doubt, command)
        lasts = safe_for(model, own, others, ages, doubt, choice.ways, whole_horizon)
        return AVOIDING if eased else SAFE, value, lasts

    ways = _recall(memory) if memory[COMMITTED] else choice.ways
    lasts = safe_for(model, own, others, ages, doubt, ways, False)
    # The certificate was given before the reaction time was spent, so it stands until the states
    # refute it: until even an instant reaction, with every error in our favour, would not do.
    slack = doubt.velocity_error + _top_acceleration(model) * doubt.own_age
    hope = Doubt(0.0, 0.0, -doubt.position_error, -slack)
    fill_gaps(model, own, others, ages, hope, 0.0, two_sided)
    tolerance = -2 * model.settings.error_bound
    minimum, _ = least_over_others(model.gaps, len(others), ways, samples, tolerance, choice.threat)
    status = AVOIDING
    if not (memory[COMMITTED] and minimum.value > tolerance):
        status = UNCERTIFIED
        if two_sided:
            ways = best_effort(model, own, others, ages, doubt, _recall(memory))
        else:
            instant = best_manoeuvre(model, own, others, samples)
            if instant.minimum.value > 0:
                ways = instant.ways
        _remember(memory, ways, not two_sided and memory[COMMITTED] > 0)
    for axis in range(model.settings.dimensions):
        command[axis] = fly(model, axis, ways[axis], own, doubt)
    return status, value, lasts


@kernel
def _top_acceleration(model: Model) -> float:
    top = 0.0
    for axis in range(model.settings.dimensions):
        top = max(top, model.limits[OWN, axis].acceleration)
    return top


@kernel
def _recall(memory: IntArray) -> Ways:
    return memory[0], memory[1], memory[2]


@kernel
def _remember(memory: IntArray, ways: Ways, committed: bool) -> None:
    memory[0], memory[1], memory[2] = ways
    memory[COMMITTED] = committed
