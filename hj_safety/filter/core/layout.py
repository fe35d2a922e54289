"""From tables to the records of model.py: one for decisions, and one for the bare game."""

import math
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter.compiling import blank
from hj_safety.filter.core.history import longest_period
from hj_safety.filter.core.model import EVER, MODEL, Record
from hj_safety.filter.core.stopping import measure_stop
from hj_safety.problem import Problem
from hj_safety.tables import Tables
from hj_safety.tables.escape import VELOCITIES, escape_times
from hj_safety.tables.guarantee import sidestep_time
from hj_safety.tables.reach import Reach
from hj_safety.tables.response import Response

_FROM_RESPONSE = ("acceleration", "speed", "drag", "delay", "lag", "jerk", "loss")
_DERIVED = ("settling", "cruise", "lateness", "trim")


class Models(NamedTuple):
    """Each is an array of one record. Kernels only read them, so filters share them."""

    real: Any
    bare: Any


_laid_out: WeakKeyDictionary[Tables, Models] = WeakKeyDictionary()


def lay_out(tables: Tables) -> Models:
    """Return the models of these tables."""
    if tables not in _laid_out:
        models = Models(blank(MODEL), blank(MODEL))
        _set_real(models.real[0], tables)
        _set_bare(models.bare[0], tables)
        _laid_out[tables] = models
    return _laid_out[tables]


def set_response(record: Record, problem: Problem) -> None:
    """Fill in the `RESPONSE` fields, for this problem's own vehicle."""
    record.dimensions, record.own_age = problem.axes, problem.own_age
    for axis in range(problem.axes):
        response = Response.of(problem, axis)
        for name in (*_FROM_RESPONSE, *_DERIVED):
            record[name][axis] = getattr(response, name)
        record.disturbance[axis] = response.error
        record.lifetime[axis] = problem.reaction_time - problem.own.lag[axis]
        measure_stop(record, axis)


def _set_real(model: Record, tables: Tables) -> None:
    problem = tables.problem
    _set_common(model, tables, tables.escape_times, problem.reaction_time)
    model.shared_jerk = problem.own.shared_jerk
    model.period = longest_period(problem)
    for axis, escape in enumerate(tables.escapes):
        model.fading[axis] = problem.own.lag[axis] or problem.reaction_time
        model.ramp[axis] = problem.own.max_jerk[axis]
        _set_own(model, axis, escape.velocities, escape.values - escape.errors)


def _set_bare(model: Record, tables: Tables) -> None:
    """The own vehicle reacts at once, and has no speed law."""
    times = escape_times(replace(tables.problem, reaction_time=0.0))
    _set_common(model, tables, times, 0.0)
    for axis, reach in enumerate(tables.own):
        model.delay[axis] = 0.0
        if math.isfinite(model.cruise[axis]):
            model.cruise[axis] = reach.velocities[-1]
        velocities = np.linspace(reach.velocities[0], reach.velocities[-1], VELOCITIES)
        values = _read(reach, tables.times, velocities[:, None], times)
        error = reach.error_bound + model.acceleration[axis] * tables.times[1] ** 2 / 8
        _set_own(model, axis, velocities, values[:, None] - error)


def _set_common(model: Record, tables: Tables, times: FloatArray, reaction_time: float) -> None:
    problem: Problem = tables.problem
    model.times[:] = [*times, times[-1], EVER]
    model.reaction_time = reaction_time
    model.sidestep_time, model.error_bound = sidestep_time(problem), tables.error_bound
    model.half_size[: problem.axes] = problem.collision_half_size
    model.other_acceleration[: problem.axes] = problem.other.max_acceleration
    model.other_speed[: problem.axes] = problem.other.max_speed
    set_response(model, problem)
    for axis in range(problem.axes):
        _set_other(model, axis, tables, times)


def _set_own(model: Record, axis: int, velocities: FloatArray, values: FloatArray) -> None:
    """Store a lower bound on the own reach, lowered by what a chord between samples can gain."""
    steps = np.diff(model.times[:-1])
    longer = np.maximum(steps, np.append(0.0, steps[:-1]))
    net = model.acceleration[axis] * (2 if model.drag[axis] else 1)
    lowered = values - net * longer**2 / 8
    model.own_reach[axis] = np.concatenate((lowered, lowered[..., -1:]), axis=-1)
    model.own_lowest[axis], model.own_highest[axis] = velocities[[0, -1]]
    model.to_go[axis] = np.maximum(model.times - model.delay[axis], 0.0)


def _set_other(model: Record, axis: int, tables: Tables, times: FloatArray) -> None:
    """Store an upper bound on another's reach. It has the reaction time as a head start."""
    reach, limit, speed = (
        tables.other[axis],
        model.other_acceleration[axis],
        model.other_speed[axis],
    )
    lowest, highest = reach.velocities[0] - limit * model.reaction_time, reach.velocities[-1]
    velocities = np.linspace(lowest, highest, VELOCITIES)[:, None]
    head_start = np.minimum(times, model.reaction_time)
    reached = np.minimum(velocities + limit * head_start, speed)
    values = reached * head_start - (reached - velocities) ** 2 / (2 * limit)
    values += _read(reach, tables.times, reached, times - head_start) + reach.error_bound
    values += np.isfinite(speed) * np.ptp(velocities[:2]) ** 2 / (8 * limit)
    model.other_reach[axis] = np.concatenate((values, values[:, -1:]), axis=1)
    model.other_lowest[axis], model.other_highest[axis] = lowest, highest


def _read(reach: Reach, grid: FloatArray, velocity: FloatArray, time: FloatArray) -> FloatArray:
    """Interpolate a table. Off its velocities it is linear, with the time as its slope."""
    inside = np.clip(velocity, reach.velocities[0], reach.velocities[-1])
    (row, down), (column, across) = _place(inside, reach.velocities), _place(time, grid)
    lower, upper = (
        (1 - across) * reach.values[at, column] + across * reach.values[at, column + 1]
        for at in (row, row + 1)
    )
    values: FloatArray = lower + down * (upper - lower) + (velocity - inside) * time
    return values


def _place(values: FloatArray, nodes: FloatArray) -> tuple[Any, FloatArray]:
    place = np.interp(values, nodes, np.arange(len(nodes)))
    cell = np.minimum(place.astype(int), len(nodes) - 2)
    return cell, place - cell
