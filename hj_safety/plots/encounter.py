"""The demo's figure: tracks, promises and interventions, with and without the filter."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hj_safety.arrays import FloatArray
from hj_safety.demo.flight import PERIOD, Flight, Outcome
from hj_safety.demo.swap import Swap, SwapFlight

_OWN, _OTHER, _AVOIDING = "#1565c0", "#37474f", "#f57c00"
_UNFILTERED, _COLLISION, _PROMISE = "#90a4ae", "#d32f2f", "#00897b"
_BEFORE, _AFTER = 1.0, 2.0  # s of track drawn around the interventions
_LEGEND_HEIGHT = 0.6  # inches
_CERTIFIED = ("safe", "limited", "fence", "avoiding")


def plot_encounters(outcomes: Sequence[Outcome], swap: Swap | None, path: Path) -> None:
    """Save one column a flight: the tracks from above, and below them the margins over time."""
    columns, height = len(outcomes) + (swap is not None), _LEGEND_HEIGHT + 6.4
    figure = Figure(figsize=(max(4.2 * columns, 11), height))
    grid = figure.subplots(2, columns, squeeze=False, gridspec_kw={"height_ratios": (5, 3)})
    for outcome, (tracks, margins) in zip(outcomes, grid.T, strict=False):
        _draw_tracks(tracks, outcome)
        _draw_margins(margins, outcome.filtered, outcome.unfiltered)
    if swap:
        _draw_swap(grid[0, -1], swap)
        _draw_margins(grid[1, -1], swap.filtered, swap.unfiltered)
    legend: dict[str, Artist] = {}
    for axes in grid.flat:
        axes.spines["top"].set_visible(False)
        axes.spines["right"].set_visible(False)
        axes.grid(color="#eceff1")
        axes.set_axisbelow(True)
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    figure.legend(list(legend.values()), list(legend), loc="lower center", ncol=4, frameon=False)
    figure.tight_layout(rect=(0, _LEGEND_HEIGHT / height, 1, 1), w_pad=2)
    figure.savefig(path, dpi=110)


def _draw_tracks(axes: Axes, outcome: Outcome) -> None:
    flight, blind = outcome.filtered, outcome.unfiltered
    closest, impact = int(np.argmin(flight.clearances)), _impact(blind)
    eventful = [closest, *np.flatnonzero(flight.intervening)]
    first = max(min(eventful) - round(_BEFORE / PERIOD), 0)
    shown = slice(first, max(eventful) + round(_AFTER / PERIOD))
    own, other = flight.own[:, :2], flight.other[:, :2]
    for track, colour, label in ((own, _OWN, "own vehicle"), (other, _OTHER, "other vehicle")):
        _draw_track(axes, track[shown], colour, 2.2 if track is own else 1.3, label)
    avoiding = own[flight.intervening > 0]
    axes.plot(*avoiding.T, "o", color=_AVOIDING, markersize=4.5, label="filter intervenes")
    half = flight.half_size[:2]
    box = Rectangle(tuple(other[closest] - half), *(2 * half), color=_OTHER, alpha=0.2, linewidth=0)
    box.set_label("collision box at the closest approach")
    axes.add_patch(box)
    axes.plot(*other[closest], "o", *own[closest], "o", color=_OTHER, mfc="white", markersize=6)
    axes.plot(*blind.own[first:impact, :2].T, "--", color=_UNFILTERED, label="without the filter")
    if impact is not None:
        where = blind.own[impact, :2]
        axes.plot(
            *where, "x", color=_COLLISION, mew=2.5, markersize=8, label="collision without it"
        )
    _from_above(axes, outcome.name.capitalize())


def _draw_swap(axes: Axes, swap: Swap) -> None:
    flight, blind, impact = swap.filtered, swap.unfiltered, _impact(swap.unfiltered)
    places = flight.states[:, :, :2]
    axes.plot(*blind.states[:impact, :, :2].T.swapaxes(1, 2), "--", color=_UNFILTERED)
    for track in places.swapaxes(0, 1):
        _draw_track(axes, track, _OWN, 1.3)
    axes.plot(*places[flight.intervening > 0].T, "o", color=_AVOIDING, markersize=2)
    if impact is not None:
        axes.plot(*blind.states[impact, :, :2].mean(axis=0), "x", color=_COLLISION, mew=2.5, ms=8)
    _from_above(axes, f"Swap of {places.shape[1]} peers")


def _draw_track(axes: Axes, track: FloatArray, colour: str, width: float, label: str = "") -> None:
    axes.plot(*track.T, color=colour, linewidth=width, label=label)
    axes.plot(*track[0], "o", color=colour, markersize=5)
    arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 18, "shrinkB": 0}
    axes.annotate("", tuple(track[-1]), tuple(track[-2]), arrowprops=arrow)


def _from_above(axes: Axes, title: str) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"{title}, from above", loc="left", fontweight="bold")


def _draw_margins(axes: Axes, flight: Flight | SwapFlight, blind: Flight | SwapFlight) -> None:
    times, size, impact = flight.times, flight.half_size.max(), _impact(blind)
    bottom, top = -size, min(1.05 * flight.clearances.max(), 8 * size)
    axes.axhspan(bottom, 0, color=_COLLISION, alpha=0.07, linewidth=0)
    anyone = flight.intervening.reshape(len(times), -1).max(axis=1)
    axes.fill_between(times, 0, top * anyone, step="post", color=_AVOIDING, alpha=0.22, linewidth=0)
    certified = np.isin(flight.statuses, _CERTIFIED).reshape(len(times), -1).all(axis=1)
    label = "certified: the blue curve stays above this"
    axes.plot(times, np.where(certified, 0, np.nan), color=_PROMISE, linewidth=3, label=label)
    axes.plot(blind.times[:impact], blind.clearances[:impact], "--", color=_UNFILTERED)
    axes.plot(times, flight.clearances, color=_OWN, linewidth=2.2)
    if impact is not None:
        axes.plot(blind.times[impact], 0, "x", color=_COLLISION, mew=2.5, markersize=8)
    axes.set(xlabel="time (s)", ylabel="outside the box (m)")
    axes.set(xlim=(0, times[-1]), ylim=(bottom, top))
    axes.set_title(f"Least clearance {flight.least_clearance:.2f} m", loc="left")


def _impact(flight: Flight | SwapFlight) -> int | None:
    """Return the first row inside the collision box, if there is one."""
    inside = flight.clearances < 0
    return int(np.argmax(inside)) if inside.any() else None
