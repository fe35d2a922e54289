"""Signs that a table's numbers do not mean what they are taken to mean."""

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.recordings.recording import POSITION, RECEIVED

_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_MAX_SPEED = 150.0  # m/s; no multirotor keeps this up, but one logged in millimetres does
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
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    if np.mean((np.diff(samples[:, RECEIVED]) == 0) & (steps > _HOP)) > 0.2:
        return True
    # One vehicle's next step goes on from its last; a hop to another vehicle is soon undone.
    hops = np.flatnonzero(steps[:-2] > 4 * _HOP)
    later = np.minimum(hops[:, None] + np.arange(2, 66), len(positions) - 1)
    back = np.linalg.norm(positions[later] - positions[hops, None], axis=2).min(axis=1)
    turned = np.einsum("ij,ij->i", *(np.diff(positions, axis=0)[hops + k] for k in (0, 1))) < 0
    return bool(np.sum((back < steps[hops] / 4) & turned) > 0.15 * len(steps))


def check_speed(samples: FloatArray, where: str) -> None:
    """Refuse positions that move too fast to be in metres."""
    steps = np.linalg.norm(np.diff(samples[:, POSITION], axis=0), axis=1)
    periods = np.diff(samples[:, RECEIVED])
    if (periods > 0).sum() < 10:
        return
    speed = float(np.quantile(steps[periods > 0], 0.8) / np.mean(periods[periods > 0]))
    if speed > _MAX_SPEED:
        raise InputError(
            f"{where}: positions move at about {speed:.0f} m/s; if they are not in metres, "
            "or the times not in seconds, say so with --length-unit or --time-unit"
        )
