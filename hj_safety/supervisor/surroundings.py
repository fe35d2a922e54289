"""From a map and from sensors' scans to the points that the filter keeps clear of."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.filter import Circle, PointMap
from hj_safety.filter.indexing import index_edge
from hj_safety.sensing import Pose, Scan, Sight
from hj_safety.supervisor.faults import Fault
from hj_safety.supervisor.feeds import Feed, MapFeed, SensorFeed, SensorSource
from hj_safety.supervisor.stamps import NEVER
from hj_safety.supervisor.trail import Moment, Trail
from hj_safety.supervisor.vehicle import Vehicle

if TYPE_CHECKING:
    from hj_safety.supervisor.core import Supervisor

Job = Callable[[], None]
_CRASHED = Fault.REJECTED, "it could not be used; see the error in the log"


@dataclass(frozen=True)
class Senses:
    """What a vehicle knows its surroundings by."""

    sensors: Sequence[SensorSource] = ()
    fly_unseen: str = "vertical"
    cell: float | None = None
    start_radius: float | None = None
    """Those three are the `Sight`'s."""
    map: PointMap | None = None
    map_topic: str = ""
    map_spread: float = 0.0


class _Result(NamedTuple):
    feed: SensorFeed
    time: float
    era: int
    maps: list[PointMap]
    failure: tuple[Fault, str] | None


class Surroundings:
    """Places each scan by the own pose at its stamp, and has it remembered.

    Give messages to `sensors[i]` and `map`. The supervisor calls `update` at each step. It passes
    the heavy work to `run`, one job at a time, which may do it at once or in another thread.
    """

    def __init__(self, supervisor: Supervisor, senses: Senses) -> None:
        context, problem = supervisor.own._context, supervisor.guard.problem
        self.senses, self._supervisor = senses, supervisor
        self.carrier: Vehicle = supervisor.own
        """The vehicle that the sensors are on."""
        self.sensors = [SensorFeed(each, self.carrier, context) for each in senses.sensors]
        self.map = MapFeed(senses.map_topic, context) if senses.map_topic else None
        self.feeds: list[Feed] = [*self.sensors, *filter(None, [self.map])]
        self.run: Callable[[Job], object] = lambda job: job()
        self.on_scan: Callable[[SensorFeed, float, Scan, Pose, FloatArray], None] | None = None
        """Hears, in the job, of each scan that is used: its time, pose and the others' boxes."""
        self.tilted = True
        """Whether the own state has the whole attitude. If not, give that to `trail.turn`."""
        span = max((each.timeout for each in self.sensors), default=0.0)
        self.trail = Trail(span + self.carrier.timeout)
        self.seen: list[PointMap] = []
        """What the sensors have seen, and what they have not."""
        self.heeded: dict[str, str] = {}
        """The `problems` when `fault` was last asked, which the last command has allowed for."""
        if senses.sensors:
            sensors, ground = [each.sensor for each in self.sensors], context.settings.ground_height
            options = senses.fly_unseen, ground, senses.cell, senses.start_radius
            self._sight = Sight(problem, sensors, *options)
        self._points: tuple[PointMap, ...] = ()
        self._results: deque[_Result] = deque()
        self._busy, self._has_seen, self._jumped = False, False, NEVER
        self._era = self._era_of_sight = 0  # It rises when what was seen is to be forgotten.

    @property
    def static(self) -> PointMap | None:
        """The map, from its topic or its file."""
        return self.map.map if self.map else self.senses.map

    @property
    def points(self) -> tuple[PointMap, ...]:
        """For the filter, which is quickest if it gets the same tuple until something changes."""
        points = tuple(self.seen) if (static := self.static) is None else (*self.seen, static)
        if points != self._points:
            self._points = points
        return self._points

    @property
    def start_radius(self) -> float | None:
        """How far (m) round its first scan the vehicle trusts what it has not seen."""
        return self._sight.start_radius if self.seen else None

    def forget(self) -> None:
        """Forget what has been seen. A map stays: it is not sent again."""
        self._era, self.seen, self._jumped = self._era + 1, [], NEVER
        self.trail.clear()
        for each in self.sensors:
            each.forget()

    def update(self, now: float) -> None:
        """Take the own vehicle's newest pose, start on a scan, and take what a job has made."""
        own, trail = self.carrier, self.trail
        if not self.sensors or own.time == NEVER:
            return
        if max(self._jumped, now - own.timeout) < own.surprise[0] <= own.settled:
            self.forget()  # It is where it was, so all that it has seen has jumped with it.
            self._jumped = own.surprise[0]
        trail.move(own.time, own.latest)
        if self.tilted:
            trail.turn(own.time, own.orientation)
        self._collect(now)
        if not self._busy and any(each.waiting for each in self.sensors):
            self._start(now)
            self._collect(now)

    def problems(self, now: float) -> dict[str, str]:
        """Return what is wrong with each topic that cannot be relied on."""
        troubles = ((each, each.trouble(now)) for each in self.feeds)
        return {each.source.name: each.flaw or fault.value for each, fault in troubles if fault}

    def fault(self, now: float) -> Fault | None:
        """Return and log the first reason to brake."""
        fault, self.heeded = None, self.problems(now)
        for each in self.feeds:
            if each.source.name in self.heeded:
                trouble = each.report(now, "braking to a hover")
                fault = fault or trouble
        return fault

    def _start(self, now: float) -> None:
        own, covered = self.carrier, self.trail.covers()
        for feed in sorted(self.sensors, key=lambda each: each.time):
            if chosen := feed.next_scan(now, *covered):
                time, scan = chosen
                others = [
                    (each, each.time, each.latest)
                    for each in self._supervisor.others
                    if now - each.time <= each.timeout
                ]
                job = feed, scan, self.trail.about(time), max(own.position_error), others
                self._busy = True
                self.run(partial(self._see, self._era, own.parked(now), *job))
                return

    def _see(
        self,
        era: int,
        standing: bool,
        feed: SensorFeed,
        scan: Scan,
        moment: Moment,
        error: float,
        others: Sequence[tuple[Vehicle, float, Sequence[float]]],
    ) -> None:
        """The job. It alone touches the sight."""
        fault, result = Fault.UNPLACED, _Result(feed, moment.time, era, [], _CRASHED)
        problem = self._supervisor.guard.problem
        try:
            pose = moment.pose(error, max(problem.own.max_acceleration))
            fault, sweep = Fault.REJECTED, scan.fan.sweep if scan.fan else feed.sensor.sweep
            if era != self._era_of_sight:
                # In flight it may be right beside something that it has just forgotten.
                self._era_of_sight = era
                self._sight.reset(trusting=standing or not self._has_seen)
            size = problem.collision_half_size
            bodies = np.reshape(
                [_body(*each, moment.time, sweep, size) for each in others], (-1, 6)
            )
            maps = self._sight.see(feed.sensor, scan, pose, bodies)
            self._has_seen = True
            if self.on_scan:
                self.on_scan(feed, moment.time, scan, pose, bodies)
            result = result._replace(maps=maps, failure=None)
        except InputError as refusal:
            result = result._replace(failure=(fault, str(refusal)))
        finally:
            self._results.append(result)

    def _collect(self, now: float) -> None:
        if not self._results:
            return
        (feed, time, era, maps, failure), self._busy = self._results.popleft(), False
        if era != self._era:
            return
        if failure:
            feed.fail(now, *failure)
        else:
            self.seen, feed.time, feed.fault, feed.flaw = maps, time, None, ""


def compile_indexing() -> None:
    """Compile what a first map or zone needs, or load the machine code: it may come in flight."""
    PointMap(np.zeros((1, 3)))
    index_edge(Circle((0.0, 0.0), 1.0))


def boxes_of(points: PointMap, most: float = math.inf) -> tuple[FloatArray, FloatArray]:
    """Return a map's points, or about `most` that are spread over it; and their half-size."""
    if points._tree is None:
        return np.empty((0, 3)), np.zeros(3)
    nodes, origin, spread = points._tree
    nodes = nodes[:: int(len(points) / most) | 1 if len(points) > most else 1]
    return nodes[nodes[:, 6] == 0, 1:6:2] + origin, spread


def _body(
    other: Vehicle,
    measured: float,
    state: Sequence[float],
    time: float,
    sweep: float,
    usual: Sequence[float],
) -> FloatArray:
    """Return the centre and half-size of a box that holds another airframe during a scan.

    A collision half-size is the sum of two airframes', and the usual one is twice the own.
    """
    pair = other.source.half_size or usual
    size = [max(both - own / 2, both / 2) for both, own in zip(pair, usual, strict=True)]
    velocity, span = np.array(state[3:]), abs(time - measured) + sweep
    doubt = np.add(other.velocity_error, other.velocity_noise) * span + other.position_error
    doubt += np.abs(velocity) * sweep + other._max_acceleration * math.pow(span, 2) / 2
    return np.append(state[:3] + velocity * (time - measured), doubt + [*size, max(size)][:3])
