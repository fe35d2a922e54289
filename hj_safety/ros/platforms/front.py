"""Standing in for Crazyswarm2's server: its services, and the commands that cannot be filtered."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from rcl_interfaces.msg import ParameterEvent, ParameterType
from rclpy.qos import qos_profile_parameter_events
from std_srvs.srv import Empty

from hj_safety.platforms.messages import import_messages
from hj_safety.platforms.orders import ALL, REFUSED_TOPICS, SERVICES, Orders
from hj_safety.platforms.swarm import Swarm
from hj_safety.ros.inputs import Requests
from hj_safety.ros.wires import Wires
from hj_safety.supervisor import Fault


class Front:
    """Serves the services of these vehicles, and of all.

    The server keeps `emergency`, so that it needs nothing of ours. DDS brings us each request too.
    """

    def __init__(self, wires: Wires, swarm: Swarm, names: Sequence[str]) -> None:
        self._wires, self._orders, node = wires, Orders(swarm), wires.node
        messages, services = (
            import_messages("crazyflie_interfaces", part) for part in ("msg", "srv")
        )
        refused = messages.Hover, getattr(messages, "VelocityWorld", None), Twist
        self.refused = [
            wires.subscribe(kind, f"{name}/{topic}", partial(self._refuse, name, topic))
            for name in names
            for kind, topic in zip(refused, REFUSED_TOPICS, strict=True)
            if kind
        ]
        node.create_subscription(
            ParameterEvent, "/parameter_events", self._hear_event, qos_profile_parameter_events
        )
        orders = {key: getattr(services, kind) for key, kind in SERVICES.items()}
        # A script waits for those of all, and then lists the vehicles. So they come last.
        self._emergencies, self._requests = (
            Requests(
                node,
                [
                    (kind, f"{name}/{service}", partial(self._take, name, service))
                    for name in (*names, ALL)
                    for service, kind in kinds.items()
                ],
            )
            for kinds in ({"emergency": Empty}, orders)
        )

    def heed_emergencies(self, now: float) -> None:
        """Halt whoever has had one. This cannot wait until the setpoints are out."""
        self._now = now
        self._emergencies.serve()

    def serve(self, now: float) -> None:
        """Answer the other requests that have come, and carry out those that are due."""
        self._now = now
        self._requests.serve()
        self._orders.carry_out(now)

    def _take(self, name: str, service: str, request: Any) -> None:
        self._orders.take(self._now, name, service, request)

    def _refuse(self, name: str, topic: str, _: Any) -> None:
        words = f"{topic} cannot be filtered, so use cmd_position or cmd_full_state"
        self._wires.faults.note(self._wires.now(), name, Fault.REFUSED, words)

    def _hear_event(self, event: ParameterEvent) -> None:
        for each in (*event.new_parameters, *event.changed_parameters):
            if each.value.type == ParameterType.PARAMETER_INTEGER:
                self._orders.note_parameter(each.name, each.value.integer_value)
