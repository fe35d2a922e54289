"""What a fleet's node listens to, by how soon it matters.

A hundred vehicles have over 2000 subscriptions, services and events. One look at them all takes
longer than a period, so what can wait is looked at a slice a turn.
"""

import itertools
import sys
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from hj_safety.ros.inputs import Inputs, Streams, slices

_MOST_BELLS = 512  # Half of the files that a process may usually have open.


class _Part:
    """Passes for the node, but has only these of its entities."""

    def __init__(self, node: Node, **entities: Sequence[Any]) -> None:
        self._node = node
        vars(self).update(entities)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)


class SwarmInputs:
    """Wakes for `poses`, and for any other subscription that is not among the `slow`."""

    def __init__(self, node: Node, poses: Any, slow: Collection[Any]) -> None:
        self._node, self._poses, self._patient = node, poses, set(slow)
        self._slow = itertools.cycle([self._inputs(each, each[0]) for each in slices(list(slow))])
        self._streams = Streams(poses) if sys.platform == "linux" else None
        self.serve: Callable[[float], bool]
        """Handles what comes within a time (s), and says whether there were poses."""
        rest: Any = _Part(node, subscriptions=())
        self._rest = rest
        self.renew()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(rest)

    def renew(self) -> None:
        """Take in whatever the node has gained."""
        node, rest = self._node, self._rest
        quick = [each for each in node.subscriptions if each not in self._patient]
        if self._streams and self._streams.works and len(quick) <= _MOST_BELLS:
            self._streams.add(quick)
            self.serve = self._streams.serve
        else:
            self.serve = partial(self._inputs(quick, self._poses).serve, catch_up=True)
        rest.services = [each for each in node.services if each.callback_group.can_execute(each)]
        self._events = itertools.cycle(slices(list(node.waitables)))

    def serve_some_more(self) -> None:
        """Look at the node's plain services, and at a slice of the events and the slow topics."""
        self._rest.waitables = next(self._events, ())
        self._executor.spin_once(timeout_sec=0)
        if slow := next(self._slow, None):
            slow.serve(0, catch_up=True)

    def close(self) -> None:
        """Let go of the node."""
        self._executor.shutdown()

    def _inputs(self, subscriptions: Sequence[Any], trigger: Any) -> Inputs:
        part: Any = _Part(self._node, subscriptions=subscriptions)
        return Inputs(part, trigger)
