"""A pass that writes out `min`, `max` and squares, for which numba compiles and calls functions."""

import operator
from functools import partial
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _ExtremeTypes(AbstractTemplate):
    def generic(self, numbers: Any, keywords: Any) -> Any:
        return self.context.unify_types(*numbers)(*numbers) if len(numbers) > 1 else None


def _choose(beats: Any, context: Any, builder: Any, signature: Any, numbers: Any) -> Any:
    """As in Python, the first number stays unless a later one beats it."""
    kind = signature.return_type
    compare = context.get_function(beats, types.boolean(kind, kind))
    best, *rest = (
        context.cast(builder, number, given, kind)
        for number, given in zip(numbers, signature.args, strict=True)
    )
    for number in rest:
        best = builder.select(compare(builder, (number, best)), number, best)
    return best


def _least(*numbers: Any) -> Any:
    return min(numbers)


def _most(*numbers: Any) -> Any:
    return max(numbers)


for _extreme, _beats in ((_least, operator.lt), (_most, operator.gt)):
    infer_global(_extreme)(_ExtremeTypes)
    lower_builtin(_extreme, types.VarArg(types.Any))(partial(_choose, _beats))


@register_pass(mutates_CFG=False, analysis_only=False)
class Shortcuts(FunctionPass):
    """Write those out, and make whole constants plain integers: each would be a type of its own."""

    _name = "shortcuts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            constants: dict[str, Any] = {}
            for assignment in block.find_insts(ir.Assign):
                value = assignment.value
                constant = value.value if isinstance(value, ir.Global | ir.Const) else None
                if isinstance(constant, int):
                    assignment.value = ir.Const(constant, value.loc, use_literal_type=False)
                elif constant is min or constant is max:
                    value.value = _least if constant is min else _most
                elif _is_square(value, constants):
                    value.fn, value.rhs = operator.mul, value.lhs
                constants[assignment.target.name] = constant
        return True


def _is_square(value: Any, constants: dict[str, Any]) -> bool:
    if not (isinstance(value, ir.Expr) and value.op == "binop" and value.fn is operator.pow):
        return False
    exponent = constants.get(value.rhs.name)
    return isinstance(exponent, int) and exponent == 2
