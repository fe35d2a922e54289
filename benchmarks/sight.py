"""What a sensor costs: CPU time a cloud, memory over an hour, and speed and room in flight. Linux.

The peer is the least that a node could do with a cloud in NumPy: place it, and list its cells.
Exits 1 on a miss.
"""

import argparse
import itertools
import math
import resource
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from fleet_flights import heading, row
from quiet import shipped

from hj_safety import SafetyFilter
from hj_safety.sensing import Pose, Sensor, Sight, read_cloud
from hj_safety.simulation.conditions import AIRFRAME_CONDITIONS
from hj_safety.simulation.surroundings.bodies import block, pillar
from hj_safety.simulation.surroundings.scanner import Scanner
from hj_safety.simulation.surroundings.staging import Stage, unit_of
from hj_safety.simulation.surroundings.trial import fly_stage

RATE = 15  # Hz
SPEED = 2.0  # m/s
BAY = 12.0  # m, after which the hall repeats itself
CAMERA = Sensor(field_of_view=(87, 58), max_range=8.0)
HALL = np.array(
    [block((0, y, 2), (99, 0.1, 2)) for y in (-4, 4)]
    + [block((0, 0, 4), (99, 4, 0.1))]
    + [pillar(x + BAY * n, y, 0.3, 4) for x, y in ((3, 2), (9, -1.8)) for n in range(3)]
    + [block((6 + BAY * n, -2.5, 0.5), (0.5, 1, 0.5), 0.4) for n in range(3)]
)


def pose_at(number: int) -> Pose:
    """Return the pose of a vehicle that weaves down the hall."""
    x = number * SPEED / RATE
    phase = 2 * math.pi * x / BAY
    position = np.array([x, 0.3 * math.sin(phase), 1.5 + 0.3 * math.cos(phase)])
    return Pose(position, np.array([0.0, 0.03, 0.1 * math.cos(phase), 1.0]))


def clouds(width: int, height: int) -> Iterator[SimpleNamespace]:
    """Yield one bay's clouds, with 16 bytes a point. Their noise fills the sensor's bound."""
    sides = 2 * np.tan(np.radians((87 / 2, 58 / 2)))
    spacing = np.degrees(sides / (width - 1.001, height - 1.001))
    camera = Sensor(field_of_view=(87, 58), max_range=8.0, spacing=spacing)
    scanner = Scanner(camera, np.random.default_rng(1))
    fields = [SimpleNamespace(name=name, offset=4 * n, datatype=7) for n, name in enumerate("xyz")]
    for number in range(round(BAY * RATE / SPEED)):
        data = np.zeros((height * width, 4), np.float32)
        data[:, :3] = scanner.scan(HALL, *pose_at(number)[:2]).points
        sizes = {"height": height, "width": width, "point_step": 16, "row_step": 16 * width}
        yield SimpleNamespace(**sizes, fields=fields, is_bigendian=False, data=data.tobytes())


def list_cells(message: SimpleNamespace, pose: Pose) -> np.ndarray:
    cells = np.floor(CAMERA.place(read_cloud(message), pose) / 0.125).astype(np.int64)
    return np.unique(cells @ (1 << 40, 1 << 20, 1))


def speed() -> bool:
    """Reading a 640 x 480 cloud, taking it in and indexing the maps takes at most 8 ms."""
    permissions, problem = ("vertical", "never", "anywhere"), shipped("x500").problem
    sights = {each: Sight(problem, [CAMERA], each, 0.06) for each in permissions}
    times = {each: [] for each in (*permissions, "NumPy")}
    for number, message in enumerate(clouds(640, 480)):
        for name, taken in times.items():
            start = time.thread_time()
            if name in sights:
                sights[name].see(CAMERA, read_cloud(message), pose_at(number))
            else:
                list_cells(message, pose_at(number))
            taken.append(1e3 * (time.thread_time() - start))
    print("| fly_unseen | mean (ms) | most (ms) | of a core at 15 Hz | over NumPy's |")
    print("|---|--:|--:|--:|--:|")
    for name, taken in times.items():
        mean, ratio = np.mean(taken), np.mean(taken) / np.mean(times["NumPy"])
        print(f"| {name} | {mean:.1f} | {max(taken):.1f} | {mean * RATE / 1e3:.0%} | {ratio:.2f} |")
    return np.mean(times["vertical"]) <= 8


def memory() -> bool:
    """Over an hour of small clouds, with a decision after each, it grows by under 1 MB."""
    tables, messages, readings = shipped("x500"), list(clouds(80, 60)), []
    guard, sight = SafetyFilter(tables), Sight(tables.problem, [CAMERA], ground_height=0.06)
    for number in range(3600 * RATE + 1):
        pose = pose_at(number)
        maps = sight.see(CAMERA, read_cloud(messages[number % len(messages)]), pose)
        guard.decide([*pose.position, SPEED, 0, 0], [], [0, 0, 0], points=maps)
        if number in (60 * RATE, *range(600 * RATE, 3601 * RATE, 600 * RATE)):
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            readings.append(pages * resource.getpagesize() / 2**20)
    print(f"Resident MB after 1, 10, 20 ... 60 minutes, and {pose.position[0] / 1e3:.1f} km:")
    print(" ".join(f"{each:.1f}" for each in readings))
    return max(readings) - readings[0] < 1


def fly(name: str, bodies: list, max_range: float, speed: float) -> np.ndarray:
    """Return the states of 20 s along +x, behind a planar lidar with the default bounds."""
    lidar = Sensor(field_of_view=(360, 0), max_range=max_range, spacing=(1, 1))
    legs, bodies = np.array([(20, 200, 0, 2, speed)]), np.reshape(bodies, (-1, 6, 3))
    stage, tables = Stage(np.array([0, 0, 2.0]), legs, bodies, lidar), shipped(name)
    return fly_stage(tables, stage, AIRFRAME_CONDITIONS, np.random.default_rng(1)).states


def flight() -> bool:
    """How fast a range lets a vehicle fly, how near it comes to a wall, and which door it takes."""
    ranges = (3, 5, 8, 12)
    print("| vehicle |", *(f"m/s with {each} m |" for each in ranges), "wall (m) | door (m) |")
    print(f"|---|{'--:|' * (len(ranges) + 2)}")
    for name in ("x500", "crazyflie"):
        speeds = [fly(name, [], each, math.inf)[-500:, 3].mean() for each in ranges]
        wall = 5.9 - fly(name, [block((6, 0, 0), (0.1, 50, 50))], 12, 1)[-500:, 0].mean()
        for door in np.arange(0.5, 4, 0.1):
            jambs = [block((6, y * (25 + door / 2), 0), (0.1, 25, 50)) for y in (-1, 1)]
            if fly(name, jambs, 12, 1)[-1, 0] > 8:
                break
        print(f"| {name} |", *(f"{each:.1f} |" for each in speeds), f"{wall:.2f} | {door:.1f} |")
    return True


def room(name: str, kind: str, seed: int) -> tuple[Stage, float]:
    """Return 26 s in a random heading, by a planar or a 3D lidar, and the direct flight's time."""
    rng, unit = np.random.default_rng(seed), unit_of(shipped(name).problem)
    yaw, speed = rng.uniform(0, 2 * math.pi), 1.5 if name == "x500" else 0.8
    turn = unit * np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
    if kind == "a wall":
        bodies = [block((*turn @ (6, 0), 0), (0.1, 50, 50), yaw + rng.uniform(-0.5, 0.5))]
    elif kind == "two pillars":
        places = [turn @ (x, rng.uniform(-0.6, 0.6)) for x in (4.5, 10)]
        bodies = [pillar(*each, unit * rng.uniform(0.15, 0.5), 50) for each in places]
    else:
        sides = rng.uniform(-1.2, 1.2) + np.array((-1, 1)) * (25 + rng.uniform(1.6, 2))
        bodies = [block((*turn @ (6, y), 0), (0.1, 25 * unit, 50), yaw) for y in sides]
    length = rng.uniform(6.5, 10) if kind == "a wall" else 14
    high, spacing = (0, 1) if seed % 3 else (30, 3)
    lidar = Sensor(field_of_view=(360, high), max_range=10 * unit, spacing=(spacing, spacing))
    legs = np.array([(26, *turn @ (length, 0), 2, speed)])
    return Stage(
        np.array([0, 0, 2.0]), legs, np.array(bodies), lidar, yaw=yaw
    ), length * unit / speed


def rooms() -> bool:
    """A blind planner gets past pillars and through a door, and comes to rest at a wall."""
    columns = (
        "arrive",
        "median time over direct",
        "blocked at the end",
        "most change of height (m)",
    )
    heading("one vehicle with a lidar, in wind", "vehicle", "in the way", *columns)
    seeds, met = range(100, 120), True
    for name, kind in itertools.product(("x500", "crazyflie"), ("two pillars", "a door", "a wall")):
        times, blocked, heights, tables = [], 0, [], shipped(name)
        for seed in seeds:
            stage, direct = room(name, kind, seed)
            flown = fly_stage(tables, stage, AIRFRAME_CONDITIONS, np.random.default_rng(seed))
            left = np.linalg.norm(flown.states[:, :2] - stage.legs[0, 1:3], axis=1)
            there = np.flatnonzero(left < unit_of(tables.problem) / 2)
            times += [26 * at / len(left) / direct for at in there[:1]]
            blocked += flown.decisions[-1].blocked
            heights.append(np.abs(flown.states[:, 2] - 2).max())
        ratio = f"{np.median(times):.2f}x" if times else ""
        row(name, kind, f"{len(times)} of {len(seeds)}", ratio, blocked, f"{max(heights):.2f}")
        met &= (blocked if kind == "a wall" else len(times)) >= 0.9 * len(seeds)
    return met


def main() -> int:
    parts = {part.__name__: part for part in (speed, memory, flight, rooms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    missed = [name for name in parser.parse_args().parts if not parts[name]()]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
