"""How little the filter disturbs good flights, and how a fleet gives way. Exits 1 on a miss.

Each vehicle flies behind its own filter and supervisor.
"""

import argparse
import copy
import functools
import itertools
import sys
from dataclasses import replace

import numpy as np
from fleet_flights import ARRIVED, SITES, circle, heading, row

from hj_safety import Fence, SafetyFilter, Tables
from hj_safety.locations import share_directory
from hj_safety.simulation.fleet.scripted import TICK, Flown, Script, fly_script, grid
from hj_safety.tables import load_tables

# The vehicle, the pitch (m), the speed (m/s), and the target (m).
ROOMY = (("crazyflie", 0.7, 0.5, 0.05), ("crazyflie", 1, 1, 0.05))
ROOMY += (("x500", 2.5, 1, 0.2), ("x500", 4.5, 3, 0.2))
TIGHT = (("crazyflie", 0.7, 1.5, 0.1), ("x500", 2.5, 3, 0.1))
DEAD_ENDS = ("a peer on the goal", "an intruder on the goal", "four to one goal")
DEAD_ENDS += ("a goal in a keep-out box", "a wall across the room", "a goal outside the fence")
AT_REST = 0.1  # m/s


@functools.cache
def shipped(name: str) -> Tables:
    return load_tables(share_directory() / "precompute" / f"{name}.yaml")


def fly(name: str, fence: Fence, script: Script, filtered: bool = True) -> Flown:
    tables = shipped(name)
    guard = SafetyFilter(tables, fence)
    guards = [copy.copy(guard) for _ in script.starts if filtered]
    return fly_script(tables.problem, fence, script, guards)


def straight(pitch: float, speed: float, seed: int) -> tuple[Script, np.ndarray]:
    """Return a 3 x 3 grid's flight in a random heading, and that heading."""
    starts, angle = grid(pitch, 5), np.random.default_rng(seed).uniform(0, 2 * np.pi)
    way = np.array([np.cos(angle), np.sin(angle), 0])
    return Script(starts, [(0.5, starts), (15, starts + 6 * speed * way)], speed, glides=True), way


def formations(seeds: range) -> bool:
    """A grid with room for its speed flies as it does unfiltered."""
    columns = ("vehicle", "pitch", "speed", "along a trajectory", "on a step to full speed")
    heading("3 x 3 peers: the furthest that the filter moves one (m)", *columns)
    met = True
    for name, pitch, speed, target in ROOMY:
        moved = np.zeros(2)
        for seed in seeds:
            for column, glides in enumerate((True, False)):
                script = replace(straight(pitch, speed, seed)[0], glides=glides)
                on, off = (fly(name, Fence(), script, each).places for each in (True, False))
                moved[column] = max(moved[column], np.linalg.norm(on - off, axis=2).max())
        row(name, pitch, speed, *(f"{each:.3f}" for each in moved))
        met &= moved[0] < target
    return met


def tight(seeds: range) -> bool:
    """A grid that is too tight for its speed keeps to its tracks."""
    columns = ("vehicle", "pitch", "speed", "within 0.1 m", "median", "most")
    heading("3 x 3 peers that are too tight: the furthest off a track (m)", *columns)
    met = True
    for name, pitch, speed, target in TIGHT:
        off = []
        for seed in seeds:
            script, way = straight(pitch, speed, seed)
            moved = fly(name, Fence(), script).places - script.starts
            off.append(np.linalg.norm(moved - (moved @ way)[..., None] * way, axis=2).max())
        kept = f"{np.less(off, target).sum()} of {len(off)}"
        row(name, pitch, speed, kept, f"{np.median(off):.2f}", f"{max(off):.2f}")
        met &= max(off) < target
    return met


def intrusion(name: str, hovering: bool, seed: int) -> Script:
    """Return a straight intruder's flight through a hovering grid, or through a swap's middle."""
    rng, site = np.random.default_rng(seed), SITES[name]
    problem = shipped(name).problem
    starts = goals = grid(rng.uniform(1, 1.5) * site.spacing, site.height)
    if not hovering:
        starts, goals, _ = circle(site, int(rng.integers(2, 7)), seed)
    while True:
        angle, speed = rng.uniform(0, 2 * np.pi), rng.uniform(0.2, 1) * problem.other.max_speed[0]
        velocity = speed * np.array([np.cos(angle), np.sin(angle), 0])
        aim = starts[rng.integers(9)] if hovering else np.array([0, 0, site.height])
        aim = aim + rng.uniform(-1, 1, 3) * problem.collision_half_size
        crossing = np.ptp(starts[:, 0]) / speed * hovering
        time = crossing + site.radius / site.cruise * rng.uniform(0.9, 1.6)
        start = aim - velocity * time
        if np.abs(starts - start).max(axis=1).min() > 1.5 * site.spacing:
            legs = [(time + crossing + 3, goals)]
            return Script(starts, legs, site.cruise, intruders=[[*start, *velocity]])


def intruders(seeds: range) -> bool:
    """One straight intruder through hovering or crossing peers hits nobody."""
    columns = ("vehicle", "peers", "hits", "least clearance", "seeds")
    heading("one straight intruder", *columns)
    met = True
    for name, site in SITES.items():
        for hovering in (True, False):
            least = {n: fly(name, site.room, intrusion(name, hovering, n)).clearance for n in seeds}
            hits = [seed for seed in seeds if least[seed] < 0]
            count, nearest = f"{len(hits)} of {len(seeds)}", f"{min(least.values()):.2f} m"
            row(name, "hovering" if hovering else "crossing", count, nearest, str(hits)[1:-1])
            met &= not hits
    return met


def dead_end(name: str, kind: str, seed: int) -> tuple[Fence, Script]:
    """Return a flight, in a random heading, to a goal that cannot be reached."""
    rng, site = np.random.default_rng(seed), SITES[name]
    angle, size = rng.uniform(0, 2 * np.pi), site.spacing
    way, middle = np.array([np.cos(angle), np.sin(angle), 0]), np.array([0, 0, site.height])
    starts, goals = (
        [middle - site.radius * way],
        [middle + rng.uniform(-1, 1, 3) * (1, 1, 0) * size / 8],
    )
    boxes, intruders = [], []
    if kind == "a peer on the goal":
        starts, goals = [*starts, middle], [*goals, middle]
    elif kind == "an intruder on the goal":
        intruders = [[*middle, 0, 0, 0]]
    elif kind == "four to one goal":
        starts, goals = circle(site, 4, seed).starts, [middle] * 4
    elif kind == "a goal in a keep-out box":
        half = rng.uniform(0.5, 1.4) * size
        boxes = [((-half, -half, -1), (half, half, 99))]
    elif kind == "a wall across the room":
        starts[0][0], boxes = -site.radius, [((-size, -99, -1), (-size / 2, 99, 99))]
    else:
        goals = [middle + (site.side / 2 + size) * way / np.abs(way).max()]
    fence = Fence(site.room.lower, site.room.upper, keep_out=boxes)
    return fence, Script(starts, [(30, goals)], site.cruise, intruders=intruders)


def dead_ends(seeds: range) -> bool:
    """A vehicle that cannot arrive is soon at rest, and says so."""
    columns = ("vehicle", "flight", "within 10 s", "median", "most", "longest way over direct")
    heading("from when it gets no nearer until at rest and blocked (s)", *columns)
    met = True
    for name, kind in itertools.product(SITES, DEAD_ENDS):
        times, ways = [], []
        for seed in seeds:
            fence, script = dead_end(name, kind, seed)
            on = fly(name, fence, script)
            left = np.linalg.norm(on.places - script.legs[0][1], axis=2)
            for index in np.flatnonzero(left[-1] > ARRIVED):
                places = on.places[:, index]
                there = (left[:, index] < left[-1, index] + SITES[name].spacing / 2).argmax()
                moved = np.flatnonzero(np.linalg.norm(on.states[:, index, 3:], axis=1) > AT_REST)
                said = on.tally.blocked.get(index, (np.inf,))[0]
                times.append(max(moved[-1] * TICK, said) - there * TICK)
                flown = np.linalg.norm(np.diff(places, axis=0), axis=1).sum()
                ways.append(flown / np.linalg.norm(places[-1] - places[0]))
        within = f"{np.less(times, 10).sum()} of {len(times)}"
        row(name, kind, within, f"{np.median(times):.1f}", f"{max(times):.1f}", f"{max(ways):.1f}x")
        met &= max(times) < 10
    return met


def main() -> int:
    parts = {part.__name__: part for part in (formations, tight, intruders, dead_ends)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", type=int, default=10, help="flights a row (%(default)s)")
    parser.add_argument("--seed", type=int, default=1000, help="the first (%(default)s)")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)
    missed = [name for name in arguments.parts if not parts[name](seeds)]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
