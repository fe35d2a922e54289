"""`hj-safety inspect FILE`."""

import argparse
import math
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.filter.distances import EXACT, Errors, describe_distances
from hj_safety.ros.fences import read_zones
from hj_safety.ros.values import ParameterFile
from hj_safety.supervisor.zones import describe_zones
from hj_safety.tables import load_tables
from hj_safety.tables.description import describe
from hj_safety.tables.storage import is_hdf5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tables", type=Path, metavar="FILE", help="a table or problem file")
    parser.add_argument(
        "--params-file", metavar="FILE", help="a node's parameter file, for its errors and zones"
    )


def run(arguments: argparse.Namespace) -> int:
    errors, zones = EXACT, []
    if arguments.params_file:
        file = ParameterFile(arguments.params_file)
        errors, zones = _declared_errors(file), describe_zones(read_zones(file))
    tables = load_tables(arguments.tables)
    solved = "tables, checksum verified" if is_hdf5(arguments.tables) else "problem"
    print(f"{arguments.tables}: hj_safety {solved}.\n")
    print(describe(tables, describe_distances(tables, errors)))
    if zones:
        print("\nZones, in the world frame:", *zones, sep="\n  ")
    return 0


def _declared_errors(file: ParameterFile) -> Errors:
    """Return the greatest that a file gives any node, since a pair allows for the greater."""
    errors = {"position_error": 0.0, "velocity_error": 0.0}
    for entry in file.entries:
        if entry.name in errors:
            value = entry.value
            if type(value) not in (int, float) or not 0 <= value < math.inf:
                raise InputError(
                    f"{entry.where}: {entry.name} is {value!r}; it must be a number, 0 or more"
                )
            errors[entry.name] = max(errors[entry.name], value)
    return errors["position_error"], errors["velocity_error"]
