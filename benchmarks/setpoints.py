"""A fleet in one process: how little its filter disturbs, and that it holds. Exits 1 on a miss.

The plans are Crazyswarm's and Crazyswarm2's, which are not in this repository: give their folder.
"""

import argparse
import functools
import itertools
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from fleet_flights import ARRIVED, LAYOUTS, PATIENCE, SITES, heading, row

from hj_safety import FleetFilter, Tables
from hj_safety.arrays import FloatArray
from hj_safety.filter.flown_fleet import FlownFleet
from hj_safety.locations import share_directory
from hj_safety.platforms.full_states import FullState, FullStates
from hj_safety.platforms.polynomials import Flight, Pieces
from hj_safety.rehearsal.crazyflies import Firmware
from hj_safety.rehearsal.flight import PERIOD, alone, rehearse, sample
from hj_safety.rehearsal.ramming import ERROR, Plant, Ramming
from hj_safety.simulation.fleet.scripted import grid
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.workers import fly_seeds
from hj_safety.tables import load_tables

SITE = SITES["crazyflie"]
POSITION_ERROR = 0.01  # m, as in config/crazyswarm2.yaml


@functools.cache
def crazyflie() -> Tables:
    return load_tables(share_directory() / "precompute" / "crazyflie.yaml")


def on_a_grid(pieces: Pieces) -> list[Flight]:
    flights = [Flight(pieces, 0.0) for _ in range(9)]
    for flight, start in zip(flights, grid(0.5, 1.0), strict=True):
        flight.begin_at(start)
    return flights


def least_clearance(places: FloatArray) -> float:
    size = np.array(crazyflie().problem.collision_half_size)
    pairs = itertools.combinations(range(places.shape[1]), 2)
    return min(clearance(places[:, one] - places[:, two], size) for one, two in pairs)


def plans(arguments: argparse.Namespace) -> bool:
    """Published plans fly as they do alone, or at least arrive."""
    folder, guard = (
        arguments.plans,
        FleetFilter(crazyflie(), None, ERROR, position_error=POSITION_ERROR),
    )
    # A piece from rest to rest peaks at 35/16 of its mean speed.
    dash = Pieces.to_rest(np.zeros((3, 4)), (3.2, 2.4, 0, 0), 35 / 16 * 4 / 2)
    flights = {"that grid, straight at 2 m/s": (on_a_grid(dash), 0.03)}
    if folder:
        eight = Pieces.read(folder / "figure8.csv")
        flights = {"figure8 on a 3 x 3 grid at 0.5 m": (on_a_grid(eight), 0.03)} | flights
        for name, target in (("crossing4", 0.03), ("sequence", 0.2), ("swap6", np.inf)):
            paths = sorted((folder / name).glob("*.csv"))
            flights[name] = [Flight(Pieces.read(path), 0.0) for path in paths], target
    columns = ("plan", "from itself alone", "from its plan", "at the end", "least clearance")
    heading("the furthest that a setpoint is moved (m)", *columns)
    met = True
    for name, (fleet, target) in flights.items():
        planned = sample(fleet, 5.0)
        flown = rehearse(guard, planned).flown[..., :3]
        moved, off = (
            np.linalg.norm(flown - each[..., :3], axis=2)
            for each in (alone(guard, planned), planned)
        )
        figures = moved.max(), off.max(), off[-1].max(), least_clearance(flown)
        row(name, *(f"{each:.3f}" for each in figures))
        met &= figures[0] < target and figures[2] < 0.01 and figures[3] > 0
    return met


def arrival(
    guard: FleetFilter, starts: FloatArray, plan: Callable[[float], FloatArray]
) -> tuple[float, float]:
    """Return when (s) all have arrived, and the greatest change of height (m)."""
    guard.reset()
    states, goals, climb = np.hstack((starts, 0 * starts)), plan(np.inf)[:, :3], 0.0
    for now in np.arange(PERIOD, PATIENCE, PERIOD):
        states = guard.follow(states, plan(now)).setpoints[:, :6]
        climb = max(climb, np.abs(states[:, 2] - SITE.height).max())
        if np.linalg.norm(states[:, :3] - goals, axis=1).max() < ARRIVED:
            return now, climb
    return np.inf, climb


def crowd_plan(
    starts: FloatArray, goals: FloatArray, smooth: bool
) -> Callable[[float], FloatArray]:
    """Return bare goals, or the `go_to` that peaks at the cruise for whoever has furthest to go."""
    duration = 35 / 16 * np.linalg.norm(goals - starts, axis=1).max() / SITE.cruise * smooth
    unit = Flight(Pieces.to_rest(np.zeros((3, 4)), (1, 0, 0, 0), duration), 0.0)

    def plan(now: float) -> FloatArray:
        share, speed, push = (each[0] * (goals - starts) for each in unit.at(now)[:3])
        return np.hstack((starts + share, speed, push))

    return plan


def crowds(arguments: argparse.Namespace) -> bool:
    """Crowds take little longer than their slowest vehicle alone."""
    guard = FlownFleet(crazyflie(), SITE.room, ERROR, position_error=POSITION_ERROR)
    guard.follow_with(SITE.cruise, 0.0, 3.0, 3.2)  # The shipped `tracking`, at the room's speed.
    columns = ("planners", "vehicles", "flights", "arrive", "level", "median", "most")
    heading("time to arrive, over that of the slowest alone", *columns)
    met = True
    for smooth in (False, True):
        flights: dict[object, list[tuple[float, float]]] = {"all": []}
        for count, layout, seed in itertools.product(
            (4, 6, 8, 12, 16), LAYOUTS.values(), arguments.seeds
        ):
            starts, goals, _ = layout(SITE, count, seed)
            taken, climb = arrival(guard, starts, crowd_plan(starts, goals, smooth))
            far = [np.linalg.norm(goals - starts, axis=1).argmax()]
            free = arrival(guard, starts[far], crowd_plan(starts[far], goals[far], smooth))[0]
            for key in (count, "all"):
                flights.setdefault(key, []).append((taken / free, climb))
        for key, found in sorted(flights.items(), key=lambda each: each[0] == "all"):
            ratios, climbs = np.array(found).T
            counts = len(found), np.isfinite(ratios).sum(), (climbs < 0.1).sum()
            row(
                "go_to" if smooth else "goals",
                key,
                *counts,
                f"{np.median(ratios):.2f}x",
                f"{ratios.max():.2f}x",
            )
        met &= np.median(ratios) <= 1.2 and ratios.max() <= 2
    return met


def firmware_plant(places: FloatArray) -> Plant:
    """Return vehicles that have hovered for long enough to trim. Setpoints take half a period."""
    bodies, still = [Firmware(place) for place in places], (0.0, 0.0, 0.0)
    held = [FullState(place, still, still, 0.0) for place in places]
    fleet = FullStates()
    for body, setpoint in zip(bodies, held, strict=True):
        body.fly(setpoint, 0.5)

    def fly(setpoints: FloatArray, period: float) -> FloatArray:
        states = np.zeros((len(bodies), 6))
        fleet.complete(setpoints, [(0.0, 0.0, 0.0, period)] * len(bodies))
        for at, (body, setpoint) in enumerate(zip(bodies, fleet.setpoints(), strict=True)):
            body.fly(held[at], period / 2)
            held[at], before = setpoint, body.position
            body.fly(held[at], period / 2)
            states[at] = *body.position, *(body.position - before) / (period / 2)
        return states

    return fly


def trials_of(firmware: bool) -> Ramming:
    return Ramming(crazyflie(), firmware_plant if firmware else None)


def ramming(arguments: argparse.Namespace, firmware: bool = False) -> bool:
    """Planners that ram hit nothing, with vehicles as far off their setpoints as is allowed."""
    seeds = range(
        arguments.seeds.start,
        arguments.seeds.start + (arguments.trials or (200 if firmware else 2000)),
    )
    outcomes = fly_seeds(functools.partial(trials_of, firmware), seeds, arguments.jobs, 10, True)
    _, vehicles, walls, errors, alarms = np.array(outcomes).T
    columns = (
        "trials",
        "hits",
        "least between vehicles",
        "least to a wall",
        "most off, over the declared error",
        "off by more",
        "with an alarm",
    )
    heading(f"planners that ram{', through the firmware' * firmware} (m)", *columns)
    hits = (np.minimum(vehicles, walls) < 0).sum()
    figures = (f"{each:.2g}" for each in (vehicles.min(), walls.min(), errors.max()))
    row(len(seeds), hits, *figures, (errors > 1).sum(), (alarms > 0).sum())
    return not hits and (firmware or not alarms.any())


def firmware(arguments: argparse.Namespace) -> bool:
    """Nor do they through the firmware's own controller, which needs its Python bindings."""
    return ramming(arguments, firmware=True)


def speed(arguments: argparse.Namespace) -> bool:
    """A step of 100 vehicles, as a share of the period."""
    guard, rng = FleetFilter(crazyflie()), np.random.default_rng(arguments.seeds.start)
    places = np.array([(x, y, 1.0) for x in range(10) for y in range(10)]) * (0.7, 0.7, 1)
    heading("100 vehicles: a step (ms)", "flight", "p50", "p99")
    met, person = True, [[3.0, -3.0, 1.0, 0.0, 0.0, 0.0]]
    for name, goals, others in (
        ("a formation", places + np.array([9, 0, 0]), ()),
        ("all change places", rng.permutation(places), ()),
        ("a formation, and an intruder", places + np.array([9, 0, 0]), person),
    ):
        guard.reset()
        states, plan, times = (
            np.hstack((places, 0 * places)),
            crowd_plan(places, goals, "formation" in name),
            [],
        )
        for now in np.arange(0, 10, PERIOD):
            targets, start = plan(now), time.process_time()
            states = guard.follow(states, targets, others).setpoints[:, :6]
            times.append(1e3 * (time.process_time() - start))
        row(name, *(f"{each:.2f}" for each in np.percentile(times, (50, 99))))
        met &= np.percentile(times, 99) < 10
    return met


def main() -> int:
    parts = {part.__name__: part for part in (plans, crowds, ramming, speed, firmware)}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=parts, default=list(parts)[:-1])
    add("--plans", type=Path, help="the folder of figure8.csv, crossing4, sequence and swap6")
    add("--layouts", type=int, default=10, help="of each kind of crowd (%(default)s)")
    add("--trials", type=int, help="default: 2000, or 200 through the firmware")
    add("--seed", type=int, default=1000, help="the first (%(default)s)")
    add("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    arguments.seeds = range(arguments.seed, arguments.seed + arguments.layouts)
    missed = [name for name in arguments.parts if not parts[name](arguments)]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
