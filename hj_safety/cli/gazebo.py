"""`hj-safety gazebo`: a world in Gazebo, flown headless through the real nodes."""

import argparse
import sys
from pathlib import Path

from hj_safety.compiled import announcing
from hj_safety.files import replacing
from hj_safety.filter.binding import compile_filter
from hj_safety.gazebo.simulator import find_python
from hj_safety.gazebo.world import SHIPPED, choose_world
from hj_safety.locations import share_directory
from hj_safety.plots.formats import check_format
from hj_safety.ros.process import require_ros
from hj_safety.tables import resolve_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--world", default="encounter", help=f"{', '.join(SHIPPED)} or an SDF file (%(default)s)"
    )
    parser.add_argument(
        "--vehicles", default="", metavar="N", help="how many (2 in encounter, 6 in swap, else 1)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("out/gazebo.png"), help="the plot (%(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    check_format(arguments.output)
    world = choose_world(arguments.world, arguments.vehicles)
    find_python()
    require_ros()
    from hj_safety.plots.gazebo import plot_flights
    from hj_safety.ros.gazebo.session import fly

    share = share_directory()
    with replacing(arguments.output) as plot:
        with announcing(lambda notice: print(f"hj-safety: {notice}", file=sys.stderr)):
            tables = resolve_tables(share / "gazebo" / "problem.yaml", progress=True)
            compile_filter(False)
        flown = ", ".join(world.vehicles) + (", with lidar" if world.lidar else "")
        print(f"{arguments.world}: {flown}. The planner flies straight.\n", flush=True)
        flights, on = [], "all" if world.filtered == world.vehicles else world.filtered[0]
        for label, filtered in (("no filter", []), (f"filter on {on}", world.filtered)):
            flights.append(fly(world, filtered, tables, share / "config" / "gazebo.yaml"))
            print(f"{label + ':':16}{flights[-1].summary()}", flush=True)
        plot_flights(world.vehicles, flights[0], flights[1], plot)
    print(f"\nPlot: {arguments.output}")
    return int(not flights[1].succeeded)
