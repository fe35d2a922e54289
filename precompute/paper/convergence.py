"""The distance from analytic boundary points to the computed boundary, against grid spacing."""

import numpy as np
from matplotlib.figure import Figure

from paper.analytic import boundary_points
from paper.distance import by_newton, by_search
from paper.models import CLOSE_PURSUER, OWN, solve_paper_axis


def measure(nodes: int, resolution: int, other: float) -> dict[str, float]:
    """Return the errors on one grid."""
    axis = solve_paper_axis(nodes, other)
    spacing = axis.grid.spacing[0]
    largest, total, count, far_states, far_errors = 0.0, 0.0, 0, [], []
    for states in boundary_points(resolution, other):
        errors = by_newton(axis, states)
        # Newton's path is longer than the distance, so the worst points get a second look.
        near = errors < 0.8 * spacing
        far_states.append(states[~near])
        far_errors.append(errors[~near])
        largest, total = errors[near].max(initial=largest), total + errors[near].sum()
        count += len(errors)
    errors = np.minimum(np.concatenate(far_errors), by_search(axis, np.vstack(far_states)))
    largest, total = errors.max(initial=largest), total + errors.sum()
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
    return draw(figure, quick, 41 if quick else 241, CLOSE_PURSUER)
