"""The node's main loop, which puts the command before everything else.

It waits on the subscriptions alone, reads all news before it answers the own state, and leaves the
rest to the executor just after a command has gone out. One thread does it all, so nothing contends
for the GIL, but briefly the threads of any sensors.
"""

import time
from collections.abc import Callable

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

from hj_safety.ros.inputs import Inputs
from hj_safety.ros.node import SafetyFilterNode

_CHORE_PERIOD = 0.02  # s between turns of the executor, while commands flow
_IDLE_PERIOD = 0.05  # s without an own state, after which chores wait no longer


def spin(node: SafetyFilterNode, stopping: Callable[[], bool]) -> None:
    """Run the node until `stopping` says otherwise."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    inputs = Inputs(node, node.own_subscription)
    last_chores = last_answer = time.monotonic()

    def carry_on(timeout: float) -> None:
        """Command, and watch the own state, while a change of the fence holds up the executor."""
        nonlocal last_chores
        inputs.serve(timeout)
        if time.monotonic() - last_chores >= _IDLE_PERIOD:
            last_chores = time.monotonic()
            node.watch()

    node.changes.wait = carry_on
    try:
        while not stopping():
            answered = inputs.serve(_CHORE_PERIOD)
            now = time.monotonic()
            if answered:
                last_answer = now
            elif now - last_answer < _IDLE_PERIOD and now - last_chores < 10 * _IDLE_PERIOD:
                continue
            if now - last_chores < _CHORE_PERIOD:
                node.use_slack()
                continue
            last_chores = now
            try:
                executor.spin_once(timeout_sec=0)
            except rclpy_implementation.RCLError as error:
                # Older releases of rclpy raise when asked for a transition that is not on offer.
                node.get_logger().error(f"a request failed: {error}")
            node.use_slack()
    finally:
        executor.shutdown()
