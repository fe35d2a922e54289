"""`hj-safety verify TABLES.h5`."""

import argparse
import math
import shlex
from dataclasses import fields
from pathlib import Path
from typing import TypeVar

from hj_safety.cli import verify_fleet
from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.filter import SafetyFilter
from hj_safety.machine import usable_cores
from hj_safety.plots.formats import check_format
from hj_safety.plots.trials import plot_trials
from hj_safety.problem import Problem
from hj_safety.simulation.airframes import AIRFRAMES
from hj_safety.simulation.campaign import by_scenario, run_trials
from hj_safety.simulation.conditions import Breach
from hj_safety.simulation.controllers import filtered, unfiltered
from hj_safety.simulation.fleet import plan as fleet
from hj_safety.simulation.plan import AIRFRAME_SCENARIOS, POINT_MASS, POINT_MASS_SCENARIOS, Plan
from hj_safety.simulation.report import Report
from hj_safety.simulation.scenarios import SCENARIOS
from hj_safety.simulation.trial import fly_trial
from hj_safety.tables import Tables, load_tables

MOST_TRIALS = 10_000_000
MOST_JOBS = 256
STRONGEST_WIND = 20.0
SHORTEST_REACTION = 0.002
DEFAULT_BREACH, WORST_BREACH = 3.0, 100.0
BREACHES = tuple(field.name.replace("_", "-") for field in fields(Breach))

Number = TypeVar("Number", int, float)
AnyBreach = TypeVar("AnyBreach", Breach, fleet.Breach)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    about = "a table file, or a problem file; with --fleet, several make a mixed fleet"
    add("tables", type=Path, nargs="+", metavar="TABLES.h5", help=about)
    add("-n", "--trials", type=int, help="how many (default: 500, or 10 on an airframe)")
    add("--seed", type=int, default=0, help="the first trial's; the next ones count up from it")
    scenarios = dict.fromkeys((*SCENARIOS, *verify_fleet.ALL))
    add("--scenario", action="append", choices=scenarios, help="fly only this; may be repeated")
    add("--vehicle", choices=(POINT_MASS, *AIRFRAMES), default=POINT_MASS, help="the own one")
    add("--wind", type=float, metavar="M/S", help="in half of an airframe's trials (default: 2)")
    add("--smooth", action="store_true", help="use the filter's smooth mode")
    add("--unfiltered", action="store_true", help="fly the same trials without avoidance")
    add(
        "--break",
        action="append",
        dest="breaches",
        metavar="ASSUMPTION[=FACTOR]",
        help=f"make one of {', '.join(BREACHES)} worse than declared (default: 3 times)",
    )
    add("--past-guarantee", action="store_true", help="fly on after a finite guarantee runs out")
    add("-j", "--jobs", type=int, help="processes (default: one a core, for a long run)")
    add("-o", "--output", type=Path, default=Path("out/verify.png"), help="the plot (%(default)s)")
    add("--json", action="store_true", help="print only JSON")
    verify_fleet.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    # A few seconds of work. Twice that is worth a process of its own.
    usual = 500 if arguments.vehicle == POINT_MASS else 10
    trials = _within("--trials", arguments.trials, usual, 1, MOST_TRIALS)
    first = _within("--seed", arguments.seed, 0, 0, 10**18)
    cores = usable_cores()
    jobs = _within("--jobs", arguments.jobs, min(cores, -(-trials // (2 * usual))), 1, MOST_JOBS)
    check_format(arguments.output)
    verify_fleet.check_arguments(arguments)
    kinds = [load_tables(path, progress=True) for path in arguments.tables]
    seeds = range(first, first + trials)
    if arguments.fleet:
        breach = _breach(arguments.breaches or [], fleet.Breach)
        for path, each in zip(arguments.tables, kinds, strict=True):
            _check_problem(arguments, path, each.problem, breach)
        return verify_fleet.run(arguments, kinds, breach, seeds, jobs)
    tables = kinds[0]
    plan = _plan(arguments, tables)

    # Entered first, so that a plot that cannot be written is refused before a long run.
    with replacing(arguments.output) as plot:
        outcomes = run_trials(
            tables, plan, seeds, smooth=arguments.smooth, jobs=jobs, progress=True
        )
        seed = min(outcomes, key=lambda outcome: outcome.clearance).seed
        closest = fly_trial(
            SafetyFilter(tables, smooth=arguments.smooth), tables.endless, plan, seed
        )
        plot_trials(by_scenario(plan, outcomes), closest, plot)
    report = Report(plan, outcomes, closest, _rerun(arguments, plan, seed))
    print(report.to_json() if arguments.json else f"{report.to_text()}\nPlot: {arguments.output}")
    return int(any(outcome.collided for outcome in outcomes))


def _plan(arguments: argparse.Namespace, tables: Tables) -> Plan:
    problem, point_mass = tables.problem, arguments.vehicle == POINT_MASS
    breach = _breach(arguments.breaches or [], Breach)
    _check_problem(arguments, arguments.tables[0], problem, breach)
    if point_mass and arguments.wind is not None:
        raise InputError(f"--wind needs an airframe; add --vehicle {' or '.join(AIRFRAMES)}")
    if not point_mass and breach.state_error != 1:
        raise InputError("--break state-error needs the point mass; an airframe's states are exact")
    scenarios = arguments.scenario or (POINT_MASS_SCENARIOS if point_mass else AIRFRAME_SCENARIOS)
    if problem.axes == 2:
        if "overhead" in (arguments.scenario or ()):
            raise InputError(f"{arguments.tables[0]}: is planar, so it has no overhead scenario")
        scenarios = [scenario for scenario in scenarios if scenario != "overhead"]
    return Plan(
        scenarios=tuple(dict.fromkeys(scenarios)),
        vehicle=arguments.vehicle,
        wind=_within("--wind", arguments.wind, Plan.wind, 0, STRONGEST_WIND),
        breach=breach,
        controller=unfiltered if arguments.unfiltered else filtered,
        past_guarantee=arguments.past_guarantee,
    )


def _check_problem(
    arguments: argparse.Namespace, path: Path, problem: Problem, breach: AnyBreach
) -> None:
    point_mass = arguments.vehicle == POINT_MASS
    if point_mass and (waiting := problem.reaction_time - max(problem.own.lag)) < SHORTEST_REACTION:
        raise InputError(
            f"{path}: reaction_time less own.lag is {waiting:g}; trials need "
            f"{SHORTEST_REACTION} s or more, since it must cover one control period"
        )
    for key in ("lag", "drag", "disturbance", "max_jerk"):
        declared = any(0 < bound < math.inf for bound in getattr(problem.own, key))
        if getattr(breach, key) != 1 and not (point_mass and declared):
            flag = f"--break {key.replace('_', '-')}"
            raise InputError(f"{flag} needs the point mass, and a problem that declares own.{key}")
    for key, possible, need in (
        ("shared_jerk", min(problem.own.max_jerk[:2]) < math.inf, "own.max_jerk"),
        ("decoupled_tilt", problem.axes == 3, "three axes"),
    ):
        if getattr(breach, key) != 1 and (
            getattr(problem.own, key) or not (point_mass and possible)
        ):
            raise InputError(
                f"--break {key.replace('_', '-')} needs the point mass, and a problem that "
                f"declares {need} but not own.{key}"
            )


def _breach(words: list[str], kind: type[AnyBreach]) -> AnyBreach:
    factors, names = {}, [field.name.replace("_", "-") for field in fields(kind)]
    for word in words:
        name, equals, text = word.partition("=")
        if name not in names:
            raise InputError(f"--break is {word!r}; it must name one of {', '.join(names)}")
        try:
            factor = float(text) if equals else DEFAULT_BREACH
        except ValueError:
            factor = math.nan
        if not 1 <= factor <= WORST_BREACH:
            raise InputError(f"--break is {word!r}; its factor must be from 1 to {WORST_BREACH:g}")
        factors[name.replace("-", "_")] = factor
    return kind(**factors)


def _within(flag: str, given: Number | None, default: Number, least: int, most: Number) -> Number:
    if given is not None and not least <= given <= most:
        raise InputError(f"{flag} is {given}; it must be from {least} to {most:,}")
    return default if given is None else given


def _rerun(arguments: argparse.Namespace, plan: Plan, seed: int) -> str:
    words = ["hj-safety", "verify", str(arguments.tables[0])]
    words += ["--seed", str(seed), "--trials", "1"]
    for scenario in arguments.scenario or ():
        words += ["--scenario", scenario]
    if plan.vehicle != POINT_MASS:
        words += ["--vehicle", plan.vehicle, "--wind", str(plan.wind)]
    for breach in arguments.breaches or ():
        words += ["--break", breach]
    for flag in ("smooth", "unfiltered", "past_guarantee"):
        words += [f"--{flag.replace('_', '-')}"] * getattr(arguments, flag)
    return shlex.join(words)
