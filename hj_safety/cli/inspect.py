"""`hj-safety inspect FILE`."""

import argparse
from pathlib import Path

from hj_safety.filter.distances import describe_distances
from hj_safety.tables import load_tables
from hj_safety.tables.description import describe
from hj_safety.tables.storage import is_hdf5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tables", type=Path, metavar="FILE", help="a table or problem file")


def run(arguments: argparse.Namespace) -> int:
    tables = load_tables(arguments.tables)
    solved = "tables, checksum verified" if is_hdf5(arguments.tables) else "problem"
    print(f"{arguments.tables}: hj_safety {solved}.\n")
    print(describe(tables, describe_distances(tables)))
    return 0
