"""A figure that the paper lacks: for an oblong box, its value calls a lost state safe."""

import numpy as np
from matplotlib.figure import Figure

from hj_safety.arrays import FloatArray
from hj_safety.reachability import Grid, Solution, full_system, reconstruct, solve
from paper.drawing import draw_boundary, draw_box, legend_below
from paper.models import WEAK_PURSUER, relative_axis

HALF_SIZE, HORIZON = (0.5, 2.0), 2.0
POSITION, VELOCITY = (-5.0, 0.0), (5.0, 0.0)


def _grids(x_fineness: int, y_fineness: int) -> tuple[Grid, Grid]:
    return (
        Grid([-9, -1], [3, 7], [24 * x_fineness + 1, 8 * x_fineness + 1]),
        Grid([-4, -4], [4, 4], [8 * y_fineness + 1, 8 * y_fineness + 1]),
    )


def _solve_axis(grid: Grid, radius: float, side: int = 0) -> Solution:
    """Solve for passing on one side of the box, or on either if `side` is 0."""
    axis = relative_axis(grid, lambda p: (side * p if side else np.abs(p)) - radius, WEAK_PURSUER)
    return solve(axis, np.linspace(0, HORIZON, 321), dtype=np.float32)


def three_values(x: FloatArray, y: FloatArray, quick: bool) -> dict[str, FloatArray]:
    """Return the paper's, the full and the certified value over the relative positions."""
    region = (x, VELOCITY[0], y, VELOCITY[1])
    x_axis, y_axis = zip(_grids(8, 8) if quick else _grids(16, 16), HALF_SIZE, strict=True)
    paper = reconstruct([_solve_axis(*x_axis), _solve_axis(*y_axis)])
    sides = [[_solve_axis(*axis, side) for side in (-1, 1)] for axis in (x_axis, y_axis)]
    manoeuvres = [reconstruct([along, across]) for along in sides[0] for across in sides[1]]
    whole = full_system(
        relative_axis(grid, lambda p, radius=radius: np.abs(p) - radius, WEAK_PURSUER)
        for grid, radius in zip(_grids(2, 2) if quick else _grids(4, 4), HALF_SIZE, strict=True)
    )
    return {
        "paper": paper.region(*region),
        "full": solve(whole, HORIZON, tube=True, dtype=np.float32).region(*region),
        "certified": np.max([manoeuvre.region(*region) for manoeuvre in manoeuvres], axis=0),
    }


def make(figure: Figure, quick: bool) -> dict[str, float]:
    """Draw the three, and return their values at the worked example's state."""
    x, y = np.linspace(-9, 2, 221), np.linspace(-3, 3, 121)
    values = three_values(x, y, quick)
    i, j = np.abs(x - POSITION[0]).argmin(), np.abs(y - POSITION[1]).argmin()
    figure.set_size_inches(12, 4.4)
    figure.suptitle(f"Half-sizes {HALF_SIZE} m, relative velocity {VELOCITY} m/s")
    plane, line = figure.subplots(1, 2)
    draw_box(plane, HALF_SIZE)
    styles = {
        "paper": ("the paper's reconstruction", "tab:red", "-"),
        "full": ("full 4D solve", "tab:green", "-"),
        "certified": ("certified value", "tab:blue", "--"),
    }
    for name, (label, colour, style) in styles.items():
        draw_boundary(plane, x, y, values[name], label, colour, style)
        line.plot(x, values[name][:, j], color=colour, linestyle=style)
        line.plot(x[i], values[name][i, j], "x", color=colour)
    plane.plot(*POSITION, "x", color="black", label="the worked example")
    plane.set(xlabel="relative x (m)", ylabel="relative y (m)", title="Boundaries")
    line.axhline(0, color="black", linewidth=0.8)
    line.set(xlabel="relative x (m)", ylabel="value (m)", title="Values along y = 0")
    legend_below(plane)
    return {name: array[i, j] for name, array in values.items()}
