"""`hj-safety watch`: a live table of every running filter."""

import argparse
import math
import os
import shutil
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from hj_safety.ros.process import Signals, require_ros, ros_context

if TYPE_CHECKING:
    from hj_safety.ros.watch import Row, Watcher

_TITLES = ("FILTER", "STATUS", "MARGIN", "CAUSE", "FAULTS")
_GAP = "  "
_LEAST = 12  # characters, to which a column is cut before those on its right are left out
_COLOURS = ("32", "33", "1;31")  # by level
_OPEN, _CLOSE = "\x1b[?1049h\x1b[?25l", "\x1b[?25h\x1b[?1049l"  # A screen without a cursor.
_HOME, _CLEAR_LINE, _CLEAR_REST = "\x1b[H", "\x1b[K", "\x1b[J"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    Signals()  # SIGTERM restores the terminal too, and SIGINT works in a background job.
    from hj_safety.ros.watch import Watcher

    with suppress(KeyboardInterrupt), ros_context(["--ros-args", "--disable-external-lib-logs"]):
        watcher = Watcher()
        try:
            if sys.stdout.isatty() and os.environ.get("TERM") != "dumb":
                _draw(watcher)
            while True:
                lines = table(watcher.listen(1.0))
                print(time.strftime("%H:%M:%S"), *lines, "", sep="\n", flush=True)
        finally:
            watcher.node.destroy_node()
    return 0


def _draw(watcher: "Watcher") -> None:
    try:
        print(_OPEN, end="", flush=True)
        while True:
            rows, (width, height) = watcher.listen(0.2), shutil.get_terminal_size()
            lines = table(rows, width - 1, height, coloured=not os.environ.get("NO_COLOR"))
            print(_HOME + f"{_CLEAR_LINE}\n".join(lines) + _CLEAR_REST, end="", flush=True)
    finally:
        print(_CLOSE, end="", flush=True)


def table(
    rows: Sequence["Row"],
    width: int = sys.maxsize,
    height: float = math.inf,
    coloured: bool = False,
) -> list[str]:
    """Return lines that fit. Where the rows do not, the worst come first."""
    if not rows:
        domain = _plain(os.environ.get("ROS_DOMAIN_ID") or "0")
        return [f"No filter heard yet, in ROS domain {domain}."[:width]]
    footer = []
    if len(rows) + 1 > height:
        room = max(int(height) - 2, 1)
        footer = [f"and {len(rows) - room} more, none worse"[:width]]
        rows = sorted(rows, key=lambda row: -row.level)[:room]
    cells = [_TITLES, *(tuple(map(_plain, row[1:])) for row in rows)]
    widths = _fit([max(map(len, column)) for column in zip(*cells, strict=True)], width)
    lines = []
    for row, texts in zip((None, *rows), cells, strict=True):
        parts = [_cut(text, size).ljust(size) for text, size in zip(texts, widths, strict=False)]
        if coloured and row:
            parts[1] = f"\x1b[{_COLOURS[row.level]}m{parts[1]}\x1b[m"
        lines.append(_GAP.join(parts).rstrip())
    return lines + footer


def _fit(widths: list[int], width: int) -> list[int]:
    """Return the columns' widths. The status is never cut before the name is gone."""

    def excess() -> int:
        return sum(widths) + len(_GAP) * (len(widths) - 1) - width

    while excess() > 0:
        column = max((0, *range(3, len(widths))), key=widths.__getitem__)
        if widths[column] > _LEAST or (len(widths) == 2 and widths[0]):
            widths[column] -= 1
        elif len(widths) > 2:
            widths.pop()
        else:
            return [0, max(widths[1] - excess(), 0)]
    return widths


def _plain(text: str) -> str:
    """Return printable ASCII: no name can steer the terminal, and each character is one cell."""
    return text[:1000].encode("unicode_escape").decode()


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else (text[: max(width - 1, 0)] + "~")[:width]
