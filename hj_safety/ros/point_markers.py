"""Markers of thousands of points. rclpy would take microseconds on each, so they are spliced in."""

import struct
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from hj_safety import PointMap
from hj_safety.arrays import FloatArray
from hj_safety.supervisor.surroundings import boxes_of

_MOST = 3000  # points of one map
_SIZES = (0.03, 1.0)  # m: the least and the most that a cube is across
_STAND_IN = (-1.2345678e300, 8.7654321e-300, 1.3579e299)


def cubes(marker: Marker, number: int, points: PointMap) -> tuple[Marker, FloatArray]:
    """Return a blank marker made ready for a map, with the points that it is to have."""
    centres, spread = boxes_of(points, _MOST)
    x, y, z = np.clip(2 * spread, *_SIZES).tolist()
    marker.id, marker.scale = number, Vector3(x=x, y=y, z=z)
    if len(centres):
        marker.points = [Point(x=_STAND_IN[0], y=_STAND_IN[1], z=_STAND_IN[2])]
    marker.action = Marker.ADD if marker.points else Marker.DELETE
    return marker, centres


def serialise(markers: list[Marker], others: Sequence[tuple[Marker, FloatArray]]) -> bytes:
    """Return a MarkerArray of plain markers and of those from `cubes`."""
    whole = serialize_message(MarkerArray(markers=markers + [marker for marker, _ in others]))
    parts = whole.split(struct.pack("=3d", *_STAND_IN))
    spliced = []
    for part, centres in zip(parts, (each for _, each in others if len(each)), strict=False):
        # The list's length is the last word before its points, but for their padding.
        at = len(part) - (4 if part.endswith(struct.pack("=I", 1)) else 8)
        spliced += [part[:at], struct.pack("=I", len(centres)), part[at + 4 :], centres.tobytes()]
    return b"".join([*spliced, parts[-1]])
