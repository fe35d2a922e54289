"""Writing an MCAP bag of standard messages, without ROS."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from hj_safety.arrays import FloatArray
from hj_safety.errors import InputError
from hj_safety.files import PathLike, replacing

Vector = Sequence[float] | FloatArray

_SHAPES = {"arrow": 0, "cube": 1, "sphere": 2, "line": 4}  # visualization_msgs/Marker's types
_SIGNATURE = "hj_safety"
_TAIL = 1 << 22  # bytes


@dataclass(frozen=True)
class Shape:
    """A marker: a cube or a sphere at one point, an arrow between two, or a line through many."""

    name: str
    kind: str
    points: Sequence[Vector]
    size: Vector  # a body's extent; an arrow's shaft width, head width and head length
    colour: tuple[float, float, float, float]


class BagWriter:
    """Adds messages to a bag; see `writing_bag`. Times are in seconds, and at least 0."""

    def __init__(self, writer: Writer, frame: str) -> None:
        self._writer = writer
        self._frame = frame
        self._store = get_typestore(Stores.ROS2_HUMBLE)
        self._connections: dict[str, Any] = {}
        self._level = self._new("geometry_msgs/msg/Quaternion", 0.0, 0.0, 0.0, 1.0)
        self._zero = self._vector((0.0, 0.0, 0.0))
        self._covariance = np.zeros(36)

    def odometry(self, topic: str, time: float, state: Vector) -> None:
        """Write [x, y, z, vx, vy, vz] as Odometry of a level body: its twist is the world's."""
        twist = self._new("geometry_msgs/msg/Twist", self._vector(state[3:]), self._zero)
        message = self._new(
            "nav_msgs/msg/Odometry",
            self._header(time),
            "/".join([*topic.strip("/").split("/")[:-1], "base_link"]),
            self._new("geometry_msgs/msg/PoseWithCovariance", self._pose(state), self._covariance),
            self._new("geometry_msgs/msg/TwistWithCovariance", twist, self._covariance),
        )
        self._write(topic, time, message)

    def acceleration(self, topic: str, time: float, acceleration: Vector) -> None:
        """Write a command as AccelStamped."""
        accel = self._new("geometry_msgs/msg/Accel", self._vector(acceleration), self._zero)
        self._write(
            topic, time, self._new("geometry_msgs/msg/AccelStamped", self._header(time), accel)
        )

    def value(self, topic: str, time: float, value: float) -> None:
        """Write a number as Float64."""
        self._write(topic, time, self._new("std_msgs/msg/Float64", float(value)))

    def text(self, topic: str, time: float, text: str) -> None:
        """Write a String."""
        self._write(topic, time, self._new("std_msgs/msg/String", text))

    def markers(self, topic: str, time: float, shapes: Sequence[Shape]) -> None:
        """Write a MarkerArray. A shape replaces its namesake; with no points it deletes it."""
        markers = [self._marker(time, shape) for shape in shapes]
        self._write(topic, time, self._new("visualization_msgs/msg/MarkerArray", markers))

    def _marker(self, time: float, shape: Shape) -> Any:
        solid = shape.kind in ("cube", "sphere") and len(shape.points) > 0
        header, nothing = self._header(time), np.empty(0, np.uint8)
        return self._store.types["visualization_msgs/msg/Marker"](
            header=header,
            ns=shape.name,
            id=0,
            type=_SHAPES[shape.kind],
            action=0 if len(shape.points) else 2,
            pose=self._pose(shape.points[0] if solid else (0.0, 0.0, 0.0)),
            scale=self._vector(shape.size),
            color=self._new("std_msgs/msg/ColorRGBA", *shape.colour),
            lifetime=self._new("builtin_interfaces/msg/Duration", 0, 0),
            frame_locked=False,
            points=[] if solid else [self._point(point) for point in shape.points],
            colors=[],
            texture_resource="",
            texture=self._new("sensor_msgs/msg/CompressedImage", header, "", nothing),
            uv_coordinates=[],
            text="",
            mesh_resource="",
            mesh_file=self._new("visualization_msgs/msg/MeshFile", "", nothing),
            mesh_use_embedded_materials=False,
        )

    def _new(self, kind: str, *fields: Any) -> Any:
        return self._store.types[kind](*fields)

    def _vector(self, values: Vector) -> Any:
        return self._new("geometry_msgs/msg/Vector3", *map(float, values))

    def _point(self, values: Vector) -> Any:
        return self._new("geometry_msgs/msg/Point", *map(float, values[:3]))

    def _pose(self, position: Vector) -> Any:
        return self._new("geometry_msgs/msg/Pose", self._point(position), self._level)

    def _header(self, time: float) -> Any:
        stamp = self._new("builtin_interfaces/msg/Time", *divmod(_nanoseconds(time), 10**9))
        return self._new("std_msgs/msg/Header", stamp, self._frame)

    def _write(self, topic: str, time: float, message: Any) -> None:
        kind = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )
        data = self._store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], _nanoseconds(time), data)


@contextmanager
def writing_bag(path: PathLike, frame: str = "world") -> Iterator[BagWriter]:
    """Yield a writer for a bag that appears at `path` only if the block succeeds.

    A path ending in .mcap gives one file, and any other a rosbag2 folder. What is there is
    replaced only if it is empty, or is nothing but a bag that this function wrote.
    """
    target = Path(os.path.realpath(path))
    bare = target.suffix == ".mcap"
    if target.exists() and not (_is_ours(target) if bare else _replaceable(target)):
        raise InputError(f"{path}: exists already; remove it or choose another name")
    with ExitStack() as stack:
        if bare:
            file = stack.enter_context(replacing(path))
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=".partial.", dir=target.parent))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        folder = scratch / "new" / target.name
        # Version 8 keeps QoS in the form that Humble reads too.
        writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        writer.set_custom_data("written_by", _SIGNATURE)
        with writer:
            yield BagWriter(writer, frame)
        if bare:
            os.replace(folder / f"{target.name}.mcap", file)
            return
        if target.exists():
            os.replace(target, scratch / "old")
        os.replace(folder, target)


def _replaceable(folder: Path) -> bool:
    if not folder.is_dir():
        return False
    names = {entry.name for entry in folder.iterdir()}
    return not names or (
        names == {"metadata.yaml", f"{folder.name}.mcap"} and _is_ours(folder / "metadata.yaml")
    )


def _is_ours(file: Path) -> bool:
    """Return whether a file is empty or has our mark, which MCAP keeps just before its index."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - _TAIL, 0))
        tail = stream.read()
    return not tail or f"written_by: {_SIGNATURE}".encode() in tail


def _nanoseconds(time: float) -> int:
    """Split the whole seconds off first: a Unix time times 1e9 is not exact in a float."""
    whole = int(time)
    return whole * 10**9 + round((time - whole) * 1e9)
