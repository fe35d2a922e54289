"""The replay command's options, and their values as the library's types."""

import argparse
import math
from dataclasses import fields
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.recordings.columns import LENGTH_UNITS, TIME_UNITS
from hj_safety.recordings.recording import ReadOptions
from hj_safety.replay.flight import Offset, Request
from hj_safety.supervisor import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "recordings",
        nargs="+",
        type=Path,
        metavar="RECORDING",
        help="a ROS 1 or ROS 2 bag, a ULog, or a CSV, TUM or EuRoC file; or one file a vehicle",
    )
    add(
        "--tables",
        type=Path,
        metavar="T",
        help="a table file, or a problem file to solve (required)",
    )
    add("--own", metavar="A", help="the filtered vehicle: a topic, a /tf frame, an id or a file")
    add(
        "--other",
        action="append",
        default=[],
        metavar="B",
        help="a vehicle to avoid; repeat it for more",
    )
    add(
        "--nominal",
        metavar="TOPIC",
        help="the nominal acceleration: a topic, or columns as ax,ay,az (default: zero)",
    )

    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print only JSON")
    add("--check", action="store_true", help="exit 1 on a collision")
    add("--expect", type=Path, metavar="SAVED.json", help="exit 1 if decisions differ from these")
    add("--closed-loop", action="store_true", help="simulate the own vehicle under the filter")
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained page")
    add("--output", type=Path, metavar="BAG", help="write commands, values and markers as MCAP")

    add = parser.add_argument_group("reading").add_argument
    add("--id-column", metavar="TITLE", help="the column that says which vehicle a row is of")
    add("--columns", metavar="ROLE=TITLE,...", help="the columns of t, x, y, z, vx, vy and vz")
    add("--time-unit", choices=TIME_UNITS, help="the unit of a table's times")
    add("--length-unit", choices=LENGTH_UNITS, help="the unit of a table's positions")
    add(
        "--time-offset",
        action="append",
        default=[],
        metavar="VEHICLE=SECONDS",
        help="add this to a vehicle's times; VEHICLE is its name, own or other",
    )
    add(
        "--origin",
        action="append",
        default=[],
        metavar="VEHICLE=X,Y,Z",
        help="add this to a vehicle's positions, in ENU metres",
    )
    add(
        "--world-twist",
        action="append",
        default=[],
        metavar="TOPIC",
        help="an Odometry topic whose twist is in the world frame",
    )

    add = parser.add_argument_group("the node's settings").add_argument
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a time-out or a margin, as in other_timeout=1",
    )
    add("--optional", action="append", default=[], metavar="B", help="a vehicle that may be away")
    add(
        "--fence",
        nargs=6,
        type=float,
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="the fence's lower and upper corners",
    )
    add("--smooth", action="store_true", help="use the smooth mode")


def request_of(arguments: argparse.Namespace) -> Request:
    """Return what to read."""
    offsets = []
    for text in arguments.time_offset:
        vehicle, (seconds,) = _assignment("--time-offset", text, "VEHICLE=SECONDS")
        offsets.append(Offset(vehicle or "other", time=seconds))
    for text in arguments.origin:
        vehicle, origin = _assignment("--origin", text, "VEHICLE=X,Y,Z")
        offsets.append(Offset(vehicle or "other", origin=origin))
    options = ReadOptions(
        id_column=arguments.id_column,
        columns=arguments.columns,
        time_unit=arguments.time_unit,
        length_unit=arguments.length_unit,
        world_twist=tuple(arguments.world_twist),
    )
    return Request(
        arguments.recordings, arguments.own, arguments.other, arguments.nominal, offsets, options
    )


def settings_of(arguments: argparse.Namespace) -> Settings:
    """Return the supervisor's settings."""
    known = [setting.name for setting in fields(Settings)]
    values = {}
    for text in arguments.set:
        name, (values[name],) = _assignment("--set", text, "NAME=VALUE")
        if name not in known:
            raise InputError(f"--set is {text!r}; the name must be one of {', '.join(known)}")
    return Settings(**values)


def _assignment(flag: str, text: str, form: str) -> tuple[str, tuple[float, ...]]:
    name, _, value = text.rpartition("=")
    try:
        numbers = tuple(map(float, value.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != form.count(",") + 1 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{flag} is {text!r}; it must be {form}, in finite numbers")
    return name, numbers
