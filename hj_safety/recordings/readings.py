"""Clouds and laser scans from their bytes, as a bag holds them and as DDS brings them."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_typestore

from hj_safety.errors import InputError
from hj_safety.sensing import read_cloud, read_laser
from hj_safety.supervisor.feeds import Reading

TYPES = {"scan": "sensor_msgs/msg/LaserScan", "cloud": "sensor_msgs/msg/PointCloud2"}
READERS: dict[str, Callable[[Any], Any]] = {"scan": read_laser, "cloud": read_cloud}


def decode(kind: str, read: Callable[[Any], Any], data: Any, cdr: bool = True) -> Reading:
    """Return what `read` makes of a message. That may be a view of its bytes."""
    try:
        message = _decoder(cdr)(data, TYPES[kind])
    except Exception:  # Damage fails in any of the decoder's ways.
        return Reading(0.0, "", None, f"it is not a whole {TYPES[kind]}")
    header = message.header
    stamp = header.stamp.sec + header.stamp.nanosec * 1e-9
    try:
        return Reading(stamp, header.frame_id, read(message))
    except InputError as error:
        return Reading(stamp, header.frame_id, None, str(error))


def stamp_of(data: bytes, cdr: bool) -> float:
    """Return the stamp of a message that starts with a header; 0 if it is too short."""
    order = ">" if cdr and data[:2] == bytes(2) else "<"
    seconds, nanoseconds = struct.unpack_from(f"{order}iI", data, 4) if len(data) >= 12 else (0, 0)
    return float(seconds + nanoseconds * 1e-9)


def prepare(kind: str) -> None:
    """Have the decoder's code made now, and not in flight."""
    _decoder(True).__self__.get_msgdef(TYPES[kind])


@cache
def _decoder(cdr: bool) -> Any:
    store = get_typestore(Stores.ROS2_HUMBLE if cdr else Stores.ROS1_NOETIC)
    return store.deserialize_cdr if cdr else store.deserialize_ros1
