"""`hj-safety identify RECORDING --base PROBLEM.yaml -o MINE.yaml`."""

import argparse
import math
from collections.abc import Iterable
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.identify.bounds import TOLERANCE
from hj_safety.identify.estimate import Estimate, estimate
from hj_safety.identify.steps import COMMAND_COLUMNS, PX4_LINK, Request, read_steps
from hj_safety.problem import Problem

_UNITS = {
    "max_acceleration": "m/s^2",
    "lag": "s",
    "drag": "1/s",
    "disturbance": "m/s^2",
    "max_jerk": "m/s^3",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a CSV file, a bag or a ULog of steps")
    add(
        "--base",
        type=Path,
        required=True,
        metavar="PROBLEM.yaml",
        help="gives what a flight cannot: the collision box, the speeds and the other's limits",
    )
    add(
        "--fleet",
        action="store_true",
        help="measure the lag and the tracking error from a bag of an ordinary Crazyswarm2 flight",
    )
    add("-o", "--output", type=Path, metavar="MINE.yaml", help="the problem file to write")
    add("--own", metavar="NAME", help="the vehicle's topic, frame or id, if there are several")
    add(
        "--command",
        help=f"a topic, or three column titles (default: {COMMAND_COLUMNS}, or a ULog's own)",
    )
    add("--columns", metavar="t=TITLE,x=TITLE,...", help="for titles that are not recognised")
    add("--start", type=float, default=0.0, metavar="S", help="skip this much of the recording")
    add("--end", type=float, default=math.inf, metavar="S", help="stop this long after it begins")
    add("--wind", type=float, default=0.0, metavar="M/S", help="the most wind to allow for")
    add("--period", type=float, metavar="S", help="between decisions (default: between positions)")
    add(
        "--link",
        type=float,
        metavar="S",
        help=f"delay that the recording cannot show (default: 0, or {PX4_LINK} for a ULog)",
    )
    add(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        metavar="M",
        help="room in the collision box for noise and brief jolts (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    recording, output = arguments.recording, arguments.output
    limits = {"wind": 50.0, "period": 1.0, "link": 1.0, "tolerance": 1.0, "start": arguments.end}
    for flag, most in limits.items():
        value = getattr(arguments, flag)
        if value is not None and not 0 <= value <= most:
            raise InputError(f"--{flag} is {value:g}; it must be from 0 to {most:g}")
    if output and output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--output is {output}; end it in .yaml")
    for source in (arguments.base, recording, recording / "metadata.yaml"):
        if output and output.exists() and source.exists() and output.samefile(source):
            raise InputError(f"{output}: is an input; choose another output")
    base = Problem.load(arguments.base)
    if arguments.fleet:
        return _identify_fleet(arguments, base)
    request = Request(
        vehicle=arguments.own,
        command=arguments.command,
        columns=arguments.columns,
        start=arguments.start,
        end=arguments.end,
        period=arguments.period,
        link=arguments.link,
    )
    steps = read_steps(recording, request)
    try:
        result = estimate(steps, base, arguments.wind, arguments.tolerance)
    except InputError as error:
        raise InputError(f"{recording}: {error}") from None
    text = "\n".join([*_describe(result, steps.period, arguments), *steps.notes])
    if output:
        origin = f"{arguments.base.name}, with the own vehicle as measured in {recording.name}."
        result.problem.save(output, comment=f"{origin}\n\n{text}")
    print(text, f"Wrote {output}." if output else "Add -o MINE.yaml to write it.", sep="\n")
    return 0


def _identify_fleet(arguments: argparse.Namespace, base: Problem) -> int:
    from hj_safety.identify.following import measure, read_stretches

    for flag in ("output", "own", "command", "columns", "start", "wind", "period", "link"):
        if getattr(arguments, flag):
            raise InputError(f"--{flag} does not go with --fleet")
    if arguments.end < math.inf:
        raise InputError("--end does not go with --fleet")
    stretches = read_stretches(arguments.recording)
    try:
        found = measure(stretches, base)
    except InputError as error:
        raise InputError(f"{arguments.recording}: {error}") from None
    lag, declared = found.loop.lag, base.own.lag[0] or base.reaction_time
    advice = "which covers it" if lag <= declared else "so raise own.lag and reaction_time"
    print(
        *(f"{name}: at most {_metres(errors)} off" for name, errors in found.seen.items()),
        f"lag: {lag:.3f} s, after a delay of {found.loop.delay:.3f} s. That explains "
        f"{found.explained:.0%} of the level error.",
        f"{arguments.base.name} smooths the setpoints by {declared:g} s, {advice}.",
        f"Under the filter's hardest braking, expect {_metres(found.hardest)}.",
        f"For the node's parameter file:\n    tracking_error: {found.tracking_error}",
        sep="\n",
    )
    return 0


def _metres(errors: Iterable[float]) -> str:
    return " x ".join(f"{each:.3f}" for each in errors) + " m"


def _describe(result: Estimate, period: float, arguments: argparse.Namespace) -> list[str]:
    own, reaction = result.problem.own, result.problem.reaction_time
    fits = [
        f"{name:<4}{r.step:8.2f}{r.gain:11.0%}{r.timing.delay:8.3f}{r.timing.lag:8.3f}"
        f"{r.drag:8.2f}{r.bias:8.2f}{r.explained:11.0%}"
        for name, r in result.responses.items()
    ]
    bounds = [
        f"  {key + ':':<18}{list(getattr(own, key))} {unit}"
        for key, unit in _UNITS.items()
        if min(getattr(own, key)) < math.inf
    ]
    return [
        "fit     step  delivered   delay     lag    drag    bias  explained",
        "       m/s^2                  s       s     1/s   m/s^2",
        *fits,
        "",
        f"Bounds that hold the whole recording to {arguments.tolerance:g} m, "
        f"with {arguments.wind:g} m/s of wind on top:",
        *bounds,
        f"  reaction_time:    {reaction:g} s, with a control period of {period:.3g} s",
        *result.notes,
    ]
