"""The real node with a lidar, a depth camera and a latched map, and zones that change."""

import array
import json
import time

import numpy as np
import pytest
from ros_rig import STATUS, acceleration, last, odometry, running, stamp_at, status_is, values
from sensed import PILLAR, WALLS, laser

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import Parameter
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import get_parameter_value
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from hj_safety.errors import InputError
from hj_safety.recordings.readings import decode
from hj_safety.ros.raw import RawTaker
from hj_safety.ros.senses import read_senses
from hj_safety.ros.values import ParameterFile
from hj_safety.sensing import read_cloud

MARKERS = "safety_filter/markers"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HEAD = "/**:\n  ros__parameters:\n"
LIDAR = "{topic: scan, type: scan, position: [0.05, 0.0, 0.08], rotation: [0, 0, 90]}"
PARAMETERS = f"""{HEAD}    other_topics: [""]
    ground_height: 0.0
    map.topic: room
    fence:
      no_fly: |
        - centre: [-1, 4]
          radius: 0.5
    sensors:
      lidar: {LIDAR}
      depth:
        topic: depth
        type: cloud
        frame: optical
        position: [0, 0, 0]
        rotation: [0, 0, 0]
        field_of_view: [60, 40]
        max_range: 8
"""
PLACE = (0.0, 0.0, 1.5)


def cloud(now, frame, points):
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    message = PointCloud2(height=1, width=len(points), point_step=12, fields=fields)
    message.header.stamp, message.header.frame_id = stamp_at(now), frame
    message.data = array.array("B", np.asarray(points, "<f4").tobytes())
    return message


def scan(now):
    fields = laser([*WALLS, PILLAR], PLACE)
    message = LaserScan(**fields | {"ranges": fields["ranges"].tolist()})
    message.header.stamp, message.header.frame_id = stamp_at(now), "laser"
    return message


class Flight:
    """It hovers. The camera sees a small screen, 3 m ahead."""

    def __init__(self, rig):
        self.rig, self.now = rig, 1000.0
        rig.listen(String, STATUS)
        rig.listen(DiagnosticArray, "/diagnostics")
        rig.publish("room", cloud(0, "world", [(0, -3, 1), (0, -3, 2), (0, -3, -0.1)]), LATCHED)

    def send(self, scanning=True, width=None):
        now = self.now = self.now + 0.02
        self.rig.set_clock(now)
        screen = [(x, y, 3) for x in np.linspace(-0.2, 0.2, 9) for y in np.linspace(-0.2, 0.2, 9)]
        depth = cloud(now - 0.02, "camera", screen)
        depth.width = width or depth.width
        self.rig.publish("depth", depth)
        if scanning:
            self.rig.publish("scan", scan(now - 0.02), qos_profile_sensor_data)
        self.rig.publish("cmd_accel_nominal", acceleration(now, (0, 0, 0)))
        self.rig.publish("odom", odometry(now, (*PLACE, 0, 0, 0)))

    def reports(self, key, words, **scene):
        self.rig.inbox["/diagnostics"].clear()
        said = last(self.rig, "/diagnostics", lambda m: words in values(m.status[0]).get(key, ""))
        self.rig.until(said, lambda: self.send(**scene), every=0.02)
        return self.rig.inbox["/diagnostics"][-1].status[0]

    def set(self, **texts):
        """Set fence parameters, as `ros2 param set` reads them."""
        changes = [
            Parameter(name=f"fence.{k}", value=get_parameter_value(v)) for k, v in texts.items()
        ]
        service = "safety_filter/set_parameters_atomically"
        return self.rig.call(SetParametersAtomically, service, parameters=changes).result

    def settle(self):
        self.rig.inbox[STATUS].clear()
        self.rig.until(status_is(self.rig, "safe"), self.send, every=0.02)


@pytest.fixture(scope="module")
def shared_flight(tables_file, tmp_path_factory):
    (path := tmp_path_factory.mktemp("senses") / "node.yaml").write_text(PARAMETERS)
    with running("--params-file", str(path), tables=tables_file, use_sim_time=True) as rig:
        yield Flight(rig)
        assert rig.stop() == 0 and "Traceback" not in rig.log


@pytest.fixture
def flight(shared_flight):
    shared_flight.settle()
    return shared_flight


def test_the_markers_show_the_map_the_zone_and_what_each_sensor_has_seen(flight):
    flight.rig.listen(MarkerArray, MARKERS)
    flight.rig.until(lambda: flight.rig.inbox[MARKERS], flight.send, every=0.01)

    def drawn(name):
        markers = [each for each in flight.rig.inbox[MARKERS][-1].markers if each.ns == name]
        return np.array([(p.x, p.y, p.z) for marker in markers for p in marker.points])

    assert sorted(drawn("map").tolist()) == [[0, -3, 1], [0, -3, 2]]
    assert np.hypot(*(drawn("no_fly")[:, :2] - (-1, 4)).T) == pytest.approx(0.5)
    for place in ((3, 0), (-3, 0), (0, 5)):
        assert np.hypot(*(drawn("obstacle")[:, :2] - place).T).min() < 0.5
    assert np.hypot(*drawn("obstacle")[:, :2].T).min() > 2


def test_a_stale_sensor_and_a_refused_cloud_are_named_in_the_diagnostics(flight):
    report = flight.reports("scan: problem", "stale", scanning=False)
    assert (report.message, values(report)["cause"]) == ("braking: stale", "/scan")
    flight.settle()
    assert flight.reports("depth: problem", "the limit", width=10**8).message == "braking: rejected"


def test_a_zone_changes_in_flight_and_a_bad_change_changes_nothing(flight):
    zone = "[{centre: [-1, 4], radius: 0.5}, {centre: [0.2, 0], radius: 1}]"
    assert flight.set(no_fly=zone).successful
    assert values(flight.reports("cause", "fence.no_fly[1]"))["distance to cause (m)"] == "-0.80"
    for bad, words in (
        ({"no_fly": "[{centre: [0, 0], radius: -1}]"}, "fence.no_fly[0]: a circle's radius is -1"),
        ({"no_fly": "[]", "keep_out": "[0, 0, 0.5, 1, 1, 1]"}, "needs a decimal point"),
        ({"no_fly": "[]", "plan": "absent.plan"}, "absent.plan: cannot be read"),
        ({"stay_inside": "[{centre: [0, 0], radius: 9, floor: 1, ceiling: 1.01}]"}, "across in z"),
    ):
        result = flight.set(**bad)
        assert not result.successful and words in result.reason
    reply = flight.rig.call(GetParameters, "safety_filter/get_parameters", names=["fence.no_fly"])
    assert reply.values[0].string_value == zone
    flight.reports("cause", "fence.no_fly[1]")
    assert flight.set(no_fly="[]", keep_out="[-1, -1, 0, 2, 2, 9]").successful
    flight.reports("cause", "fence.keep_out[0]")
    assert flight.set(keep_out="[]", no_fly="[{centre: [-1, 4], radius: 0.5}]").successful
    flight.settle()


def test_a_cloud_that_is_kept_is_not_overwritten_and_memory_is_used_again(shared_flight):
    rig, kept, places = shared_flight.rig, [], set()
    subscription = rig.probe.create_subscription(PointCloud2, "raw", print, 1)
    taker = RawTaker(subscription)
    for number in range(30):
        while (data := taker.take()) is None:
            rig.publish("raw", cloud(1, "camera", np.full((500, 3), number)))
        points = decode("cloud", read_cloud, data).content.points
        places.add(points.ctypes.data)
        kept += [(points, points.copy())] * (number % 10 == 0)
    rig.probe.destroy_subscription(subscription)
    assert all((view == copy).all() for view, copy in kept) and len(places) <= len(kept) + 2
    assert kept[0][0][0, 0] < kept[-1][0][0, 0]


def test_the_check_finds_a_silent_camera_an_unstamped_lidar_and_a_start_in_a_zone(
    tables_file, tmp_path
):
    (path := tmp_path / "node.yaml").write_text(PARAMETERS.replace("[-1, 4]", "[0, 0]"))
    check = ("hj_safety", "check", "--seconds", "1.5", "--json")
    with running("--params-file", str(path), module=check, tables=tables_file) as rig:

        def publish():
            rig.publish("scan", scan(0))
            rig.publish("odom", odometry(time.time(), (*PLACE, 0, 0, 0)))

        rig.until(lambda: rig.process.poll() is not None, publish, every=0.02)
        report = json.loads(rig.log.splitlines()[-1])
    found = {(each["topic"], each["kind"]) for each in report["findings"]}
    assert found >= {("/depth", "no_publisher"), ("/scan", "unplaced"), ("/odom", "outside_fence")}
    assert "fence.no_fly[0] is a circle of radius 0.5 m about [0.0, 0.0]" in str(report["notes"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sensors.a: {topic: a, type: scan, position: [0, 0, 0]}", "sensors.a.rotation is not set"),
        (f"sensors.a: {LIDAR.replace('type: scan', 'type: cloud')}", "sensors.a.frame is not set"),
        (f"sensors.a: {LIDAR.replace('type: scan', 'type: lidar')}", "must be scan or cloud"),
        (f"sensors: {LIDAR}", "give a sensor as sensors.NAME.topic"),
        (f"sensor.a: {LIDAR}", "give a sensor as sensors.NAME.topic"),
        (f"sensors: {{a: {LIDAR}, b: {LIDAR}}}", "name scan twice"),
        ("map: room.pcd", "use one of map.file"),
        ("map: {file: room.pcd, topic: room}", "give one map"),
    ],
    ids=range(8),
)
def test_parameters_that_would_lose_or_misplace_a_sensor_are_refused(tmp_path, text, words):
    (path := tmp_path / "node.yaml").write_text(f"{HEAD}    {text}\n")
    file = ParameterFile(str(path))
    with pytest.raises(InputError, match=words):
        read_senses(file, [each.name for each in file.entries], 0.0)
