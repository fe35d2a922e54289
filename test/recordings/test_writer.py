"""Bags appear whole or not at all, and real ROS reads what is in them."""

import numpy as np
import pytest
from recorded import EPOCH, TIMES, crossing
from rosbags.rosbag2 import Reader

from hj_safety.errors import InputError
from hj_safety.recordings import read_track
from hj_safety.recordings.writer import Shape, writing_bag

STATES = crossing()["a"]


def record(path, count=300):
    with writing_bag(path) as bag:
        for time, state in zip(EPOCH + TIMES[:count], STATES, strict=False):
            bag.odometry("/odom", time, state)
            bag.acceleration("/wish", time, state[3:])


@pytest.mark.parametrize("name", ["folder", "file.mcap"])
def test_a_written_flight_reads_back_and_replaces_an_earlier_one(name, tmp_path):
    record(tmp_path / name, 5)
    record(tmp_path / name)
    track = read_track(tmp_path / name, command="/wish")
    assert np.array_equal(np.hstack([track.positions, track.velocities]), STATES)
    assert np.array_equal(track.commands, STATES[:, 3:])
    assert np.array_equal(track.times, EPOCH + TIMES)
    assert [entry.name for entry in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["folder", "file.mcap"])
def test_an_interrupted_write_leaves_the_old_bag(name, tmp_path):
    record(tmp_path / name, 5)
    with pytest.raises(KeyboardInterrupt), writing_bag(tmp_path / name) as bag:
        bag.value("/value", 1.0, 2.0)
        raise KeyboardInterrupt
    assert len(read_track(tmp_path / name).times) == 5
    assert [entry.name for entry in tmp_path.iterdir()] == [name]


def test_a_folder_with_anything_else_in_it_is_not_replaced(tmp_path):
    record(tmp_path / "bag", 5)
    (tmp_path / "bag" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        record(tmp_path / "bag")
    assert (tmp_path / "bag" / "notes.txt").read_text() == "mine"


def test_a_file_that_another_program_recorded_is_not_replaced(tmp_path):
    path = tmp_path / "flight.mcap"
    record(path, 5)
    record(path, 7)
    foreign = path.read_bytes().replace(b"written_by: hj_safety", b"written_by: somebody ")
    path.write_bytes(foreign)
    with pytest.raises(InputError, match="exists already"):
        record(path)
    assert path.read_bytes() == foreign


def test_ros_itself_decodes_the_markers(tmp_path):
    serialization = pytest.importorskip("rclpy.serialization")
    markers = pytest.importorskip("visualization_msgs.msg")
    arrow = Shape("push", "arrow", [(0, 0, 0), (1, 2, 3)], (0.1, 0.2, 0), (1, 0, 0, 1))
    with writing_bag(tmp_path / "bag", "map") as bag:
        bag.markers("/markers", 2.5, [arrow, Shape("gone", "cube", [], (1, 1, 1), (0, 0, 0, 1))])
    with Reader(tmp_path / "bag") as reader:
        ((_, _, data),) = reader.messages()
    push, gone = serialization.deserialize_message(bytes(data), markers.MarkerArray).markers
    assert (push.type, push.points[1].z, push.header.frame_id) == (markers.Marker.ARROW, 3, "map")
    assert (gone.ns, gone.action) == ("gone", markers.Marker.DELETE)
