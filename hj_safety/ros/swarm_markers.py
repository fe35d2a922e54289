"""RViz markers of a whole fleet."""

import itertools
import time
from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from hj_safety.platforms.swarm import Swarm
from hj_safety.ros import outlines
from hj_safety.ros.markers import AMBER, GREEN, PLANAR_HEIGHT, RED, WHITE, blank_marker, read_period
from hj_safety.ros.wires import Wires

_COLOURS = dict.fromkeys(("safe", "limited"), GREEN) | dict.fromkeys(("fence", "avoiding"), AMBER)


class SwarmMarkers:
    """Draws the boxes, the walls, each setpoint and each cause, if anyone looks."""

    def __init__(self, wires: Wires, swarm: Swarm) -> None:
        self._swarm, self._period, self._drawn = swarm, read_period(wires), time.monotonic()
        self._publisher = wires.publisher(MarkerArray, "~/markers", 1)

    def draw(self, now: float, frame: str) -> None:
        """Publish them, if that is due."""
        if time.monotonic() - self._drawn < self._period:
            return
        self._drawn, self._frame = time.monotonic(), frame
        if self._publisher.get_subscription_count():
            self._publisher.publish(MarkerArray(markers=[*self._boxes(now), *self._lines()]))

    def _boxes(self, now: float) -> Iterable[Marker]:
        swarm, usual = self._swarm, self._swarm.guard.problem.collision_half_size
        places: dict[tuple[float, ...], list[Sequence[float]]] = {}
        for vehicle in swarm.vehicles.values():
            seen = places.setdefault(vehicle.source.half_size or usual, [])
            seen += [] if vehicle.lapse(now) else [vehicle.latest[:3]]
        for number, (size, seen) in enumerate(places.items()):
            marker = self._marker("collision_box", Marker.CUBE_LIST, RED, seen)
            x, y, z = (*size, PLANAR_HEIGHT / 2)[:3]
            marker.id, marker.scale = number, Vector3(x=2.0 * x, y=2.0 * y, z=2.0 * z)
            yield marker
        flying = [(each.setpoint, each.status) for each in swarm.members.values() if each.setpoint]
        marker = self._marker(
            "setpoint", Marker.SPHERE_LIST, GREEN, [each[0] for each, _ in flying]
        )
        marker.colors = [_COLOURS.get(status, RED) for _, status in flying]
        marker.scale.x, marker.scale.y, marker.scale.z = (2 * swarm.setup.errors).tolist()
        yield marker

    def _lines(self) -> Iterable[Marker]:
        swarm, fence = self._swarm, self._swarm.setup.fence
        causes: list[Sequence[float]] = []
        for member in swarm.members.values():
            if member.outcome and (other := swarm.vehicles.get(str(member.outcome.decision.cause))):
                causes += member.own.latest[:3], other.latest[:3]
        for name, colour, ends in (
            ("cause", AMBER, causes),
            ("fence", WHITE, _edges([(fence.lower, fence.upper)])),
            ("keep_out", RED, _edges(fence.keep_out)),
        ):
            marker = self._marker(name, Marker.LINE_LIST, colour, ends)
            marker.scale.x = 0.02
            yield marker

    def _marker(
        self, name: str, kind: int, colour: ColorRGBA, places: Iterable[Sequence[float]]
    ) -> Marker:
        marker = blank_marker(name, kind, colour, self._frame, self._period)
        marker.points = [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in places]
        marker.action = Marker.ADD if marker.points else Marker.DELETE
        return marker


def _edges(boxes: Iterable[Sequence[Sequence[float]]]) -> list[Sequence[float]]:
    drawn = itertools.starmap(lambda lower, upper: outlines.edges(lower, upper, (0, 0, 0)), boxes)
    return [corners[end] for corners, ends in drawn for end in ends]
