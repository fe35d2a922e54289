"""The step sequence that `hj-safety identify` is made for, flown by a simulated vehicle."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.files import replacing
from hj_safety.simulation.vehicles import Vehicle

PERIOD = 0.01  # s
# (seconds, sign): out, back and stop, so that the vehicle ends near where it began.
# Coasting is what tells drag from lag.
DOUBLET = ((0.4, 0), (0.6, 1), (0.4, 0), (1.2, -1), (0.6, 1))
# Corners of the acceleration box, where tilt and thrust are both at their worst.
CORNERS = ((1, 1, 1), (-1, 1, -1), (-1, -1, 1), (1, -1, -1))


def record_steps(vehicle: Vehicle, acceleration: ArrayLike, path: Path) -> None:
    """Fly steps of this size on each axis, and write them as CSV."""
    rows = []
    for corner in CORNERS:
        for seconds, sign in DOUBLET:
            command = sign * np.multiply(corner, acceleration)
            for _ in range(round(seconds / PERIOD)):
                rows.append([vehicle.time, *vehicle.state[:3], *command])
                vehicle.step(command, PERIOD)
    with replacing(path) as temporary:
        header = "t,x,y,z,cmd_ax,cmd_ay,cmd_az"
        np.savetxt(temporary, rows, fmt="%.5f", delimiter=",", header=header, comments="")
