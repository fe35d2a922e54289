"""What the caller says of each other vehicle, as the kernels' records of `TERMS`."""

import math
import reprlib
import zlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.filter.arguments import EXACT, as_errors, as_flags
from hj_safety.filter.compiling import blank
from hj_safety.filter.core.contracts import TERMS
from hj_safety.filter.core.layout import set_response
from hj_safety.problem import Problem
from hj_safety.problem.definition import LARGEST, SMALLEST

Size = tuple[float, ...]
Errors = tuple[tuple[float, ...], tuple[float, ...]]


class Row(NamedTuple):
    """One vehicle's entries in `peers`, `half_sizes` and `other_errors`, checked and frozen."""

    peer: bool | Problem = False
    half_size: Size | None = None
    errors: Errors | None = None


def mean_half_size(one: Problem, two: Problem) -> Size:
    """Return the half-size of the collision box between two peers."""
    sizes = zip(one.collision_half_size, two.collision_half_size, strict=True)
    return tuple((first + second) / 2 for first, second in sizes)


def as_half_size(given: Any, name: str, axes: int) -> Size:
    """Return a collision half-size. A planar problem has no use for a third number."""
    try:
        size = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        size = np.zeros(0)
    if size.shape not in ((axes,), (3,)) or not ((size >= SMALLEST) & (size <= LARGEST)).all():
        raise InputError(
            f"{name} is {reprlib.repr(given)}; it must be {axes} numbers, one an axis, "
            f"from {SMALLEST:g} to {LARGEST:g} (m)"
        )
    return tuple(size[:axes].tolist())


@lru_cache(maxsize=256)
def terms_for(problem: Problem, half_size: Size) -> Any:
    """Return an array of one record, not to be written to, for a vehicle with this problem."""
    terms = blank(TERMS)
    set_response(terms[0], problem)
    terms.half_size[0, : len(half_size)] = half_size
    terms.signature = zlib.crc32(terms.tobytes())
    return terms.view(np.ndarray)


class Roster:
    """Keeps the records from call to call, and works out only the rows that have changed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.alike = terms_for(problem, problem.collision_half_size).copy().view(np.recarray)
        """The one record that stands for every row where nothing is said."""
        self._given: tuple[list[Any], ...] = ([], [], [])
        self._read: tuple[Any, Any] = np.zeros(0, bool), self.alike

    @property
    def peers(self) -> list[bool | Problem]:
        """Each row's flag or problem, as last read."""
        return self._given[0]

    def read(self, count: int, peers: Any, half_sizes: Any, errors: Any) -> tuple[Any, Any]:
        """Return each row's flag as a peer, and its terms."""
        if not isinstance(peers, list | tuple) or len(peers) != count:
            peers = [peers] * count if isinstance(peers, Problem) else _flags(peers, count)
        given = (
            list(peers),
            _entries(half_sizes, "half_sizes", count),
            _entries(errors, "other_errors", count),
        )
        if not count:
            return np.zeros(0, bool), self.alike
        if not _equal(given, self._given):
            self._update(given)
        return self._read

    def _update(self, given: tuple[list[Any], ...]) -> None:
        count, known = len(given[0]), list(zip(*self._given, strict=True))
        terms, rows = np.zeros(count, TERMS), []
        terms[: len(known)] = self._read[1][: min(count, len(known))]
        for number, entries in enumerate(zip(*given, strict=True)):
            if number < len(known) and _equal(entries, known[number]):
                rows.append(Row(*known[number]))
                continue
            rows.append(row := self._check(number, *entries))
            problem = row.peer if isinstance(row.peer, Problem) else self._problem
            size = row.half_size or mean_half_size(self._problem, problem)
            terms[number], record = terms_for(problem, size)[0], terms[number]
            errors = row.errors or (EXACT, EXACT)
            record["least_position_error"], record["least_velocity_error"] = errors
        self._given = tuple(map(list, zip(*rows, strict=True)))
        self._read = np.array([row.peer is not False for row in rows]), terms.view(np.recarray)

    def _check(self, number: int, peer: Any, half_size: Any, errors: Any) -> Row:
        axes = self._problem.axes
        if not isinstance(peer, Problem):
            peer = bool(as_flags([peer], "peers", 1)[0])
        elif peer.axes != axes:
            raise InputError(
                f"peers[{number}] is a problem with {peer.axes} axes, and ours has {axes}; "
                "a planar vehicle and one that uses z cannot be peers"
            )
        if half_size is not None:
            half_size = as_half_size(half_size, f"half_sizes[{number}]", axes)
        return Row(peer, half_size, errors if errors is None else _as_pair(errors, number))


def _flags(given: Any, count: int) -> list[Any]:
    return list(as_flags(given, "peers", count)[:count].tolist())


def _entries(given: Any, name: str, count: int) -> list[Any]:
    if given is None:
        return [None] * count
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple) or len(given) != count:
        raise InputError(
            f"{name} is {reprlib.repr(given)}; it must list an entry, or None, for each of the "
            f"{count} others"
        )
    return list(given)


def _as_pair(given: Any, number: int) -> Errors:
    name = f"other_errors[{number}]"
    if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given) == 2:
        position, velocity = (as_errors(each, name) for each in given)
        if all(0 <= each < math.inf for each in (*position, *velocity)):
            return position, velocity
    raise InputError(
        f"{name} is {reprlib.repr(given)}; it must be a position error (m) and a velocity error "
        "(m/s), each finite and 0 or more"
    )


def _equal(given: Any, known: Any) -> bool:
    """What is known holds no array and no list, so nothing in it has changed behind our back."""
    try:
        return bool(given == known)
    except ValueError:  # An array's comparison has no one answer.
        return False
