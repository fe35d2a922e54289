"""The entry point of `hj-safety swarm` and `ros2 run hj_safety swarm_filter`."""

import gc
import sys
from collections.abc import Sequence

from hj_safety.ros.process import Signals, host
from hj_safety.ros.threads import defer_timed_events

# More than a round makes and frees again, so that only true garbage starts a collection.
_MOST_OBJECTS = 20_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Filter a fleet until SIGINT or SIGTERM, land it, and return the exit code."""
    return host(_run, arguments)


def _run(signals: Signals) -> None:
    from hj_safety.ros.swarm_node import SwarmNode

    node = SwarmNode()
    defer_timed_events()
    gc.freeze()  # As in the node of one vehicle.
    gc.set_threshold(_MOST_OBJECTS)
    try:
        node.fly(signals.defer())
    finally:
        node.destroy_node()


if __name__ == "__main__":
    sys.exit(main())
