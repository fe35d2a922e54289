"""The distance from analytic boundary points to the computed boundary, against grid spacing."""

import numpy as np
from matplotlib.figure import Figure

from paper.analytic import boundary_points
from paper.distance import by_newton, from_outside
from paper.models import CLOSE_PURSUER, OWN, solve_paper_axis


def measure(nodes: int, resolution: int, other: float) -> dict[str, float]:
    """Return the errors on one grid."""
    axis = solve_paper_axis(nodes, other)
    largest, total, count, stuck = 0.0, 0.0, 0, []
    for states in boundary_points(resolution, other):
        errors = by_newton(axis, states)
        stuck.append(states[np.isnan(errors)])
        errors = np.nan_to_num(errors)
        largest, total = errors.max(initial=largest), total + errors.sum()
        count += len(errors)
    if sum(map(len, stuck)):
        errors = from_outside(axis, np.vstack(stuck))
        largest, total = errors.max(initial=largest), total + errors.sum()
    spacing = axis.grid.spacing[0]
    return {"spacing": spacing, "max_error": largest, "mean_error": total / count, "points": count}


def draw(figure: Figure, quick: bool, resolution: int, other: float) -> list[dict[str, float]]:
    """Draw and return the errors for a pursuer with this acceleration limit."""
    sizes = (21, 41, 81) if quick else (21, 41, 81, 161)
    rows = [measure(nodes, resolution, other) for nodes in sizes]
    spacings = np.array([row["spacing"] for row in rows])
    figure.set_size_inches(5.5, 4.5)
    axes = figure.subplots()
    axes.loglog(spacings, spacings, color="black", label="one spacing")
    axes.loglog(spacings, [row["max_error"] for row in rows], "o-", c="tab:red", label="maximum")
    axes.loglog(spacings, spacings / 10, "--", color="black", label="a tenth of a spacing")
    axes.loglog(spacings, [row["mean_error"] for row in rows], "o-", c="tab:blue", label="mean")
    axes.set_xticks(spacings, [f"{spacing:g}" for spacing in spacings])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="grid spacing", ylabel="distance to the computed boundary")
    axes.set_title(f"{OWN:g} against {other:g} m/s², {rows[0]['points']:,} boundary points")
    axes.legend(loc="lower right")
    return rows


def make(figure: Figure, quick: bool) -> list[dict[str, float]]:
    """Draw and return the errors of the paper's figure."""
    return draw(figure, quick, 41 if quick else 239, CLOSE_PURSUER)
