"""A SIMD vector for numba: 64 bytes of floats, with the arithmetic of one float.

Formulas written on it read as scalar code and always compile to vector instructions, of whatever
width the processor has. Constants take the vector's precision, so float32 stays float32.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from hj_safety.reachability.kernel.options import intrinsic

VECTOR_BYTES = 64

Pointer = Any  # A numba CPointer to floats. Unlike an array it has no reference count or bounds.
Vector = Any  # A value of type Lanes.


class Lanes(types.Type):
    """The numba type of one vector."""

    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        self.count = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


@intrinsic
def width(_: Any, pointer: Any) -> Any:
    """Return how many of the floats behind a pointer make one vector."""
    count = Lanes(pointer.dtype).count
    return types.intp(pointer), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """Return the vector that starts at `pointer[index]`."""
    lanes = Lanes(pointer.dtype)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_vector_pointer(context, builder, lanes, *arguments), align=1)

    return lanes(pointer, types.intp), emit


@intrinsic
def store(_: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a number in every lane, from `pointer[index]` on."""
    lanes = Lanes(pointer.dtype)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        vector = _broadcast(context, builder, arguments[2], value, lanes)
        builder.store(vector, _vector_pointer(context, builder, lanes, *arguments[:2]), align=1)

    return types.none(pointer, types.intp, value), emit


@intrinsic
def shift_in(_: Any, previous: Any, current: Any) -> Any:
    """Return the last lane of `previous`, followed by all but the last lane of `current`."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        order = list(range(current.count - 1, 2 * current.count - 1))
        mask = ir.Constant(ir.VectorType(ir.IntType(32), current.count), order)
        return builder.shuffle_vector(*arguments, mask)

    return current(previous, current), emit


@intrinsic
def zeros(_: Any, pointer: Any) -> Any:
    """Return a vector of zeros, of the kind behind a pointer."""
    lanes = Lanes(pointer.dtype)
    return lanes(pointer), lambda context, *_: context.get_constant_null(lanes)


@intrinsic
def root(_: Any, vector: Any) -> Any:
    """Return the square root of each lane."""
    return vector(vector), lambda _, builder, __, arguments: _llvm("sqrt", builder, *arguments)


@intrinsic
def same_bits(_: Any, first: Any, second: Any) -> Any:
    """Return whether two vectors are the same in every bit."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), VECTOR_BYTES // 8)
        differ = builder.icmp_unsigned("!=", *(builder.bitcast(each, whole) for each in arguments))
        mask = builder.bitcast(differ, ir.IntType(whole.count))
        return builder.icmp_unsigned("==", mask, mask.type(0))

    return types.boolean(first, second), emit


@intrinsic
def compile_once(_: Any) -> Any:
    """Keep the calling function from being inlined, so that every caller rounds alike."""
    return types.none(), lambda _, builder, *__: builder.function.attributes.add("noinline")


def _vector_pointer(context: Any, builder: Any, lanes: Lanes, pointer: Any, index: Any) -> Any:
    vector_type = context.get_value_type(lanes)
    return builder.bitcast(builder.gep(pointer, [index]), vector_type.as_pointer())


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if kind == lanes:
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), None)
    return builder.shuffle_vector(first, empty, lane_zero)


def _define(function: Any, instruction: Callable[..., Any], arity: int = 2) -> None:
    """Teach numba a Python operator on vectors, and between a vector and a number."""

    def result(x: Any, y: Any = None) -> Lanes | None:
        return next((kind for kind in (x, y) if isinstance(kind, Lanes)), None)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = (
            _broadcast(context, builder, value, kind, signature.return_type)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return instruction(builder, *vectors)

    type_callable(function)(lambda _: result)
    lower_builtin(function, *[Lanes] * arity)(emit)
    if arity == 2:
        lower_builtin(function, Lanes, types.Number)(emit)
        lower_builtin(function, types.Number, Lanes)(emit)


def _llvm(function: str, builder: Any, x: Any) -> Any:
    name = f"llvm.{function}.v{x.type.count}{x.type.element.intrinsic_name}"
    signature = ir.FunctionType(x.type, [x.type])
    return builder.call(builder.module.declare_intrinsic(name, fnty=signature), [x])


# Fused multiply-add is the only liberty taken: NaN must survive, to be reported as divergence.
_FUSE = ("contract",)
_define(operator.add, lambda builder, x, y: builder.fadd(x, y, flags=_FUSE))
_define(operator.sub, lambda builder, x, y: builder.fsub(x, y, flags=_FUSE))
_define(operator.mul, lambda builder, x, y: builder.fmul(x, y, flags=_FUSE))
_define(operator.truediv, lambda builder, x, y: builder.fdiv(x, y))
_define(min, lambda builder, x, y: builder.select(builder.fcmp_ordered("<", y, x), y, x))
_define(max, lambda builder, x, y: builder.select(builder.fcmp_ordered(">", y, x), y, x))
_define(abs, partial(_llvm, "fabs"), arity=1)
