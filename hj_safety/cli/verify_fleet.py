"""`hj-safety verify TABLES.h5 ... --fleet`."""

import argparse
import shlex
from dataclasses import fields
from functools import partial

from hj_safety import Tables
from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.plots.fleet import plot_fleet_trials
from hj_safety.simulation.fleet.plan import (
    FAULTS,
    IN_THE_AIR,
    LARGEST_FLEET,
    SCENARIOS,
    Breach,
    Plan,
)
from hj_safety.simulation.fleet.report import Report, worst
from hj_safety.simulation.fleet.trial import Trials
from hj_safety.simulation.plan import POINT_MASS
from hj_safety.simulation.scenarios import SCENARIOS as PAIR_SCENARIOS
from hj_safety.simulation.workers import fly_seeds

ALL = (*SCENARIOS, FAULTS)
MOST_KINDS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    breaches = ", ".join(field.name.replace("_", "-") for field in fields(Breach))
    about = f"Their scenarios are {', '.join(ALL)}. --break takes {breaches}."
    add = parser.add_argument_group("fleets", about).add_argument
    add("--fleet", action="store_true", help="fly peers in rooms, each with a filter")
    add("--fleet-size", type=int, metavar="N", help=f"default: drawn from 2 to {LARGEST_FLEET}")


def check_arguments(arguments: argparse.Namespace) -> None:
    """Refuse options that belong to the other kind of trial."""
    if len(arguments.tables) > (MOST_KINDS if arguments.fleet else 1):
        raise InputError(
            f"there are {len(arguments.tables)} table or problem files; "
            f"give one, or up to {MOST_KINDS} with --fleet"
        )
    for scenario in arguments.scenario or ():
        if scenario not in (ALL if arguments.fleet else PAIR_SCENARIOS):
            mend = "does not go with" if arguments.fleet else "needs"
            raise InputError(f"--scenario {scenario} {mend} --fleet")
    if (size := arguments.fleet_size) is not None:
        if not arguments.fleet:
            raise InputError("--fleet-size needs --fleet")
        if not 2 <= size <= LARGEST_FLEET:
            raise InputError(f"--fleet-size is {size}; it must be from 2 to {LARGEST_FLEET}")
    for flag, given in (
        ("--vehicle", arguments.vehicle != POINT_MASS),
        ("--wind", arguments.wind is not None),
        ("--past-guarantee", arguments.past_guarantee),
    ):
        if given and arguments.fleet:
            raise InputError(f"{flag} does not go with --fleet")


def run(
    arguments: argparse.Namespace, tables: list[Tables], breach: Breach, seeds: range, jobs: int
) -> int:
    if breach.own_age != 1 and not any(each.problem.own_age for each in tables):
        raise InputError("--break own-age needs a problem that declares own_age")
    paths = arguments.tables
    planar = [path for path, each in zip(paths, tables, strict=True) if each.problem.axes == 2]
    if 0 < len(planar) < len(tables):
        raise InputError(f"{planar[0]}: is planar, so it cannot be a peer of one that uses z")
    scenarios = tuple(dict.fromkeys(arguments.scenario or (IN_THE_AIR if planar else SCENARIOS)))
    for scenario in scenarios:
        if planar and scenario not in IN_THE_AIR:
            raise InputError(f"{planar[0]}: is planar, so it has no {scenario} scenario")
    plan = Plan(scenarios, breach, arguments.smooth, arguments.unfiltered, arguments.fleet_size)
    # Entered first, so that a plot that cannot be written is refused before a long run.
    with replacing(arguments.output) as plot:
        outcomes = fly_seeds(partial(Trials, tables, plan), seeds, jobs, progress=True)
        closest = Trials(tables, plan).fly(worst(outcomes).seed)
        plot_fleet_trials(outcomes, closest, plot)
    report = Report(plan, outcomes, closest, _rerun(arguments, closest.outcome.seed))
    print(report.to_json() if arguments.json else f"{report.to_text()}\nPlot: {arguments.output}")
    return int(any(outcome.failed for outcome in outcomes))


def _rerun(arguments: argparse.Namespace, seed: int) -> str:
    words = ["hj-safety", "verify", *map(str, arguments.tables), "--fleet"]
    words += ["--seed", str(seed), "--trials", "1"]
    words += ["--fleet-size", str(arguments.fleet_size)] * bool(arguments.fleet_size)
    for flag, values in (("--scenario", arguments.scenario), ("--break", arguments.breaches)):
        words += [word for value in values or () for word in (flag, value)]
    words += [f"--{flag}" for flag in ("smooth", "unfiltered") if getattr(arguments, flag)]
    return shlex.join(words)
