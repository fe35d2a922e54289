"""What the sensors have seen round the vehicle, and what they have not."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from hj_safety.problem import Problem
from hj_safety.sensing.scans import Scan
from hj_safety.sensing.sensor import Pose, Sensor

PERMISSIONS = ("never", "vertical", "anywhere")


class Sight:
    """Turns scans into at most three `PointMap`s, named "obstacle" and "unseen".

    `fly_unseen` says where the vehicle may go that no sensor has looked: "never", "vertical" (up
    and down) or "anywhere" (within the sensors' range). `ground_height` is that of the centre of
    a vehicle that stands; nothing lower is an obstacle. `cell` (m) is the grid's step. Within
    `start_radius` (m) of the first scan, only what is seen is in the way. Both follow from the
    problem and the sensors unless given.

    Everything is compiled by the time the constructor returns. Call it from one thread at a time.
    """

    def __init__(
        self,
        problem: Problem,
        sensors: Sequence[Sensor],
        fly_unseen: str = "vertical",
        ground_height: float = -math.inf,
        cell: float | None = None,
        start_radius: float | None = None,
    ) -> None:
        self.maps: list[Any] = []
        """For `decide(points=...)`. A new list after a change; empty before the first scan."""

    def see(self, sensor: Sensor, scan: Scan, pose: Pose, vehicles: ArrayLike = ()) -> list[Any]:
        """Take a scan, and return `maps`. A map that has not changed stays the same object.

        `vehicles` is (n, 6): the centre and the half-size of a box round each known vehicle at
        the scan's stamp. Returns from those, and from the own airframe, mark nothing.
        """
        raise NotImplementedError

    def reset(self) -> None:
        """Forget everything. The next scan is a new start."""
        self.maps = []
