"""The quick readers against ROS's own serialiser."""

import struct
from operator import attrgetter
from types import SimpleNamespace

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from hj_safety.platforms import cdr
from hj_safety.recordings.messages import FULL_STATE, standard_definitions

serialization = pytest.importorskip("rclpy.serialization", reason="ROS 2 is not installed")


def scramble(message, random):
    """Give every field a random value. The texts' lengths vary the padding."""
    for name, kind in message.get_fields_and_field_types().items():
        if kind == "string":
            setattr(message, name, "é" * random.integers(2) + "x" * random.integers(9))
        elif kind == "double":
            setattr(message, name, random.normal())
        elif "int" in kind and "/" not in kind:
            setattr(message, name, int(random.integers(10**9)))
        elif kind.startswith("sequence"):
            module = pytest.importorskip("motion_capture_tracking_interfaces.msg")
            message.poses = [
                scramble(module.NamedPose(), random) for _ in range(random.integers(4))
            ]
        elif name != "covariance":
            scramble(getattr(message, name), random)
    return message


def same(quick, real):
    place, turn = attrgetter(*"xyz"), attrgetter(*"xyzw")
    if isinstance(quick, cdr.StateRow):
        pose, vectors = real.pose, (real.twist.linear, real.twist.angular, real.acc)
        numbers = sum(map(place, vectors), place(pose.position) + turn(pose.orientation))
        return quick == (real.header.frame_id, numbers)
    if isinstance(quick, cdr.PoseRows):
        rows = [(e.name, place(e.pose.position), turn(e.pose.orientation)) for e in real.poses]
        return same(quick.header, real.header) and list(quick.rows) == rows
    if not isinstance(quick, tuple):
        return quick == real
    assert set(quick._fields) == set(real.get_fields_and_field_types()) - {"covariance"}
    return all(same(getattr(quick, name), getattr(real, name)) for name in quick._fields)


@pytest.mark.parametrize(
    ("package", "name"),
    [
        ("nav_msgs", "Odometry"),
        ("geometry_msgs", "PoseStamped"),
        ("crazyflie_interfaces", "FullState"),
        ("motion_capture_tracking_interfaces", "NamedPoseArray"),
    ],
)
def test_every_field_is_read_as_ros_wrote_it(package, name):
    kind = getattr(
        pytest.importorskip(f"{package}.msg", reason=f"{package} is not installed"), name
    )
    read, random = cdr.reader_for(kind), np.random.default_rng(0)
    for _ in range(100):
        message = scramble(kind(), random)
        data = serialization.serialize_message(message)
        assert data.startswith(cdr.PLAIN_LITTLE_ENDIAN)
        assert same(read(data), message)


def named_poses(frame, names, first):
    """Return a NamedPoseArray whose numbers count up from `first`, and the rows that it holds."""
    data, rows = cdr.PLAIN_LITTLE_ENDIAN + bytes(10), []

    def text(words):
        return struct.pack(f"<I{len(words) + 1}s", len(words) + 1, words.encode())

    data += text(frame)
    data += bytes(-len(data) % 4) + struct.pack("<I", len(names))
    for number, name in enumerate(names):
        numbers = tuple(range(first + 7 * number, first + 7 * number + 7))
        data += text(name)
        data += b"?" * ((4 - len(data)) % 8) + struct.pack("<7d", *numbers)
        rows.append((name, numbers[:3], numbers[3:]))
    return data, rows


def test_poses_keep_their_names_as_those_change_and_a_message_cut_short_is_refused_whole():
    read = cdr._NamedPoses()
    rolls = ["cf1 cf2", "cf1 cf2", "cf2 cf1", "cf2 cf1 wand", "cf2 cf1", "cf2 cf10", "", "cf2"]
    messages = [(frame, roll) for frame in ("", "world") for roll in rolls]
    messages += [(frame, "cf2") for frame in ("map", "mocap", "a/longer/frame")]
    for first, (frame, roll) in enumerate(messages):
        data, rows = named_poses(frame, roll.split(), first)
        header, found = read(data)
        assert (header.frame_id, list(found)) == (frame, rows)
        with pytest.raises(struct.error):
            read(data[:-1])


def test_a_type_with_other_fields_is_left_to_ros():
    assert cdr.reader_for(pytest.importorskip("geometry_msgs.msg").TwistStamped) is None


@pytest.mark.parametrize(
    "name",
    ["VehicleLocalPosition", "VehicleOdometry", "TrajectorySetpoint", "VehicleStatus"],
)
def test_every_field_of_px4s_messages_is_read_as_ros_wrote_it(name):
    kind = getattr(pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed"), name)
    message, random = kind(), np.random.default_rng(0)
    for field in kind.get_fields_and_field_types():
        blank = np.asarray(getattr(message, field))
        value = random.integers(2 if blank.dtype == bool else 100, size=blank.shape)
        setattr(message, field, value.astype(blank.dtype).tolist())
    quick = cdr.reader_for(kind)(serialization.serialize_message(message))
    for field in kind.get_fields_and_field_types():
        assert np.array_equal(getattr(quick, field), getattr(message, field))


@pytest.mark.parametrize("frame", ["", "map", "world", "a/longer/frame"])
def test_a_full_state_is_written_as_rosbags_reads_it(frame):
    store = get_typestore(Stores.EMPTY)
    store.register(standard_definitions(True))
    table = np.arange(-16.0, 16.0).reshape(2, 16)
    _, data = cdr.write_full_states(SimpleNamespace(sec=7, nanosec=9), frame, table)
    read = store.deserialize_cdr(data, FULL_STATE)
    assert (read.header.stamp.sec, read.header.stamp.nanosec, read.header.frame_id) == (7, 9, frame)
    assert (read.pose.position.x, read.pose.orientation.w) == (0, 6)
    assert (read.twist.linear.x, read.twist.angular.x, read.acc.z) == (7, 10, 15)
