"""The problem that a measured vehicle can honour."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from hj_safety.errors import InputError
from hj_safety.identify.bounds import Bounds, Evidence, bounds_at, cheapest_bounds
from hj_safety.identify.coupling import is_coupled
from hj_safety.identify.model import Timing
from hj_safety.identify.response import SHORTEST_HOLD, SMALLEST_STEP, Response, fit_response
from hj_safety.identify.steps import Steps
from hj_safety.problem import Problem
from hj_safety.problem.definition import AXIS_NAMES, LONGEST_HORIZON
from hj_safety.tables.guarantee import LEVEL_AXES, check_useful, why_finite

LEAST_EXPLAINED = 0.7
LEAST_GAIN, GOOD_GAIN, MOST_GAIN = 0.25, 0.85, 1.3
MOST_BIAS = 4.0  # m/s²
NO_RAMP = 1e6  # m/s³: a file cannot leave the jerk out on some axes only
# A vehicle that yaws turns its x into its y, so the two share their bounds.
GROUPS = ("xy", "z")
COUPLED = (
    "The vertical command scales the level acceleration by (g + az) / g. PX4 does that while "
    "MPC_ACC_DECOUPLE is 1, its default: set it to 0 and record again, for a smaller disturbance."
)


@dataclass(frozen=True)
class Estimate:
    """A problem with measured own numbers, and what they rest on."""

    problem: Problem
    responses: dict[str, Response]
    """The fits of the axes that were stepped."""
    notes: list[str]


def estimate(steps: Steps, base: Problem, wind: float, tolerance: float) -> Estimate:
    """Return `base` with an own vehicle and a reaction time that bound the recorded ones.

    `wind` is the strongest level wind to allow for, in m/s, on top of any that was recorded.
    `tolerance` is how far the recording may lie outside the bounds' reach, in m.
    """
    names = AXIS_NAMES[: base.axes]
    axes = dict(zip(AXIS_NAMES, steps.axes, strict=True))
    fits = {name: fit for name in AXIS_NAMES if (fit := fit_response(axes[name]))}
    responses = {name: _checked(name, fits[name]) for name in names if name in fits}
    if not responses:
        raise InputError(
            f"holds no step: no command stays above {SMALLEST_STEP} m/s^2 for {SHORTEST_HOLD} s"
        )
    coupled = "z" in fits and any(
        is_coupled(axes[name], fits[name], axes["z"], fits["z"]) for name in "xy" if name in fits
    )
    evidence = {
        group: [
            Evidence(axes[name], responses[name], tolerance) for name in group if name in responses
        ]
        for group in GROUPS
        if any(name in responses for name in group)
    }
    unmeasured = [name for name in names if name not in "".join(evidence)]
    least_reaction = base.reaction_time if unmeasured else 0.0
    reaction, bounds = _share_the_reaction(evidence, steps.period, least_reaction)

    own = {key: list(each) for key, each in vars(base.own).items() if isinstance(each, tuple)}
    for group, bound in bounds.items():
        for name in group:
            step = (responses.get(name) or evidence[group][0].response).step
            for key, value in _keys(step, bound, 0.0 if name == "z" else wind).items():
                own[key][names.index(name)] = value
    if min(own["max_jerk"]) < math.inf:
        own["max_jerk"] = [min(jerk, NO_RAMP) for jerk in own["max_jerk"]]
    if shared := base.own.shared_jerk and min(own["max_jerk"][:2]) < math.inf:
        own["max_jerk"][:2] = [min(own["max_jerk"][:2])] * 2
    measured: dict[str, Any] = {key: tuple(values) for key, values in own.items()}
    limits = replace(base.own, shared_jerk=shared, **measured)
    problem = replace(base, own=limits, reaction_time=reaction)
    try:
        problem = _with_time_to_escape(Problem.from_mapping(problem.to_mapping()))
    except InputError as error:
        advice = COUPLED if coupled else "Larger steps may help, unless these saturated."
        raise InputError(f"{error}. {advice}") from None
    notes = [*[COUPLED] * coupled, *_remarks(problem, responses, unmeasured)]
    return Estimate(problem, responses, notes)


def _checked(name: str, response: Response) -> Response:
    if response.explained < LEAST_EXPLAINED or not LEAST_GAIN <= response.gain <= MOST_GAIN:
        raise InputError(
            f"{name} does not follow its command (gain {response.gain:.2f}, "
            f"{max(response.explained, 0):.0%} explained); check that both are in the world "
            "frame, in m and m/s^2 without gravity, and cut out the rest with --start and --end"
        )
    if abs(response.bias) > min(response.step / 2, MOST_BIAS):
        raise InputError(
            f"{name} accelerates at {response.bias:.1f} m/s^2 with no command; "
            "record commands without gravity, in calmer air, or with larger steps"
        )
    return response


def _share_the_reaction(
    evidence: dict[str, list[Evidence]], period: float, least: float
) -> tuple[float, dict[str, Bounds]]:
    """Return the slowest group's reaction time, and each group's bounds once it has all of that.

    A quicker group takes the longest delay, so that a late decision is no later for it than for the
    others. The rest is lag, which costs the filter less.
    """
    cheapest = {group: cheapest_bounds(axes) for group, axes in evidence.items()}
    timings = [bound.timing for bound in cheapest.values()]
    reaction = max(_up(period + max(one.delay + one.lag for one in timings), 0.01), least)
    # Lag must leave some of the reaction time, even to a vehicle with no delay.
    waiting = max(round(period + max(one.delay for one in timings), 3), 0.001)
    shared = {}
    for group, bound in cheapest.items():
        lag = round(max(reaction - waiting, bound.timing.lag), 3)
        slowness = bound.timing.slowness and 1 / _down(1 / bound.timing.slowness, 0.01)
        timing = Timing(reaction - period - lag, lag, slowness)
        shared[group] = bounds_at(evidence[group], timing, _up(bound.drag, 0.01))
    return reaction, shared


def _keys(step: float, bounds: Bounds, wind: float) -> dict[str, float]:
    slowness = bounds.timing.slowness
    return {
        # The filter commands this very number, so what falls short of it is a disturbance.
        "max_acceleration": _down(step, 0.01),
        "lag": bounds.timing.lag,
        "drag": bounds.drag,
        "disturbance": _up(bounds.disturbance + bounds.drag * wind, 0.01),
        "max_jerk": round(1 / slowness, 2) if slowness else math.inf,
    }


def _with_time_to_escape(problem: Problem) -> Problem:
    """Lengthen the horizon, if it leaves no time to reverse and match the other's speed."""
    own, horizon = problem.own, problem.horizon
    for axis, top in enumerate(own.max_speed):
        goal = min(problem.other.max_speed[axis], top)
        if math.isfinite(top):
            push = own.max_acceleration[axis] - own.disturbance[axis]
            ramp = own.max_acceleration[axis] / own.max_jerk[axis]
            reversal = top / push + goal / (push - own.drag[axis] * goal / 2)
            horizon = max(horizon, _up(problem.reaction_time + ramp + reversal, 0.1))
    return replace(problem, horizon=min(horizon, LONGEST_HORIZON))


def _remarks(
    problem: Problem, responses: dict[str, Response], unmeasured: list[str]
) -> Iterator[str]:
    try:
        check_useful(problem)
    except InputError as error:
        yield f"EDIT THIS PROBLEM before it is solved: {error}."
    for axis, name in enumerate(AXIS_NAMES[: problem.axes]):
        if axis in LEVEL_AXES and (why := why_finite(problem, axis)):
            yield f"On {name} the guarantee is finite: {why}."
        if name in unmeasured:
            yield f"{name} was NOT MEASURED; it keeps the base problem's numbers."
        elif (response := responses.get(name)) is None:
            yield f"{name} was not stepped; it is taken to be like the other level axis."
        else:
            if response.gain < GOOD_GAIN:
                yield (
                    f"{name} delivered {response.gain:.0%} of its commands, which counts as "
                    "disturbance; if it saturated, record again with smaller steps."
                )
            if not response.both_ways:
                yield f"{name} was stepped one way only; the other way is taken to be alike."
            if response.top_speed < 0.8 * problem.own.max_speed[axis]:
                yield (
                    f"{name} reached {response.top_speed:.1f} m/s; "
                    "above that, drag is taken to grow no faster than speed."
                )


def _up(value: float, unit: float) -> float:
    return round(math.ceil(value / unit - 1e-6) * unit, 6)


def _down(value: float, unit: float) -> float:
    return round(math.floor(value / unit + 1e-3) * unit, 6)
