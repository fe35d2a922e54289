"""The entry point of `hj-safety node` and `ros2 run hj_safety safety_filter`."""

import gc
import sys
from collections.abc import Sequence

from hj_safety.ros.process import Signals, host


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the safety filter until SIGINT or SIGTERM, and return the exit code."""
    return host(_run, arguments)


def _run(signals: Signals) -> None:
    from hj_safety.ros.node import SafetyFilterNode
    from hj_safety.ros.spin import spin

    node = SafetyFilterNode()
    # A full collection of numba's objects takes tens of milliseconds: keep them out of it.
    gc.freeze()
    try:
        spin(node, signals.defer())
    finally:
        node.leave()
        node.destroy_node()


if __name__ == "__main__":
    sys.exit(main())
