"""`hj-safety node`: run the ROS 2 node."""

import argparse

from hj_safety.ros.main import main


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="ROS arguments, such as: -p tables:=TABLES.h5 (a table file or a problem file)",
    )


def run(arguments: argparse.Namespace) -> int:
    return main(["--ros-args", *arguments.ros_args])
