"""Random numbers that depend on what they are for, not on the order in which they are drawn.

So a message has the same fate whichever filter flies the trial.
"""

from enum import IntEnum

import numpy as np

from hj_safety.compiled import cached_njit

WHIM = 0.3  # s for which a random command or a gust is held


class Draw(IntEnum):
    """What a number is for."""

    PERIOD = 0
    DROP = 1
    BLACKOUT = 2
    DEAD = 3
    ERROR = 4
    GUST = 5
    COMMAND = 6
    DITHER = 7


@cached_njit
def chance(seed: int, draw: int, who: int, when: int) -> float:
    """Return a number from 0 to 1: SplitMix64's finaliser, applied to each argument in turn."""
    bits = np.uint64(seed)
    for word in (draw + 8 * who, when):
        bits += np.uint64(word + 1) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
    return float(bits >> np.uint64(11)) / 2.0**53


@cached_njit
def swing(seed: int, draw: int, who: int, when: int) -> float:
    """Return a number from -1 to 1 that is at one of those ends half of the time."""
    return min(max(4 * chance(seed, draw, who, when) - 2, -1.0), 1.0)
