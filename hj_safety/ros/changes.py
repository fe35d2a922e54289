"""Zones and keep-out boxes that change in flight."""

from collections.abc import Callable, Collection
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node

from hj_safety.errors import InputError
from hj_safety.filter import Fence
from hj_safety.ros.backlog import Backlog
from hj_safety.ros.fences import CHANGEABLE, read_fence, read_plan_zones
from hj_safety.ros.parameters import declare
from hj_safety.ros.values import Value, checked
from hj_safety.supervisor.zones import describe_fence


def accept_changes(node: Node, plan: Fence, adopt: Callable[[Fence], None], log: Backlog) -> None:
    """Have `adopt` hear each new fence. A change that it refuses, or a wrong one, changes nothing.

    Call it before any other judge of parameters is added: ROS asks the first one last.
    The `plan`'s file is read again only when `fence.plan` is set.
    """

    def judge(changes: list[Any]) -> SetParametersResult:
        nonlocal plan
        given = {each.name: each.value for each in changes if each.name in CHANGEABLE}

        def ask(
            name: str, default: Value, description: str, choices: Collection[str] = ()
        ) -> Value:
            if name not in given:
                return declare(node, name, default, description, choices)
            if given[name] is None:
                raise InputError(f"parameter {name} cannot be deleted; set it to []")
            return checked(f"parameter {name}", given[name], default, choices)

        if given:
            try:
                zones = read_plan_zones(ask) if "fence.plan" in given else plan
                adopt(fence := read_fence(ask, lands=False, plan=zones))
            except InputError as error:
                log.warn(f"the fence stays as it was: {error}")
                return SetParametersResult(successful=False, reason=str(error))
            plan = zones
            log.inform(f"{', '.join(given)} changed: {describe_fence(fence)}")
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(judge)
