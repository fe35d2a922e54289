"""Fleets in which every vehicle runs the filter. Exits 1 if a target is missed.

A quick look: fleet.py arrivals --vehicle crazyflie --counts 4 16 --seeds 2 --plots out/fleet
"""

import argparse
import itertools
import sys
from pathlib import Path

import fleet_swaps
from fleet_flights import LAYOUTS, SITES
from fleet_targets import Targets

from hj_safety import Tables
from hj_safety.locations import share_directory
from hj_safety.tables import load_tables

TARGETS = ("arrivals", "heights", "grids", "gathering", "undeclared")
PARTS = (*TARGETS, "assorted", "rotorpy", "rivals")
COUNTS = (2, 3, 4, 6, 8, 12, 16)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    add("--vehicle", nargs="+", choices=SITES, default=list(SITES))
    add("--layout", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    add("--counts", nargs="+", type=int, help="fleet sizes (default: to 16; rivals to 256)")
    add("--seeds", type=int, default=5, help="flights of each layout and size (%(default)s)")
    add("--seed", type=int, default=0, help="the first; 0 is an exactly symmetric circle")
    add("--smooth", action="store_true", help="use the filter's smooth mode")
    add("--problems", type=Path, default=share_directory() / "precompute", metavar="FOLDER")
    add("--plots", type=Path, metavar="FOLDER", help="draw every flight there")
    add("--tune", type=int, metavar="N", help="only try N settings of each rival")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    parts, smooth, met = arguments.parts or PARTS, arguments.smooth, {}
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)

    def load(name: str) -> Tables:
        return load_tables(arguments.problems / f"{name}.yaml")

    if arguments.tune or "rivals" in parts:
        import fleet_comparison  # Only this needs the bench extra.
    if arguments.tune:
        fleet_comparison.tune(load("crazyflie").problem, arguments.tune)
        return 0
    for name, part in itertools.product(arguments.vehicle, filter(parts.__contains__, TARGETS)):
        flights = (arguments.counts or COUNTS, seeds, arguments.layout)
        targets = Targets(name, SITES[name], load(name), *flights, smooth, arguments.plots)
        met[f"{part} ({name})"] = getattr(targets, part)()
    if "assorted" in parts:
        met["assorted"] = fleet_swaps.assorted(arguments.problems, seeds, smooth)
    if "rotorpy" in parts:
        met["rotorpy"] = fleet_swaps.airframes(load("crazyflie"), seeds)
    if "rivals" in parts:
        counts = arguments.counts or fleet_comparison.COUNTS
        met["rivals"] = fleet_comparison.compare(load("crazyflie"), counts, seeds, smooth)
    missed = [part for part, success in met.items() if not success]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
