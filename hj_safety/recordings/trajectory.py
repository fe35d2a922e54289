"""Trajectories in text files: CSV, TUM and EuRoC."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.recordings import columns
from hj_safety.recordings.columns import AXES, LENGTH_UNITS, TIME_UNITS, VELOCITIES
from hj_safety.recordings.delimited import Rows, TextTable
from hj_safety.recordings.plausibility import check_speed, infer_time_unit, interleaves
from hj_safety.recordings.recording import (
    POSITION,
    Progress,
    ReadOptions,
    Recording,
    Stream,
    match,
    samples,
)

MAX_IDS = 1000


class TrajectoryFile(Recording):
    """A table with one vehicle, named after the file, or with several and a column of ids."""

    def __init__(self, path: Path, options: ReadOptions, progress: Progress) -> None:
        super().__init__(path, options, progress)
        self._mapping = columns.parse_mapping(options.columns)
        self._table = TextTable(path, self._likeness)
        self._titles = self._table.titles
        head = next(self._table.rows(), None)
        if head is None:
            raise InputError(f"{path}: has titles but no rows of data")
        self._head = head
        self._roles = self._named_roles() if self._table.has_header else self._tum_roles()
        self._id_column = self._find_id_column()
        self._scales = self._find_scales()
        self._ids: dict[str, int] | None = None
        if self._id_column is None:
            first = self._samples(head)
            first = first[np.isfinite(first[:, POSITION]).all(axis=1)]
            self._check(first[np.argsort(first[:, 0], kind="stable")])
        used, roles = (
            ", ".join(self._titles[i] for i in self._roles.values()),
            ", ".join(self._roles),
        )
        meaning = f"columns {used} are {roles}; " * (used != roles)
        self.assume(f"{path.name}: {meaning}z is up, and the units are SI unless stated")

    def vehicles(self) -> dict[str, str]:
        if self._id_column is None:
            return {self.path.name: "one vehicle"}
        if self._ids is None:
            ids: dict[str, int] = {}
            for rows in self._table.rows():
                for name, count in zip(
                    *np.unique(self._names(rows), return_counts=True), strict=True
                ):
                    ids[str(name)] = ids.get(name, 0) + int(count)
                self.progress(rows.share_read)
                if len(ids) > MAX_IDS:
                    raise InputError(
                        f"{self.path}: column {self._titles[self._id_column]!r} has more than "
                        f"{MAX_IDS} different values; give the column of vehicle ids as --id-column"
                    )
            self._ids = ids
        return {name: f"{count} rows" for name, count in self._ids.items()}

    def find(self, name: str) -> str | None:
        return match(name, self.vehicles()) or match(_plain_id(name), self.vehicles())

    def read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        """Return the streams. A command is three titles, as in `ax,ay,az`, on the first's rows."""
        streams = {name: Stream() for name in (*vehicles, *commands)}
        command_columns = {name: self._command_columns(name) for name in commands}
        empty = 0
        for rows in self._table.rows():
            block = self._samples(rows)
            names = self._names(rows)
            placed = np.isfinite(block[:, POSITION]).all(axis=1)
            for name in vehicles:
                streams[name].samples.append(block[(names == name) & placed])
                empty += int(np.sum((names == name) & ~placed))
            for name, chosen in command_columns.items():
                given = samples(block[:, 0], np.nan, self._table.numbers(rows, chosen))
                keep = np.isfinite(given[:, POSITION]).any(axis=1)
                streams[name].samples.append(
                    given[keep & (names == vehicles[0]) if vehicles else keep]
                )
            self.progress(rows.share_read)
        if empty:
            self.assume(f"{self.path.name}: {empty} rows without a full position are left out")
        if self._table.cut_short:
            self.damage = [self._table.cut_short]
        for name in vehicles:
            for block in streams[name].samples.blocks():
                self._check(block)
        return streams

    def _samples(self, rows: Rows) -> FloatArray:
        values = self._table.numbers(rows, list(self._roles.values())) * self._scales
        if len(untimed := np.flatnonzero(~np.isfinite(values[:, 0]))):
            raise InputError(
                f"{self.path}: line {rows.lines[untimed[0]]} has no time in column "
                f"{self._titles[self._roles['t']]!r}; fill it in or delete the line"
            )
        if "z" not in self._roles:
            values = np.insert(values, 3, 0.0, axis=1)
        if "vx" in self._roles and "vz" not in self._roles:
            values = np.insert(values, 6, 0.0, axis=1)
        return samples(
            values[:, 0], np.nan, values[:, 1:4], values[:, 4:] if "vx" in self._roles else np.nan
        )

    def _names(self, rows: Rows) -> FloatArray:
        if self._id_column is None:
            return np.full(len(rows.cells), self.path.name)
        cells = [row[self._id_column] for row in rows.cells]
        plain = {cell: _plain_id(cell) for cell in set(cells)}
        names = [plain[cell] for cell in cells]
        if "" in plain.values():
            raise InputError(
                f"{self.path}: line {rows.lines[names.index('')]} has no vehicle id in column "
                f"{self._titles[self._id_column]!r}; fill it in or delete the line"
            )
        return np.array(names)

    def _check(self, block: FloatArray) -> None:
        if not interleaves(block):
            if not self.options.length_unit:
                check_speed(block, str(self.path))
            return
        hints = []
        for column, title in enumerate(self._titles):
            values = sorted({_plain_id(row[column]) for row in self._head.cells})
            if 2 <= len(values) <= 16 and column not in (*self._roles.values(), self._id_column):
                hints.append(f"{title} ({', '.join(values)})")
        raise InputError(
            f"{self.path}: its rows hop between places, as if they held several vehicles or the "
            "times had lost their decimals; name the column of vehicle ids with --id-column"
            + (f". Candidates: {'; '.join(hints[:8])}" if hints else "")
        )

    def _candidates(self, role: str, titles: Sequence[str]) -> list[int]:
        if role in self._mapping:
            return columns.columns_titled(self._mapping[role], titles)
        return columns.columns_named(role, titles)

    def _likeness(self, titles: list[str]) -> int:
        return sum(bool(self._candidates(role, titles)) for role in ("t", *AXES))

    def _only(self, found: list[int], what: str, mend: str) -> int:
        if len(found) == 1:
            return found[0]
        shown = ", ".join(repr(self._titles[i]) for i in (found or range(len(self._titles)))[:60])
        problem = f"several columns may be {what}" if found else f"no column is {what}; it has"
        raise InputError(f"{self.path}: {problem}: {shown}; {mend}")

    def _named_roles(self) -> dict[str, int]:
        planar = self._mapping.get("z") == "none"
        axes = AXES[: 2 if planar else 3]
        velocities = VELOCITIES[: len(axes)]
        # Velocity columns found by name need not belong to positions that the user chose.
        chosen = any(role in self._mapping for role in velocities)
        named = all(self._candidates(role, self._titles) for role in velocities)
        moved = any(role in self._mapping for role in axes)
        if self._mapping.get("vx") == "none" or not (chosen or (named and not moved)):
            velocities = ()
        roles = {}
        for role in ("t", *axes, *velocities):
            mend = f"name one with --columns {role}=TITLE" + " (z=none if planar)" * (role == "z")
            what = (
                repr(self._mapping[role])
                if role in self._mapping
                else role.replace("t", "the time")
            )
            roles[role] = self._only(self._candidates(role, self._titles), what, mend)
        return roles

    def _tum_roles(self) -> dict[str, int]:
        """Without titles, only a unit quaternion after the position shows the layout."""
        if self._mapping:
            return self._named_roles()
        if len(self._titles) in (8, 17):
            norms = np.linalg.norm(self._table.numbers(self._head, range(4, 8)), axis=1)
            if np.mean(np.abs(norms - 1) < 0.05) > 0.5 or not norms.any():
                places = (0, 1, 2, 3, 8, 9, 10) if len(self._titles) == 17 else range(4)
                return dict(zip(columns.ROLES, places, strict=False))
        raise InputError(
            f"{self.path}: has no row of titles, and its {len(self._titles)} columns are not "
            "TUM's (t x y z qx qy qz qw) or EuRoC's; add titles, or number the columns as in "
            "--columns t=1,x=2,y=3,z=4"
        )

    def _find_id_column(self) -> int | None:
        if wanted := self.options.id_column:
            found = columns.columns_titled(wanted, self._titles)
            return self._only(found, repr(wanted), "give one of them as --id-column")
        for column in columns.columns_named("id", self._titles):
            if 2 <= len({row[column] for row in self._head.cells}) <= len(self._head.cells) / 4:
                self.assume(f"{self.path.name}: column {self._titles[column]} names the vehicle")
                return column
        return None

    def _find_scales(self) -> FloatArray:
        """Return each role's factor to SI: by option, else by its title, else by convention."""
        time_unit, length_unit = self.options.time_unit, self.options.length_unit
        scales: dict[str, float] = {}
        for role, column in self._roles.items():
            if role == "t" and time_unit:
                scale: float | None = TIME_UNITS[time_unit]
            elif role != "t" and length_unit:
                scale = LENGTH_UNITS[length_unit]
            else:
                scale = columns.stated_scale(role, self._titles[column], str(self.path))
            if scale is None and role == "t":
                times = self._table.numbers(self._head, [column])[:, 0]
                unit = infer_time_unit(times, f"{self.path}: column {self._titles[column]!r}")
                if unit != "s":
                    self.assume(f"{self.path.name}: times are in {unit} since 1970, by their size")
                scale = TIME_UNITS[unit]
            scales[role] = scale or scales.get("x", 1.0)
        return np.array(list(scales.values()))

    def _command_columns(self, name: str) -> list[int]:
        titles = name.split(",")
        if len(titles) != 3:
            raise InputError(
                f"{self.path}: the command is {name!r}; in a table it must be the titles of "
                "three columns in m/s^2, as in ax,ay,az"
            )
        mend = "name the command's three columns"
        return [self._only(columns.columns_titled(t, self._titles), repr(t), mend) for t in titles]


def _plain_id(cell: str) -> str:
    """Return an id as a spreadsheet would leave it: `5.0`, `05` and ` 5` are all `5`."""
    whole, _, fraction = cell.strip().lstrip("'+").replace(",", ".").partition(".")
    if whole.isdecimal() and len(whole) < 30 and not fraction.strip("0"):
        return str(int(whole))
    return cell.strip().casefold()
