"""The distance, in 4D, from a state to the boundary of the computed set.

Each method finds a point of that boundary, or one beyond it. The nearest can only be nearer, so
it overstates the distance if anything.
"""

import numpy as np
from scipy.spatial import KDTree

from hj_safety.arrays import FloatArray
from hj_safety.reachability import Solution, reconstruct
from paper.models import EDGE


def by_newton(axis: Solution, states: FloatArray) -> FloatArray:
    """Follow the gradient until V = 0 is reached or crossed. Infinite if a few steps fail to."""
    value, spacing = reconstruct([axis, axis]), axis.grid.spacing[0]
    residuals = value.value(states)
    moved, sides, farthest = states.copy(), np.sign(residuals), np.zeros(len(states))
    for _ in range(12):
        active = np.flatnonzero(sides * residuals > 1e-3 * spacing)
        if not active.size:
            break
        before = moved[active]
        gradients = value.gradient(before)
        slopes = np.linalg.norm(gradients, axis=1, keepdims=True) + 1e-12
        lengths = np.clip(residuals[active, None] / slopes, -spacing / 8, spacing / 8)
        moved[active] = np.clip(before - lengths * gradients / slopes, -EDGE, EDGE)
        ends = np.array([before, moved[active]])
        farthest[active] = np.linalg.norm(ends - states[active], axis=2).max(axis=0)
        residuals[active] = value.value(moved[active])
    left = np.maximum(sides * residuals, 0)
    return np.where(left <= 1e-3 * spacing, farthest + left, np.inf)


def by_search(axis: Solution, states: FloatArray) -> FloatArray:
    """Serve the few states where Newton's method is caught in a valley or at the edge."""
    inside = reconstruct([axis, axis]).value(states) <= 0
    distances = np.empty(len(states))
    distances[inside] = _from_inside(axis, states[inside])
    if not inside.all():
        distances[~inside] = _from_outside(axis, states[~inside])
    return distances


def _from_inside(axis: Solution, states: FloatArray) -> FloatArray:
    """Walk both ways along each coordinate until one walk leaves the set."""
    value, least = reconstruct([axis, axis]), np.full(len(states), np.inf)
    directions = np.vstack([np.eye(4), -np.eye(4)])
    for length in np.arange(0, EDGE, axis.grid.spacing[0] / 32):
        active = np.flatnonzero(np.isinf(least))
        if not active.size:
            break
        ends = np.clip(states[active, None] + length * directions, -EDGE, EDGE)
        least[active[(value.value(ends) > 0).any(axis=1)]] = length
    return least


def _from_outside(axis: Solution, states: FloatArray) -> FloatArray:
    """Search the whole set.

    The set is a union over time of products of 2D sets, so the squared distance to it is the least,
    over time, of the sum of two squared 2D distances.
    """
    fine = np.linspace(-EDGE, EDGE, 2 * axis.grid.shape[0] - 1)
    halves, least = states.reshape(-1, 2), np.full(len(states), np.inf)
    for time in np.linspace(0, axis.times[-1], 2 * len(axis.times) - 1):
        values = axis.region(fine, fine, time=time)
        outline = np.vstack([_crossings(values, fine), _crossings(values.T, fine)[:, ::-1]])
        if len(outline):
            gaps = np.where(axis.value(halves, time) > 0, KDTree(outline).query(halves)[0], 0)
            least = np.minimum(least, np.hypot(gaps[::2], gaps[1::2]))
    return least


def _crossings(values: FloatArray, nodes: FloatArray) -> FloatArray:
    """Return where the values pass through 0 along the first axis."""
    i, j = np.nonzero((values[:-1] <= 0) != (values[1:] <= 0))
    fractions = values[i, j] / (values[i, j] - values[i + 1, j])
    return np.c_[nodes[i] + fractions * (nodes[1] - nodes[0]), nodes[j]]
