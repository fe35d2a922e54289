"""Crazyswarm's trajectories: pieces of seventh degree in x, y, z and yaw."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter.compiling import entry_point
from hj_safety.supervisor.path import ABSURD, Target
from hj_safety.supervisor.rotation import Vector

MAX_PIECES = 2000
_TERMS, _COLUMNS = 8, 33
_MAX_BYTES = 1000 * MAX_PIECES
_POWERS = np.arange(_TERMS)
_DERIVATIVE = np.diag(_POWERS[1:], -1)
_DERIVATIVES = np.array([np.linalg.matrix_power(_DERIVATIVE, order) for order in range(4)])
# From a position and three derivatives at each end of a unit time, to the coefficients.
_FROM_ENDS = np.linalg.inv(np.vstack((_DERIVATIVES[:, :, 0], _DERIVATIVES.sum(axis=2))))
_NUMBER = re.compile(r'"?([-+.\d]|nan\b|inf\b)', re.IGNORECASE)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?[,;\t]).*")  # but not a spreadsheet's #DIV/0!
_SEPARATORS, _FILL = {";": "semicolons", "\t": "tabs", ",": "commas"}, ',;\t "'
_AT_REST = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Pieces:
    """Polynomials that follow each other, each in the time (s) since its own start."""

    durations: FloatArray
    coefficients: FloatArray
    """(pieces, 4, 8), lowest power first."""

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> "Pieces":
        """Check rows of a duration and then eight coefficients for each of x, y, z and yaw."""
        if not 0 < len(rows) <= MAX_PIECES:
            raise InputError(f"it has {len(rows)} pieces; give 1 to {MAX_PIECES}")
        for number, row in enumerate(rows, 1):
            if len(row) != _COLUMNS:
                raise InputError(
                    f"piece {number} has {len(row)} numbers; give a duration, and 8 coefficients "
                    "for each of x, y, z and yaw"
                )
            if not (all(map(math.isfinite, row)) and 0 <= row[0] < ABSURD):
                raise InputError(f"piece {number} has a negative duration or an unusable number")
        table = np.array(rows, float)
        return cls(table[:, 0], table[:, 1:].reshape(-1, 4, _TERMS))

    @classmethod
    def read(cls, path: Path) -> "Pieces":
        """Read a trajectory file, which may have a heading."""
        try:
            with path.open("rb") as file:
                data = file.read(_MAX_BYTES + 1)
            if len(data) > _MAX_BYTES:
                raise InputError(f"it is over {_MAX_BYTES / 1e6:g} MB")
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            lines = [_COMMENT.sub("", line).strip() for line in text.splitlines()]
            rows = [(number, line) for number, line in enumerate(lines, 1) if line.strip(_FILL)]
            headed = bool(rows) and not any(map(_NUMBER.match, re.split("[,;\t]", rows[0][1])))
            rows = rows[headed:]
            return cls.of([_numbers(*row, _separator(rows[0][1])) for row in rows])
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{path}: it is not text; give a trajectory in CSV") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def to_rest(cls, start: ArrayLike, goal: Sequence[float], duration: float) -> "Pieces":
        """Return the piece from a position, velocity and acceleration (3, 4) to rest at a goal.

        It has no jerk at either end. With no duration it is at the goal at once.
        """
        if duration <= 0:
            return cls(np.zeros(1), np.outer(goal, _POWERS == 0)[None])
        ends = np.zeros((_TERMS, 4))
        ends[:3], ends[4] = np.multiply(start, duration ** _POWERS[:3, None]), goal
        return cls(np.array([duration]), ((_FROM_ENDS @ ends).T / duration**_POWERS)[None])


class Flight:
    """Pieces that are flown from some time on. After the last, it rests where that ends."""

    def __init__(
        self, pieces: Pieces, start: float, timescale: float = 1.0, reverse: bool = False
    ) -> None:
        self._ends = pieces.durations.cumsum(dtype=float)
        whole, self._rate = self._ends.item(-1), (-1 if reverse else 1) / timescale
        self.start, self.end, self._first = start, start + whole * timescale, whole * reverse
        # Another type or layout would be compiled in flight.
        self._coefficients = np.array(pieces.coefficients, float, order="C")

    def begin_at(self, position: Sequence[float]) -> None:
        """Shift it to start from here."""
        self._coefficients[:, :3, 0] += np.subtract(position, self.at(self.start).position)

    def at(self, time: float) -> Target:
        """Return where it is at a time."""
        since = self._first + (time - self.start) * self._rate
        position, velocity, acceleration, yaw, turn = _evaluate(
            self._coefficients, self._ends, since, self._rate
        )
        if time > self.end:
            return Target(position, _AT_REST, _AT_REST, yaw, 0.0)
        return Target(position, velocity, acceleration, yaw, turn)


@entry_point
def _evaluate(
    coefficients: FloatArray, ends: FloatArray, time: float, rate: float
) -> tuple[Vector, Vector, Vector, float, float]:
    """Return a `Target`'s fields, for pieces whose own time runs at this rate (Horner's rule)."""
    time = min(max(time, 0.0), ends[-1])
    piece = np.searchsorted(ends[:-1], time)
    time -= ends[piece - 1] if piece else 0.0
    p, v, a = np.zeros((3, 4))
    for axis in range(4):
        for coefficient in coefficients[piece, axis, ::-1]:
            a[axis] = a[axis] * time + 2 * rate * v[axis]
            v[axis] = v[axis] * time + rate * p[axis]
            p[axis] = p[axis] * time + coefficient
    return (p[0], p[1], p[2]), (v[0], v[1], v[2]), (a[0], a[1], a[2]), p[3], v[3]


def _separator(line: str) -> str:
    """Beside a semicolon or a tab, a comma is a decimal one, unless it ends the cell."""
    return next((each for each in ";\t" if each in line and f",{each}" not in line), ",")


def _numbers(number: int, line: str, separator: str) -> list[float]:
    cells = line.rstrip(_FILL).split(separator)
    try:
        return [float(cell.strip(' "').replace(",", ".")) for cell in cells]
    except ValueError:
        words = f"line {number} is not numbers with {_SEPARATORS[separator]} between them"
        raise InputError(words) from None
