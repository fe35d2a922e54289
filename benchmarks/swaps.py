"""Vehicles that all run the filter swap places across a circle, over seeded random settings.

Each flies at its own limits while it assumes less of the others, so no certificate binds them.
"""

import argparse
import itertools

import numpy as np
from tqdm import tqdm

from hj_safety import Problem, SafetyFilter, Tables
from hj_safety.locations import share_directory
from hj_safety.simulation.separation import clearance
from hj_safety.simulation.vehicles import PointMass

PATIENCE = 60.0  # s: a swap that takes longer counts as a deadlock.
PLANAR = {
    "collision_half_size": [0.5, 0.5],
    "own": {"max_acceleration": 4, "max_speed": 5},
    "other": {"max_acceleration": 2, "max_speed": 3},
    "horizon": 3,
    "reaction_time": 0.15,
}


def problems() -> list[tuple[Problem, float]]:
    """Return each problem with its smallest circle's radius (m)."""
    shipped = share_directory() / "precompute"
    return [
        (Problem.from_mapping(PLANAR), 3),
        (Problem.from_mapping(PLANAR | {"collision_half_size": [0.5, 2.0]}), 7),
        (Problem.from_mapping(PLANAR | {"other": {"max_acceleration": 1, "max_speed": 5}}), 3),
        (Problem.load(shipped / "paper_4d.yaml"), 6),
        (Problem.load(shipped / "crazyflie.yaml"), 2),
        (Problem.load(shipped / "x500.yaml"), 8),
    ]


def swap(tables: Tables, smallest: float, seed: int) -> tuple[float, float]:
    """Return the least clearance (m) and the time (s) until everyone has arrived."""
    random, problem = np.random.default_rng(seed), tables.problem
    count, step = random.integers(2, 9), random.choice([0.01, 0.02])
    angles = random.choice([0, 0.3]) + 2 * np.pi * np.arange(count) / count
    radius = smallest * random.uniform(1, 2)
    goals = -radius * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    jitter = random.choice([0, 0.02, 0.2]) * random.uniform(-1, 1, (count, 3))
    lag = random.choice([0, 2 / 3]) * (problem.reaction_time - step)
    cruise, gain = random.choice([1, 2, 3, 10]), random.choice([1.5, 2.5, 4])
    vehicles = [PointMass([*start, 0, 0, 0], lag=lag) for start in jitter - goals]
    guards = [SafetyFilter(tables) for _ in vehicles]
    others = [np.delete(np.arange(count), index) for index in range(count)]
    history = []
    while len(history) * step < PATIENCE:
        states = np.array([vehicle.state for vehicle in vehicles])
        history.append(states[:, :3])
        way = goals - states[:, :3]
        if np.abs(way).max() < 0.2:
            break
        speed = cruise / np.maximum(np.linalg.norm(way, axis=1, keepdims=True), cruise)
        nominal = gain * (way * speed - states[:, 3:])
        for index, (vehicle, guard) in enumerate(zip(vehicles, guards, strict=True)):
            decision = guard.decide(states[index], states[others[index]], nominal[index])
            vehicle.step(decision.acceleration, step)
    paths, box = np.array(history), np.array(problem.collision_half_size)
    pairs = itertools.combinations(range(count), 2)
    return min(clearance(paths[:, i] - paths[:, j], box) for i, j in pairs), len(history) * step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--swaps", type=int, default=600)
    seeds = range(parser.parse_args().swaps)
    cases = [(Tables.solve(problem), smallest) for problem, smallest in problems()]
    results = [swap(*cases[seed % len(cases)], seed) for seed in tqdm(seeds, disable=None)]
    clearances, times = np.transpose(results)
    print(f"{len(seeds)} swaps of 2 to 8 vehicles")
    print(f"collided, by seed:   {np.flatnonzero(clearances <= 0).tolist()}")
    print(f"deadlocked, by seed: {np.flatnonzero(times >= PATIENCE).tolist()}")
    print(f"clearance: least {clearances.min():.2f} m, median {np.median(clearances):.2f} m")
    print(f"time to arrive: median {np.median(times):.1f} s, longest {times.max():.1f} s")


if __name__ == "__main__":
    main()
