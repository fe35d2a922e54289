"""Rows of numbers in time, kept on disk so that memory does not grow with a recording."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from hj_safety.arrays import FloatArray

BLOCK_ROWS = 8192
_IN_MEMORY_BYTES = 1 << 20


class Series:
    """Rows whose first column is a finite time. They go in in any order and come out sorted.

    Rows of equal time keep the order in which they went in.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.start, self.end = np.inf, -np.inf
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._pending: list[FloatArray] = []
        self._rows = self._stored = 0
        self._blocks: list[tuple[int, int]] = []  # first row, number of rows
        self._spans = np.empty((0, 2))  # earliest and latest time of each block

    def __len__(self) -> int:
        return self._rows

    def append(self, rows: FloatArray) -> None:
        """Add an array of shape (n, width)."""
        if not len(rows):
            return
        self._pending.append(rows)
        self._rows += len(rows)
        self.start = min(self.start, float(rows[:, 0].min()))
        self.end = max(self.end, float(rows[:, 0].max()))
        if self._rows - self._stored >= BLOCK_ROWS:
            self._flush()

    def between(self, start: float, end: float) -> FloatArray:
        """Return the rows with start <= time < end."""
        self._flush()
        parts = [np.empty((0, self.width))]
        for index in np.flatnonzero((self._spans[:, 1] >= start) & (self._spans[:, 0] < end)):
            first, count = self._blocks[index]
            self._file.seek(8 * self.width * first)
            block = np.frombuffer(self._file.read(8 * self.width * count)).reshape(count, -1)
            parts.append(block.compress((block[:, 0] >= start) & (block[:, 0] < end), axis=0))
        rows = np.concatenate(parts)
        return rows.take(np.argsort(rows[:, 0], kind="stable"), axis=0)

    def around(self, start: float, end: float) -> FloatArray:
        """Return the rows from the last one at or before `start` to the first at or after `end`."""
        self._flush()
        first, last = self._spans.T
        # Each block's span ends on a row, so the neighbours lie within these bounds.
        low = max(
            first[first <= start].max(initial=-np.inf), last[last <= start].max(initial=-np.inf)
        )
        high = min(first[first >= end].min(initial=np.inf), last[last >= end].min(initial=np.inf))
        rows = self.between(low, np.nextafter(high, np.inf))
        times = rows[:, 0]
        low, high = times[times <= start].max(initial=low), times[times >= end].min(initial=high)
        return rows[(times >= low) & (times <= high)]

    def blocks(self) -> Iterator[FloatArray]:
        """Yield all rows in time order, a bounded number at once."""
        for start, end in windows([self]):
            if len(rows := self.between(start, end)):
                yield rows

    def mapped(self, change: Callable[[FloatArray], FloatArray]) -> "Series":
        """Return the series of `change(block)`, for each block in time order."""
        result = Series(self.width)
        for rows in self.blocks():
            result.append(change(rows))
        return result

    def block_starts(self) -> FloatArray:
        """Return the earliest time of each stored block."""
        self._flush()
        return self._spans[:, 0]

    def _flush(self) -> None:
        if not self._pending:
            return
        rows = np.concatenate(self._pending).astype(np.float64, copy=False)
        self._pending = []
        self._file.seek(0, 2)
        self._file.write(rows.tobytes())
        self._blocks.append((self._stored, len(rows)))
        self._spans = np.vstack([self._spans, [rows[:, 0].min(), rows[:, 0].max()]])
        self._stored = self._rows


def windows(series: Sequence[Series]) -> Iterator[tuple[float, float]]:
    """Yield adjoining spans [start, end) that cover the series, each with a few blocks' rows."""
    starts = np.unique(np.concatenate([one.block_starts() for one in series]))
    if len(starts):
        end = np.nextafter(max(one.end for one in series), np.inf)
        yield from pairwise([*starts[:: min(len(series), 8)].tolist(), float(end)])
