"""Slices of the 6D reachable set, with the evader at rest and near its speed limit."""

import numpy as np
from matplotlib.figure import Figure

from hj_safety.reachability import union
from paper.drawing import draw_boundary, draw_box, legend_below
from paper.models import SIX_D, over_speed, six_d_collision

VELOCITIES = [(0.0, 0.0), (3.0, 0.0), (-1.0, 2.0), (-2.0, -1.5)]
NEAR_LIMIT = 4.5  # m/s on both axes


def make(figure: Figure, quick: bool) -> list[dict[str, object]]:
    """Draw the slices, and return their areas and how much of one lies outside the other."""
    speed = over_speed()
    value = union([six_d_collision(1 if quick else 2), (speed, [2]), (speed, [5])])
    positions, spacing = np.linspace(-8, 8, 321, retstep=True)
    figure.set_size_inches(12, 3.9)
    figure.suptitle(f"The 6D reachable set at t = {SIX_D.horizon:g} s")
    panels, rows = figure.subplots(1, len(VELOCITIES)), []
    for (vx, vy), axes in zip(VELOCITIES, panels, strict=True):
        resting, fast = (
            value.region(positions, vx, own, positions, vy, own) for own in (0.0, NEAR_LIMIT)
        )
        draw_box(axes, SIX_D.collision_half_size)
        label = f"own velocity ({NEAR_LIMIT}, {NEAR_LIMIT}) m/s"
        draw_boundary(axes, positions, positions, fast, label, "tab:blue", "-")
        draw_boundary(axes, positions, positions, resting, "at rest", "tab:red", "--")
        axes.set(xlabel="relative x (m)", ylabel="relative y (m)")
        axes.set_title(f"relative velocity ({vx:g}, {vy:g}) m/s", fontsize="medium")
        rows.append(
            {
                "relative_velocity": [vx, vy],
                "area_at_rest": np.sum(resting <= 0) * spacing**2,
                "area_near_limit": np.sum(fast <= 0) * spacing**2,
                # Containment makes this 0: the fast evader's best value within the other set.
                "containment_error": max(fast[resting <= 0].max(), 0.0),
            }
        )
    legend_below(panels[0])
    return rows
