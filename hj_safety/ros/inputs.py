"""Waiting on a node's subscriptions and services without its executor.

rclpy's executor builds its wait set anew, with every service and timer, for each callback. That
costs more than a decision, and it runs callbacks in no useful order.
"""

import select
import struct
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from hj_safety.platforms import cdr
from hj_safety.ros.bell import Bell
from hj_safety.ros.wires import INPUT_QOS

_SLICE = 64


class _Reserved(MutuallyExclusiveCallbackGroup):
    """Hides its members from the executor."""

    def can_execute(self, entity: object) -> bool:
        return False


class Inputs:
    """A wait set of the node's subscriptions, the clock's among them.

    All news is read before the message of `trigger`, which is the one that gets an answer.
    """

    def __init__(self, node: Node, trigger: Any) -> None:
        self.subscriptions: Sequence[Any] = list(node.subscriptions)
        news = [each for each in self.subscriptions if each is not trigger]
        for subscription in self.subscriptions:
            subscription.callback_group = _Reserved()
        context: Any = node.context.handle
        self._wait_set = rclpy_implementation.WaitSet(
            len(self.subscriptions), 0, 0, 0, 0, 0, context
        )
        # The trigger is polled first, so whatever arrived before it is found ready too.
        self._handles = [each.handle for each in (trigger, *news)]
        self._take_trigger = _taker(trigger)
        self._news = {each.handle.pointer: _taker(each) for each in news}

    def serve(self, timeout: float, catch_up: bool = False) -> bool:
        """Handle what has arrived, or wait for it. Return whether the trigger had a message.

        It takes one of those, or with `catch_up` all that are waiting.
        """
        wait_set = self._wait_set
        wait_set.clear_entities()
        for handle in self._handles:
            wait_set.add_subscription(handle)
        wait_set.wait(int(timeout * 1e9))
        triggered = False
        for pointer in wait_set.get_ready_entities("subscription"):
            if (take := self._news.get(pointer)) is None:
                triggered = True
            else:
                _drain(take)
        return triggered and (_drain(self._take_trigger) > 0 if catch_up else self._take_trigger())


class Streams:
    """Serves as `Inputs` does when it catches up, but looks only where a bell has rung.

    A wait set costs microseconds for each of its subscriptions, however few have a message.
    """

    def __init__(self, trigger: Any) -> None:
        self._poll, self._known = select.epoll(), set[Any]()
        self._news: dict[int, tuple[Bell, Callable[[], bool]]] = {}
        self.add([trigger])
        ((self._trigger, (bell, _)),) = self._news.items()
        self.works = bell.works

    def add(self, subscriptions: Sequence[Any]) -> None:
        """Listen to those of these that are new. Each takes an open file."""
        for each in subscriptions:
            if each not in self._known:
                self._known.add(each)
                each.callback_group, bell = _Reserved(), Bell([each])
                # Each new ring counts, so a bell need not be silenced.
                self._poll.register(bell, select.EPOLLIN | select.EPOLLET)
                self._news[bell.fileno()] = bell, _taker(each)

    def serve(self, timeout: float) -> bool:
        """Handle what has arrived, or wait for it. Return whether the trigger had a message."""
        rung = dict(self._poll.poll(timeout))
        triggered = rung.pop(self._trigger, None) is not None
        for file in rung:
            self._answer(file)
        return triggered and self._answer(self._trigger)

    def _answer(self, file: int) -> bool:
        bell, take = self._news[file]
        taken = _drain(take)
        if taken == INPUT_QOS.depth:  # A deeper queue may have more.
            bell.ring()
        return taken > 0


class Requests:
    """Services whose responses are empty. Each is a type, a name, and who takes a request."""

    def __init__(self, node: Node, services: Sequence[tuple[Any, str, Any]]) -> None:
        made = [node.create_service(*each, callback_group=_Reserved()) for each in services]
        self._desks = [_Desk(node, each) for each in slices(made)]

    def serve(self) -> None:
        """Handle what has arrived, in the order in which it was sent."""
        taken = []
        # All are looked at first, or a request could overtake one that came during a long take.
        for service in [each for desk in self._desks for each in desk.ready()]:
            for _ in range(INPUT_QOS.depth):
                request, header = service.handle.service_take_request(service.srv_type.Request)
                if header is None:
                    break
                taken.append((service, request, header))
        for service, request, header in sorted(taken, key=lambda each: each[2].source_timestamp):
            service.callback(request)
            with suppress(RuntimeError):  # Its client has gone.
                service.send_response(service.srv_type.Response(), header)


class _Desk:
    """A few services with one bell. A look at a whole fleet's would take milliseconds."""

    def __init__(self, node: Node, services: Sequence[Any]) -> None:
        self._services = {each.handle.pointer: each for each in services}
        context: Any = node.context.handle
        self._wait_set = rclpy_implementation.WaitSet(0, 0, 0, 0, len(services), 0, context)
        self._bell = Bell(services) if sys.platform == "linux" else None
        self._ready: list[int] = []

    def ready(self) -> list[Any]:
        """Return those that have a request."""
        # A take that fails may leave some behind.
        if self._bell and not (self._bell.has_rung() or self._ready):
            return []
        wait_set = self._wait_set
        wait_set.clear_entities()
        for service in self._services.values():
            wait_set.add_service(service.handle)
        wait_set.wait(0)
        self._ready = wait_set.get_ready_entities("service")
        return [self._services[pointer] for pointer in self._ready]


def slices(entities: Sequence[Any]) -> list[Sequence[Any]]:
    """Split a node's entities into parts that are quick to look at."""
    return [entities[at : at + _SLICE] for at in range(0, len(entities), _SLICE)]


def _drain(take: Callable[[], bool]) -> int:
    """Handle the messages that are waiting, and return how many."""
    for taken in range(INPUT_QOS.depth):  # Bounded, so that a flood cannot starve the rest.
        if not take():
            return taken
    return INPUT_QOS.depth


def _taker(subscription: Any) -> Callable[[], bool]:
    """Return the function that handles one message, and says whether there was one."""
    kind, handle, callback = subscription.msg_type, subscription.handle, subscription.callback
    read = cdr.reader_for(kind)

    def take() -> bool:
        taken = handle.take_message(kind, read is not None)
        if taken is None:
            return False
        message = taken[0]
        if read:
            plain = message.startswith(cdr.PLAIN_LITTLE_ENDIAN)
            try:
                message = read(message) if plain else deserialize_message(message, kind)
            except (struct.error, RuntimeError):
                return True  # Cut short. Its sender times out, as if DDS had dropped it.
        callback(message)
        return True

    return take
