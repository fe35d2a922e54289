"""One closed-loop flight among still things, judged against their true shapes."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.filter import Circle, Decision, Fence, SafetyFilter, Status
from hj_safety.problem import Problem
from hj_safety.sensing import Pose, Sensor, Sight
from hj_safety.sensing.lens import make_lens
from hj_safety.sensing.sizes import Sizes
from hj_safety.simulation.conditions import Breach, Conditions, draw_conditions, draw_messages
from hj_safety.simulation.response import draw_response
from hj_safety.simulation.surroundings import motion
from hj_safety.simulation.surroundings.bodies import clearance, depths
from hj_safety.simulation.surroundings.scanner import Scanner
from hj_safety.simulation.surroundings.staging import KINDS, Stage, draw_sensor, draw_stage, unit_of
from hj_safety.tables import Tables

CONTROLS = ("no filter", "unseen space taken for free")
_NOBODY = np.empty((0, 6))


class Outcome(NamedTuple):
    """The figures of one trial. Lengths are in m, and a negative clearance is a hit."""

    seed: int
    kind: str
    clearance: float
    """From the airframe's box to the nearest wall or pillar."""
    zone_clearance: float
    """From its centre to the wrong side of a zone's edge."""
    progressed: bool
    """Whether it flew out of the space that was taken on trust, or up to what it was ramming."""
    top_speed: float
    uncertified: float
    """The share of its decisions that were `uncertified`."""
    landed: bool | None
    """None if it was not asked to."""

    @property
    def hit(self) -> bool:
        """Whether it touched anything, or crossed an edge."""
        return min(self.clearance, self.zone_clearance) < 0


@dataclass(frozen=True)
class Flight:
    """A flight in full."""

    stage: Stage
    states: FloatArray
    """(ticks, 6), all true."""
    decisions: list[Decision]
    sight: Sight


def fly_trial(tables: Tables, seed: int, control: str | None = None) -> tuple[Outcome, Flight]:
    """Draw a trial, and fly it: as shipped, or else as one of the `CONTROLS`."""
    rng, problem = np.random.default_rng(seed), tables.problem
    conditions = draw_conditions(rng, problem, Breach())
    while conditions.period == 1 or (conditions.period == 2 and rng.random() < 0.5):
        conditions = draw_conditions(rng, problem, Breach())  # Fast rates cost the most time.
    kind, sensor = draw_sensor(rng, problem)
    room = _start_radius(problem, sensor, kind, conditions.position_error)
    stage = draw_stage(rng, problem, kind, sensor, room)
    flight = fly_stage(tables, stage, conditions, rng, control)
    path = flight.states[:, :3].copy()
    to_bodies = clearance(stage.bodies, np.divide(problem.collision_half_size, 2), path)
    to_zones = zone_clearance(stage.fence, path)
    furthest = np.linalg.norm(path[:, :2] - stage.start[:2], axis=1).max()
    progressed = furthest > room or min(to_bodies, to_zones) < unit_of(problem)
    statuses = [each.status for each in flight.decisions]
    outcome = Outcome(
        *(seed, kind, to_bodies, to_zones, bool(progressed and furthest > unit_of(problem) / 2)),
        float(np.linalg.norm(flight.states[:, 3:], axis=1).max()),
        statuses.count(Status.UNCERTIFIED) / max(len(statuses), 1),
        bool(path[-1, 2] <= stage.ground_height) if stage.legs[-1, 3] < 0 else None,
    )
    return outcome, flight


def fly_stage(
    tables: Tables, stage: Stage, conditions: Conditions, rng: np.random.Generator,
    control: str | None = None,
) -> Flight:  # fmt: skip
    """Fly a stage with the shipped defaults. The first scan has come by the first decision."""
    problem, tick, late = tables.problem, conditions.tick, conditions.own_latency
    guard, scanner = SafetyFilter(tables, stage.fence), Scanner(stage.sensor, rng)
    sight = Sight(problem, [stage.sensor], stage.fly_unseen, stage.ground_height)
    ticks = draw_messages(rng, conditions, stage.legs[-1, 0])[0].tolist()
    log = np.zeros((ticks[-1] + 2, motion.COLUMNS))
    flight = _prepare(problem, stage, conditions, rng, log)
    nominal, decisions = flight["nominal"][0], []
    errors = conditions.position_error, conditions.velocity_error
    filtered, left_out = control != "no filter", "unseen" if control else None
    period, delay = max(round(stage.scan_period / tick), 1), round(stage.scan_delay / tick)
    stamps = deque(range(0, ticks[-1], period) if filtered else ())
    for now, following in pairwise(ticks):
        while stamps and (stamps[0] + delay <= now or not stamps[0]):
            row = log[stamps.popleft()]
            scan = scanner.scan(stage.bodies, row[:3], row[motion.ORIENTATION])
            pose = Pose(row[motion.MEASURED][:3], row[motion.ORIENTATION], error=errors[0])
            maps = tuple(m for m in sight.see(stage.sensor, scan, pose) if m.name != left_out)
        command = nominal.copy()
        if filtered:
            own = log[max(now - late, 0), motion.MEASURED]
            decision = guard.decide(
                own,
                _NOBODY,
                command,
                None,
                late * tick,
                *errors,
                time=now * tick,
                points=maps,
            )
            decisions.append(decision)
            command = decision.acceleration
        motion.advance(flight, stage.legs, log, now, following, command)
    states = log[: ticks[-1] + 1, motion.STATE]
    if not np.isfinite(states).all():
        raise RuntimeError("a command was not finite, so the flight says nothing")
    return Flight(stage, states, decisions, sight)


def zone_clearance(fence: Fence, path: FloatArray) -> float:
    """Return how near (m) a path comes to the wrong side of any zone's edge, or the floor."""
    least = path[:, 2].min() - fence.lower[2]
    for zones, allowed in ((fence.no_fly, False), (fence.stay_inside, True)):
        for zone in zones:
            if isinstance(zone, Circle):
                inside = zone.radius - np.linalg.norm(path[:, :2] - zone.centre, axis=1)
            else:
                inside = depths(np.array(zone.corners), path)
            inside = np.min((inside, path[:, 2] - zone.floor, zone.ceiling - path[:, 2]), axis=0)
            least = min(least, inside.min() if allowed else -inside.max())
    return float(least)


def _start_radius(problem: Problem, sensor: Sensor, kind: str, error: float) -> float:
    """Return the radius that a `Sight` takes on trust, with its cells' corners and the error."""
    sizes = Sizes(problem, [sensor], KINDS[kind][2] != "never", None)
    return sizes.start_radius(make_lens(sensor, None), error) + sizes.cell + 2 * error


def _prepare(
    problem: Problem,
    stage: Stage,
    conditions: Conditions,
    rng: np.random.Generator,
    log: FloatArray,
) -> Any:
    """Return the vehicle's record, and put it at rest in the log's first row."""
    response, flights = (
        draw_response(rng, problem, conditions, Breach()),
        np.zeros(1, motion.FLIGHT),
    )
    flight, own = flights[0], problem.own
    flight["tick"], flight["ground"] = conditions.tick, stage.ground_height
    flight["yaw"], flight["yaw_rate"] = stage.yaw, stage.yaw_rate
    flight["weather"], flight["response"] = response.weather, response.rows
    flight["shared_jerk"], flight["decoupled_tilt"] = own.shared_jerk, own.decoupled_tilt
    flight["limits"], flight["flatters"] = own.max_acceleration, rng.random() < 0.5
    flight["errors"] = np.repeat((conditions.position_error, conditions.velocity_error), 3)
    flight["whims"] = rng.uniform(-1, 1, flight["whims"].shape)
    log[0, :3] = log[0, motion.MEASURED][:3] = stage.start
    log[0, motion.ORIENTATION] = 0, 0, math.sin(stage.yaw / 2), math.cos(stage.yaw / 2)
    motion.advance(flights, stage.legs, log, 0, 0, np.zeros(3))
    return flights
