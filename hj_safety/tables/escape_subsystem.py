"""Solving an escape (see escape.py) with the general solver, and bounding its error."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.reachability import Grid, Subsystem, solve
from hj_safety.tables.escape import ACCELERATIONS, VELOCITIES, Escape
from hj_safety.tables.grid import PADDING, POSITION_SPAN, UNLIMITED_SPAN
from hj_safety.tables.response import SHORTEST_RISE, Response

# The vehicle drifts off the grid's low end, so the solver gets this many more velocities there.
_SPARE_VELOCITIES = 24


def solve_escape(response: Response, times: FloatArray) -> Escape:
    """Solve for the least final position, at these times after a decision."""
    to_go, each = np.unique(np.maximum(times - response.delay, 0.0), return_inverse=True)
    velocities = np.linspace(*_velocity_span(response, float(times[-1])), VELOCITIES)
    values = _solve_pde(response, velocities, to_go)
    errors = _errors(response, velocities, values, to_go)
    shape = VELOCITIES, ACCELERATIONS, len(times)
    return Escape(velocities, np.broadcast_to(values[..., each], shape).copy(), errors[each])


def _velocity_span(response: Response, duration: float) -> tuple[float, float]:
    """Return the velocities (m/s) that need a table.

    Below them the filter takes the whole difference in velocity as lost for good. That is exact
    where neither drag nor the speed law comes into play, and on the safe side elsewhere.
    """
    if math.isinf(response.cruise):
        return -UNLIMITED_SPAN, UNLIMITED_SPAN
    limit = response.acceleration
    free_below = min(response.cruise - limit * response.settling, 0.0) - PADDING * limit * duration
    fastest = PADDING * response.speed + 2 * limit * response.lateness
    return max(free_below, -fastest), response.cruise


def _solve_pde(response: Response, velocities: FloatArray, to_go: FloatArray) -> FloatArray:
    """Return `values[velocity, acceleration, time]`. An instant vehicle has one acceleration."""
    limit, wind = response.acceleration, response.disturbance
    lowest = velocities[0] - _SPARE_VELOCITIES * (velocities[1] - velocities[0])
    lower, upper = [-POSITION_SPAN, lowest, -limit], [POSITION_SPAN, velocities[-1], limit]
    shape = [3, VELOCITIES + _SPARE_VELOCITIES, ACCELERATIONS]
    states = 2 if response.instant else 3

    def dynamics(x: Sequence[Any], _: Sequence[Any], d: Sequence[Any]) -> list[Any]:
        command, against = response.speed_law(x[1]), d[0] - d[1] * x[1]
        if response.instant:
            return [x[1], response.delivered(command) + against]
        # The worst lag is the longest while the acceleration rises, and none while it falls.
        thrust = response.delivered(np.minimum(x[2], command))
        return [x[1], thrust + against, response.slowest_rise(command - x[2])]

    vehicle = Subsystem(
        Grid(lower[:states], upper[:states], shape[:states]),
        dynamics=dynamics,
        target=lambda x: x[0],
        disturbance=[(-wind, wind), (0.0, response.drag)],
    )
    values = solve(vehicle, to_go, dtype=np.float64).values[:, 1, _SPARE_VELOCITIES:]
    return np.moveaxis(values.reshape(len(to_go), VELOCITIES, -1), 0, -1)


def _errors(
    response: Response, velocities: FloatArray, values: FloatArray, to_go: FloatArray
) -> FloatArray:
    """Return by how much the table can be too high at each time, from flights at half its spacing.

    Between those flights, the truth sags below their chord by an eighth of its second difference.
    """
    table = _halve(_halve(values, 0), 1)
    accelerations = np.linspace(-response.acceleration, response.acceleration, table.shape[1])
    flown = _fly(response, *np.meshgrid(_halve(velocities, 0), accelerations, indexing="ij"), to_go)
    errors: FloatArray = (table - flown).max(axis=(0, 1), initial=0.0)
    for axis in range(2):
        errors += np.diff(flown, 2, axis).max(axis=(0, 1), initial=0.0) / 8
    return errors


def _halve(values: FloatArray, axis: int) -> FloatArray:
    """Return the values with the mean of each two neighbours between them."""
    doubled = np.repeat(values, 2, axis)
    return (np.delete(doubled, 0, axis) + np.delete(doubled, -1, axis)) / 2


def _fly(
    response: Response, velocity: FloatArray, acceleration: FloatArray, to_go: FloatArray
) -> FloatArray:
    """Integrate the same vehicle at its worst parameters, by the midpoint rule."""

    def rates(velocity: FloatArray, acceleration: FloatArray) -> tuple[FloatArray, FloatArray]:
        command = response.speed_law(velocity)
        thrust = command if response.instant else np.minimum(acceleration, command)
        dragged = response.drag * np.maximum(velocity, 0.0)
        net = response.delivered(thrust) - dragged - response.disturbance
        return net, response.slowest_rise(command - acceleration)

    longest = response.settling / 30
    if not response.instant:
        longest = min(longest, (response.lag or SHORTEST_RISE) / 4)
    position, positions = np.zeros_like(velocity), []
    for interval in np.diff(to_go, prepend=0.0):
        steps = math.ceil(interval / longest)
        for _ in range(steps):
            step = interval / steps
            net, jerk = rates(velocity, acceleration)
            halfway = velocity + net * step / 2
            net, jerk = rates(halfway, acceleration + jerk * step / 2)
            position = position + halfway * step
            velocity, acceleration = velocity + net * step, acceleration + jerk * step
        positions.append(position)
    return np.stack(positions, axis=-1)
