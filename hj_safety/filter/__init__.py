"""The online filter: from states and a nominal command to the command that is safe to fly."""

from hj_safety.filter.fence import Fence
from hj_safety.filter.fleet_filter import FleetFilter
from hj_safety.filter.results import Decision, Evaluation, FleetStep, Status
from hj_safety.filter.safety_filter import SafetyFilter

__all__ = ["Decision", "Evaluation", "Fence", "FleetFilter", "FleetStep", "SafetyFilter", "Status"]
