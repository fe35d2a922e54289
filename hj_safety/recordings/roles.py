"""Finding a plain table's time, position and velocity, and their units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hj_safety.errors import InputError
from hj_safety.recordings import columns, gps
from hj_safety.recordings.columns import AXES, VELOCITIES
from hj_safety.recordings.delimited import Rows, TextTable
from hj_safety.recordings.flattened import empty_columns, split_stamp
from hj_safety.recordings.plausibility import infer_time_unit
from hj_safety.recordings.recording import ReadOptions, Stated


@dataclass(frozen=True)
class Units:
    """The units that a table is read in."""

    of: dict[str, str]  # by role; a velocity's is that of its length
    lengths: Stated


def likeness(mapping: Mapping[str, str], titles: list[str]) -> int:
    """Count the expected titles in a row of cells."""
    return sum(bool(_candidates(role, titles, mapping)) for role in ("t", *AXES, "lat", "lon"))


def find_roles(table: TextTable, head: Rows, mapping: Mapping[str, str]) -> dict[str, int]:
    """Return the column of each role: t; x, y or lat, lon; z if any; velocities if any."""
    if not (table.has_header or mapping):
        return _tum_roles(table, head)
    titles = table.titles
    found = {role: _candidates(role, titles, mapping) for role in ("t", *AXES, *VELOCITIES)}
    if "t" not in mapping:
        stamp = split_stamp(table, head)
        unfit = {*stamp, *empty_columns(head)}
        times = [column for column in found["t"] if column not in unfit]
        found["t"] = times or stamp[:1] or columns.columns_named("date", titles) or found["t"]
    axes = AXES[: 2 if mapping.get("z") == "none" else 3]
    velocities = VELOCITIES[: len(axes)]
    # Velocity columns found by name need not belong to positions that the user chose.
    fitting = all(found[role] for role in velocities) and not mapping.keys() & axes
    if angles := gps.angle_columns(titles, mapping):
        axes, fitting = (*angles, *axes[2:]), False
        found |= angles if "z" in mapping else angles | {"z": gps.height_columns(titles)}
    if mapping.get("vx") == "none" or not (fitting or mapping.keys() & velocities):
        velocities = ()
    roles = {}
    for role in ("t", *axes, *velocities):
        mend = f"name one with --columns {role}=TITLE" + " (z=none if planar)" * (role == "z")
        what = repr(mapping[role]) if role in mapping else "the time" if role == "t" else role
        roles[role] = only(table, found[role], what, mend)
    return roles


def find_units(table: TextTable, head: Rows, roles: dict[str, int], options: ReadOptions) -> Units:
    """Return each role's unit: by option, else by its title, else by convention."""
    titles = {role: table.titles[column] for role, column in roles.items()}
    where = str(table.path)
    time_unit = options.time_unit or columns.stated_unit("t", titles["t"], where)
    if roles["t"] in split_stamp(table, head)[:1]:
        time_unit = "s"
    if not time_unit:
        times = table.numbers(head, [roles["t"]])[:, 0]
        time_unit = infer_time_unit(times, f"{where}: column {titles['t']!r}", "lat" in roles)
    units = {"t": time_unit}
    lengths = [role for role in roles if role in (*AXES, *VELOCITIES)]
    stated = {
        role: columns.stated_unit(role, titles[role], where, strict=not options.length_unit)
        for role in lengths
    }
    for role in lengths:
        # The option speaks for a velocity too, unless its title sets it apart from the positions.
        apart = role in VELOCITIES and stated[role] not in (None, stated.get("x"))
        given = None if apart else options.length_unit
        units[role] = given or stated[role] or units.get("x", "m")
    if "lat" in roles:
        return Units(units, Stated.BY_FORMAT)
    by_title = Stated.BY_TITLE if stated["x"] else Stated.NOWHERE
    return Units(units, Stated.BY_OPTION if options.length_unit else by_title)


def command_columns(table: TextTable, name: str) -> list[int]:
    """Return the columns of a command that is named as in `ax,ay,az`."""
    titles = name.split(",")
    if len(titles) != 3:
        raise InputError(
            f"{table.path}: the command is {name!r}; in a table it must be the titles of "
            "three columns in m/s^2, as in ax,ay,az"
        )
    mend = "name the command's three columns"
    return [only(table, columns.columns_titled(t, table.titles), repr(t), mend) for t in titles]


def only(table: TextTable, found: list[int], what: str, mend: str) -> int:
    """Return the one column that was found, or refuse none or several."""
    if len(found) == 1:
        return found[0]
    shown = ", ".join(repr(table.titles[i]) for i in (found or range(len(table.titles)))[:60])
    problem = f"several columns may be {what}" if found else f"no column is {what}; it has"
    raise InputError(f"{table.path}: {problem}: {shown}; {mend}")


def _candidates(role: str, titles: Sequence[str], mapping: Mapping[str, str]) -> list[int]:
    if role in mapping:
        return columns.columns_titled(mapping[role], titles)
    return columns.columns_named(role, titles)


def _tum_roles(table: TextTable, head: Rows) -> dict[str, int]:
    """Without titles, only a unit quaternion after the position shows the layout."""
    width = len(table.titles)
    if width in (8, 17):
        norms = np.linalg.norm(table.numbers(head, range(4, 8)), axis=1)
        if np.mean(np.abs(norms - 1) < 0.05) > 0.5 or not norms.any():
            places = (0, 1, 2, 3, 8, 9, 10) if width == 17 else range(4)
            return dict(zip(columns.ROLES, places, strict=False))
    raise InputError(
        f"{table.path}: has no row of titles, and its {width} columns are not "
        "TUM's (t x y z qx qy qz qw) or EuRoC's; add titles, or number the columns as in "
        "--columns t=1,x=2,y=3,z=4"
    )
