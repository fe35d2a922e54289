"""A decision in a map of a million points, beside the same with no map. And slides along edges.

A Crazyflie flies between goals in a hall with turned walls and pillars. Its states and commands
are then put to two fresh filters, one with the map and one without, which take turns.
"""

import argparse
import time

import numpy as np

from hj_safety import Fence, PointMap, Polygon, Problem, SafetyFilter, Tables
from hj_safety.arrays import FloatArray
from hj_safety.locations import share_directory
from hj_safety.simulation.vehicles import PointMass

PERIOD, HALF, HEIGHT, PILLARS = 0.02, 10.0, 3.0, 24
FENCE = Fence(lower=(-np.inf, -np.inf, 0.2), upper=(np.inf, np.inf, HEIGHT))

Step = tuple[FloatArray, FloatArray, float]


def hall(random: np.random.Generator, count: int, turn: FloatArray) -> FloatArray:
    """Return points on four walls and on round pillars, with 1 cm of noise."""
    sides = random.uniform(-HALF, HALF, (count // 2, 2))
    sides[np.arange(len(sides)), random.integers(2, size=len(sides))] = random.choice(
        [-HALF, HALF], len(sides)
    )
    angles = random.uniform(0, 2 * np.pi, count - len(sides))
    centres = random.uniform(-HALF, HALF, (4 * PILLARS, 2))
    centres = centres[np.abs(centres).max(axis=1) > 1.5][:PILLARS]
    rims = random.choice(centres, len(angles)) + 0.3 * np.c_[np.cos(angles), np.sin(angles)]
    points = np.c_[np.vstack((sides, rims)) @ turn, random.uniform(0, HEIGHT, count)]
    return np.array(points + random.normal(0, 0.01, points.shape))


def fly(tables: Tables, points: PointMap, goals: FloatArray) -> list[Step]:
    """Fly to each goal for 15 s. Return each step's state, nominal command and time."""
    guard, body, steps = SafetyFilter(tables, FENCE), PointMass([0, 0, 1, 0, 0, 0], 0.04, 0.18), []
    for goal in np.repeat(goals, round(15 / PERIOD), axis=0):
        wish = goal - body.state[:3]
        nominal = 2 * (wish / max(np.linalg.norm(wish), 1.0) - body.state[3:])
        steps.append((body.state, nominal, body.time))
        decision = guard.decide(body.state, [], nominal, time=body.time, points=points)
        body.step(decision.acceleration, PERIOD)
    return steps


def slide(tables: Tables, kind: str, degrees: float) -> str:
    """Press into a wall 2 m off at 0.6 m/s, and along it at 0.8. Describe the last 5 s of 14."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    corners = np.array([(2, -20, 0), (2, 20, 0), (-20, 0, 0)]) @ turn
    cells = np.unique(np.round(np.linspace(corners[0], corners[1], 2000), 1), axis=0)
    points = PointMap(cells, (0.05, 0.05, np.inf)) if kind == "0.1 m voxels" else None
    fence = Fence(stay_inside=[Polygon(corners[:, :2])] * (points is None))
    guard, body, rows = SafetyFilter(tables, fence), PointMass([0, 0, 1, 0, 0, 0], 0.04, 0.18), []
    for _ in range(round(14 / PERIOD)):
        nominal = 2 * ([0.6, 0.8, 0] @ turn - body.state[3:])
        command = guard.decide(body.state, [], nominal, time=body.time, points=points).acceleration
        rows.append([*body.step(command, PERIOD).reshape(2, 3), command] @ turn.T)
    places, velocities, commands = np.swapaxes(rows[-round(5 / PERIOD) :], 0, 1)
    shake = np.linalg.norm(commands.std(axis=0))
    return f"{2 - places[:, 0].mean():.2f} m, {velocities[:, 1].mean():.2f} m/s, {shake:.2f} m/s²"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--points", type=int, default=1_000_000)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    tables = Tables.solve(Problem.load(share_directory() / "precompute" / "crazyflie.yaml"))
    angle = random.uniform(0, np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    cloud = hall(random, options.points, turn)
    PointMap(cloud[:2])
    began = time.process_time()
    points = PointMap(cloud)
    print(f"Indexing {len(points):,} points takes {time.process_time() - began:.2f} s.")
    steps = fly(tables, points, np.c_[random.uniform(-HALF, HALF, (12, 2)) @ turn, np.ones(12)])

    guards, nobody = [SafetyFilter(tables, FENCE) for _ in range(2)], np.zeros((0, 6))
    times, changed = np.zeros((2, len(steps))), np.zeros(len(steps), bool)
    for first in range(0, len(steps), 100):
        for row, given in enumerate((None, points)):
            for at, (state, nominal, now) in enumerate(steps[first : first + 100], first):
                began = time.perf_counter()
                decision = guards[row].decide(state, nobody, nominal, time=now, points=given)
                times[row, at], changed[at] = (
                    time.perf_counter() - began,
                    decision.cause == "points",
                )
    print("| Decisions | Count | p50 (µs) | p99 (µs) | p50 against no map |\n|---|--:|--:|--:|--:|")
    for name, taken in (
        ("No map", times[0]),
        ("In the map", times[1]),
        ("Of those, the ones that it changed", times[1, changed]),
    ):
        median, worst = 1e6 * np.percentile(taken, (50, 99))
        ratio = np.median(taken) / np.median(times[0])
        print(f"| {name} | {len(taken)} | {median:.1f} | {worst:.0f} | {ratio:.1f}x |")
    slants = (0, 3, 10, 45)
    print(
        "\n| Wall |", " | ".join(f"{each}°" for each in slants), "|\n|---|" + "---|" * len(slants)
    )
    for kind in ("A polygon's edge", "0.1 m voxels"):
        print(f"| {kind} |", " | ".join(slide(tables, kind, each) for each in slants), "|")


if __name__ == "__main__":
    main()
