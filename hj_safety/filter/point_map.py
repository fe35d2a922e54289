"""Points to keep clear of, indexed once."""

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.errors import InputError
from hj_safety.filter.arguments import as_errors, as_table
from hj_safety.filter.indexing import index_points
from hj_safety.filter.zones import FURTHEST

MAX_POINTS = 5_000_000


class PointMap:
    """Points that do not move. A decision among them takes much the same time, however many."""

    def __init__(self, points: ArrayLike, spread: ArrayLike = 0.0, name: str = "points") -> None:
        """`points` is (m, 3), in the world frame. Rows that are not finite are left out.

        Each stands for a box that reaches `spread` (m) from it: one number, or one an axis.
        `name` is the `Decision.cause` of a command that they change.
        """
        points = as_table(points, "points", 3, "x, y and z")
        if len(points) > MAX_POINTS:
            raise InputError(f"there are {len(points):,} points; the limit is {MAX_POINTS:,}")
        widths = np.array(as_errors(spread, "spread"))
        if not (widths >= 0).all():
            raise InputError(f"spread is {spread!r}; it must be 0 or more (m)")
        if len(points) and not -FURTHEST < points.min() <= points.max() < FURTHEST:
            points = points[(np.abs(points) < FURTHEST).all(axis=1)]
        self._tree = index_points(points, widths) if len(points) else None
        self._count, self._name = len(points), name

    def __len__(self) -> int:
        return self._count

    @property
    def name(self) -> str:
        """The cause that stands for these points."""
        return self._name
