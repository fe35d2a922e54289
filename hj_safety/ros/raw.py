"""Taking a large message's bytes without holding the GIL.

rclpy holds it while it copies a message twice, into memory that is new each time. For a depth
cloud that is milliseconds, in which no command could go out. So rcl's own function is called.
"""

import ctypes
from functools import cache
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation


class _Allocator(ctypes.Structure):
    """rcutils_allocator_t: four functions and their state."""

    _fields_ = (("pointers", ctypes.c_void_p * 5),)


class _Bytes(ctypes.Structure):
    """rmw_serialized_message_t."""

    _fields_ = (
        ("buffer", ctypes.c_void_p),
        ("length", ctypes.c_size_t),
        ("capacity", ctypes.c_size_t),
        ("allocator", _Allocator),
    )


class RawTaker:
    """Takes one subscription's messages, each into the memory of the one before."""

    def __init__(self, subscription: Any) -> None:
        self.subscription = subscription
        self._bytes = _Bytes(None, 0, 0, _rcl().rcutils_get_default_allocator())

    def take(self) -> memoryview | None:
        """Return a waiting message, which lasts until the next call."""
        handle, taken = self.subscription.handle, self._bytes
        with handle:
            pointer = ctypes.c_void_p(handle.pointer)
            if _rcl().rcl_take_serialized_message(pointer, ctypes.byref(taken), None, None):
                _rcl().rcutils_reset_error()
                return None
        if not taken.length:
            return None
        return memoryview((ctypes.c_char * taken.length).from_address(taken.buffer)).cast("B")


@cache
def _rcl() -> Any:
    """Return the very libraries that rclpy is linked with."""
    library = ctypes.CDLL(rclpy_implementation.__file__)
    library.rcutils_get_default_allocator.restype = _Allocator
    return library
