"""`hj-safety identify RECORDING --base PROBLEM.yaml -o MINE.yaml`."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.identify.estimate import Estimate, estimate
from hj_safety.problem import Problem
from hj_safety.recordings import ReadOptions, Track, read_track

COMMAND_COLUMNS = "cmd_ax,cmd_ay,cmd_az"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="a CSV file or a bag of steps")
    add(
        "--base",
        type=Path,
        required=True,
        metavar="PROBLEM.yaml",
        help="gives what a flight cannot: the collision box, the speeds and the other's limits",
    )
    add("-o", "--output", type=Path, metavar="MINE.yaml", help="the problem file to write")
    add("--own", metavar="NAME", help="the vehicle's topic, frame or id, if there are several")
    add(
        "--command",
        default=COMMAND_COLUMNS,
        help="an AccelStamped topic, or three column titles (default: %(default)s)",
    )
    add("--columns", metavar="t=TITLE,x=TITLE,...", help="for titles that are not recognised")
    add("--start", type=float, default=0.0, metavar="S", help="skip this much of the recording")
    add("--end", type=float, default=math.inf, metavar="S", help="stop this long after it begins")
    add("--wind", type=float, default=0.0, metavar="M/S", help="the most wind to allow for")
    add("--period", type=float, metavar="S", help="between decisions (default: between positions)")


def run(arguments: argparse.Namespace) -> int:
    recording, output = arguments.recording, arguments.output
    for flag, most in (("wind", 50.0), ("period", 1.0), ("start", arguments.end)):
        value = getattr(arguments, flag)
        if value is not None and not 0 <= value <= most:
            raise InputError(f"--{flag} is {value:g}; it must be from 0 to {most:g}")
    if output and output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--output is {output}; end it in .yaml")
    for source in (arguments.base, recording, recording / "metadata.yaml"):
        if output and output.exists() and source.exists() and output.samefile(source):
            raise InputError(f"{output}: is an input; choose another output")
    base = Problem.load(arguments.base)
    options = ReadOptions(columns=arguments.columns)
    track = read_track(recording, arguments.own, command=arguments.command, options=options)
    try:
        result = estimate(_cut(track, arguments), base, arguments.wind, arguments.period)
    except InputError as error:
        raise InputError(f"{recording}: {error}") from None
    text = "\n".join([_describe(result, arguments.wind), *track.notes])
    if output:
        origin = f"{arguments.base.name}, with the own vehicle as measured in {recording.name}."
        result.problem.save(output, comment=f"{origin}\n\n{text}")
    print(text, f"Wrote {output}." if output else "Add -o MINE.yaml to write it.", sep="\n")
    return 0


def _cut(track: Track, arguments: argparse.Namespace) -> Track:
    elapsed = track.times - track.times[0]
    kept = (elapsed >= arguments.start) & (elapsed <= arguments.end)
    return replace(track, times=track.times[kept], positions=track.positions[kept], velocities=None)


def _describe(result: Estimate, wind: float) -> str:
    lines = [
        "axis    step  delivered   delay     lag    drag    bias  explained  reaction",
        "       m/s^2                  s       s     1/s   m/s^2                    s",
    ]
    lines += [
        f"{name:<4}{r.step:8.2f}{r.gain:11.0%}{r.delay:8.3f}{r.lag:8.3f}{r.drag:8.2f}"
        f"{r.bias:8.2f}{r.explained:11.0%}{result.reaction_times[name]:10.3f}"
        for name, r in result.responses.items()
    ]
    problem = result.problem
    lines += [
        "",
        f"Usable acceleration: {list(problem.own.max_acceleration)} m/s^2.",
        f"Reaction time: {problem.reaction_time:g} s, "
        f"with a control period of {result.period:.3g} s and {wind:g} m/s of wind.",
    ]
    return "\n".join([*lines, *result.notes])
