"""The demo's figure: tracks, value and interventions, with and without the filter."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hj_safety.demo.flight import Outcome

_OWN, _OTHER, _AVOIDING = "#1565c0", "#37474f", "#f57c00"
_UNFILTERED, _COLLISION, _VALUE = "#9aa5ad", "#d32f2f", "#00897b"


def plot_encounters(outcomes: Sequence[Outcome], path: Path) -> None:
    """Save one column an encounter: the tracks from above, and the margins over time."""
    figure = Figure(figsize=(max(5.4 * len(outcomes), 8.0), 6.6), layout="constrained")
    grid = figure.subplots(2, len(outcomes), squeeze=False, gridspec_kw={"height_ratios": (3, 2)})
    for outcome, tracks, margins in zip(outcomes, *grid, strict=True):
        _draw_tracks(tracks, outcome)
        _draw_margins(margins, outcome)
    for axes in grid.flat:
        axes.spines["top"].set_visible(False)
        axes.spines["right"].set_visible(False)
        axes.grid(color="#eceff1")
        axes.set_axisbelow(True)
    grid[0, 0].legend(loc="best", frameon=False, fontsize=9, ncol=2)
    grid[1, 0].legend(loc="upper center", frameon=False, fontsize=9)
    figure.savefig(path, dpi=110)


def _draw_tracks(axes: Axes, outcome: Outcome) -> None:
    flight, blind = outcome.filtered, outcome.unfiltered
    own, other = flight.own[:, :2], flight.other[:, :2]
    impact = int(np.argmax(blind.clearances < 0)) if blind.clearances.min() < 0 else None
    axes.plot(*own.T, color=_OWN, linewidth=2, label="own vehicle", zorder=3)
    avoiding = np.where(flight.intervening[:, None] > 0, own, np.nan)
    axes.plot(*avoiding.T, "o", color=_AVOIDING, markersize=4, label="filter intervenes", zorder=4)
    axes.plot(*other.T, color=_OTHER, linewidth=1.5, label="other vehicle")
    axes.plot(*blind.own[:impact, :2].T, "--", color=_UNFILTERED, label="without the filter")
    if impact is not None:
        axes.plot(*blind.own[impact, :2], "X", color=_COLLISION, markersize=11, zorder=5)
        axes.plot([], [], "X", color=_COLLISION, markersize=9, label="collision, without it")
    closest, half = int(np.argmin(flight.clearances)), flight.half_size[:2]
    box = Rectangle(tuple(other[closest] - half), *(2 * half), color=_OTHER, alpha=0.2, linewidth=0)
    box.set_label("box at closest approach")
    axes.add_patch(box)
    axes.plot(*own[closest], "o", color="white", markeredgecolor=_OWN, markersize=7, zorder=6)
    for track, colour in ((own, _OWN), (other, _OTHER)):
        axes.plot(*track[0], "o", color=colour, markersize=5)
        arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 16, "shrinkB": 0}
        axes.annotate("", tuple(track[-1]), tuple(track[-4]), arrowprops=arrow)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(outcome.name.capitalize(), loc="left", fontweight="bold")
    axes.set_title(
        f"closest: {flight.closest_approach:.2f} m, unfiltered {blind.closest_approach:.2f} m",
        loc="right",
        fontsize=10,
    )


def _draw_margins(axes: Axes, outcome: Outcome) -> None:
    flight, blind = outcome.filtered, outcome.unfiltered
    times, top = flight.times, 1.05 * min(flight.clearances.max(), 12 * flight.half_size.max())
    bottom = -1.6 * flight.half_size.max()
    axes.axhspan(bottom, 0, color=_COLLISION, alpha=0.08, linewidth=0)
    axes.fill_between(
        times, 0, top * flight.intervening, step="post", color=_AVOIDING, alpha=0.2, linewidth=0
    )
    axes.plot(times, flight.clearances, color=_OWN, linewidth=2, label="distance to the box")
    axes.plot(times, blind.clearances, "--", color=_UNFILTERED, label="without the filter")
    axes.plot(times, flight.values, color=_VALUE, linewidth=1.5, label="certified value")
    axes.set(xlabel="time (s)", ylabel="margin (m)", xlim=(0, times[-1]), ylim=(bottom, top))
