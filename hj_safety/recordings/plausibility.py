"""Signs that a table's numbers do not mean what they are taken to mean."""

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.recordings.recording import POSITION, RECEIVED

_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_MAX_SPEED = 50.0  # m/s; few multirotors keep this up, but most do if logged in centimetres
_HOP = 0.05  # m; well above the noise of a position


def infer_time_unit(times: FloatArray, where: str) -> str:
    """Return the unit of times that state none: seconds, unless they are dates in a finer unit."""
    times = np.unique(times[np.isfinite(times)])
    if len(times) < 2:
        return "s"
    step, middle = float(np.median(np.diff(times))), float(np.median(times))
    if step < 1:
        return "s"
    for unit, per_second in (("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if (
            _UNIX_SECONDS[0] < middle / per_second < _UNIX_SECONDS[1]
            and 1e-4 < step / per_second <= 2
        ):
            return unit
    raise InputError(
        f"{where} advances by {step:g} a row, which is slow for seconds; "
        "give its unit with --time-unit s, ms, us or ns"
    )


def interleaves(samples: FloatArray) -> bool:
    """Tell whether samples in time order hop between vehicles instead of following one."""
    positions = samples[:, POSITION]
    if len(positions) < 4:
        return False
    moves = np.diff(positions, axis=0)
    steps = np.linalg.norm(moves, axis=1)
    at_once = steps[np.diff(samples[:, RECEIVED]) == 0]
    if np.sum(at_once > _HOP) > 0.2 * len(steps) or np.sum(at_once > 0) > 0.4 * len(steps):
        return True
    # A hop to another vehicle is undone a fixed number of rows later. Noise has no such rhythm.
    turned = np.einsum("ij,ij->i", moves[:-1], moves[1:]) < 0
    hops = np.flatnonzero((steps[:-1] > 4 * _HOP) & turned)
    later = np.minimum(hops[:, None] + np.arange(2, 66), len(positions) - 1)
    undone = (
        np.linalg.norm(positions[later] - positions[hops, None], axis=2) < steps[hops, None] / 5
    )
    return bool(undone.sum(axis=0).max() > 0.15 * len(steps))


def check_speed(samples: FloatArray, where: str) -> None:
    """Refuse positions that move too fast to be in metres."""
    steps = np.linalg.norm(np.diff(samples[:, POSITION], axis=0), axis=1)
    periods = np.diff(samples[:, RECEIVED])
    if (periods > 0).sum() < 10:
        return
    speed = float(np.quantile(steps[periods > 0], 0.8) / np.mean(periods[periods > 0]))
    if speed > _MAX_SPEED:
        raise InputError(
            f"{where}: positions move at about {speed:.0f} m/s; check the times, and "
            "state the positions' unit with --length-unit, even if it is m"
        )
