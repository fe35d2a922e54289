"""A flight in Gazebo: the tracks from above, and the height and speed over time."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle
from matplotlib.transforms import Affine2D

from hj_safety.gazebo.flight import Flight

_OWN, _OTHER, _AVOIDING = "#1565c0", "#37474f", "#f57c00"
_UNFILTERED, _COLLISION, _SOLID = "#90a4ae", "#d32f2f", "#78909c"
_UNTOUCHED = ("safe", "grounded", "disabled")


def plot_flights(vehicles: list[str], blind: Flight, flight: Flight, path: Path) -> None:
    """Save the flight with the filter, over the one without."""
    figure = Figure(figsize=(11, 6))
    grid = figure.add_gridspec(2, 2)
    above, height, speed = (figure.add_subplot(at) for at in (grid[:, 0], grid[0, 1], grid[1, 1]))
    times, statuses = np.array(flight.encounter.times), np.array(flight.statuses).T
    for track, status in zip(np.swapaxes(flight.encounter.positions, 0, 1), statuses, strict=True):
        off = "disabled" in status
        colour, label = (_OTHER, "intruder") if off else (_OWN, "with the filter")
        changed = ~np.isin(status, _UNTOUCHED)
        level = np.hypot(*np.gradient(track[:, :2], times, axis=0).T)
        for axes, x, y in (
            (above, track[:, 0], track[:, 1]),
            (height, times, track[:, 2]),
            (speed, times, level),
        ):
            axes.plot(
                x,
                np.where(changed, y, np.nan),
                color=_AVOIDING,
                lw=5,
                alpha=0.6,
                label="the filter intervenes",
            )
            axes.plot(x, y, color=colour, lw=1.5, label=label)
        above.plot(*track[0, :2], "o", color=colour, ms=5, label="take-off")
    for name, track in zip(vehicles, np.swapaxes(blind.encounter.positions, 0, 1), strict=True):
        above.plot(*track.T[:2], "--", color=_UNFILTERED, zorder=1, label="without the filter")
        if blind.hit and name in blind.hit:
            above.plot(*track[-1, :2], "x", color=_COLLISION, mew=2.5, ms=8, label="hit without it")
    _draw_obstacles(above, flight)
    above.set_aspect("equal", adjustable="datalim")
    above.set(xlabel="x (m)", ylabel="y (m)")
    height.set(ylabel="height (m)")
    speed.set(xlabel="time (s)", ylabel="level speed (m/s)")
    for axes in (above, height, speed):
        axes.spines["top"].set_visible(False)
        axes.spines["right"].set_visible(False)
        axes.grid(color="#eceff1")
        axes.set_axisbelow(True)
    legend = {
        label: handle for handle, label in zip(*above.get_legend_handles_labels(), strict=True)
    }
    figure.legend(list(legend.values()), list(legend), loc="lower center", ncol=6, frameon=False)
    title = flight.summary().replace("$", r"\$")  # A model's name is no formula.
    figure.suptitle(title[0].upper() + title[1:], x=0.01, ha="left", fontsize=10, fontweight="bold")
    figure.tight_layout(rect=(0, 0.05, 1, 1), w_pad=2)
    figure.savefig(path, dpi=100)


def _draw_obstacles(axes: Axes, flight: Flight) -> None:
    for each in flight.encounter.obstacles:
        x, y = each.half_size[:2]
        shape = Ellipse((0, 0), 2 * x, 2 * y) if each.round else Rectangle((-x, -y), 2 * x, 2 * y)
        place = Affine2D().rotate_deg(math.degrees(each.yaw)).translate(*each.centre[:2])
        shape.set(color=_SOLID, linewidth=0, transform=place + axes.transData)
        axes.add_patch(shape)
