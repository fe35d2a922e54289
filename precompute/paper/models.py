"""The paper's two quadrotor models, with the numbers of the shipped problem files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hj_safety import Problem
from hj_safety.reachability import Grid, Solution, Subsystem, ValueFunction, reconstruct, solve

FOUR_D = Problem.load(Path(__file__).parents[1] / "paper_4d.yaml")
SIX_D = Problem.load(Path(__file__).parents[1] / "paper_6d.yaml")

OWN, WEAK_PURSUER = FOUR_D.own.max_acceleration[0], FOUR_D.other.max_acceleration[0]
# Against the problem file's pursuer the set stops growing at 1 s. Against this one, in m/s², it
# is still growing at the paper's 1.5 s.
CLOSE_PURSUER = 2.5
RADIUS, HORIZON = FOUR_D.collision_half_size[0], FOUR_D.horizon
EDGE = 5.0  # the paper's domain is [-5, 5] in each dimension


def relative_axis(grid: Grid, target: Callable[[Any], Any], other: float) -> Subsystem:
    """Return one axis of the 4D model, in (position, velocity), with a target on position."""
    return Subsystem(
        grid,
        dynamics=lambda x, u, d: [x[1], u[0] - d[0]],
        target=lambda x: target(x[0]),
        control=[(-OWN, OWN)],
        disturbance=[(-other, other)],
    )


def paper_axis(nodes: int, other: float = CLOSE_PURSUER) -> Subsystem:
    """Return either axis of the paper's 4D example, with this many nodes a dimension."""
    grid = Grid([-EDGE] * 2, [EDGE] * 2, [nodes] * 2)
    return relative_axis(grid, lambda position: np.abs(position) - RADIUS, other)


def solve_paper_axis(nodes: int, other: float = CLOSE_PURSUER) -> Solution:
    """Solve that axis, with time slices refined along with the grid."""
    return solve(paper_axis(nodes, other), np.linspace(0, HORIZON, nodes))


def six_d_collision(fineness: int) -> ValueFunction:
    """Return the 6D model's collision value. An axis is (position, velocity, own velocity).

    The speed limit bounds the control, so that the collision set knows of it.
    """
    own, other = SIX_D.own.max_acceleration[0], SIX_D.other.max_acceleration[0]
    limit = SIX_D.own.max_speed[0]
    axis = Subsystem(
        Grid([-20, -10, -limit], [20, 10, limit], [n * fineness + 1 for n in (100, 20, 20)]),
        dynamics=lambda x, u, d: [x[1], u[0] - d[0], u[0]],
        target=lambda x: np.abs(x[0]) - SIX_D.collision_half_size[0],
        control=lambda x: [(np.where(x[2] <= -limit, 0, -own), np.where(x[2] >= limit, 0, own))],
        disturbance=[(-other, other)],
    )
    solution = solve(axis, np.linspace(0, SIX_D.horizon, 61), dtype=np.float32)
    return reconstruct([solution, solution])


def over_speed() -> Solution:
    """Return the reachable set of the paper's second target, on one own velocity."""
    own, limit = SIX_D.own.max_acceleration[0], SIX_D.own.max_speed[0]
    velocity = Subsystem(
        Grid([-limit - 1], [limit + 1], [121]),
        dynamics=lambda x, u, d: [u[0]],
        target=lambda x: limit - np.abs(x[0]),
        control=[(-own, own)],
    )
    return solve(velocity, SIX_D.horizon, tube=True)
