"""Slices of the 4D reachable set by three methods, and a zoom on each."""

import numpy as np
from matplotlib.figure import Figure

from hj_safety.reachability import full_system, reconstruct, solve
from paper.analytic import outline
from paper.drawing import draw_boundary, draw_box, legend_below
from paper.models import CLOSE_PURSUER, EDGE, FOUR_D, HORIZON, paper_axis, solve_paper_axis

VELOCITIES = [(2.0, 0.0), (2.0, 1.5), (-2.5, 2.0), (-1.0, -2.5)]
_ZOOM = 0.6  # m on each side of the set's tip, where the errors are largest


def make(figure: Figure, quick: bool) -> dict[str, int]:
    """Draw the slices above their zooms, and return the grid size."""
    nodes = 25 if quick else 51
    axis = solve_paper_axis(nodes)
    full = solve(full_system([paper_axis(nodes)] * 2), HORIZON, tube=True, dtype=np.float32)
    methods = [
        (full, f"full 4D, {nodes} nodes", "tab:green", "-"),
        (reconstruct([axis, axis]), f"decoupled, {nodes} nodes", "tab:blue", "--"),
    ]
    figure.set_size_inches(12, 6.8)
    figure.suptitle(f"The 4D reachable set at t = {HORIZON} s, and a zoom on each slice's tip")
    columns = figure.subplots(2, len(VELOCITIES)).T
    positions = np.linspace(-EDGE, EDGE, 401)
    for (vx, vy), (whole, zoom) in zip(VELOCITIES, columns, strict=True):
        exact = outline(vx, vy, CLOSE_PURSUER)
        for axes in (whole, zoom):
            draw_box(axes, FOUR_D.collision_half_size)
            axes.plot(*exact.T, color="black", linewidth=0.8, label="analytic")
            axes.set(xlabel="relative x (m)", ylabel="relative y (m)")
        for value, *style in methods:
            values = value.region(positions, vx, positions, vy)
            for axes in (whole, zoom):
                draw_boundary(axes, positions, positions, values, *style)
        whole.set(xlim=(-EDGE, EDGE), ylim=(-EDGE, EDGE))
        whole.set_title(f"relative velocity ({vx:g}, {vy:g}) m/s", fontsize="medium")
        x, y = 0.92 * exact[np.argmin(exact @ (vx, vy))]
        zoom.set(xlim=(x - _ZOOM, x + _ZOOM), ylim=(y - _ZOOM, y + _ZOOM))
    legend_below(columns[0, 0])
    return {"nodes": nodes}
