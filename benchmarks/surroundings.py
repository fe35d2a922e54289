"""Planners that ram walls, pillars and zones, behind sensors that see little. Exits 1 on a miss.

Even seeds fly an X500, and odd ones a Crazyflie. No trial may hit, most must make progress, and
each control must hit.
"""

import argparse
import functools
import sys
import time
from collections.abc import Callable

import numpy as np

from hj_safety.locations import share_directory
from hj_safety.simulation.surroundings.staging import KINDS
from hj_safety.simulation.surroundings.trial import CONTROLS, Outcome, fly_trial
from hj_safety.simulation.workers import fly_seeds
from hj_safety.tables import load_tables

VEHICLES = ("x500", "crazyflie")
COLUMNS = ("trials", "hits", "least to a body (m)", "least to a zone (m)", "progressed")
COLUMNS += ("median top speed (m/s)", "landed", "ever uncertified")


def prepare(control: str | None) -> Callable[[int], Outcome]:
    tables = [load_tables(share_directory() / "precompute" / f"{name}.yaml") for name in VEHICLES]
    return lambda seed: fly_trial(tables[seed % 2], seed, control)[0]


def row(name: str, outcomes: list[Outcome]) -> None:
    if not outcomes:
        return
    landed = [each.landed for each in outcomes if each.landed is not None]
    cells = (
        len(outcomes),
        sum(each.hit for each in outcomes),
        f"{min(each.clearance for each in outcomes):.3f}",
        f"{min(each.zone_clearance for each in outcomes):.3f}",
        f"{np.mean([each.progressed for each in outcomes]):.1%}",
        f"{np.median([each.top_speed for each in outcomes]):.1f}",
        f"{sum(landed)} of {len(landed)}",
        sum(each.uncertified > 0 for each in outcomes),
    )
    print("|", " | ".join(map(str, (name, *cells))), "|", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20_000, help="(%(default)s)")
    parser.add_argument("--seed", type=int, default=1_000_000, help="the first (%(default)s)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (%(default)s)")
    arguments = parser.parse_args()
    seeds, start = range(arguments.seed, arguments.seed + arguments.trials), time.process_time()
    outcomes = fly_seeds(functools.partial(prepare, None), seeds, arguments.jobs, progress=True)
    taken = (time.process_time() - start) / len(seeds)
    print("|", " | ".join(("", *COLUMNS)), f"|\n|---|{'--:|' * len(COLUMNS)}")
    for kind in KINDS:
        row(kind, [each for each in outcomes if each.kind == kind])
    for number, name in enumerate(VEHICLES):
        row(name, [each for each in outcomes if each.seed % 2 == number])
    row("all", outcomes)
    hits = [each.seed for each in outcomes if each.hit]
    met = not hits and np.mean([each.progressed for each in outcomes]) >= 0.9
    for control in CONTROLS:
        flown = fly_seeds(functools.partial(prepare, control), seeds[:500], arguments.jobs)
        row(f"control: {control}", flown)
        met &= any(each.hit for each in flown)
    print(f"\nSeeds that hit: {hits[:20]}" if hits else "\nNo trial hit.")
    if arguments.jobs == 1:
        print(f"A trial took {1e3 * taken:.0f} ms of CPU time.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
