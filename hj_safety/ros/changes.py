"""Zones and keep-out boxes that change in flight."""

import copy
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node

from hj_safety.errors import InputError
from hj_safety.filter import Fence, SafetyFilter
from hj_safety.ros.backlog import Backlog
from hj_safety.ros.fences import CHANGEABLE, read_fence, read_plan_zones
from hj_safety.ros.parameters import asking, declare
from hj_safety.ros.values import Value, checked
from hj_safety.supervisor.zones import describe_fence

_GLANCE = 0.002  # s between looks at whether a new fence is ready


class Changes:
    """Has `adopt` hear each new fence. A wrong one is refused, and changes nothing.

    Make it before any other judge of parameters is added: ROS asks the first one last.
    """

    def __init__(
        self, node: Node, guard: SafetyFilter, adopt: Callable[[Fence], None], log: Backlog
    ) -> None:
        self.wait: Callable[[float], object] = time.sleep
        """Passes up to so many seconds. A large zone takes long, and commands must go on."""
        self._node, self._adopt, self._log = node, adopt, log
        self._spare = copy.copy(guard)
        self._plan = read_plan_zones(asking(node))
        node.add_on_set_parameters_callback(self._judge)

    def _judge(self, changes: list[Any]) -> SetParametersResult:
        given = {each.name: each.value for each in changes if each.name in CHANGEABLE}
        if not given:
            return SetParametersResult(successful=True)
        with ThreadPoolExecutor(1) as thread:
            reading = thread.submit(self._read, given)
            while not reading.done():
                self.wait(_GLANCE)
        try:
            self._plan, fence = reading.result()
        except InputError as error:
            self._log.warn(f"the fence stays as it was: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._adopt(fence)
        self._log.inform(f"{', '.join(given)} changed: {describe_fence(fence)}")
        return SetParametersResult(successful=True)

    def _read(self, given: dict[str, Any]) -> tuple[Fence, Fence]:
        """Return the plan's zones, whose file is read only when it is named, and the fence."""
        ask: Any = partial(self._ask, given)
        plan = read_plan_zones(ask) if "fence.plan" in given else self._plan
        # The spare filter judges it, and leaves its zones indexed for the one that flies.
        self._spare.fence = fence = read_fence(ask, lands=False, plan=plan)
        return plan, fence

    def _ask(
        self,
        given: dict[str, Any],
        name: str,
        default: Value,
        description: str,
        choices: Collection[str] = (),
    ) -> Value:
        if name not in given:
            return declare(self._node, name, default, description, choices)
        if given[name] is None:
            raise InputError(f"parameter {name} cannot be deleted; set it to []")
        return checked(f"parameter {name}", given[name], default, choices)
