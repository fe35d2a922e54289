"""`hj-safety verify TABLES.h5 --fleet`."""

import argparse
import shlex
from dataclasses import fields
from functools import partial

from hj_safety import Tables
from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.plots.fleet import plot_fleet_trials
from hj_safety.simulation.fleet.plan import (
    IN_THE_AIR,
    LARGEST_FLEET,
    SCENARIOS,
    WHOLE_FLIGHTS,
    Breach,
    Plan,
)
from hj_safety.simulation.fleet.report import Report, worst
from hj_safety.simulation.fleet.trial import Trials
from hj_safety.simulation.plan import POINT_MASS
from hj_safety.simulation.scenarios import SCENARIOS as PAIR_SCENARIOS
from hj_safety.simulation.workers import fly_seeds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    breaches = ", ".join(field.name.replace("_", "-") for field in fields(Breach))
    about = f"Their scenarios are {', '.join(SCENARIOS)}. --break takes {breaches}."
    add = parser.add_argument_group("fleets", about).add_argument
    add("--fleet", action="store_true", help="fly peers in rooms, each with a filter")
    add("--fleet-size", type=int, metavar="N", help=f"default: drawn from 2 to {LARGEST_FLEET}")


def check_arguments(arguments: argparse.Namespace) -> None:
    """Refuse options that belong to the other kind of trial."""
    for scenario in arguments.scenario or ():
        if scenario not in (SCENARIOS if arguments.fleet else PAIR_SCENARIOS):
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
    arguments: argparse.Namespace, tables: Tables, breach: Breach, seeds: range, jobs: int
) -> int:
    if breach.own_age != 1 and not tables.problem.own_age:
        raise InputError("--break own-age needs a problem that declares own_age")
    planar = tables.problem.axes == 2
    scenarios = tuple(dict.fromkeys(arguments.scenario or (IN_THE_AIR if planar else SCENARIOS)))
    for scenario in scenarios:
        if planar and scenario in WHOLE_FLIGHTS:
            raise InputError(f"{arguments.tables}: is planar, so it has no {scenario} scenario")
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
    words = ["hj-safety", "verify", str(arguments.tables), "--fleet"]
    words += ["--seed", str(seed), "--trials", "1"]
    words += ["--fleet-size", str(arguments.fleet_size)] * bool(arguments.fleet_size)
    for flag, values in (("--scenario", arguments.scenario), ("--break", arguments.breaches)):
        words += [word for value in values or () for word in (flag, value)]
    words += [f"--{flag}" for flag in ("smooth", "unfiltered") if getattr(arguments, flag)]
    return shlex.join(words)
