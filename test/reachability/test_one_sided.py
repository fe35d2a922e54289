"""When max(V+, V-, -r), which the filter's tables give, is the paper's two-sided V_i."""

import numpy as np
import pytest
from games import double_integrator, one_sided_value

from hj_safety.reachability import Grid, Subsystem, solve

RADIUS = 0.5


def distance(velocity, time, acceleration, limit):
    accelerating = np.minimum(time, (limit - velocity) / acceleration)
    return velocity * time + acceleration * accelerating * (time - accelerating / 2)


def both_values(own, other, time):
    """Return the two-sided solution, and the formula as a function of (p, own v, other v)."""

    def limited(axis, acceleration, limit):
        return lambda x: [(-acceleration * (x[axis] > -limit), acceleration * (x[axis] < limit))]

    edges = np.array([14, *(limit if limit < np.inf else 9 for _, limit in (own, other))])
    axis = Subsystem(
        Grid(-edges, edges, [101, 31, 31]),
        dynamics=lambda x, u, d: [x[1] - x[2], u[0], d[0]],
        target=lambda x: abs(x[0]) - RADIUS,
        control=limited(1, *own),
        disturbance=limited(2, *other),
    )

    def formula(p, v, w):
        sides = [
            s * p + distance(s * v, time, *own) - distance(s * w, time, *other) for s in (-1, 1)
        ]
        return np.maximum(np.maximum(*sides), 0) - RADIUS

    return solve(axis, time, dtype=np.float32, threads=1), formula


def excess(solution, formula):
    axes = (
        np.linspace(-6, 6, 61),
        np.linspace(-1, 1, 21) * min(solution.grid.upper[1], 5),
        [-2, 0, 2],
    )
    return solution.region(*axes) - formula(*np.ix_(*axes))


def test_without_speed_limits_the_two_sided_value_converges_to_the_formula():
    p, v = np.linspace(-4, 4, 81), np.linspace(-2, 2, 41)
    formula = np.maximum(*(one_sided_value(side, 1, p[:, None], v, 1.0) for side in (-1, 1)))
    solutions = [solve(double_integrator(nodes=nodes), 1.0) for nodes in (41, 81, 161)]
    for solution in solutions:
        assert np.abs(solution.region(p, v) - formula).max() < solution.grid.spacing[0]


@pytest.mark.parametrize(
    ("own", "other", "state", "margin"),
    [
        # At its limit, the evader slows for 1 s, and can then dodge either way for the last one.
        # That gains (own - other acceleration) / 2 metres, whatever the pursuer does.
        pytest.param((3, 5), (2, np.inf), (-7, 5, 0), 0.5, id="own limit only"),
        pytest.param((4, 5), (2, 3), (-6, 5, 0), 1.0, id="both limits"),
        # It waits at rest, and dodges for the last 2/3 s, which takes it to its limit.
        pytest.param((3, 2), (2, 3), (0, 0, 0), 2 / 9, id="quicker but slower"),
    ],
)
def test_with_speed_limits_the_formula_is_only_a_lower_bound(own, other, state, margin):
    solution, formula = both_values(own, other, 2.0)
    assert excess(solution, formula).min() > -0.05
    assert solution.value(state) >= margin - RADIUS > formula(*state) + 0.2
