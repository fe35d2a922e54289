"""The shipped problem files on RotorPy's airframes, with and without the filter.

It also prints what `hj-safety identify` makes of each airframe's step response, which is where the
files' own numbers come from. Needs the `sim` extra. Exits 1 if a filtered encounter collides, or an
unfiltered one does not.
"""

import argparse
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from hj_safety import Problem, Tables, cli
from hj_safety.locations import share_directory
from hj_safety.simulation.airframes import Airframe, gusty
from hj_safety.simulation.campaign import Summary, by_scenario, run_trials
from hj_safety.simulation.conditions import AIRFRAME_CONDITIONS
from hj_safety.simulation.controllers import unfiltered
from hj_safety.simulation.plan import AIRFRAME_SCENARIOS, Plan
from hj_safety.simulation.step_response import record_steps
from hj_safety.simulation.trial import Outcome
from hj_safety.tables import resolve_tables

SHIPPED = share_directory() / "precompute"
# The file that each airframe flies in calm air, and in wind.
PROBLEMS = {
    "crazyflie": ("crazyflie.yaml", "crazyflie_outdoors.yaml"),
    "hummingbird": ("hummingbird.yaml", "hummingbird.yaml"),
}
# For identify, in m. The Hummingbird's rotors saturate in a hard reversal, which jolts it.
TOLERANCES = {"crazyflie": 0.01, "hummingbird": 0.15}
LEVEL = [name for name in AIRFRAME_SCENARIOS if name != "overhead"]


def identify(airframe: str, name: str, wind: float) -> None:
    print(f"\n{name}, from steps in {wind:g} m/s of wind\n")
    tick, own = AIRFRAME_CONDITIONS.tick, Problem.load(SHIPPED / name).own
    vehicle = Airframe(airframe, np.zeros(6), AIRFRAME_CONDITIONS.delay * tick, gusty(wind, 0))
    with tempfile.TemporaryDirectory() as folder:
        steps = Path(folder) / "steps.csv"
        record_steps(vehicle, own.max_acceleration, steps, own.max_speed)
        period, tolerance = AIRFRAME_CONDITIONS.period * tick, TOLERANCES[airframe]
        options = ["--base", SHIPPED / name, "--period", period, "--tolerance", tolerance]
        cli.main(["identify", str(steps), *map(str, options)])


def fly(plan: Plan, arguments: argparse.Namespace) -> dict[str, list[Outcome]]:
    """Fly each encounter with the file that declares its air."""
    outcomes, options = [], {"smooth": arguments.smooth, "jobs": arguments.jobs, "progress": True}
    for windy, name in enumerate(PROBLEMS[plan.vehicle]):
        tables = Tables.load(resolve_tables(SHIPPED / name))
        seeds = [seed for seed in range(arguments.encounters) if plan.is_windy(seed) == windy]
        outcomes += run_trials(tables, plan, seeds, **options)
    return by_scenario(plan, outcomes) | {"all": outcomes}


def compare(airframe: str, arguments: argparse.Namespace) -> bool:
    """Print a row for each scenario, and return whether the target is met."""
    plan = Plan(AIRFRAME_SCENARIOS, airframe)
    groups = fly(replace(plan, controller=unfiltered), arguments), fly(plan, arguments)
    print(f"\n{airframe}\n")
    print("| scenario | collide unfiltered | filtered | least clearance | median | intervening |")
    print("|---|--:|--:|--:|--:|--:|")
    for scenario in groups[0]:
        blind, guarded = (Summary.of(group[scenario]) for group in groups)
        print(
            f"| {scenario} | {blind.collisions} of {blind.trials} | {guarded.collisions} "
            f"| {guarded.min_clearance:.3f} m | {guarded.median_clearance:.2f} m "
            f"| {guarded.intervention_share:.0%} |"
        )
    print(f"\nThe own speed reached {guarded.top_speed_share:.0%} of its limit.")
    level = [each.height for name in LEVEL for each in groups[1][name]]
    print(f"Its height changed by {np.median(level):.2f} m in the median level encounter,", end=" ")
    print(f"and by {max(level):.2f} m at most.")
    print(f"A finite guarantee ran out in {guarded.lapsed}.", flush=True)
    return guarded.collisions == 0 and blind.collisions == blind.trials


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encounters", type=int, default=100, help="for each airframe")
    parser.add_argument("--smooth", action="store_true")
    parser.add_argument("-j", "--jobs", type=int, default=min(os.cpu_count() or 1, 8))
    arguments = parser.parse_args()
    met = []
    for airframe, names in PROBLEMS.items():
        for name, wind in dict(zip(names, (0.0, Plan.wind), strict=True)).items():
            identify(airframe, name, wind)
        met.append(compare(airframe, arguments))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
