"""Tables that were made of a bag's messages, with a column for each field."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hj_safety.recordings.delimited import Rows, TextTable

_RECEIPT = "rosbagtimestamp"


def empty_columns(head: Rows) -> list[int]:
    """Return the columns that hold nothing, as those of `header`, `stamp` and `position` do."""
    columns = enumerate(zip(*head.cells, strict=False))  # A row may end in more.
    return [column for column, cells in columns if not any(map(str.strip, cells))]


def full_titles(titles: Sequence[str], head: Rows) -> list[str]:
    """Tell `position.x` from `orientation.x`, by the empty column before each `x`."""
    counts, empty = Counter(titles), empty_columns(head)
    full, parent = [], ""
    for column, title in enumerate(titles):
        if column in empty:
            parent = f"{title}."
        elif counts[title] > 1:
            title = parent + title
        elif title.casefold() == _RECEIPT and head.cells[-1][column].strip().isdecimal():
            title += " [ns]"  # A simulation's times are too small to show it.
        full.append(title)
    return full


def split_stamp(table: TextTable, head: Rows) -> list[int]:
    """Return the columns of a stamp's whole seconds and of its nanoseconds, or none."""
    titles = [title.strip().casefold() for title in table.titles]
    for column, title in enumerate(titles):
        seconds = re.sub(r"(?<![a-z])n(ano)?(?=secs?$)", "", title)
        if seconds != title and seconds in titles:
            pair = [titles.index(seconds), column]
            parts = table.numbers(head, pair)
            if not (np.any(parts % 1 > 0) or np.any(parts[:, 1] >= 1e9)):
                return pair
    return []
