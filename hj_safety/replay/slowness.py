"""Streams that are too slow for the node's time-outs."""

import numpy as np

from hj_safety.recordings.motion import usual_period
from hj_safety.recordings.series import Series
from hj_safety.replay.flight import Flight
from hj_safety.supervisor import Settings

# Fewer or briefer lapses are drop-outs, which count only where a collision fits into one.
_LAPSES, _LAPSED_SHARE = 4, 0.1
_LONGEST_LAPSE = 5  # time-outs; in a longer silence the sender is away


def too_slow(flight: Flight, settings: Settings, nominal: bool = False) -> dict[str, str]:
    """Return a sentence for each stream that keeps timing out; the nominal one only if asked."""
    streams = [
        (one.name, one.samples, one.motion.period, "other_timeout" if index else "own_timeout")
        for index, one in enumerate(flight.vehicles)
    ]
    if nominal and (wishes := flight.nominal) is not None:
        streams.append(("the nominal command", wishes, usual_period(wishes), "nominal_timeout"))
    sentences = {}
    for name, samples, usual, setting in streams:
        timeout = getattr(settings, setting)
        period, when = usual, "every"
        if usual <= timeout:
            period, when = _lapse(samples, timeout), "often after as much as"
        if period > timeout:
            sentences[name] = (
                f"{name} is heard {len(samples)} times, {when} {period:.3g} s, "
                f"which is too slow for the {setting} of {timeout:g} s; if that period is right, "
                f"--set {setting}={2 * period:.2g} accepts it, and if not, check --time-unit"
            )
    return sentences


def _lapse(samples: Series, timeout: float) -> float:
    """Return the longest lapse of a stream that is slow in part, or comes in bursts; else 0."""
    lapses, last = [], samples.start
    for rows in samples.blocks():
        steps, last = np.diff(rows[:, 0], prepend=last), rows[-1, 0]
        lapses += steps[(steps > timeout + 1e-6) & (steps <= _LONGEST_LAPSE * timeout)].tolist()
    often = len(lapses) >= _LAPSES and sum(lapses) > _LAPSED_SHARE * (last - samples.start)
    return max(lapses) if often else 0.0
