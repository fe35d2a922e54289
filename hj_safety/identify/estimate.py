"""The problem that a measured vehicle can honour."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hj_safety.errors import InputError
from hj_safety.identify.reaction import reaction_time
from hj_safety.identify.response import (
    LONGEST_GAP,
    SHORTEST_HOLD,
    SMALLEST_STEP,
    Response,
    fit_response,
)
from hj_safety.problem import Problem
from hj_safety.problem.definition import AXIS_NAMES, LONGEST_HORIZON
from hj_safety.recordings import Track
from hj_safety.tables.guarantee import why_finite

LEAST_EXPLAINED = 0.8
LEAST_GAIN, GOOD_GAIN, MOST_GAIN = 0.25, 0.85, 1.3
MOST_BIAS = 4.0  # m/s²
SHORTEST_SPAN, LONGEST_SPAN = 1.0, 1200.0  # s


@dataclass(frozen=True)
class Estimate:
    """A problem with measured own numbers, and what they rest on."""

    problem: Problem
    responses: dict[str, Response]
    """Of the axes that were stepped."""
    reaction_times: dict[str, float]
    """Of each axis, the control period included."""
    period: float
    notes: list[str]


def estimate(track: Track, base: Problem, wind: float, period: float | None) -> Estimate:
    """Return `base` with the own acceleration and the reaction time that the track shows.

    `wind` is the strongest level wind to allow for, in m/s, and `period` the time between two
    decisions of the filter: by default, that between two of the track's positions.
    """
    responses = _fit_axes(track, base.axes)
    notes = [note for name, response in responses.items() for note in _remarks(name, response)]
    assumed = dict(responses)
    for name, twin in ("xy", "yx"):
        if name not in responses and twin in responses:
            assumed[name] = responses[twin]
            notes.append(f"{name} was not stepped; it is taken to be like {twin}.")
    period = float(np.median(np.diff(track.times))) if period is None else period

    problem, reactions = base, {}
    for axis, name in enumerate(AXIS_NAMES[: base.axes]):
        if name not in assumed:
            reactions[name] = base.reaction_time
            notes.append(f"{name} was NOT MEASURED; it keeps the base problem's numbers.")
            continue
        response = assumed[name]
        # The filter commands the number in the file, so a weak axis may do better with the whole
        # step there. Its shortfall is then all in the reaction time.
        for acceleration in (response.usable_acceleration, response.step):
            problem = _with_acceleration(problem, axis, acceleration)
            reaction = reaction_time(response, problem, axis, wind if name != "z" else 0.0)
            if reaction is not None:
                break
        else:
            raise InputError(
                f"on {name}, drag and wind keep the vehicle from matching the other's speed in "
                "time; lower other.max_speed or --wind, or record larger steps"
            )
        if acceleration > response.usable_acceleration:
            notes.append(f"{name} keeps its whole step, which it needs to match the other's speed.")
        reactions[name] = reaction + period
        if why := why_finite(problem, axis):
            notes.append(f"On {name} the guarantee is finite: {why}.")
    problem = replace(problem, reaction_time=math.ceil(100 * max(reactions.values())) / 100)
    return Estimate(problem, responses, reactions, period, notes)


def _fit_axes(track: Track, axes: int) -> dict[str, Response]:
    if len(track.commands) == 0:
        raise InputError("has no usable commands; name them with --command")
    if not (finite := np.isfinite(track.commands).all(axis=1)).all():
        when = track.command_times[np.argmin(finite)]
        raise InputError(f"the command at t = {when:.3f} is not a finite number; remove it")
    span = track.times[-1] - max(track.times[0], track.command_times[0]) if track.times.size else 0
    if not SHORTEST_SPAN <= span <= LONGEST_SPAN:
        raise InputError(
            f"positions and commands share {max(span, 0):.1f} s; they must share one clock for "
            f"{SHORTEST_SPAN:g} to {LONGEST_SPAN:g} s (see --start and --end)"
        )
    if np.median(np.diff(track.times)) > LONGEST_GAP:
        raise InputError(f"positions are over {LONGEST_GAP} s apart; record 10 a second or more")
    responses = {}
    for axis, name in enumerate(AXIS_NAMES[:axes]):
        positions, commands = track.positions[:, axis], track.commands[:, axis]
        response = fit_response(track.times, positions, track.command_times, commands)
        if response is None:
            continue
        if response.explained < LEAST_EXPLAINED or not LEAST_GAIN <= response.gain <= MOST_GAIN:
            raise InputError(
                f"{name} does not follow its command (gain {response.gain:.2f}, "
                f"{max(response.explained, 0):.0%} explained); check that both are in the world "
                "frame, in m and m/s^2 without gravity, and cut out the rest with --start and --end"
            )
        if abs(response.bias) > min(response.usable_acceleration / 2, MOST_BIAS):
            raise InputError(
                f"{name} accelerates at {response.bias:.1f} m/s^2 with no command; "
                "record commands without gravity, in calmer air, or with larger steps"
            )
        responses[name] = response
    if not responses:
        raise InputError(
            f"holds no step: no command stays above {SMALLEST_STEP} m/s^2 for {SHORTEST_HOLD} s"
        )
    return responses


def _remarks(name: str, response: Response) -> list[str]:
    remarks = []
    if response.gain < GOOD_GAIN:
        remarks.append(
            f"{name} delivered {response.gain:.0%} of its step, which lengthens the reaction time; "
            f"if it saturated, record again with steps of {response.usable_acceleration:.1f} m/s^2."
        )
    if not response.both_ways:
        remarks.append(f"{name} was stepped one way only; the other way is taken to be alike.")
    return remarks


def _with_acceleration(problem: Problem, axis: int, acceleration: float) -> Problem:
    """Set one limit, and leave the horizon time to reverse and match the other's speed."""
    limits = list(problem.own.max_acceleration)
    limits[axis] = math.floor(100 * acceleration + 0.1) / 100
    reversal = (problem.own.max_speed[axis] + problem.other.max_speed[axis]) / limits[axis]
    needed = math.ceil(10 * reversal + 0.5) / 10 if math.isfinite(reversal) else 0.0
    horizon = min(max(problem.horizon, needed), LONGEST_HORIZON)
    return replace(
        problem, own=replace(problem.own, max_acceleration=tuple(limits)), horizon=horizon
    )
