"""From clouds, scans and map files to the points that the filter keeps clear of. No ROS."""

from hj_safety.sensing.maps import load_map, map_of
from hj_safety.sensing.scans import MAX_POINTS, Scan, read_cloud, read_laser
from hj_safety.sensing.sensor import Pose, Sensor
from hj_safety.sensing.sight import PERMISSIONS, Sight

__all__ = [
    "MAX_POINTS",
    "PERMISSIONS",
    "Pose",
    "Scan",
    "Sensor",
    "Sight",
    "load_map",
    "map_of",
    "read_cloud",
    "read_laser",
]
