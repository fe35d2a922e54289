"""Trajectories in plain tables: CSV, TUM, EuRoC and GPS tracks."""

from collections.abc import Sequence

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.recordings import columns, gps, ids
from hj_safety.recordings.columns import AXES, LENGTH_UNITS, TIME_UNITS, VELOCITIES
from hj_safety.recordings.delimited import Rows, TextTable
from hj_safety.recordings.flattened import full_titles, split_stamp
from hj_safety.recordings.geodesy import FirstFix
from hj_safety.recordings.plausibility import check_period, check_speed, interleaves, is_unix_time
from hj_safety.recordings.recording import (
    POSITION,
    Origin,
    Progress,
    ReadOptions,
    Recording,
    Stream,
    match,
    samples,
)
from hj_safety.recordings.roles import command_columns, find_roles, find_units


class TrajectoryFile(Recording):
    """A table with one vehicle, named after the file, or with several and a column of ids."""

    ranks_its_fleet = False

    def __init__(self, table: TextTable, options: ReadOptions, progress: Progress) -> None:
        super().__init__(table.path, options, progress)
        head = next(table.rows(), None)
        if head is None:
            raise InputError(f"{self.path}: has titles but no rows of data")
        self._table, self._head = table, head
        table.titles = full_titles(table.titles, head)
        mapping = columns.parse_mapping(options.columns)
        self._roles = roles = find_roles(table, head, mapping)
        stamp = split_stamp(table, head)
        self._stamp = stamp if "t" not in mapping or roles["t"] in stamp[:1] else []
        self._id_column = ids.find_id_column(table, head, options.id_column)
        self._ids = None if self._id_column is None else ids.Ids(table, self._id_column)
        self._units = find_units(table, head, roles, options)
        self._fixes = self._first_fix() if "lat" in roles else None
        if not self._ids:
            first = self._samples(head)
            first = first[np.isfinite(first[:, POSITION]).all(axis=1)]
            self._check(first[np.argsort(first[:, 0], kind="stable")])
        self.assume(f"{self.path.name}: {self._reading()}")

    def vehicles(self) -> dict[str, str]:
        if not self._ids:
            return {self.path.name: "one vehicle"}
        return {name: f"{count} rows" for name, count in self._ids.counts(self.progress).items()}

    def fleet(self) -> list[str]:
        return list(self.vehicles()) if self._ids else []

    def find(self, name: str) -> str | None:
        return match(name, self.vehicles()) or match(ids.plain_id(name), self.vehicles())

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        """Return the streams. A command is three titles, as in `ax,ay,az`, on the first's rows."""
        streams = {name: Stream(units=self._units.lengths) for name in (*vehicles, *commands)}
        commanded = {name: command_columns(self._table, name) for name in commands}
        empty = 0
        for rows in self._table.rows():
            block = self._samples(rows)
            names = self._ids.of(rows) if self._ids else np.full(len(block), self.path.name)
            placed = np.isfinite(block[:, POSITION]).all(axis=1)
            for name in vehicles:
                stream, mine = streams[name], names == name
                stream.samples.append(block[mine & placed])
                stream.watched_until = block[mine, 0].max(initial=stream.watched_until)
                empty += int(np.sum(mine & ~placed))
            for name, chosen in commanded.items():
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
        for stream in (streams[name] for name in vehicles):
            for block in stream.samples.blocks():
                self._check(block)
            if self._fixes:
                stream.origin, stream.reference = Origin.FIRST_FIX, self._fixes.reference
                heights = self._table.titles[self._roles["z"]] if "z" in self._roles else ""
                stream.datum_stated, stream.epoch = gps.names_the_sea(heights), self._epoch()
                stream.own_clock = not (stream.epoch or is_unix_time(stream.samples.start))
        return streams

    def _samples(self, rows: Rows) -> FloatArray:
        roles, units = self._roles, self._units.of
        times = self._table.times(rows, roles["t"]) * TIME_UNITS[units["t"]]
        stamps: FloatArray | float = np.nan
        if self._stamp:
            stamps = self._table.numbers(rows, self._stamp) @ (1.0, 1e-9)
            if roles["t"] in self._stamp:
                times = np.fmax(times, stamps)
        places = ("lat", "lon", "z") if self._fixes else AXES
        wanted = [role for role in (*places, *VELOCITIES) if role in roles]
        numbers = self._table.numbers(rows, [roles[role] for role in wanted])
        values = np.zeros((len(times), 6))
        for role, column in zip(wanted, numbers.T, strict=True):
            scale = LENGTH_UNITS[units[role]] if role in units else 1.0
            values[:, (*places, *VELOCITIES).index(role)] = column * scale
        positions = self._fixes.local(values[:, :3]) if self._fixes else values[:, :3]
        return samples(times, stamps, positions, values[:, 3:] if "vx" in roles else np.nan)

    def _check(self, block: FloatArray) -> None:
        if interleaves(block):
            used = (*self._roles.values(), self._id_column)
            hints = ids.likely_id_columns(self._table, self._head, used)
            raise InputError(
                f"{self.path}: its rows hop between places, as if they held several vehicles or "
                "the times had lost their decimals; name the column of vehicle ids with --id-column"
                + (f". Candidates: {'; '.join(hints[:8])}" if hints else "")
            )
        check_period(block, self._units.of["t"], bool(self.options.time_unit), str(self.path))
        if not (self.options.length_unit or self._fixes):
            check_speed(block, str(self.path))

    def _first_fix(self) -> FirstFix:
        titles, angles = self._table.titles, [self._roles["lat"], self._roles["lon"]]
        numbers = self._table.numbers(self._head, angles)
        gps.check_degrees([titles[column] for column in angles], numbers, str(self.path))
        return FirstFix("z" not in self._roles or gps.is_above_takeoff(titles[self._roles["z"]]))

    def _epoch(self) -> float | None:
        """Return the date at time zero, where a column of dates stands beside the times."""
        dated = columns.columns_named("date", self._table.titles)[:1]
        if not dated or dated == [self._roles["t"]]:
            return None
        try:
            dates = self._table.numbers(self._head, dated)[:, 0]
        except InputError:  # The track does not need them.
            return None
        # Dates are cut to whole seconds, so the one just after a tick is the truest.
        epoch = float(np.fmax.reduce(dates - self._samples(self._head)[:, 0]))
        return epoch if is_unix_time(epoch) else None

    def _reading(self) -> str:
        """Say how the table is read. A title's own unit is left out, since it may be overruled."""
        titles, units = self._table.titles, self._units.of
        used = ", ".join(columns.without_unit(titles[i]) for i in self._roles.values())
        roles = ", ".join(self._roles)
        parts = [f"columns {used} are {roles}"] if used != roles else []
        if self._stamp:
            parts.append(f"columns {' and '.join(titles[i] for i in self._stamp)} are the stamp")
        if self._id_column is not None and not self.options.id_column:
            parts.append(f"column {titles[self._id_column]} names the vehicle")
        lengths = " and ".join(dict.fromkeys(units[role] for role in AXES if role in units))
        read = f"times are read as {units['t']}"
        if lengths:
            read += f", {'heights' if self._fixes else 'lengths'} as {lengths}"
        if "vx" in units:
            read += f", velocities as {units['vx']}/s"
        return "; ".join([*parts, read, "z is up"])
