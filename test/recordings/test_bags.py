"""Bags and logs: damage, /tf trees, PX4's flags, and what is left undecoded."""

import numpy as np
import pytest
import recorded as rec
from hypothesis import given, settings
from hypothesis import strategies as st
from recorded import EPOCH, ODOMETRY, POSE, PX4_LOCAL, PX4_ODOMETRY, TF, TIMES, transform
from scipy.spatial.transform import Rotation

from hj_safety.errors import InputError
from hj_safety.recordings import bag, read_track

STATES = rec.crossing()["a"]


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder, entries = tmp_path_factory.mktemp("bags"), rec.messages(POSE)
    return {
        "mcap": rec.write_bag(folder / "m", entries, compression="STORAGE") / "m.mcap",
        "db3": rec.write_bag(folder / "d", entries, "SQLITE3") / "d.db3",
        "zstd": rec.write_bag(folder / "z", entries, compression="FILE") / "z.mcap.zstd",
        "bag": rec.write_bag(folder / "one.bag", entries),
        "ulg": rec.write_ulog(folder / "log.ulg", STATES),
    }


def test_an_mcap_file_that_is_cut_short_gives_its_beginning(whole_files, tmp_path):
    data = whole_files["mcap"].read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) // 2])
    track = read_track(tmp_path / "cut.mcap", "/a")
    assert 50 <= len(track.times) < 300
    assert np.array_equal(track.positions, STATES[: len(track.times), :3])
    assert "cut short" in track.notes[-1]


@settings(max_examples=60)
@given(st.sampled_from(["mcap", "db3", "zstd", "bag", "ulg"]), st.floats(0, 0.999), st.booleans())
def test_damage_is_refused_or_noted_or_harmless(whole_files, kind, where, cut):
    data = whole_files[kind].read_bytes()
    at = int(where * len(data))
    path = whole_files["bag"].with_name(f"damaged.{kind}")
    path.write_bytes(data[:at] if cut else data[:at] + b"\xff" * 700 + data[at + 700 :])
    try:
        track = read_track(path, None if kind == "ulg" else "/a")
    except InputError as error:
        assert path.name in str(error)
        assert "\n" not in str(error)
    else:
        assert len(track.times) == 300 or any(str(path) in note for note in track.notes)


@pytest.mark.parametrize("lost", ["bag_1.mcap", "metadata.yaml"])
def test_a_split_bag_that_lacks_a_file_is_partial(lost, tmp_path):
    path = rec.write_split_bag(tmp_path / "bag", rec.messages(POSE))
    (path / lost).unlink()
    track = read_track(path, "/a")
    assert len(track.times) == (200 if lost.endswith("mcap") else 300)
    assert f"{lost}: is missing" in track.notes[-1]


def test_messages_that_do_not_decode_are_counted(tmp_path):
    path = rec.write_bag(
        tmp_path / "bag", [*rec.messages(POSE), (EPOCH + 1, "/a", POSE, b"\0\1\0")]
    )
    assert "1 messages on /a cannot be decoded" in read_track(path, "/a").notes[-1]


def test_only_the_named_topics_are_decoded(tmp_path, monkeypatch):
    image = {"height": 1, "data": np.zeros(5000)}
    images = [(EPOCH + t, "/camera", "sensor_msgs/msg/Image", image) for t in TIMES[::10]]
    path = rec.write_bag(tmp_path / "bag", rec.messages(POSE) + images)
    decoded, decode = [], bag.decode

    def counting(definitions, kind, messages, cdr):
        decoded.extend([kind] * len(messages))
        return decode(definitions, kind, messages, cdr)

    monkeypatch.setattr(bag, "decode", counting)
    read_track(path, "/a")
    assert decoded == [POSE] * 300


def test_a_frame_is_placed_through_static_and_moving_parents(tmp_path):
    def yaw(angle):
        return Rotation.from_rotvec(np.multiply.outer(angle, [0, 0, 1]))

    def on(topic, t, *links):
        return EPOCH + t, topic, TF, {"transforms": [transform(EPOCH + t, *one) for one in links]}

    fixed = ("earth", "map", (10, 0, 0), yaw(1).as_quat()), ("body", "tip", (0.2, 0, 0))
    entries = [on("/tf_static", 0, *fixed)]
    for index, t in enumerate(np.arange(13) / 2):  # the quaternion's sign alternates
        entries.append(
            on("/tf", t, ("map", "odom", (0, t, 0), (-1) ** index * yaw(t / 9).as_quat()))
        )
    for t, state in zip(TIMES, STATES, strict=True):
        entries.append(on("/tf", t, ("/odom", "body", state[:3], yaw(t).as_quat())))
    in_odom = STATES[:, :3] + yaw(TIMES).apply([0.2, 0, 0])
    in_map = yaw(TIMES / 9).apply(in_odom) + np.outer(TIMES, [0, 1, 0])
    track = read_track(rec.write_bag(tmp_path / "bag", entries), "tip")
    assert track.positions == pytest.approx(yaw(1).apply(in_map) + np.array([10, 0, 0]), abs=1e-4)


def test_a_loop_of_frames_is_refused(tmp_path):
    links = {"transforms": [transform(1, "a", "b", (0, 0, 0)), transform(1, "b", "a", (0, 0, 0))]}
    with pytest.raises(InputError, match="form a loop"):
        read_track(rec.write_bag(tmp_path / "bag", [(1, "/tf", TF, links)]), "a")


def test_two_vehicles_on_one_topic_are_refused(tmp_path):
    entries = [(time, "/both", *rest) for time, _, *rest in rec.messages(rec.TRANSFORM)]
    with pytest.raises(InputError, match="mixes the frames a, b"):
        read_track(rec.write_bag(tmp_path / "bag", entries))


@pytest.mark.parametrize(
    ("kind", "flag"), [(PX4_LOCAL, {"xy_valid": False}), (PX4_ODOMETRY, {"pose_frame": 2})]
)
def test_positions_that_px4_disowns_are_not_used(kind, flag, tmp_path):
    entries = rec.messages(kind)
    for *_, content in entries[:100]:
        content.update(flag)
    track = read_track(rec.write_bag(tmp_path / "bag", entries), "/a")
    assert np.hstack([track.positions, track.velocities]) == pytest.approx(STATES[100:], abs=1e-5)


def test_late_arrival_does_not_bend_a_stamped_path(tmp_path):
    delays = np.random.default_rng(0).uniform(0, 0.1, 600)
    entries = [
        (one[0] + late, *one[1:]) for one, late in zip(rec.messages(ODOMETRY), delays, strict=True)
    ]
    track = read_track(rec.write_bag(tmp_path / "bag", entries), "/a")
    assert track.times - EPOCH == pytest.approx(TIMES, abs=1e-6)
    assert np.array_equal(track.positions, STATES[:, :3])


def test_a_log_without_one_of_px4s_fields_is_refused(whole_files, tmp_path):
    (tmp_path / "odd.ulg").write_bytes(whole_files["ulg"].read_bytes().replace(b" vz;", b" vq;"))
    with pytest.raises(InputError, match="lacks PX4's field 'vz'"):
        read_track(tmp_path / "odd.ulg")


def test_a_real_px4_log_is_read_with_z_up(flights):
    track = read_track(flights / "px4-hover/sample.ulg", command="vehicle_local_position_setpoint")
    assert np.median(track.positions[:, 2]) > 0.2
    assert np.median(np.diff(track.times)) == pytest.approx(0.1, abs=0.01)
    assert track.commands.shape == (416, 3)
