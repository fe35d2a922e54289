"""`hj-safety prepare`: do at install time what would otherwise hold up the first start."""

import argparse
import sys
import time
from pathlib import Path

from hj_safety.locations import share_directory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="problem files to solve and cache, or table files (default: x500 and crazyflie)",
    )
    parser.add_argument("--fleet", action="store_true", help="compile the fleet's filter too")
    parser.add_argument("--sensors", action="store_true", help="compile what sensors need too")


def run(arguments: argparse.Namespace) -> int:
    from hj_safety.compiled import announcing
    from hj_safety.filter.binding import compile_filter
    from hj_safety.platforms.swarm import compile_swarm
    from hj_safety.sensing import Sensor, Sight
    from hj_safety.supervisor.surroundings import compile_indexing
    from hj_safety.tables import load_tables

    shipped = [share_directory() / "precompute" / f"{name}.yaml" for name in ("x500", "crazyflie")]
    for path in arguments.tables or shipped:
        start = time.perf_counter()
        with announcing(lambda notice: print(f"hj-safety: {notice}", file=sys.stderr)):
            tables = load_tables(path, progress=True)
            (compile_swarm if arguments.fleet else compile_filter)()
            compile_indexing()
            if arguments.sensors:
                Sight(tables.problem, [Sensor()])
        print(f"{path} is ready ({time.perf_counter() - start:.1f} s).")
    return 0
