"""The online filter: from states and a nominal command to the command that is safe to fly."""

from hj_safety.filter.fence import Fence
from hj_safety.filter.fleet_filter import FleetFilter
from hj_safety.filter.point_map import PointMap
from hj_safety.filter.results import Decision, Evaluation, FleetStep, Status
from hj_safety.filter.safety_filter import SafetyFilter
from hj_safety.filter.zones import Circle, Polygon

__all__ = [
    "Circle",
    "Decision",
    "Evaluation",
    "Fence",
    "FleetFilter",
    "FleetStep",
    "PointMap",
    "Polygon",
    "SafetyFilter",
    "Status",
]
