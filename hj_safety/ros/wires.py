"""A node's topics: their names, their QoS, and what goes wrong with them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_policy_name_from_kind
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock

from hj_safety.errors import InputError
from hj_safety.ros import graph
from hj_safety.ros.parameters import declare
from hj_safety.ros.values import Value
from hj_safety.supervisor.faults import Fault, FaultLog

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# A best-effort, volatile subscription matches every publisher, reliable ones too.
INPUT_QOS = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)

Tap = Callable[[str], None]
"""Hears a topic's full name after each of its messages has been handled."""


class Wires:
    """Makes subscriptions and publishers. With a `tap` it only listens, and makes no publisher."""

    def __init__(self, node: Node, faults: FaultLog, tap: Tap | None = None) -> None:
        self.node, self.faults, self._tap = node, faults, tap
        simulated = node.get_parameter("use_sim_time").value
        self.inputs: dict[str, type] = {"/clock": Clock} if simulated else {}
        """The full name of each topic that is listened to, and its message type."""
        self.outputs: dict[str, tuple[type, QoSProfile]] = {}
        self._alternatives: dict[str, list[str]] = {}
        self._clock: Any = node.get_clock().handle  # It is read without making a Time.

    def now(self) -> float:
        """Return the node's time in seconds, simulated if `use_sim_time` is set."""
        return float(self._clock.get_now().nanoseconds / 1e9)

    def parameter(
        self, name: str, default: Value, description: str, choices: Collection[str] = ()
    ) -> Value:
        """Declare a read-only parameter and return its checked value."""
        return declare(self.node, name, default, description, choices)

    def subscribe(
        self, kind: type, topic: str, callback: Callable[[Any], None]
    ) -> Subscription[Any]:
        """Listen to a topic, whatever its publisher's QoS."""
        name = self.expect(kind, topic)

        def tapped(message: Any) -> None:
            callback(message)
            self.heard(name)

        events = SubscriptionEventCallbacks(incompatible_qos=self._qos_reporter(topic))
        return self.node.create_subscription(
            kind, topic, tapped if self._tap else callback, INPUT_QOS, event_callbacks=events
        )

    def expect(self, kind: type, topic: str) -> str:
        """Count a topic among the `inputs`, and return its full name."""
        name = self._name(topic)
        self.inputs[name] = kind
        return name

    def heard(self, name: str) -> None:
        """Note that a message on one of the `inputs` has been handled."""
        if self._tap:
            self._tap(name)

    def subscribe_either(self, *choices: tuple[type, str, Callable[[Any], None]]) -> None:
        """Listen to several topics, of which one is enough."""
        names = [self.resolve(topic) for _, topic, _ in choices]
        for name, (kind, topic, callback) in zip(names, choices, strict=True):
            self.subscribe(kind, topic, callback)
            self._alternatives[name] = names

    def missing_publisher(self, topic: str) -> str | None:
        """Return why nothing can come on one of the `inputs`. The first choice speaks for all."""
        names = self._alternatives.get(topic, [topic])
        taken = {*self.inputs, *self.outputs}
        reasons = [
            graph.missing_publisher(self.node, name, self.inputs[name], taken) for name in names
        ]
        return reasons[0] if topic == names[0] and all(reasons) else None

    def publisher(self, kind: type, topic: str, qos: QoSProfile | int = 10) -> Publisher[Any]:
        """Return a publisher that reports subscribers whose QoS it cannot serve."""
        profile = QoSProfile(depth=qos) if isinstance(qos, int) else qos
        self.outputs[self._name(topic)] = kind, profile
        if self._tap:
            unusable: Any = None
            return unusable
        events = PublisherEventCallbacks(incompatible_qos=self._qos_reporter(topic))
        return self.node.create_publisher(kind, topic, profile, event_callbacks=events)

    def resolve(self, topic: str) -> str:
        """Return a topic's full name, after remapping."""
        try:
            return str(self.node.resolve_topic_name(topic))
        except (RuntimeError, ValueError, InvalidTopicNameException):
            raise InputError(
                f"{topic!r} is not a topic name; use letters, digits, _ and /, "
                "and start no part with a digit"
            ) from None

    def _name(self, topic: str) -> str:
        """Return a topic's full name, and have the log use it."""
        name = self.faults.full_names[topic] = self.resolve(topic)
        return name

    def _qos_reporter(self, topic: str) -> Callable[[Any], None]:
        def report(event: Any) -> None:
            policy = qos_policy_name_from_kind(event.last_policy_kind)
            self.faults.note(self.now(), topic, Fault.INCOMPATIBLE_QOS, policy)

        return report
