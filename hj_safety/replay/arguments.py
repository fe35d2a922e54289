"""The replay command's options, and their values as the library's types."""

import argparse
import math
from collections.abc import Collection, Sequence
from dataclasses import fields
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.recordings.columns import LENGTH_UNITS, TIME_UNITS
from hj_safety.recordings.recording import ReadOptions
from hj_safety.replay.request import Offset, Request
from hj_safety.supervisor import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "recordings",
        nargs="+",
        type=Path,
        metavar="RECORDING",
        help="a ROS bag, a PX4 or ArduPilot log, a motion-capture export or a table; one or more",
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
    add("--check", action="store_true", help="exit 1 on a collision, 2 if none is ruled out")
    add("--expect", type=Path, metavar="SAVED.json", help="exit 1 if decisions differ from these")
    add("--closed-loop", action="store_true", help="simulate the own vehicle under the filter")
    add("--report", type=Path, metavar="FILE.html", help="write a self-contained page")
    add("--output", type=Path, metavar="BAG", help="write commands, values and markers as MCAP")

    add = parser.add_argument_group("reading").add_argument
    add("--id-column", metavar="TITLE", help="the column that says which vehicle a row is of")
    add(
        "--columns",
        metavar="ROLE=TITLE,...",
        help="the columns of t, x, y, z, vx, vy, vz, lat, lon",
    )
    for flag, what, units in (
        ("--time-unit", "times", TIME_UNITS),
        ("--length-unit", "positions", LENGTH_UNITS),
    ):
        add(
            flag,
            action="append",
            default=[],
            metavar="[FILE=]UNIT",
            help=f"the unit of the {what} in all tables, or in one: {', '.join(units)}",
        )
    add(
        "--between",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="replay only this part, in seconds from the first sample",
    )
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
        "--peer",
        action="append",
        default=[],
        metavar="B",
        help="a vehicle that runs the same filter, or all (default: every other is an intruder)",
    )
    add(
        "--half-size",
        action="append",
        default=[],
        metavar="NAME=X,Y,Z",
        help="the collision box between the own vehicle and this one, or all, in metres "
        "(default: the problem's collision_half_size)",
    )
    add(
        "--fence",
        nargs=6,
        type=float,
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="the fence's lower and upper corners",
    )
    add(
        "--surroundings",
        metavar="FILE",
        help="the node's parameter file, for its fence, zones, map, sensors, time-outs and margins",
    )
    add("--smooth", action="store_true", help="use the smooth mode")
    add("--no-detours", action="store_true", help="stop for peers and walls, and do not go round")


def request_of(arguments: argparse.Namespace) -> Request:
    """Return what to read."""
    offsets = []
    for text in arguments.time_offset:
        vehicle, (seconds,) = _assignment("--time-offset", text, "VEHICLE=SECONDS")
        offsets.append(Offset(vehicle or "other", time=seconds))
    for text in arguments.origin:
        vehicle, origin = _assignment("--origin", text, "VEHICLE=X,Y,Z")
        offsets.append(Offset(vehicle or "other", origin=origin))
    time_units = _units("--time-unit", arguments.time_unit, TIME_UNITS)
    length_units = _units("--length-unit", arguments.length_unit, LENGTH_UNITS)
    if (between := arguments.between) and not between[0] < between[1]:
        raise InputError(f"--between is {between[0]:g} {between[1]:g}; START must be below END")
    options = ReadOptions(
        id_column=arguments.id_column,
        columns=arguments.columns,
        time_unit=time_units.pop("", None),
        length_unit=length_units.pop("", None),
        world_twist=tuple(arguments.world_twist),
    )
    return Request(
        arguments.recordings,
        arguments.own,
        arguments.other,
        arguments.nominal,
        offsets,
        options,
        time_units,
        length_units,
        between and tuple(between),
    )


def settings_of(arguments: argparse.Namespace, **values: float) -> Settings:
    """Return the supervisor's settings: these, unless the options say otherwise."""
    known = [setting.name for setting in fields(Settings)]
    for text in arguments.set:
        name, (values[name],) = _assignment("--set", text, "NAME=VALUE")
        if name not in known:
            raise InputError(f"--set is {text!r}; the name must be one of {', '.join(known)}")
    return Settings(**values)


def half_sizes_of(arguments: argparse.Namespace) -> list[tuple[str, tuple[float, ...]]]:
    """Return each name that is given a collision box, with its half-sizes."""
    return [_assignment("--half-size", text, "NAME=X,Y,Z") for text in arguments.half_size]


def _units(flag: str, texts: Sequence[str], known: Collection[str]) -> dict[str, str]:
    """Return the unit of each file that is named; under "" stands that of all others."""
    units = {}
    for text in texts:
        file, _, units[file] = text.rpartition("=")
        if units[file] not in known:
            raise InputError(f"{flag} is {text!r}; the unit must be one of {', '.join(known)}")
    return units


def _assignment(flag: str, text: str, form: str) -> tuple[str, tuple[float, ...]]:
    name, _, value = text.rpartition("=")
    try:
        numbers = tuple(map(float, value.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != form.count(",") + 1 or not all(map(math.isfinite, numbers)):
        raise InputError(f"{flag} is {text!r}; it must be {form}, in finite numbers")
    return name, numbers
