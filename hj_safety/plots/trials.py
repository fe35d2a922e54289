"""The figure of `hj-safety verify`: every trial's clearance, and the closest trial in full."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from hj_safety.arrays import FloatArray
from hj_safety.simulation.trial import Flight, Outcome

_OWN, _OTHER, _AVOIDING, _COLLISION = "tab:blue", "0.35", "tab:orange", "tab:red"


def plot_trials(groups: Mapping[str, list[Outcome]], closest: Flight, path: Path) -> None:
    """Save the clearances by scenario, beside the tracks and margins of the closest trial."""
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    spread, tracks, margins = figure.subplots(1, 3)
    _draw_clearances(spread, groups)
    _draw_tracks(tracks, closest)
    _draw_margins(margins, closest)
    figure.savefig(path, dpi=90)


def _draw_clearances(axes: Axes, groups: Mapping[str, list[Outcome]]) -> None:
    for scenario, outcomes in groups.items():
        clearances = np.sort([outcome.clearance for outcome in outcomes])
        # A log scale shows single trials at the tight end, so the wide end needs few points.
        counts = np.unique(np.geomspace(1, len(outcomes), 400).round().astype(int))
        marker = "o" if len(outcomes) < 10 else ""
        axes.step(clearances[counts - 1], counts, where="post", marker=marker, label=scenario)
    everything = [outcome for outcomes in groups.values() for outcome in outcomes]
    clearances = np.array([outcome.clearance for outcome in everything])
    right = max(float(np.quantile(clearances, 0.8)), 0.1) * 1.1
    left = min(1.1 * clearances.min(), -0.1 * right)
    axes.axvspan(left, 0, color=_COLLISION, alpha=0.1, linewidth=0)
    axes.set(xlim=(left, right), xlabel="clearance (m)", yscale="log", ylabel="trials this close")
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    collisions = sum(outcome.collided for outcome in everything)
    axes.set_title(f"Trials: {len(everything):,}. Collisions: {collisions:,}.")
    axes.legend(loc="lower right")


def _draw_tracks(axes: Axes, flight: Flight) -> None:
    own, other = flight.states[:, 0, :2], flight.states[:, 1, :2]
    axes.plot(*own.T, color=_OWN, marker="o", markevery=[0], label="own vehicle")
    axes.plot(*other.T, color=_OTHER, marker="o", markevery=[0], label="other vehicle")
    ticks = np.round(flight.decisions[:, 0] / flight.stage.world.tick).astype(int)
    avoiding = own[ticks[flight.decisions[:, 2] > 0]]
    axes.plot(*avoiding.T, ".", color=_AVOIDING, label="filter intervenes")
    nearest, (x, y) = int(np.argmin(_clearances(flight))), flight.stage.world.half_size[:2]
    corner = (other[nearest, 0] - x, other[nearest, 1] - y)
    axes.add_patch(Rectangle(corner, 2 * x, 2 * y, color=_COLLISION, alpha=0.2, label="closest"))
    axes.plot(*own[nearest], "x", color=_COLLISION)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"The closest trial from above: seed {flight.outcome.seed}")
    axes.legend()


def _draw_margins(axes: Axes, flight: Flight) -> None:
    clearances, (times, values, intervening) = _clearances(flight), flight.decisions.T
    axes.plot(np.arange(clearances.size) * flight.stage.world.tick, clearances, label="clearance")
    if np.isfinite(values).any():
        axes.plot(times, values, color="tab:green", label="certified value")
    axes.fill_between(
        *(times, 0, intervening),
        step="post",
        transform=axes.get_xaxis_transform(),
        color=_AVOIDING,
        alpha=0.2,
        linewidth=0,
        label="filter intervenes",
    )
    axes.axhline(0, color=_COLLISION, linewidth=0.8)
    axes.set(xlabel="time (s)", ylabel="m")
    axes.set_title(f"Its least clearance: {flight.outcome.clearance:.3f} m")
    axes.legend()


def _clearances(flight: Flight) -> FloatArray:
    half_size = flight.stage.world.half_size
    offsets = (flight.states[:, 0] - flight.states[:, 1])[:, : half_size.size]
    return (np.abs(offsets) - half_size).max(axis=1)
