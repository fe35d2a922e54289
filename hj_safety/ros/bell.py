"""Knowing that none of many services has a request, without a look at each.

rcl can call a function on each request, from the middleware's thread. One of Python's would wait
there for the GIL while it holds DDS's locks. So the function is libc's `eventfd_write`: its file
descriptor and count are passed as rcl's user data and count are.
"""

import ctypes
import os
from collections.abc import Iterable
from typing import Any

from hj_safety.ros.raw import rcl_library


class Bell:
    """Rings when any of these services gets a request. It stays open, as they may outlive it."""

    def __init__(self, services: Iterable[Any]) -> None:
        rcl, ring = rcl_library(), ctypes.CDLL(None).eventfd_write
        self._counter = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._unsupported = any(
            rcl.rcl_service_set_on_new_request_callback(
                ctypes.c_void_p(each.handle.pointer), ring, ctypes.c_void_p(self._counter)
            )
            for each in services
        )
        rcl.rcutils_reset_error()

    def has_rung(self) -> bool:
        """Return whether it has since the last call, or may have: not all middleware rings."""
        try:
            return bool(os.eventfd_read(self._counter))
        except BlockingIOError:
            return self._unsupported
