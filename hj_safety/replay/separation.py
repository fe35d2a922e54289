"""How close the vehicles came: between samples too, but never across a gap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.recordings.motion import Motion
from hj_safety.recordings.series import windows

_PARTED = 0.5  # s; two that are outside the box for less are still in the same collision


@dataclass(frozen=True)
class Segments:
    """Stretches of one vehicle's straight motion relative to another. Some are single instants."""

    times: FloatArray  # (n,), of their starts
    durations: FloatArray  # (n,)
    offsets: FloatArray  # (n, 3), at their starts
    moves: FloatArray  # (n, 3)

    def nearest(self) -> tuple[FloatArray, FloatArray]:
        """Return the time and the Euclidean distance of each one's closest approach."""
        length = np.einsum("ij,ij->i", self.moves, self.moves)
        along = -np.einsum("ij,ij->i", self.offsets, self.moves) / np.maximum(length, 1e-300)
        along = along.clip(0.0, 1.0)
        closest = self.offsets + along[:, None] * self.moves
        return self.times + along * self.durations, np.sqrt(np.einsum("ij,ij->i", closest, closest))

    def entry_time(self, half_size: Sequence[float] | FloatArray) -> float:
        """Return when the offset is first inside the box, or `inf`."""
        return float(self.inside(half_size)[:, 0].min(initial=np.inf))

    def inside(self, half_size: Sequence[float] | FloatArray) -> FloatArray:
        """Return when each segment that meets the box enters and leaves it: the slab test.

        There is one box for all segments, or a row for each.
        """
        half = np.asarray(half_size)
        # Only a segment that comes within the box's width in x can enter it.
        near = np.abs(self.offsets[:, 0]) - np.abs(self.moves[:, 0]) < half[..., 0]
        half, axes = half[near] if half.ndim > 1 else half, half.shape[-1]
        offsets, moves = self.offsets[near, :axes], self.moves[near, :axes]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            faces = np.sort([(-half - offsets) / moves, (half - offsets) / moves], axis=0)
        never = np.where(np.abs(offsets) < half, -np.inf, np.inf)
        enter = np.where(moves == 0, never, faces[0]).max(axis=1, initial=0.0)
        leave = np.where(moves == 0, np.inf, faces[1]).min(axis=1, initial=1.0)
        meets = enter < leave
        shares = np.column_stack([enter, leave])[meets]
        rows = np.flatnonzero(near)[meets, None]
        return np.asarray(self.times[rows] + shares * self.durations[rows])


@dataclass(frozen=True)
class Blind:
    """The spells, from the first sample of a pair to its last, in which its offset is unknown."""

    starts: FloatArray  # (n,)
    ends: FloatArray  # (n,)
    before: FloatArray  # (n, 3), the last offset known; NaN if there was none
    after: FloatArray  # (n, 3), the next one


@dataclass(frozen=True)
class Approach:
    """One pair's closest moment, on the recording's clock. Each is `inf` if there is none."""

    distance: float
    time: float
    collisions: FloatArray  # (n, 2), from and until when the two are inside the box
    observed: float  # for how long (s) both positions are known
    blind: Blind

    @property
    def collision_time(self) -> float:
        """When the box is first entered."""
        return float(self.collisions[:, 0].min(initial=np.inf))


def segments(own: Motion, other: Motion) -> Iterator[Segments]:
    """Yield the relative motion wherever both vehicles' positions are known."""
    for start, end in windows([own.series, other.series]):
        mine, theirs = own.piece(start, end), other.piece(start, end)
        times = np.union1d(mine.times, theirs.times)
        first, last = np.searchsorted(times, [start, end])
        times = times[first : last + 1]
        (known, onward), (also_known, also_onward) = mine.covers(times), theirs.covers(times)
        chosen = np.flatnonzero(known & also_known & (times < end))
        if len(chosen):
            following = np.minimum(chosen + (onward & also_onward)[chosen], len(times) - 1)
            offsets = mine.at(times) - theirs.at(times)
            begins = offsets.take(chosen, axis=0)
            moves = offsets.take(following, axis=0) - begins
            yield Segments(times[chosen], times[following] - times[chosen], begins, moves)


def closest_approach(own: Motion, other: Motion, half_size: Sequence[float]) -> Approach:
    """Return how close two vehicles came, and when one was inside the other's collision box."""
    distance = time = math.inf
    observed = 0.0
    collisions: FloatArray = np.zeros((0, 2))
    # Rows of a time and an offset, on either side of each blind spell.
    last = np.array([[min(own.series.start, other.series.start), *[np.nan] * 3]])
    lost, found = [], []
    for part in segments(own, other):
        times, distances = part.nearest()
        if distances.min() < distance:
            distance, time = float(distances.min()), float(times[distances.argmin()])
        collisions = _merged(np.vstack([collisions, part.inside(half_size)]))
        observed += float(part.durations.sum())
        begins = np.column_stack([part.times, part.offsets])
        ends = np.vstack([last, begins + np.column_stack([part.durations, part.moves])])
        breaks = np.flatnonzero(part.times - ends[:-1, 0] > 1e-5)
        lost.append(ends[breaks])
        found.append(begins[breaks])
        last = ends[-1:]
    end = [[max(own.series.end, other.series.end), *[np.nan] * 3]]
    starts, stops = np.vstack([*lost, last]), np.vstack([*found, end])
    blind = Blind(starts[:, 0], stops[:, 0], starts[:, 1:], stops[:, 1:])
    return Approach(distance, time, collisions, observed, blind)


def _merged(spells: FloatArray) -> FloatArray:
    """Join rising spells that follow each other closely."""
    begins = spells[:, 0] - np.append(-np.inf, spells[:-1, 1]) > _PARTED
    return np.column_stack([spells[begins, 0], spells[np.roll(begins, -1), 1]])
