"""Reading the busiest messages straight from their bytes, and writing one.

rclpy spends longer on building one Odometry than the filter on a decision, most of it for the
covariances. These readers return tuples with the same field names, less what nobody reads. A fleet
sends hundreds of poses and plans a period, so those are plain rows.
"""

import struct
from collections import namedtuple
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from hj_safety.arrays import FloatArray

PLAIN_LITTLE_ENDIAN = b"\0\1"
"""How a message starts if it is in the one encoding that is read here."""

_Time = namedtuple("_Time", "sec nanosec")
_Header = namedtuple("_Header", "stamp frame_id")
_Vector = namedtuple("_Vector", "x y z")
_Quaternion = namedtuple("_Quaternion", "x y z w")
_Pose = namedtuple("_Pose", "position orientation")
_Twist = namedtuple("_Twist", "linear angular")
_WithPose = namedtuple("_WithPose", "pose")
_WithTwist = namedtuple("_WithTwist", "twist")
_PoseStamped = namedtuple("_PoseStamped", "header pose")
_Odometry = namedtuple("_Odometry", "header child_frame_id pose twist")

PoseRows = namedtuple("PoseRows", "header rows")
"""A NamedPoseArray. Each row is a name, a position and a quaternion, read as it is iterated."""
StateRow = namedtuple("StateRow", "frame_id numbers")
"""A FullState, less its stamp: the 16 numbers of its pose, twist and acceleration."""

_ORIGIN = 4  # Alignment counts from after the encoding's mark.
_COVARIANCE = 36 * 8
_CODES = {"boolean": "?", "float": "f", "double": "d"} | {
    "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q",
    "int8": "b", "int16": "h", "int32": "i", "int64": "q",
}  # fmt: skip
_new = tuple.__new__  # Half the time of the named constructors.
_count, _time = struct.Struct("<I").unpack_from, struct.Struct("<iI").unpack_from
_three, _four = struct.Struct("<3d").unpack_from, struct.Struct("<4d").unpack_from
_sixteen = struct.Struct("<16d").unpack_from


def _text(data: bytes, at: int) -> tuple[str, int]:
    """Return a string, and where it ends."""
    at += -at % 4
    end = at + 4 + _count(data, at)[0]
    return data[at + 4 : end - 1].decode(errors="replace"), end


def _header(data: bytes) -> tuple[Any, int]:
    frame, end = _text(data, _ORIGIN + 8)
    return _new(_Header, (_new(_Time, _time(data, _ORIGIN)), frame)), end


def _pose(data: bytes, at: int) -> tuple[Any, int]:
    at += (_ORIGIN - at) % 8
    parts = _new(_Vector, _three(data, at)), _new(_Quaternion, _four(data, at + 24))
    return _new(_Pose, parts), at + 56


def _twist(data: bytes, at: int) -> Any:
    return _new(_Twist, (_new(_Vector, _three(data, at)), _new(_Vector, _three(data, at + 24))))


def _pose_stamped(data: bytes) -> Any:
    header, at = _header(data)
    return _new(_PoseStamped, (header, _pose(data, at)[0]))


def _odometry(data: bytes) -> Any:
    header, at = _header(data)
    child, at = _text(data, at)
    pose, at = _pose(data, at)
    twist = _twist(data, at + _COVARIANCE)
    return _new(_Odometry, (header, child, _new(_WithPose, (pose,)), _new(_WithTwist, (twist,))))


def _full_state(data: bytes) -> Any:
    frame, at = _text(data, _ORIGIN + 8)
    return _new(StateRow, (frame, _sixteen(data, at + (_ORIGIN - at) % 8)))


class _NamedPoses:
    """Walks a message for the places of its poses only when its frame or its names are new."""

    def __init__(self) -> None:
        self._layout = struct.Struct("")
        self._labels: tuple[bytes, ...] | None = None
        self._places: list[tuple[str, int]] = []

    def __call__(self, data: bytes) -> Any:
        header, at = _header(data)
        if len(data) < self._layout.size or self._layout.unpack_from(data) != self._labels:
            self._walk(data, at)
        rows = ((name, _three(data, at), _four(data, at + 24)) for name, at in self._places)
        return PoseRows(header, rows)

    def _walk(self, data: bytes, at: int) -> None:
        """Find the poses, and the layout of the labels: the bytes that decide where those are."""
        labels, places = [f"<{_ORIGIN + 8}x{at - _ORIGIN - 8}s{-at % 4}x4s"], []
        at += -at % 4
        (count,), at = _count(data, at), at + 4
        for _ in range(count):
            name, end = _text(data, at)
            start = end + (_ORIGIN - end) % 8
            labels.append(f"{end - at}s{start + 56 - end}x")
            places.append((name, start))
            at = start + 56
        layout = struct.Struct("".join(labels))
        self._layout, self._labels, self._places = layout, layout.unpack_from(data), places


def _flat_reader(fields: dict[str, str]) -> Callable[[bytes], Any] | None:
    """Return the reader for numbers and fixed arrays of them, which is all that PX4 sends."""
    layout, count = "<", 0
    places: list[int | slice] = []
    for kind in fields.values():
        name, _, length = kind.removesuffix("]").partition("[")
        if name not in _CODES:
            return None
        size = int(length or 1)
        padding = -struct.calcsize(layout) % struct.calcsize(_CODES[name])
        layout += f"{padding}x{size}{_CODES[name]}"
        places.append(slice(count, count + size) if length else count)
        count += size
    record: Any = namedtuple("record", fields)  # type: ignore[misc]
    unpack, group = struct.Struct(layout).unpack_from, itemgetter(*places)
    return lambda data: _new(record, group(unpack(data, _ORIGIN)))


_POSE = {"header": "std_msgs/Header", "pose": "geometry_msgs/Pose"}
_READERS: list[tuple[dict[str, str], Callable[[bytes], Any]]] = [
    (_POSE, _pose_stamped),
    (_POSE | {"twist": "geometry_msgs/Twist", "acc": "geometry_msgs/Vector3"}, _full_state),
    (
        {
            "header": "std_msgs/Header",
            "child_frame_id": "string",
            "pose": "geometry_msgs/PoseWithCovariance",
            "twist": "geometry_msgs/TwistWithCovariance",
        },
        _odometry,
    ),
    (
        {
            "header": "std_msgs/Header",
            "poses": "sequence<motion_capture_tracking_interfaces/NamedPose>",
        },
        _NamedPoses(),
    ),
]


def reader_for(kind: Any) -> Callable[[bytes], Any] | None:
    """Return the reader for a message type, if its fields are just those that one expects."""
    if kind.__module__.startswith("px4_msgs."):
        return _flat_reader(kind.get_fields_and_field_types())
    fields = list(kind.get_fields_and_field_types().items())
    return next((read for expected, read in _READERS if list(expected.items()) == fields), None)


def write_full_states(stamp: Any, frame: str, table: FloatArray) -> list[bytes]:
    """Return a FullState with this header for each row, which has the other fields' 16 numbers."""
    text = frame.encode() + b"\0"
    padded = len(text) + -(12 + len(text)) % 8
    header = struct.pack(
        f"<4siII{padded}s", PLAIN_LITTLE_ENDIAN, stamp.sec, stamp.nanosec, len(text), text
    )
    return [header + row for row in table.astype("<f8").view("V128")[:, 0].tolist()]
