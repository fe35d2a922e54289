"""The entry point of `ros2 run hj_safety simulator`."""

import sys
from collections.abc import Sequence

from hj_safety.ros.process import Signals, host


def main(arguments: Sequence[str] | None = None) -> int:
    """Simulate vehicles until SIGINT or SIGTERM, and return the exit code."""
    return host(_run, arguments)


def _run(signals: Signals) -> None:
    from rclpy.executors import SingleThreadedExecutor

    from hj_safety.ros.fleet import FleetNode

    node, executor = FleetNode(), SingleThreadedExecutor()
    executor.add_node(node)
    stopping = signals.defer()
    try:
        while not stopping():
            executor.spin_once(timeout_sec=0.1)
    finally:
        executor.shutdown()
        node.destroy_node()


if __name__ == "__main__":
    sys.exit(main())
