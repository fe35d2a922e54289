"""Positions that are made at one rate, and sent on at a higher one."""

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.recordings.series import Series

_COARSEST = 0.0112  # m, the step of a latitude in 1e-7 degrees; no tracker rounds more
_PROBES = 256  # of each block
_FEWEST, _SHARE = 10, 0.1  # of moves that follow a repeat; fewer are a tracker's dropouts
_NEIGHBOURS = 8  # on each side; an error in the period adds up over them
_SLOWEST = 2.5  # s; no path is drawn through slower samples


def true_period(samples: Series, position: slice) -> float | None:
    """Return the time between new positions, if a moving vehicle's are usually repeated.

    Rounding repeats a slow vehicle's position too, but then the next is only a step or two away.
    """
    probes: list[FloatArray] = [np.empty((0, 3))]
    resolution = _COARSEST
    for rows in samples.blocks():
        moves = np.abs(np.diff(rows[:, position], axis=0))
        resolution = moves[moves > 1e-9].min(initial=resolution)
        sizes = moves.max(axis=1, initial=0)
        changes = np.flatnonzero(sizes != 0)
        runs = np.column_stack(
            [np.diff(rows[changes + 1, 0]), np.diff(changes), sizes[changes[1:]]]
        )
        probes.append(runs[:: len(runs) // _PROBES + 1].copy())
    seconds, counts, sizes = np.concatenate(probes).T
    moving = sizes > 2.5 * resolution
    if np.sum(counts[moving] > 1) < max(_FEWEST, _SHARE * moving.sum()):
        return None
    seconds = seconds[moving]
    period = float(seconds[seconds <= 2.5 * np.median(seconds)].mean())
    return period if 0 < period <= _SLOWEST else None


def without_repeats(samples: Series, position: slice, stamp: int, period: float) -> Series:
    """Return the first sample at each position, stamped with when it was made.

    One that outlasts the period is kept once a period: the vehicle stands, or its tracker is stuck.
    """
    last: FloatArray = np.full((1, samples.width), np.nan)
    since, beat = samples.start, 0.0

    def thinned(block: FloatArray) -> FloatArray:
        nonlocal last, since, beat
        before = np.vstack([last, block[:-1]])
        new = (block[:, position] != before[:, position]).any(axis=1)
        came = np.maximum.accumulate(np.where(new, block[:, 0], since))
        beats = np.maximum(np.floor((block[:, 0] - came) / period - 0.5), 0)
        kept = new | (np.diff(beats, prepend=beat) > 0)
        last, since, beat = block[-1:].copy(), came[-1], beats[-1]
        if not (block[~new, stamp] == before[~new, stamp]).any():  # The maker's stamps are gone.
            sent = np.where(np.isnan(block[new, stamp]), block[new, 0], block[new, stamp])
            block[new, stamp] = sent - _waits(sent, (block - before)[new, 0], period)
        return block.compress(kept, axis=0)

    return samples.mapped(thinned)


def _waits(sent: FloatArray, longest: FloatArray, period: float) -> FloatArray:
    """Return how long each position waited to be sent. Uneven waits would look like acceleration.

    The promptest of its neighbours shows the maker's beat. None waited longer than since the
    sample before it.
    """
    lateness = sent - period * np.arange(len(sent))
    padded = np.pad(lateness, _NEIGHBOURS, constant_values=np.nan)
    waits = np.zeros(len(sent))
    for shift in range(2 * _NEIGHBOURS + 1):
        wait = lateness - padded[shift : shift + len(sent)]
        waits = np.where((wait > waits) & (wait < longest), wait, waits)
    return waits
