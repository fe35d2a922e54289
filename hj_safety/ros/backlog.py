"""Lines for the log. Writing one takes longer than a decision, so they wait for some slack."""

from collections import deque

from rclpy.node import Node

_KEPT = 1000  # lines of each kind


class Backlog:
    """Keeps the newest lines until they are written. Warnings go first."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._warnings: deque[str] = deque(maxlen=_KEPT)
        self._news: deque[str] = deque(maxlen=_KEPT)
        self.warn, self.inform = self._warnings.append, self._news.append

    def write_one(self) -> bool:
        """Write a line, and return whether there was one."""
        if self._warnings:
            self._logger.warning(self._warnings.popleft())
        elif self._news:
            self._logger.info(self._news.popleft())
        else:
            return False
        return True
