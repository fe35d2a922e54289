"""How close two vehicles came, between samples as well as at them."""

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.compiled import cached_njit


@cached_njit
def segment_clearance(start: FloatArray, end: FloatArray, half_size: FloatArray) -> float:
    """Return the least of max_i(|p_i| - r_i) along a straight segment of relative positions.

    The function is a maximum of lines, so its minimum is the highest of the points where a
    falling line meets a rising one and of each line's own lower end.
    """
    least = -np.inf
    for i in range(half_size.size):
        # On each axis, one side of the box recedes and the other approaches.
        side = 1.0 if end[i] >= start[i] else -1.0
        rising, rise = side * start[i] - half_size[i], abs(end[i] - start[i])
        least = max(least, rising, -side * end[i] - half_size[i])
        for j in range(half_size.size):
            fall = abs(end[j] - start[j])
            falling = (-start[j] if end[j] >= start[j] else start[j]) - half_size[j]
            if rise + fall > 0:
                least = max(least, (rising * fall + falling * rise) / (rise + fall))
    return least


@cached_njit
def clearance(offsets: FloatArray, half_size: FloatArray) -> float:
    """Return the least distance outside the collision box, in m; negative is a collision.

    `offsets` are successive relative positions, (n, 3), joined by straight lines.
    """
    least = segment_clearance(offsets[0], offsets[0], half_size)
    for k in range(1, len(offsets)):
        least = min(least, segment_clearance(offsets[k - 1], offsets[k], half_size))
    return least
