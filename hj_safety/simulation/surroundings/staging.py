"""Drawing a trial: a sensor, things for it to see, zones, and a planner that rams them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter import Circle, Fence, Polygon
from hj_safety.problem import Problem
from hj_safety.sensing import Sensor
from hj_safety.simulation.surroundings.bodies import block, clearance, pillar

# The fields of view, the rays' spacing, and where the vehicle may fly unseen.
KINDS = {
    "2D lidar": (((360, 0), (360, 0), (270, 0)), (1.0, 1.0), "vertical"),
    "depth camera": (((87, 58), (70, 55), (110, 70)), (2.5, 2.5), "vertical"),
    "3D lidar": (((360, 30), (360, -7, 52)), (4.0, 4.0), "vertical"),
    "camera, never unseen": (((87, 58), (110, 70)), (2.5, 2.5), "never"),
    "dome, never unseen": (((360, 180),), (6.0, 6.0), "never"),
}
_SHARES = (0.45, 0.32, 0.15, 0.05, 0.03)
_TALL = 50.0  # m


@dataclass(frozen=True)
class Stage:
    """One flight. The ground is at 0."""

    start: FloatArray
    legs: FloatArray
    """(n, 5): until when (s) it heads for which x, y and z, and how fast. NaN is where it is."""
    bodies: FloatArray
    sensor: Sensor
    fly_unseen: str = "vertical"
    fence: Fence = field(default_factory=Fence)
    ground_height: float = 0.06
    yaw: float = 0.0
    yaw_rate: float = 2.0
    """In rad/s, towards where it is heading."""
    scan_period: float = 0.1
    scan_delay: float = 0.05


def unit_of(problem: Problem) -> float:
    """Return the length (m) that scenes are scaled by: about 1 for an X500."""
    return 0.25 + problem.collision_half_size[0]


def draw_sensor(rng: np.random.Generator, problem: Problem) -> tuple[str, Sensor]:
    """Return a kind of sensor, and one of that kind. Most see less far than a stop takes."""
    kind, unit = list(KINDS)[rng.choice(len(KINDS), p=_SHARES)], unit_of(problem)
    fields, spacing, permission = KINDS[kind]
    return kind, Sensor(
        position=tuple(
            rng.uniform((-0.1, -0.1, 0.0), (0.2, 0.1, 0.1)) * problem.collision_half_size[0]
        ),
        field_of_view=fields[rng.integers(len(fields))],
        min_range=rng.uniform(0.0, 0.25) * problem.collision_half_size[0],
        max_range=unit * rng.uniform(4.0, 5.5 if permission == "never" else 8.0),
        spacing=spacing,
        error=unit * rng.uniform(0.0, 0.08),
        angle_error=rng.uniform(0.0, 2.0),
    )


def draw_stage(
    rng: np.random.Generator, problem: Problem, kind: str, sensor: Sensor, room: float
) -> Stage:
    """Return a stage that keeps the assumptions, with nothing within `room` (m) of the start."""
    unit, permission = unit_of(problem), KINDS[kind][2]
    height, lands = unit * rng.uniform(1.0, 2.5), rng.random() < 0.1
    start = np.array([*rng.uniform(-50, 50, 2), Stage.ground_height if lands else height])
    places = []
    for _ in range(12):
        angle, distance = rng.uniform(0, 2 * math.pi), room + unit * rng.uniform(0.7, 5.0)
        places.append(start[:2] + distance * np.array([math.cos(angle), math.sin(angle)]))
    thinnest = max(math.radians(math.hypot(*sensor.spacing)) * sensor.max_range / 2, 0.03)
    bodies = [
        _draw_body(rng, place, unit, thinnest, permission == "never")
        for place in places[: rng.integers(4, 11)]
    ]
    keep = np.array([room, room, room + height])
    bodies = [each for each in bodies if clearance(each[None], keep, start[None]) > 0]
    zones = [_draw_zone(rng, place, unit, start, height) for place in places[10:]]
    outer = _draw_polygon(rng, start[:2], room + 2 * unit, room + 9 * unit, 8)
    lower = -math.inf, -math.inf, -math.inf if lands else 0.3 * unit
    fence = Fence(
        lower, no_fly=zones[: rng.integers(3)], stay_inside=[Polygon(outer)][: rng.integers(2)]
    )
    targets = [*(each[0, :2] for each in bodies), *places[10:][: len(fence.no_fly)], *outer[:2]]
    legs, time = ([(1.5, *start[:2], height, 1.5)], 1.5) if lands else ([], 0.0)
    for share in (1.0,) if rng.random() < 0.5 else (0.6, 0.4):
        target = targets[rng.integers(len(targets))] + rng.normal(0, 0.3 * unit, 2)
        target = start[:2] + (target - start[:2]) * rng.choice((1, 3))  # Into it, or through it.
        speed = math.inf if rng.random() < 0.6 else rng.uniform(0.3, 1) * problem.own.max_speed[0]
        time += 4.0 * share
        legs.append((time, *target, height * rng.choice((1, rng.uniform(0.5, 1.5))), speed))
    if lands:
        legs.append((time + 1.5 + height, math.nan, math.nan, -1.0, 1.5))
    heading = math.atan2(legs[lands][2] - start[1], legs[lands][1] - start[0])
    stage = Stage(start, np.array(legs), np.reshape(bodies, (-1, 6, 3)), sensor, permission, fence)
    return replace(
        stage,
        yaw=heading + rng.normal(0, 0.5),
        yaw_rate=rng.choice((0.0, 1.0, 2.0, 3.0)),
        scan_period=rng.uniform(0.1, 0.3),
        scan_delay=rng.uniform(0.0, 0.25),
    )


def _draw_body(
    rng: np.random.Generator, place: FloatArray, unit: float, thinnest: float, any_shape: bool
) -> FloatArray:
    """Return a pillar or a wall. They are upright and tall, unless `any_shape` will do."""
    half = thinnest + unit * rng.uniform(0, 0.5) ** 2
    height = unit * rng.uniform(0.5, 5) if any_shape else _TALL
    if rng.random() < 0.4:
        return pillar(place[0], place[1], half, height)
    raised = any_shape * unit * max(rng.uniform(-2, 2), 0)
    size = half, thinnest + unit * rng.uniform(0, 4), max(height / 2, thinnest)
    lean = any_shape * rng.uniform(-1, 1)
    return block((*place, height / 2 + raised), size, rng.uniform(0, math.pi), lean)


def _draw_zone(
    rng: np.random.Generator, place: FloatArray, unit: float, start: FloatArray, height: float
) -> Circle | Polygon:
    size = min(unit * rng.uniform(0.5, 3), math.dist(place, start[:2]) - 1.3 * unit)
    floor, ceiling = height * rng.uniform(0.3, 1.2), height * rng.uniform(0.8, 2)
    heights = ((-math.inf, math.inf), (floor, math.inf), (-math.inf, ceiling))[rng.integers(3)]
    if rng.random() < 0.3:
        return Circle(place, size, *heights)
    return Polygon(_draw_polygon(rng, place, 0.2 * size, size, int(rng.integers(4, 9))), *heights)


def _draw_polygon(
    rng: np.random.Generator, centre: FloatArray, least: float, most: float, count: int
) -> FloatArray:
    """Return the corners of a star, which is most often concave."""
    angles = (np.arange(count) + rng.uniform(0, 0.8, count) + rng.random()) * 2 * math.pi / count
    ways = np.column_stack((np.cos(angles), np.sin(angles)))
    return np.asarray(centre + rng.uniform(least, most, (count, 1)) * ways)
