"""The minimum over time of the maximum over subsystems (Chen and Tomlin, Theorem 1).

Each subsystem's curve is straight between time slices. So the minimum lies on a slice, or between
two where a falling curve hands over to a rising one. Looking at the slices alone would be
optimistic by up to speed x time step / 2.
"""

import numpy as np

from hj_safety.arrays import FloatArray, IntArray
from hj_safety.reachability.kernel.options import entry


@entry
def minimax(
    curves: FloatArray,
    rows: IntArray,
    values: FloatArray,
    positions: FloatArray,
    shares: FloatArray,
) -> None:
    """For each state n, combine the curves `curves[rows[n]]`, one for each subsystem.

    Writes the minimum, its fractional slice index, and each subsystem's share in its gradient.
    """
    subsystems, slices = rows.shape[1], curves.shape[1]
    leaders = np.empty(slices, np.intp)
    envelope = np.empty(slices)
    for n in range(len(rows)):
        for k in range(slices):
            envelope[k], leaders[k] = -np.inf, 0
        for i in range(subsystems):
            row = rows[n, i]
            for k in range(slices):
                if curves[row, k] > envelope[k]:
                    envelope[k], leaders[k] = curves[row, k], i

        least, position, falling, rising, falling_share = np.inf, 0.0, 0, 0, 1.0
        for k in range(slices):
            if envelope[k] < least:
                least, position, falling, rising = envelope[k], k, leaders[k], leaders[k]

        for k in range(slices - 1):
            if leaders[k] == leaders[k + 1]:
                continue
            # Try the envelope's height at each crossing of a falling curve i and a rising curve j.
            for i in range(subsystems):
                start = curves[rows[n, i], k]
                fall = start - curves[rows[n, i], k + 1]
                for j in range(subsystems):
                    rise = curves[rows[n, j], k + 1] - curves[rows[n, j], k]
                    lead = start - curves[rows[n, j], k]
                    if not (fall > 0 and rise >= 0 and 0 < lead < fall + rise):
                        continue
                    fraction = lead / (fall + rise)
                    height = -np.inf
                    for row in rows[n]:
                        step = curves[row, k + 1] - curves[row, k]
                        height = max(height, curves[row, k] + fraction * step)
                    if height < least:
                        least, position, falling, rising = height, k + fraction, i, j
                        # Moving either curve slides the crossing along the other one.
                        falling_share = rise / (fall + rise)

        values[n], positions[n] = least, position
        for i in range(subsystems):
            shares[n, i] = (i == falling) * falling_share + (i == rising) * (1 - falling_share)
