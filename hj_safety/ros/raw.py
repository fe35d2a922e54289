"""Taking a large message's bytes without holding the GIL.

rclpy holds it while it copies a message twice, into memory that is new each time. For a depth
cloud that is milliseconds, in which no command could go out. So rcl's own function is called.
"""

import ctypes
import weakref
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
    """Takes one subscription's messages. Memory is used again once nothing has a view of it."""

    def __init__(self, subscription: Any) -> None:
        self.subscription = subscription
        self._spare: list[_Bytes] = []

    def take(self) -> memoryview | None:
        """Return a waiting message."""
        rcl, handle, spare = rcl_library(), self.subscription.handle, self._spare
        taken = spare.pop() if spare else _Bytes(None, 0, 0, rcl.rcutils_get_default_allocator())
        with handle:
            pointer = ctypes.c_void_p(handle.pointer)
            failed = rcl.rcl_take_serialized_message(pointer, ctypes.byref(taken), None, None)
        if failed or not taken.length:
            rcl.rcutils_reset_error()
            spare.append(taken)
            return None
        # ctypes keeps a type for each length, so the view is cut from one of the whole buffer.
        memory = (ctypes.c_char * taken.capacity).from_address(taken.buffer)
        weakref.finalize(memory, spare.append, taken)
        return memoryview(memory).cast("B")[: taken.length]


@cache
def rcl_library() -> Any:
    """Return the very libraries that rclpy is linked with."""
    library = ctypes.CDLL(rclpy_implementation.__file__)
    library.rcutils_get_default_allocator.restype = _Allocator
    return library
