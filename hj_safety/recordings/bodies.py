"""Motion-capture exports, which hold several bodies side by side."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from hj_safety.errors import InputError
from hj_safety.recordings.columns import LENGTH_UNITS, parse_mapping
from hj_safety.recordings.delimited import TextTable, lines_of
from hj_safety.recordings.header import Header, split
from hj_safety.recordings.recording import Progress, ReadOptions, Recording, Stream, samples
from hj_safety.recordings.vendors import LAYOUTS
from hj_safety.recordings.vendors.layout import Export, Layout, Row

_BELOW_FLOOR = -0.3  # m


def open_export(path: Path, options: ReadOptions, progress: Progress) -> Recording | None:
    """Return the reader for a text file, if it is in the layout of a vendor."""
    top = list(islice(lines_of(path), 8))
    separator = next((one for one in "\t;" if sum(one in line for line in top) > 1), ",")

    def rows() -> Iterator[Row]:
        for number, line in enumerate(lines_of(path), 1):
            cells = [cell.strip() for cell in split(line, separator)]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("sep="):
                yield number, cells

    export = Export(str(path), rows, parse_mapping(options.columns))
    layout = next(filter(None, (recognise(export) for recognise in LAYOUTS)), None)
    return BodyTable(path, options, progress, layout, separator) if layout else None


class BodyTable(Recording):
    """Its vehicles are its rigid bodies, or its markers if it has none."""

    def __init__(
        self, path: Path, options: ReadOptions, progress: Progress, layout: Layout, separator: str
    ) -> None:
        super().__init__(path, options, progress)
        self._layout = layout
        titles = [str(column + 1) for column in range(layout.width)]
        before, after = layout.lines
        self._table = TextTable(path, Header(separator, before, titles, None, after, layout.ragged))
        up = "y is up, so x, -z, y are east, north, up" if layout.y_up else "z is up"
        self.assume(f"{path.name}: is {layout.name}; lengths are read as {layout.unit}, and {up}")
        self.keep_own_units(layout.unit)

    def vehicles(self) -> dict[str, str]:
        return dict.fromkeys(self._layout.bodies, "rigid body" if self._layout.rigid else "marker")

    def only_vehicle(self) -> str | None:
        return self._layout.chosen or super().only_vehicle()

    def fleet(self) -> list[str]:
        return list(self._layout.bodies) if self._layout.rigid else []

    def describe(self) -> str:
        return super().describe() or "no position of a body or a marker"

    def _read(self, vehicles: Sequence[str], commands: Sequence[str]) -> dict[str, Stream]:
        layout = self._layout
        if commands:
            raise InputError(f"{self.path}: is {layout.name}, which holds no commands")
        streams = {name: Stream() for name in vehicles}
        count = sunken = 0
        for rows in self._table.rows():
            if layout.time is None:
                ticks = count + np.arange(len(rows.cells), dtype=float)
            else:
                ticks = self._table.times(rows, layout.time)
            count += len(ticks)
            for name, stream in streams.items():
                xyz = self._table.numbers(rows, layout.bodies[name]) * LENGTH_UNITS[layout.unit]
                positions = xyz[:, [0, 2, 1]] * (1, -1, 1) if layout.y_up else xyz
                seen = np.isfinite(xyz).all(axis=1) & xyz.any(axis=1)
                stream.samples.append(samples(ticks * layout.tick, np.nan, positions)[seen])
                stream.watched_until = max(stream.watched_until, ticks.max() * layout.tick)
                sunken += int((positions[:, 2] < _BELOW_FLOOR).sum())
            self.progress(rows.share_read)
        for name, stream in streams.items():
            if lost := count - len(stream.samples):
                self.assume_of(name, f"was not tracked in {lost} of {count} frames")
        if layout.y_up and sunken > 0.05 * count:
            self.doubts.append(
                f"{self.path.name} may not have y up, since y goes well below the floor; "
                "if it was exported with z up, say so with --columns z=Z"
            )
        if self._table.cut_short:
            self.damage = [self._table.cut_short]
        elif layout.frames.isdecimal() and count < float(layout.frames):
            self.damage = [f"{self.path}: holds {count} of its {layout.frames} frames"]
        return streams
