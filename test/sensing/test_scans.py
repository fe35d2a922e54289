import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from hj_safety import InputError
from hj_safety.sensing import MAX_POINTS, Pose, Scan, Sensor, map_of, read_cloud, read_laser

INF, NAN = math.inf, math.nan


def cloud(points, kind="<f4", order="xyz", lead=0, tail=0, padding=0, **changes):
    """Pack (height, width, 3) points, one number at a time."""
    height, width, _ = np.shape(points)
    size, data = np.dtype(kind).itemsize, b""
    for row in np.asarray(points, kind):
        for point in row:
            ordered = point[["xyz".index(name) for name in order]]
            data += b"\xff" * lead + ordered.tobytes() + b"\xff" * tail
        data += b"\xff" * padding
    fields = [
        SimpleNamespace(name=name, offset=lead + size * n, datatype=7 + (size == 8), count=1)
        for n, name in enumerate(order)
    ]
    step = lead + 3 * size + tail
    sizes = {"height": height, "width": width, "point_step": step}
    sizes["row_step"] = width * step + padding
    given = {"fields": fields, "is_bigendian": kind[0] == ">", "data": data}
    return SimpleNamespace(**(sizes | given | changes))


def laser(ranges, **changes):
    angles = {"angle_min": 0.0, "angle_increment": math.pi / 4, "time_increment": 0.0}
    return SimpleNamespace(
        **(angles | {"range_min": 0.5, "range_max": 9.0} | changes), ranges=ranges
    )


@given(
    arrays("f4", st.tuples(st.integers(0, 3), st.integers(0, 4), st.just(3))),
    st.sampled_from(["<f4", ">f4", "<f8", ">f8"]),
    st.sampled_from(["xyz", "xyz", "zxy"]),
    st.tuples(*[st.sampled_from([0, 0, 3, 4])] * 3),
)
def test_a_cloud_reads_the_same_however_it_is_laid_out(points, kind, order, gaps):
    with np.errstate(invalid="ignore"):
        read = read_cloud(cloud(points, kind, order, *gaps)).points
        np.testing.assert_array_equal(read, points.reshape(-1, 3))


def test_rclpys_messages_and_rosbags_copies_of_them_read_alike():
    messages = pytest.importorskip("sensor_msgs.msg")
    from rclpy.serialization import serialize_message

    plain = vars(cloud([[(1, 2, 3), (NAN, NAN, NAN)], [(INF, INF, INF), (4, 5, 6)]], tail=4))
    plain["fields"] = [messages.PointField(**vars(each)) for each in plain["fields"]]
    cases = (
        (messages.PointCloud2(**plain), read_cloud, [(1, 2, 3), (4, 5, 6)]),
        (messages.LaserScan(**vars(laser([1.0, INF, 2.0]))), read_laser, [(1, 0, 0), (0, 2, 0)]),
    )
    for message, read, expected in cases:
        name = f"sensor_msgs/msg/{type(message).__name__}"
        copy = get_typestore(Stores.LATEST).deserialize_cdr(serialize_message(message), name)
        for each in (message, copy):
            np.testing.assert_allclose(read(each).returns(), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"data": b"\0" * 47}, "47 bytes of data; its size calls for 48"),
        ({"row_step": 23}, "row_step is 23"),
        ({"point_step": 8}, "z is at byte 8"),
        ({"fields": []}, "no field x"),
        ({"fields": [SimpleNamespace(name="x", offset=0, datatype=3)]}, "FLOAT32 or FLOAT64"),
        ({"width": MAX_POINTS, "data": None}, f"the limit is {MAX_POINTS}"),
    ],
)
def test_a_malformed_or_huge_cloud_is_refused_with_the_cause(changes, words):
    with pytest.raises(InputError, match=words):
        read_cloud(cloud(np.ones((2, 2, 3)), **changes))


def test_a_map_may_be_empty_but_not_all_lost():
    assert len(map_of(cloud(np.zeros((1, 0, 3))))) == 0
    with pytest.raises(InputError, match="no finite point"):
        map_of(cloud(np.full((1, 2, 3), NAN)))


def test_a_laser_scans_special_values_follow_rep_117():
    scan = read_laser(laser([2.0, INF, -INF, NAN, 0.1, 20.0]))
    np.testing.assert_allclose(scan.returns(), [(2, 0, 0), (0, 0.5, 0)], atol=2e-3)
    assert scan.points[1, 0] == pytest.approx(scan.points[1, 1]) and scan.points[1, 0] > 9
    assert np.isnan(scan.points[3:, 0]).all()


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (laser([]), "no rays"),
        (laser([1.0] * 3, angle_increment=0.0), "one turn at most"),
        (laser([1.0] * 360, angle_increment=1.0), "one turn at most"),
        (laser([1.0] * 3, angle_min=NAN), "from nan"),
        (laser([1.0] * 3, range_max=0.0), "range is 0.5 to 0"),
        (laser(range(MAX_POINTS + 1)), "the limit is"),
    ],
)
def test_a_malformed_laser_scan_is_refused_with_the_cause(message, words):
    with pytest.raises(InputError, match=words):
        read_laser(message)


def test_an_optical_frames_point_is_placed_by_the_mounting_and_the_pose():
    sensor = Sensor(position=(0.1, 0.2, 0.3), rotation=(10, 20, 30), frame="optical")
    body = Rotation.from_rotvec((0.3, -0.2, 1.0))
    placed = sensor.place(Scan(np.array([[1.0, 2.0, 5.0]])), Pose((7, 8, 9), 3 * body.as_quat()))
    mounted = Rotation.from_euler("xyz", (10, 20, 30), degrees=True).apply((5, -1, -2))
    np.testing.assert_allclose(
        placed[0], body.apply(mounted + sensor.position) + np.array((7, 8, 9))
    )


@pytest.mark.parametrize(
    "setting",
    [
        {"position": (1, 2)},
        {"rotation": "123"},
        {"frame": "camera"},
        {"field_of_view": (400, 10)},
        {"field_of_view": (90, 10, -10)},
        {"max_range": NAN},
        {"spacing": (0, 1)},
        {"error": -1},
    ],
)
def test_a_sensor_names_the_setting_that_is_wrong(setting):
    with pytest.raises(InputError, match=f"^front.{next(iter(setting))} is .*; it must be"):
        Sensor("front", **setting)
