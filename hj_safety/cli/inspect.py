"""`hj-safety inspect FILE`."""

import argparse
import math
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.files import read_text
from hj_safety.filter.distances import EXACT, Errors, describe_distances
from hj_safety.ros.parameter_files import read_entries
from hj_safety.tables import load_tables
from hj_safety.tables.description import describe
from hj_safety.tables.storage import is_hdf5

_LONGEST = 1_000_000  # bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tables", type=Path, metavar="FILE", help="a table or problem file")
    parser.add_argument(
        "--params-file", metavar="FILE", help="a node's parameter file, for its state errors"
    )


def run(arguments: argparse.Namespace) -> int:
    errors = _declared_errors(arguments.params_file) if arguments.params_file else EXACT
    tables = load_tables(arguments.tables)
    solved = "tables, checksum verified" if is_hdf5(arguments.tables) else "problem"
    print(f"{arguments.tables}: hj_safety {solved}.\n")
    print(describe(tables, describe_distances(tables, errors)))
    return 0


def _declared_errors(path: str) -> Errors:
    """Return the greatest that a file gives any node, since a pair allows for the greater."""
    read_text(path, _LONGEST)  # It names what is wrong with the file as such.
    entries = [each for each in read_entries(["--params-file", path]) if each.name]
    if not entries:
        raise InputError(f"{path}: is not the YAML of a parameter file, with ros__parameters")
    errors = {"position_error": 0.0, "velocity_error": 0.0}
    for entry in entries:
        if entry.name in errors:
            value = entry.value
            if type(value) not in (int, float) or not 0 <= value < math.inf:
                raise InputError(
                    f"{entry.where}: {entry.name} is {value!r}; it must be a number, 0 or more"
                )
            errors[entry.name] = max(errors[entry.name], value)
    return errors["position_error"], errors["velocity_error"]
