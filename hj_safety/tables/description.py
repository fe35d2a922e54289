"""What a table file promises, in plain words."""

import math
import textwrap
from collections.abc import Sequence

from hj_safety.problem import Limits, Problem
from hj_safety.problem.definition import AXIS_NAMES
from hj_safety.tables.grid import UNLIMITED_SPAN
from hj_safety.tables.guarantee import LEVEL_AXES, why_finite
from hj_safety.tables.tables import Tables


def describe(tables: Tables, distances: str) -> str:
    """Return the promise, its assumptions, how long it lasts, the distances and the accuracy."""
    problem = tables.problem
    axes = ", ".join(AXIS_NAMES[: problem.axes])
    planar = " The problem is planar: z is ignored, and its command passes through."
    sections = {
        "Promise": (
            "From any state that the filter certifies, it keeps every other vehicle's centre out "
            f"of the collision box: half-sizes {_numbers(problem.collision_half_size)} m in "
            f"({axes}) around the own vehicle's centre.{planar if problem.axes == 2 else ''}"
        ),
        "Own": (
            f"It must be able to fly {_limits(problem.own)}, on all axes at once."
            f"{_hindrances(problem.own)}"
        ),
        "Others": f"They may do anything up to {_limits(problem.other)}.",
        "Reaction": (
            f"A command must take effect within {problem.reaction_time:g} s: one control period, "
            f"the transport delay and the attitude lag together.{_slowness(problem.own)}"
        ),
        "Guarantee": _guarantee(tables),
        "Distances": distances,
        "Accuracy": (
            f"The error bound is {tables.error_bound:.4f} m, and the filter subtracts it. The grid "
            f"has {len(tables.own[0].velocities)} velocities by {len(tables.times)} times, up to "
            f"the horizon of {problem.horizon:g} s."
        ),
    }
    return "\n".join(
        textwrap.fill(text, 96, initial_indent=f"{title:<11}", subsequent_indent=" " * 11)
        for title, text in sections.items()
    )


def _guarantee(tables: Tables) -> str:
    problem = tables.problem
    if not tables.endless:
        return (
            f"Finite: each certificate covers the next {problem.horizon:g} s, and a determined "
            f"pursuer may outlast it. {_reasons(problem)}"
        )
    speeds = (
        f", at relative speeds up to {UNLIMITED_SPAN:g} m/s"
        if math.inf in problem.own.max_speed
        else ""
    )
    return (
        f"Endless: the own vehicle can outrun another in x and y{speeds}, as long as the "
        "speed that it is sure of is above the other's. In flight, a velocity error takes from "
        "that speed, and so does the own state's age where there is drag or wind."
    )


def _reasons(problem: Problem) -> str:
    axes_by_reason: dict[str, list[str]] = {}
    for axis in LEVEL_AXES:
        if reason := why_finite(problem, axis):
            axes_by_reason.setdefault(reason, []).append(AXIS_NAMES[axis])
    return " ".join(f"In {', '.join(axes)}, {reason}." for reason, axes in axes_by_reason.items())


def _hindrances(own: Limits) -> str:
    if not any(own.drag + own.disturbance):
        return ""
    return (
        f" Drag may take up to {_numbers(own.drag)} of its velocity a second, and wind or missing "
        f"thrust up to {_numbers(own.disturbance)} m/s^2."
    )


def _slowness(own: Limits) -> str:
    lag = f" Up to {_numbers(own.lag)} s of that is lag." if any(own.lag) else ""
    ramp = f" On top of it, commands ramp at {_numbers(own.max_jerk)} m/s^3 or more."
    shared = " x and y share that ramp." * own.shared_jerk
    tilt = f" A descent takes up to {own.loss(0):.0%} off x and y." * own.decoupled_tilt
    return lag + (ramp if min(own.max_jerk) < math.inf else "") + shared + tilt


def _limits(limits: Limits) -> str:
    acceleration = f"{_numbers(limits.max_acceleration)} m/s^2"
    if math.inf in limits.max_speed:
        return f"{acceleration} with no speed limit"
    return f"{acceleration} and {_numbers(limits.max_speed)} m/s"


def _numbers(values: Sequence[float]) -> str:
    return f"({', '.join(f'{value:g}' for value in values)})"
