"""The figure of `hj-safety verify --fleet`: every trial's clearances, and one trial in full."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from hj_safety.arrays import FloatArray
from hj_safety.simulation.fleet.trial import Flight, Outcome

_COLLISION = "tab:red"
_COLOURS = {"peer": "tab:blue", "wall": "tab:green", "box": "tab:orange"}
_NEAR = 0.1  # m, the least width of the clearances shown


def plot_fleet_trials(outcomes: Sequence[Outcome], closest: Flight, path: Path) -> None:
    """Save the clearances by kind, beside the tracks and clearances of the closest trial."""
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    spread, tracks, margins = figure.subplots(1, 3)
    _draw_spread(spread, outcomes)
    _draw_tracks(tracks, closest)
    _draw_margins(margins, closest)
    figure.savefig(path, dpi=90)


def _draw_spread(axes: Axes, outcomes: Sequence[Outcome]) -> None:
    for kind, colour in _COLOURS.items():
        clearances = np.sort([getattr(outcome, f"{kind}_clearance") for outcome in outcomes])
        if size := np.isfinite(clearances).sum():
            counts = np.unique(np.geomspace(1, size, 400).round().astype(int))
            marker, label = "o" if size < 10 else "", f"to a {kind}"
            axes.step(
                clearances[counts - 1], counts, where="post", c=colour, marker=marker, label=label
            )
    least = np.array([outcome.clearance for outcome in outcomes])
    apart = [o.peer_clearance for o in outcomes if np.isfinite(o.peer_clearance)] or [_NEAR]
    right = 1.1 * max(float(np.quantile(apart, 0.8)), _NEAR)
    left = min(1.1 * least.min(), -0.1 * right)
    axes.axvspan(left, 0, color=_COLLISION, alpha=0.1, linewidth=0)
    axes.set(xlim=(left, right), xlabel="clearance (m)", yscale="log", ylabel="trials this close")
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    broken = sum(outcome.broke_promise for outcome in outcomes)
    failures = f"Collisions: {(least < 0).sum():,}. Broken promises: {broken:,}."
    axes.set_title(f"Trials: {len(outcomes):,}.\n{failures}")
    if axes.lines:
        axes.legend(loc="lower right")


def _draw_tracks(axes: Axes, flight: Flight) -> None:
    count, shared = flight.outcome.vehicles, flight.world.shared[0]
    sizes = flight.world.vehicles["half_size"][:, :2]
    for body, track in enumerate(flight.states[:, :, :2].swapaxes(0, 1)):
        if body >= count and flight.world.strangers["far"][body - count]:
            continue
        colour = f"C{body}" if body < count else "black"
        label = "intruder" if body == flight.states.shape[1] - 1 >= count else None
        axes.plot(*track.T, color=colour, marker="o", markersize=4, markevery=[0], label=label)
        half = sizes[body] if body < count else sizes.min(axis=0)
        # Two of these touch when their vehicles collide.
        axes.add_patch(Rectangle(tuple(track[-1] - half / 2), *half, color=colour, alpha=0.4))
    for lower, upper in flight.world.boxes[:, :, :2]:
        axes.add_patch(Rectangle(tuple(lower), *(upper - lower), color="0.5", alpha=0.4))
    lower, upper = shared["walls"][:, :2]
    if np.isfinite(lower).all():
        axes.add_patch(Rectangle(tuple(lower), *(upper - lower), fill=False, color="0.2"))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"The closest trial from above: seed {flight.outcome.seed}")
    if flight.states.shape[1] > count:
        axes.legend()


def _draw_margins(axes: Axes, flight: Flight) -> None:
    times = np.arange(len(flight.states)) * flight.conditions.tick
    lines = {
        kind: line for kind, line in sampled_clearances(flight).items() if np.isfinite(line).any()
    }
    for kind, clearances in lines.items():
        label = "to an intruder" if kind == "intruder" else f"to a {kind}"
        axes.plot(times, clearances, color=_COLOURS.get(kind, "black"), label=label)
    if flight.outcome.broke_promise:
        axes.axvline(flight.outcome.broken_at, color=_COLLISION, ls=":", label="broken promise")
    axes.axhline(0, color=_COLLISION, linewidth=0.8)
    axes.set(xlabel="time (s)", ylabel="clearance (m)")
    outcome = flight.outcome
    least = min(outcome.clearance, outcome.intruder_clearance, outcome.fault_clearance)
    axes.set_title(f"Its least clearance: {least:.3f} m")
    axes.legend()


def sampled_clearances(flight: Flight) -> dict[str, FloatArray]:
    """Return the fleet's least clearance of each kind at every tick."""
    shared = flight.world.shared[0]
    count, axes = flight.outcome.vehicles, shared["axes"]
    places = flight.states[:, :count, :axes]

    def outside(lower: FloatArray, upper: FloatArray, points: FloatArray) -> FloatArray:
        return np.maximum(lower - points, points - upper).max(axis=2)

    half, nothing = flight.world.vehicles["half_size"][:, :axes], np.full(len(places), np.inf)
    means = [(half[:i] + half[i]) / 2 for i in range(count)]
    peers = [outside(-means[i], means[i], places[:, :i] - places[:, [i]]) for i in range(1, count)]
    boxes = [outside(lower, upper, places) for lower, upper in flight.world.boxes[:, :, :axes]]
    walls = [-outside(shared["walls"][0, :axes], shared["walls"][1, :axes], places)]
    intruders: list[FloatArray] = []
    ticks = np.arange(len(places))[:, None]
    for body, stranger in enumerate(flight.world.strangers, count):
        if not stranger["far"]:
            gaps = outside(-half, half, places - flight.states[:, [body], :axes])
            gaps = np.where(ticks < stranger["vanishes"], gaps, np.inf)
            (boxes if stranger["parked"] else intruders).append(gaps)
    return {
        kind: np.min([nothing, *(part.min(axis=1) for part in parts)], axis=0)
        for kind, parts in (
            ("peer", peers),
            ("wall", walls),
            ("box", boxes),
            ("intruder", intruders),
        )
    }
