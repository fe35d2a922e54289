"""Sensors' and maps' topics, read and used in threads that the command does not wait for."""

import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from hj_safety.platforms.messages import import_messages
from hj_safety.recordings import readings
from hj_safety.ros.link import Link
from hj_safety.ros.raw import RawTaker
from hj_safety.sensing import map_of
from hj_safety.supervisor.feeds import MapFeed, Reading, SensorFeed
from hj_safety.supervisor.surroundings import Job, Surroundings

_PATIENCE = 0.1  # s, for which a thread waits at a time
_GRAPH_PERIOD = 1.0  # s between looks at a topic's publishers, once it has one
_KEPT = 4  # readings of a topic, for the command's thread to take


class Sensors:
    """A thread reads each topic, and one more remembers what is seen.

    The supervisor is touched only in `serve`, which the command's thread calls when it has time.
    """

    def __init__(
        self, link: Link, surroundings: Surroundings, inform: Callable[[str], object]
    ) -> None:
        self._surroundings, self._inform, self._started = surroundings, inform, False
        self._link, self._jobs = link, deque[Job]()
        self._ending = threading.Event()
        self._readers: list[_Reader] = []
        surroundings.run = self._jobs.append
        # Its subscriptions come and go, which the node's executor must not see.
        self._node = Node(
            f"_{link.node.get_name()}_sensors",
            namespace=link.node.get_namespace(),
            context=link.node.context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        for feed in surroundings.sensors:
            self._readers.append(_Reader(link, feed, feed.kind, readings.READERS[feed.kind]))
        if surroundings.map:
            spread, ground = surroundings.senses.map_spread, link.supervisor.settings.ground_height
            index = partial(map_of, spread=spread, ground_height=ground)
            self._readers.append(_Reader(link, surroundings.map, "cloud", index))
        self._threads = ThreadPoolExecutor(len(self._readers) + 1, "sensors")

    def start(self) -> None:
        """Start to listen. Call `close` after this, or the process cannot end."""
        for each in self._readers:
            self._submit(partial(each.listen, self._node, self._ending))

    def serve(self) -> None:
        """Hand over what has been read, and start the supervisor's job if it has one."""
        for each in self._readers:
            while each.inbox:
                each.feed.observe(self._link.now(), each.inbox.popleft())
                self._link.heard(each.topic)
        radius = self._surroundings.start_radius
        if radius is not None and not self._started:
            self._inform(
                f"what the sensors cannot see within {radius:.2f} m of here is taken to be clear"
            )
        self._started = radius is not None
        while self._jobs:
            self._submit(self._jobs.popleft())

    def close(self) -> None:
        """End the threads."""
        self._ending.set()
        self._threads.shutdown()
        self._node.destroy_node()

    def _submit(self, job: Job) -> None:
        def report(future: Future[None]) -> None:
            if error := future.exception():  # Its sensor then times out.
                self._link.node.get_logger().error("".join(traceback.format_exception(error)))

        self._threads.submit(job).add_done_callback(report)


class _Reader:
    """Reads one topic, with the best QoS that its publishers offer.

    Best effort loses most large clouds, and a volatile subscription misses a latched map.
    """

    def __init__(
        self, link: Link, feed: SensorFeed | MapFeed, kind: str, read: Callable[[Any], Any]
    ) -> None:
        self.feed, self._decode = feed, partial(readings.decode, kind, read)
        self.inbox: deque[Reading] = deque(maxlen=_KEPT)
        self._type = getattr(import_messages("sensor_msgs"), readings.TYPES[kind].split("/")[-1])
        self.topic = link.expect(self._type, feed.source.name)
        readings.prepare(kind)

    def listen(self, node: Node, ending: threading.Event) -> None:
        """Read until the end."""
        context: Any = node.context.handle
        wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, context)
        while (qos := self._offered(node)) is None:
            if ending.wait(_PATIENCE):
                return
        subscription: Any = node.create_subscription(self._type, self.topic, print, qos)
        taker, looked = RawTaker(subscription), time.monotonic()
        while not ending.is_set():
            wait_set.clear_entities()
            wait_set.add_subscription(subscription.handle)
            wait_set.wait(int(_PATIENCE * 1e9))
            if (data := taker.take()) is not None:
                self.inbox.append(self._decode(data))
            if time.monotonic() - looked >= _GRAPH_PERIOD:
                looked, offered = time.monotonic(), self._offered(node)
                if offered and offered != qos:
                    node.destroy_subscription(subscription)
                    qos = offered
                    subscription = node.create_subscription(self._type, self.topic, print, qos)
                    taker.subscription = subscription

    def _offered(self, node: Node) -> QoSProfile | None:
        offers = [each.qos_profile for each in node.get_publishers_info_by_topic(self.topic)]
        if not offers:
            return None
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        if all(each.reliability == ReliabilityPolicy.RELIABLE for each in offers):
            qos.reliability = ReliabilityPolicy.RELIABLE
        if all(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return qos
