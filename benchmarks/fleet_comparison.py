"""Our filter beside three other methods: the same flights of Crazyflies, on the same plant."""

import math
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from fleet_flights import (
    LAYOUTS,
    PATIENCE,
    SITES,
    Board,
    Layout,
    Result,
    fly_layout,
    heading,
    row,
)
from fleet_rivals import Barrier, Orca, Voronoi

from hj_safety import Fence, Problem, Tables
from hj_safety.simulation.fleet.crew import Crew
from hj_safety.simulation.fleet.scripted import unfiltered

SITE = SITES["crazyflie"]
# The other methods know no walls, so there are none.
FLOOR_AND_CEILING = Fence((-math.inf, -math.inf, 0), (math.inf, math.inf, SITE.ceiling))
COUNTS = (2, 4, 8, 16, 32, 64, 128, 256)
LARGEST_CIRCLE = 32  # Its radius, and so the time across, grows with the count.
# What `--tune 80` finds. The barrier's was found with limits of 3.5 m/s² and 0.19 s of lag.
TUNED = {
    "ORCA": Orca(size=1.77, turn=0.21, horizon=0.44, gain=4.33, lead=0.4),
    "Voronoi cells": Voronoi(size=1.95, turn=1.14, lead=0.51, approach=8.0, gain=3.67),
    "barrier QP": Barrier(size=2.25, turn=0.79, braking=0.23, rate=3.15, lead=0.03),
}
TUNING_FLIGHTS = (
    *(("circle", count, seed) for count, seed in ((16, 501), (8, 0), (4, 502), (2, 0), (16, 503))),
    *(("random", count, 504 + seed) for seed, count in enumerate((16, 16, 16, 8, 8, 4, 32))),
    ("circle", 32, 511),
)


def compare(tables: Tables, counts: Sequence[int], seeds: range, smooth: bool) -> bool:
    """Print the tables. Return whether we alone never collide, within 1.2x of the quickest."""
    crew = Crew(tables, FLOOR_AND_CEILING, smooth)
    methods: dict[str, Board] = {"hj_safety": crew.board, **TUNED}
    columns = ("method", "collide", "arrive", "time over unfiltered", "least clearance", "climb")
    heading("crazyflie: beside other methods", "vehicles", *columns, "a decision")
    for board in methods.values():  # Compiling is no part of a decision.
        _fly(tables.problem, LAYOUTS["circle"](SITE, 2, 1), board)
    totals: dict[str, list[tuple[Result, float]]] = {name: [] for name in methods}
    for count in counts:
        kinds = ("circle", "random") if count <= LARGEST_CIRCLE else ("random",)
        # Large fleets fly fewer seeds: each flight holds many more encounters.
        flown = seeds[: math.ceil(len(seeds) * min(1, 32 / count))]
        layouts = [LAYOUTS[kind](SITE, count, seed) for kind in kinds for seed in flown]
        free = [_fly(tables.problem, layout, unfiltered).time for layout in layouts]
        for name, board in methods.items():
            results = [_fly(tables.problem, layout, board) for layout in layouts]
            flights = [(result, result.time / t) for result, t in zip(results, free, strict=True)]
            cost = np.mean([result.cost for result in results])
            row(count, name, *_figures(flights), f"{1e6 * cost:.1f} µs")
            totals[name] += flights
    for name, flights in totals.items():
        row("all", name, *_figures(flights), "")
    clean = [name for name, flights in totals.items() if not any(r.collided for r, _ in flights)]
    times = {name: np.median([ratio for _, ratio in flights]) for name, flights in totals.items()}
    behind = times["hj_safety"] / min(times.values())
    print(f"\nNo collision: {', '.join(clean) or 'none'}. We take {behind:.2f}x the quickest.")
    return clean == ["hj_safety"] and behind <= 1.2


def tune(problem: Problem, settings: int) -> None:
    """Print each method's best setting: the fewest collisions, then the least time to arrive.

    Half of the settings are drawn from the whole range, and the rest around the best so far.
    """
    layouts = [LAYOUTS[kind](SITE, count, seed) for kind, count, seed in TUNING_FLIGHTS]
    free = [_fly(problem, layout, unfiltered).time for layout in layouts]
    for name, method in TUNED.items():
        rng, (low, high) = np.random.default_rng(0), np.log(method.RANGES).T
        best, best_score = method, (math.inf, math.inf)
        for attempt in range(settings):
            near = np.log(astuple(best)) + (high - low) * rng.normal(0, 0.1, len(low))
            drawn = rng.uniform(low, high) if attempt < settings / 2 else near.clip(low, high)
            setting, collisions, total = type(method)(*np.exp(drawn).round(2).tolist()), 0, 0.0
            for layout, time in zip(layouts, free, strict=True):
                result = _fly(problem, layout, setting)
                collisions += result.collided
                total += min(result.time, _patience(layout)) / time
                if (collisions, total) >= best_score:
                    break
            else:
                best, best_score = setting, (collisions, total)
        mean = best_score[1] / len(layouts)
        print(f"{name}: {best}: {best_score[0]} collide, mean time {mean:.2f}x", flush=True)


def _patience(layout: Layout) -> float:
    """Return `PATIENCE`, stretched as the site is for a large fleet."""
    return PATIENCE * math.sqrt(max(1, len(layout.starts) / 16))


def _fly(problem: Problem, layout: Layout, board: Board) -> Result:
    return fly_layout(problem, FLOOR_AND_CEILING, layout, board, _patience(layout))


def _figures(flights: list[tuple[Result, float]]) -> list[str]:
    results, ratios = zip(*flights, strict=True)
    return [
        str(sum(result.collided for result in results)),
        f"{np.isfinite(ratios).sum()} of {len(results)}",
        f"{np.median(ratios):.2f}x",
        f"{min(result.clearance for result in results):.3f} m",
        f"{max(result.climb for result in results):.2f} m",
    ]
