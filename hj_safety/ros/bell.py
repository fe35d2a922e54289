"""Knowing that none of many services or subscriptions has news, without a look at each.

rcl can call a function on each arrival, from the middleware's thread. One of Python's would wait
there for the GIL while it holds DDS's locks. So the function is libc's `eventfd_write`: its file
descriptor and count are passed as rcl's user data and count are.
"""

import ctypes
import os
from collections.abc import Iterable
from typing import Any

from rclpy.service import Service

from hj_safety.ros.raw import rcl_library


class Bell:
    """Rings when any of these gets a request or a message. It stays open: they may outlive it."""

    def __init__(self, entities: Iterable[Any]) -> None:
        self._counter = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self.works = all(map(self._connect, entities))
        """Not all middleware rings."""
        rcl_library().rcutils_reset_error()

    def fileno(self) -> int:
        """Return the file that is readable while it rings."""
        return self._counter

    def ring(self) -> None:
        """Ring it for news that has been left for later."""
        os.eventfd_write(self._counter, 1)

    def has_rung(self) -> bool:
        """Return whether it has since the last call, or may have."""
        try:
            return bool(os.eventfd_read(self._counter))
        except BlockingIOError:
            return not self.works

    def _connect(self, entity: Any) -> bool:
        rcl, ring = rcl_library(), ctypes.CDLL(None).eventfd_write
        connect = (
            rcl.rcl_service_set_on_new_request_callback
            if isinstance(entity, Service)
            else rcl.rcl_subscription_set_on_new_message_callback
        )
        pointer = ctypes.c_void_p(entity.handle.pointer)
        return not connect(pointer, ring, ctypes.c_void_p(self._counter))
