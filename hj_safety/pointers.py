"""Arrays without a reference count, for compiled code.

numba counts the references to an array, with an atomic operation, whenever it is passed on. A
`carray` owns no memory, so there is nothing to count.
"""

from typing import Any, TypeVar

from numba import carray, types
from numba.extending import intrinsic, overload

Array = TypeVar("Array")


def _address(_: Any, array: Any, offset: Any) -> Any:
    """Return a pointer to the element at a flat offset from a pointer or an array's start."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = arguments[0]
        if isinstance(array, types.Array):
            data = context.make_array(array)(context, builder, data).data
        return builder.gep(data, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.intp), emit


# An intrinsic is called without its first argument, which type checkers cannot know.
address: Any = intrinsic(_address)


def borrow(array: Array) -> Array:
    """Return a view of a C-contiguous array, which the caller must keep alive."""
    return array


@overload(borrow, jit_options={"forceinline": True})
def _borrow(array: Any) -> Any:
    def view(array: Any) -> Any:
        return carray(address(array, 0), array.shape)

    return view
