"""Feeding a supervisor's surroundings from a bag, and keeping a sample of what was seen."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from hj_safety.arrays import FloatArray
from hj_safety.recordings.series import Series
from hj_safety.replay.flight import Flight
from hj_safety.replay.playback import Listener, listener
from hj_safety.sensing import Pose, Scan, map_of
from hj_safety.supervisor import Supervisor
from hj_safety.supervisor.feeds import MapFeed, SensorFeed
from hj_safety.supervisor.vehicle import Vehicle

_SPREAD_OUT, _NEAREST = 1000, 200  # returns that are kept of a scan
_CONSIDERED = 20_000  # of its returns, evenly spaced


def _within(start: float, end: float, rows: FloatArray) -> FloatArray:
    return rows.compress((rows[:, 0] >= start) & (rows[:, 0] <= end), axis=0)


class Sensing:
    """`inputs` are for `play`. `returns` gets a row of time, x, y and z, for each sensor."""

    def __init__(self, flight: Flight, supervisor: Supervisor, simulate: bool) -> None:
        self.inputs: list[tuple[Series, Listener]] = []
        self.returns: dict[str, Series] = {}
        self._supervisor = supervisor
        scans, surroundings = flight.scans, supervisor.surroundings
        if not (scans and surroundings):
            return
        from hj_safety.recordings.readings import READERS

        def turn(now: float, stamp: float, _: str, one: Any, two: Any) -> None:
            surroundings.trail.turn(stamp, (*one, two[0]))

        def hear(feed: SensorFeed | MapFeed, read: Any) -> tuple[Series, Listener]:
            reading = scans.reader(feed.source.name, read)

            def observe(now: float, stamp: float, _: str, number: Sequence[float]) -> None:
                feed.observe(now, reading(int(number[0]))._replace(stamp=stamp))

            # A map that came before the replayed part still holds in it.
            first = flight.start - feed.timeout
            rows = scans.topics[feed.source.name][2]
            return rows.mapped(partial(_within, first, flight.end)), (observe, False)

        surroundings.tilted, surroundings.on_scan = False, self._keep
        attitudes = scans.attitudes.mapped(partial(_within, flight.start, flight.end))
        self.inputs.append((attitudes, (turn, True)))
        if simulate:  # The sensors flew on the recorded vehicle.
            own, limits = supervisor.own, supervisor.guard.problem.own.max_acceleration
            surroundings.carrier = Vehicle(
                own.source, own.timeout, own._context, np.zeros(6), limits
            )
            heard = listener(surroundings.carrier, flight.own.has_velocity)
            self.inputs.append((flight.own.samples, heard))
        for sensor in surroundings.sensors:
            self.inputs.append(hear(sensor, READERS[sensor.kind]))
            self.returns[sensor.source.name] = Series(4)
        if surroundings.map:
            spread, ground = surroundings.senses.map_spread, supervisor.settings.ground_height
            index = partial(map_of, spread=spread, ground_height=ground)
            self.inputs.append(hear(surroundings.map, index))

    def _keep(
        self, feed: SensorFeed, time: float, scan: Scan, pose: Pose, bodies: FloatArray
    ) -> None:
        """Keep some returns that are not from the ground or from an airframe."""
        sparse = scan._replace(points=scan.points[:: len(scan.points) // _CONSIDERED + 1])
        points = feed.sensor.place(sparse, pose)
        size = np.divide(self._supervisor.guard.problem.collision_half_size, 2)
        points = points[points[:, 2] > self._supervisor.settings.ground_height]
        for box in (np.array([*pose.position, *size, size.max()][:6]), *bodies):
            points = points[(np.abs(points - box[:3]) > box[3:]).any(axis=1)]
        nearest = np.argsort(np.square(points - pose.position).sum(axis=1))[:_NEAREST]
        kept = np.union1d(nearest, np.arange(0, len(points), len(points) // _SPREAD_OUT + 1))
        self.returns[feed.source.name].append(np.insert(points[kept], 0, time, axis=1))
