"""Solving a reach (see reach.py) with the general solver, and bounding its error."""

import math
from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from hj_safety.arrays import FloatArray
from hj_safety.reachability import Grid, Subsystem, solve
from hj_safety.tables.grid import TableGrid
from hj_safety.tables.reach import Reach

# The value is linear in position, so three nodes hold it exactly. They stand far apart so that
# position does not set the CFL limit.
_POSITION_SPAN = 1e4


def solve_reaches(
    limits: Sequence[tuple[float, float]], grid: TableGrid, progress: bool
) -> dict[tuple[float, float], Reach]:
    """Return the reach for each pair of (max_acceleration, max_speed)."""
    bar = tqdm(limits, desc="Solving", unit="table", disable=not progress)
    return {pair: solve_reach(*pair, grid) for pair in bar}


def solve_reach(max_acceleration: float, max_speed: float, grid: TableGrid) -> Reach:
    """Solve the double integrator that maximises its final position, within its limits."""
    lowest, highest = grid.velocity_span(max_acceleration, max_speed)
    nodes = Grid([-_POSITION_SPAN, lowest], [_POSITION_SPAN, highest], [3, grid.velocity_points])
    vehicle = Subsystem(
        nodes,
        dynamics=lambda state, control, _: [state[1], control[0]],
        target=lambda state: state[0],
        control=lambda state: [
            (-max_acceleration, np.where(state[1] >= max_speed, 0.0, max_acceleration))
        ],
    )
    values = solve(vehicle, grid.times, dtype=np.float64).values[:, 1].T.copy()
    velocities = np.asarray(nodes.axes[1], dtype=np.float64)
    exact = _exact_reach(max_acceleration, max_speed, velocities[:, None], grid.times)
    # The reach's second derivative by velocity is 1 / max_acceleration near a limit, else 0.
    chord = (velocities[1] - velocities[0]) ** 2 / (8 * max_acceleration)
    error = np.abs(values - exact).max() + (chord if math.isfinite(max_speed) else 0.0)
    return Reach(velocities, values, float(error))


def _exact_reach(
    max_acceleration: float, max_speed: float, velocity: FloatArray, time: FloatArray
) -> FloatArray:
    """Return the closed form, which serves only to measure the solver's error."""
    accelerating = np.minimum(time, (max_speed - velocity) / max_acceleration)
    reach: FloatArray = velocity * time + max_acceleration * accelerating * (
        time - accelerating / 2
    )
    return reach
