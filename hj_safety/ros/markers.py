"""RViz markers, drawn a little at a time in the gaps between commands."""

import itertools
import math
import time
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.ros import outlines, point_markers
from hj_safety.ros.link import Link
from hj_safety.ros.wires import Wires
from hj_safety.supervisor import Command
from hj_safety.supervisor.vehicle import Vehicle

_ROWS, _COLUMNS = 24, 32  # of the slice
_ROWS_AT_ONCE = 2
_BOXES_AT_ONCE = 2
_MOST_PEERS = 8  # whose stopping boxes are drawn
PLANAR_HEIGHT = 0.05  # m, of a box that has none
WHITE = ColorRGBA(r=0.8, g=0.8, b=0.8, a=0.8)
GREY = ColorRGBA(r=0.5, g=0.5, b=0.5, a=0.15)
BLUE = ColorRGBA(r=0.3, g=0.6, b=0.9, a=0.8)
RED = ColorRGBA(r=0.85, g=0.2, b=0.2, a=0.5)
AMBER = ColorRGBA(r=1.0, g=0.6, b=0.1, a=0.4)
GREEN = ColorRGBA(r=0.2, g=0.7, b=0.4, a=0.8)


class Markers:
    """Draws the boxes, walls, points, unsafe set and manoeuvre, if anyone looks."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._sizes = 0  # How many sizes of collision box were last drawn.
        self._period = read_period(link)
        self._started = time.monotonic()
        self._drawing: Iterator[bool] | None = None
        self._publisher = link.publisher(MarkerArray, "~/markers", 1)

    def advance(self, command: Command | None) -> None:
        """Do the next fraction of a millisecond of drawing."""
        if self._drawing:
            if not next(self._drawing, False):
                self._drawing = None
        elif command and time.monotonic() - self._started >= self._period:
            self._started = time.monotonic()
            if self._publisher.get_subscription_count():
                self._drawing = self._draw(command)

    def _draw(self, command: Command) -> Iterator[bool]:
        supervisor, now = self._link.supervisor, self._link.now()
        if supervisor.check_own(now):
            return
        own = supervisor.own.state.copy()
        usual = supervisor.guard.problem.collision_half_size
        fresh = [other for other in supervisor.others if now - other.time <= other.timeout]
        others = np.array([other.state for other in fresh]).reshape(-1, 6)
        sizes = [other.source.half_size or usual for other in fresh]
        boxes, *unusual = yield from self._collision_boxes(others, sizes, usual)
        arrow = self._marker("manoeuvre", Marker.ARROW, RED if command.avoiding else GREEN)
        arrow.scale = Vector3(x=0.04, y=0.1, z=0.0)
        way = np.array(command.decision.manoeuvre)
        if command.avoiding and not way.any():  # Without a certificate there is only the command.
            way = np.sign(command.acceleration)
        if way.any():
            tip = own[:3] + 0.5 * way
            arrow.points = [_point(*own[:3]), _point(*tip)]
        unsafe = self._marker("unsafe_set", Marker.TRIANGLE_LIST, AMBER)
        unsafe.scale = Vector3(x=1.0, y=1.0, z=1.0)
        yield True
        if len(others):
            excess = np.subtract(sizes, usual)
            worst = np.argmin(self._values(np.tile(own, (len(others), 1)), others, excess))
            unsafe.points = yield from self._slice(own, others[worst], excess[worst])
        markers = [boxes, arrow, unsafe, *unusual, *(yield from self._outlines(own, fresh))]
        for marker in markers:
            marker.action = Marker.ADD if marker.points else Marker.DELETE
        yield True
        maps = supervisor.surroundings.points if supervisor.surroundings else ()
        if not maps:
            self._publisher.publish(MarkerArray(markers=markers))
            return
        cubes = []
        for number, points in enumerate(maps):
            colour = GREY if points.name == "unseen" else RED
            marker = self._marker(points.name, Marker.CUBE_LIST, colour)
            cubes.append(point_markers.cubes(marker, number, points))
            yield True
        self._publisher.publish(point_markers.serialise(markers, cubes))

    def _collision_boxes(
        self, others: FloatArray, sizes: list[tuple[float, ...]], usual: tuple[float, ...]
    ) -> Generator[bool, None, list[Marker]]:
        """Return a marker for each size, the problem's first, and empty ones for those gone."""
        kinds = list(dict.fromkeys([usual, *sizes]))
        count, self._sizes = max(len(kinds), self._sizes), len(kinds)
        markers = []
        for number, size in itertools.zip_longest(range(count), kinds):
            markers.append(marker := self._marker("collision_box", Marker.CUBE_LIST, RED))
            x, y, z = (*(size or usual), PLANAR_HEIGHT / 2)[:3]
            marker.id, marker.scale = number, Vector3(x=2.0 * x, y=2.0 * y, z=2.0 * z)
            marker.points = [_point(*others[n, :3]) for n, each in enumerate(sizes) if each == size]
            yield True
        return markers

    def _outlines(
        self, own: FloatArray, others: list[Vehicle]
    ) -> Generator[bool, None, list[Marker]]:
        supervisor, fence = self._link.supervisor, self._link.supervisor.guard.fence
        peers = [each for each in others if each.source.peer and not each.source.lapse]
        peers.sort(key=lambda peer: math.dist(peer.latest[:3], own[:3]))
        stopping = partial(outlines.stopping_box, problem=supervisor.guard.problem)
        near = own[:3].tolist()

        def of_boxes(boxes: Iterable[Any]) -> Iterator[outlines.Edges]:
            return (outlines.edges(lower, upper, near) for lower, upper in boxes)

        markers = []
        for name, colour, shapes in (
            ("fence", WHITE, of_boxes([(fence.lower, fence.upper)])),
            ("keep_out", RED, of_boxes(fence.keep_out)),
            ("stay_inside", WHITE, outlines.zone_edges(fence.stay_inside, near[2])),
            ("no_fly", RED, outlines.zone_edges(fence.no_fly, near[2])),
            ("own_stopping_box", GREEN, of_boxes(map(stopping, [supervisor.own]))),
            ("stopping_box", BLUE, of_boxes(map(stopping, peers[:_MOST_PEERS]))),
        ):
            points: list[Point] = []
            for number, (corners, ends) in enumerate(shapes):
                made = [_point(*corner) for corner in corners]
                points += [made[end] for end in ends]
                if number % _BOXES_AT_ONCE == 0:
                    yield True
            markers.append(marker := self._marker(name, Marker.LINE_LIST, colour))
            marker.scale.x, marker.points = 0.02, points
        return markers

    def _values(self, owns: FloatArray, others: FloatArray, excess: FloatArray) -> FloatArray:
        """Return the values, near enough, of boxes that exceed the problem's by so much."""
        axes, owns = excess.shape[-1], owns.copy()
        offsets = owns[:, :axes] - others[:, :axes]
        owns[:, :axes] -= np.copysign(1.0, offsets) * np.minimum(excess, np.abs(offsets))
        return self._link.supervisor.guard.values(owns, others)[0]

    def _slice(
        self, own: FloatArray, other: FloatArray, excess: FloatArray
    ) -> Generator[bool, None, list[Point]]:
        """Return triangles over the unsafe own positions, at this height and these velocities."""
        problem = self._link.supervisor.guard.problem
        # The set trails from the box against the relative velocity, for about a braking distance.
        closing = own[3:5] - other[3:5]
        reach = closing * np.clip(np.abs(closing).max() / min(problem.own.max_acceleration), 0.5, 2)
        half = 1.5 * (problem.collision_half_size + excess)[:2] + 0.6 * np.abs(reach) + 0.3
        low, high = other[:2] - reach / 2 - half, other[:2] - reach / 2 + half
        xs, edges = np.linspace(low[0], high[0], _COLUMNS), np.linspace(low[1], high[1], _ROWS + 1)
        owns = np.tile(own, (_ROWS_AT_ONCE * _COLUMNS, 1))
        owns[:, 0] = np.tile(xs, _ROWS_AT_ONCE)
        others = np.tile(other, (len(owns), 1))
        middles = (edges[:-1] + edges[1:]) / 2
        points: list[Point] = []
        for first in range(0, _ROWS, _ROWS_AT_ONCE):
            yield True
            owns[:, 1] = np.repeat(middles[first : first + _ROWS_AT_ONCE], _COLUMNS)
            values = self._values(owns, others, excess)
            for row, row_values in enumerate(values.reshape(-1, _COLUMNS).tolist(), first):
                for left, right in _negative_spans(xs.tolist(), row_values):
                    a, b = _point(left, edges[row], own[2]), _point(right, edges[row + 1], own[2])
                    points += [a, _point(right, a.y, a.z), b, a, b, _point(left, b.y, a.z)]
        return points

    def _marker(self, name: str, kind: int, colour: ColorRGBA) -> Marker:
        return blank_marker(name, kind, colour, self._link.supervisor.frame or "map", self._period)


def read_period(wires: Wires) -> float:
    """Return the least time (s) between two updates."""
    rate = wires.parameter("marker_rate", 5.0, "Most marker updates a second; 0 for none")
    if not 0 <= rate < math.inf:
        raise InputError(f"marker_rate is {rate}; it must be finite and 0 or more (Hz)")
    return 1 / rate if rate else math.inf


def blank_marker(name: str, kind: int, colour: ColorRGBA, frame: str, period: float) -> Marker:
    """Return a marker with no points, which lasts a little longer than the period."""
    marker = Marker(ns=name, type=kind, color=colour)
    marker.header.frame_id = frame
    marker.lifetime.sec = math.ceil(min(period, 1e6)) + 1
    return marker


def _negative_spans(xs: list[float], values: list[float]) -> Iterator[tuple[float, float]]:
    """Return the intervals on which the piecewise linear function is at most zero."""
    start = xs[0]
    for x0, x1, v0, v1 in zip(xs, xs[1:], values, values[1:], strict=False):
        if (v0 <= 0) != (v1 <= 0):
            crossing = x0 + (x1 - x0) * v0 / (v0 - v1)
            if v0 <= 0:
                yield start, crossing
            start = crossing
    if values[-1] <= 0:
        yield start, xs[-1]


def _point(x: float, y: float, z: float) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))
