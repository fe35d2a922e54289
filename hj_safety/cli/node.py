"""`hj-safety node`: run the ROS 2 node."""

import argparse

from hj_safety.errors import InputError
from hj_safety.ros.main import main


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="ROS arguments, such as: -p tables:=TABLES.h5 (a table file or a problem file)",
    )
    # ROS lets "--" end its arguments, and argparse stops the option above there.
    parser.add_argument("rest", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    if arguments.rest[:1] not in ([], ["--"]):
        raise InputError(
            f"{arguments.rest[0]} is not understood; give tables as --ros-args -p tables:=FILE"
        )
    return main(["--ros-args", *arguments.ros_args, *arguments.rest])
