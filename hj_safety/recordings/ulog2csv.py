"""The tables that pyulog's `ulog2csv` makes of PX4's position topics. They are NED."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from hj_safety.platforms.frames import ned_to_enu
from hj_safety.recordings import px4
from hj_safety.recordings.columns import split_unit
from hj_safety.recordings.delimited import TextTable
from hj_safety.recordings.recording import Progress, ReadOptions, Recording, Stream, samples
from hj_safety.recordings.roles import command_columns

_TOPIC = re.compile(r"(vehicle|estimator)_(local_position|\w*odometry)\w*_\d+(?![^\W_])")
_PX4_ONLY = {"xy_valid", "xy_reset_counter", "ref_lat", "pose_frame", "local_frame"}


def is_ulog2csv(table: TextTable) -> bool:
    """Tell by PX4's own fields, or, where those were deleted, by the file's name."""
    fields = set(_fields(table).values())
    placed = "timestamp" in fields and bool(fields & {"x", "position"})
    return placed and bool(fields & _PX4_ONLY or _TOPIC.search(table.path.stem))


def _fields(table: TextTable) -> dict[int, str]:
    """Return the field in each column that is read, however its title has been respelt."""
    known = {split_unit(field)[0]: field for field in px4.FIELDS}
    names = enumerate(split_unit(title)[0] for title in table.titles)
    return {column: known[name] for column, name in names if name in known}


class Ulog2Csv(Recording):
    """One vehicle, named after the file."""

    def __init__(self, table: TextTable, options: ReadOptions, progress: Progress) -> None:
        super().__init__(table.path, options, progress)
        self._table = table
        self.assume(f"{self.path.name}: is ulog2csv output; it is read as NED, in us and m")
        self.keep_own_units("m", "us")

    def vehicles(self) -> dict[str, str]:
        return {self.path.name: "one vehicle"}

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        table, assume = self._table, partial(self.assume_of, self.path.name)
        streams = {name: Stream(own_clock=True) for name in (*vehicles, *commands)}
        used = _fields(table)
        clock = next(column for column, field in used.items() if field == "timestamp")
        for rows in table.rows():
            times = table.times(rows, clock) / 1e6
            fields = px4.gather(zip(used.values(), table.numbers(rows, list(used)).T, strict=True))
            for name in vehicles:
                px4.add_samples(streams[name], fields, times, assume, f"{self.path}:")
            for name in commands:
                given = ned_to_enu(table.numbers(rows, command_columns(table, name)))
                streams[name].samples.append(samples(times, np.nan, given))
            self.progress(rows.share_read)
        if table.cut_short:
            self.damage = [table.cut_short]
        return streams
