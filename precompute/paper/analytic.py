"""The analytic boundary of the paper's 4D reachable set.

An axis is lost at time t where |p + v t| <= r - a t^2 / 2, with a the difference between the two
acceleration limits. The set holds the states at which both axes are lost at the same t.
"""

from collections.abc import Iterator

import numpy as np

from hj_safety.arrays import FloatArray
from paper.models import EDGE, HORIZON, OWN, RADIUS


def highest_y(x: FloatArray, vx: FloatArray, vy: FloatArray, other: float) -> FloatArray:
    """Return the greatest y in the set at these other coordinates, or NaN where there is none."""
    earliest, latest, net = 0.0, HORIZON, OWN - other
    with np.errstate(invalid="ignore"):
        for side in (-1, 1):
            root = np.sqrt(vx**2 + 2 * net * (RADIUS - side * x))
            earliest = np.maximum(earliest, (-side * vx - root) / net)
            latest = np.minimum(latest, (-side * vx + root) / net)
    t = np.clip(-vy / net, earliest, latest)
    return np.where(earliest <= latest, RADIUS - net * t**2 / 2 - vy * t, np.nan)


def outline(vx: float, vy: float, other: float) -> FloatArray:
    """Return the closed boundary of one slice, as (x, y) rows."""
    x = np.linspace(-EDGE, EDGE, 10001)
    top, bottom = np.c_[x, highest_y(x, vx, vy, other)], np.c_[x, -highest_y(x, vx, -vy, other)]
    points = np.vstack([top, bottom[::-1]])
    points = points[np.isfinite(points[:, 1])]
    return np.vstack([points, points[:1]])


def boundary_points(resolution: int, other: float) -> Iterator[FloatArray]:
    """Yield batches of boundary states (x, vx, y, vy) inside the paper's domain.

    They lie over a lattice of three coordinates, on each of the set's four sides.
    """
    lattice = EDGE * ((2 * np.arange(resolution) + 1) / resolution - 1)
    vy, x = (array.ravel() for array in np.meshgrid(lattice, lattice, indexing="ij"))
    for vx in lattice:
        for side in (-1, 1):
            y = side * highest_y(x, vx, side * vy, other)
            states = np.c_[x, np.full_like(x, vx), y, vy][np.abs(y) <= EDGE]
            yield states
            yield states[:, [2, 3, 0, 1]]
