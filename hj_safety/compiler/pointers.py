"""Records and their arrays as bare pointers, which is how compiled kernels see them.

numba gives every field that is an array a shape and strides at run time, and wraps each negative
index. Here the shapes are part of the type, so an element costs one instruction to compile and to
reach. In return, an index must not be negative, and an array has no `len`.
"""

import hashlib
import math
import operator
from typing import Any

from llvmlite.ir import IntType
from numba import TypingError, types
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)


class Rows(types.Type):
    """Any number of rows of one shape. With the shape (), they are numbers."""

    def __init__(self, number: Any, shape: tuple[int, ...]) -> None:
        self.number, self.shape = number, shape
        super().__init__(f"{number}{list(shape)}")

    def at(self, index: Any) -> Any:
        """Return the type of what an index picks. Of a final slice, only the start counts."""
        parts = tuple(_parts(index))
        depth = len(parts) - (parts[-1] == types.slice2_type)
        whole = all(isinstance(each, types.Integer) for each in parts[:depth])
        if not whole or len(parts) > len(self.shape) + 1:
            raise TypingError(f"{self} has no element {index}")
        return Rows(self.number, self.shape[depth:]) if depth <= len(self.shape) else self.number


class Fields(types.Type):
    """One record."""

    def __init__(self, record: Any) -> None:
        self.record = record
        # A record's own name lists every field, and numba puts names into each symbol.
        super().__init__(f"fields_{hashlib.sha256(record.name.encode()).hexdigest()[:12]}")

    def of(self, name: str) -> Any:
        kind = self.record.typeof(name)
        return Rows(kind.dtype, kind.shape[1:]) if isinstance(kind, types.NestedArray) else kind


@register_model(Rows)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Rows) -> None:
        super().__init__(manager, kind, manager.lookup(kind.number).get_data_type().as_pointer())


@register_model(Fields)
class _FieldsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Fields) -> None:
        super().__init__(manager, kind, IntType(8).as_pointer())


def only(records: Any) -> Any:
    """Return the record of an array that holds one."""
    return records[0]


def rows(array: Any) -> Any:
    """Return a contiguous vector, for kernels to read and write."""
    return array


def _is_vector(array: Any) -> bool:
    return bool(array.ndim == 1 and array.layout == "C")


type_callable(only)(lambda _: lambda records: Fields(records.dtype))
type_callable(rows)(lambda _: lambda array: Rows(array.dtype, ()) if _is_vector(array) else None)


@lower_builtin(only, types.Array)
@lower_builtin(rows, types.Array)
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(data, context.get_value_type(signature.return_type))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Fields

    def resolve(self, fields: Fields, name: str) -> Any:
        return fields.of(name) if name in fields.record.fields else None


def _field(context: Any, builder: Any, fields: Fields, start: Any, name: str) -> Any:
    kind = fields.of(name)
    pointer = kind if isinstance(kind, Rows) else Rows(kind, ())
    address = builder.gep(start, [IntType(64)(fields.record.offset(name))], inbounds=True)
    return builder.bitcast(address, context.get_value_type(pointer))


@lower_getattr_generic(Fields)
def _get_field(context: Any, builder: Any, fields: Fields, start: Any, name: str) -> Any:
    address = _field(context, builder, fields, start, name)
    return address if isinstance(fields.of(name), Rows) else builder.load(address)


@lower_setattr_generic(Fields)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (fields, given), (start, value) = signature.args, arguments
    value = context.cast(builder, value, given, fields.of(name))
    builder.store(value, _field(context, builder, fields, start, name))


@infer_global(operator.getitem)
class _GetTypes(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index = arguments
        return array.at(index)(array, index) if isinstance(array, Rows) else None


@infer_global(operator.setitem)
class _SetTypes(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index, _ = arguments
        return types.none(array, index, array.at(index)) if isinstance(array, Rows) else None


def _parts(index: Any) -> Any:
    return index if isinstance(index, types.BaseTuple) else (index,)


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (array, index), (address, values) = signature.args[:2], arguments[:2]
    for depth, kind in enumerate(_parts(index)):
        value = values if kind is index else builder.extract_value(values, depth)
        if kind == types.slice2_type:
            value, kind = builder.extract_value(value, 0), types.intp
        steps = context.cast(builder, value, kind, types.intp)
        if (stride := math.prod(array.shape[depth:])) > 1:
            steps = builder.mul(steps, steps.type(stride), flags=["nsw"])
        address = builder.gep(address, [steps], inbounds=True)
    return address


@lower_builtin(operator.getitem, Rows, types.Any)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _element(context, builder, signature, arguments)
    if isinstance(signature.return_type, Rows):
        return address
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, Rows, types.Any, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    address = _element(context, builder, signature, arguments)
    context.pack_value(builder, signature.args[2], arguments[2], address)
