"""`hj-safety plot TABLES.h5`."""

import argparse
import math
from pathlib import Path

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import replacing
from hj_safety.filter import SafetyFilter
from hj_safety.plots.formats import check_format
from hj_safety.plots.slices import Sheet, plot_slices
from hj_safety.plots.solution_slices import slice_solution
from hj_safety.plots.table_slices import slice_tables, typical_velocities
from hj_safety.reachability import Solution
from hj_safety.reachability.storage import is_solution_file
from hj_safety.tables import Tables

MAX_PANELS = 24
MAX_SPEED = 1e3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="TABLES.h5", help="tables, or a saved solution")
    parser.add_argument(
        "-o", "--output", type=Path, help="a PNG, SVG or PDF file (default: ./TABLES.png)"
    )
    tables = parser.add_argument_group("for the filter's tables")
    for vehicle in ("own", "other"):
        tables.add_argument(
            f"--{vehicle}-velocity",
            type=float,
            nargs="+",
            action="append",
            metavar="V",
            help="VX VY [VZ] in m/s; repeat it for more panels",
        )
    tables.add_argument("--plane", choices=("xy", "xz", "yz"), help="the plane drawn (default: xy)")
    solution = parser.add_argument_group("for a solution saved by the library")
    solution.add_argument(
        "--dimensions", type=int, nargs=2, metavar="I", help="the two drawn (default: 0 1)"
    )
    solution.add_argument(
        "--at",
        type=float,
        nargs="+",
        action="append",
        metavar="X",
        help="the other dimensions' coordinates; repeat it for more panels",
    )
    solution.add_argument("--time", type=float, help="the time to go (default: the last)")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output or Path(f"{arguments.file.stem}.png")
    check_format(output)
    if output.resolve() == arguments.file.resolve():
        raise InputError(f"--output is {output}, the file being drawn; name a new one")
    for repeated in (arguments.own_velocity, arguments.other_velocity, arguments.at):
        if len(repeated or ()) > MAX_PANELS:
            raise InputError(f"{len(repeated)} panels were asked for; the limit is {MAX_PANELS}")
    if is_solution_file(arguments.file):
        _refuse(arguments, "a saved solution", "own_velocity", "other_velocity", "plane")
        solution, name = Solution.load(arguments.file), arguments.file.name
        sheet = slice_solution(solution, name, arguments.dimensions, arguments.at, arguments.time)
    else:
        sheet = _table_sheet(arguments)
    with replacing(output) as path:
        plot_slices(sheet, path)
    print(f"Saved {output}")
    return 0


def _table_sheet(arguments: argparse.Namespace) -> Sheet:
    tables, plane = Tables.load(arguments.file), arguments.plane or "xy"
    _refuse(arguments, "the filter's tables", "dimensions", "at", "time")
    if "z" in plane and tables.problem.axes == 2:
        raise InputError(f"--plane is {plane}, but {arguments.file} is planar; use xy")
    if arguments.own_velocity or arguments.other_velocity:
        owns = _velocities("--own-velocity", arguments.own_velocity)
        others = _velocities("--other-velocity", arguments.other_velocity)
        if len(owns) != len(others) and 1 not in (len(owns), len(others)):
            raise InputError(
                f"there are {len(owns)} own and {len(others)} other velocities; "
                "give as many of each, or one that serves every panel"
            )
        velocities = list(zip(*np.broadcast_arrays(owns, others), strict=True))
    else:
        velocities = typical_velocities(tables.problem, plane)
    return slice_tables(SafetyFilter(tables), arguments.file.name, plane, velocities)


def _velocities(flag: str, given: list[list[float]] | None) -> FloatArray:
    for velocity in given or ():
        if len(velocity) not in (2, 3) or not math.hypot(*velocity) <= MAX_SPEED:
            raise InputError(f"{flag} is {velocity}; give VX VY [VZ], at most {MAX_SPEED:g} m/s")
    return np.array([[*velocity, 0.0][:3] for velocity in given or [[0.0, 0.0]]])


def _refuse(arguments: argparse.Namespace, kind: str, *names: str) -> None:
    for name in names:
        if getattr(arguments, name) is not None:
            flag = name.replace("_", "-")
            raise InputError(
                f"{arguments.file} holds {kind}, which --{flag} is not for; leave it out"
            )
