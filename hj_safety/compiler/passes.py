"""numba's first and last passes, without their care for debuggers, references and `with` blocks."""

from typing import Any

from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.errors import LoweringError
from numba.core.interpreter import Interpreter
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import TranslateByteCode


class _Interpreter(Interpreter):
    def post_process(self, peepholes: Any, function: Any) -> Any:
        """Mend nothing: kernels have no `with` blocks, dictionaries or starred arguments."""
        return function


@register_pass(mutates_CFG=True, analysis_only=False)
class PlainReading(TranslateByteCode):
    """From bytecode to numba's own form."""

    _name = "plain_reading"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = _Interpreter(state.func_id).interpret(state.bc)
        return True


class _Lower(Lower):
    _disable_sroa_like_opt = False  # NUMBA_DEBUGINFO would have it load what `storevar` left out.

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        try:
            for instruction in block.body:
                self.loc = instruction.loc
                self.lower_inst(instruction)
        except Exception as error:
            raise LoweringError(repr(error), loc=self.loc) from error

    def lower_binop(self, result: Any, expression: Any, operator: Any) -> Any:
        """Look for no version that is special to a constant."""
        context, builder = self.context, self.builder
        signature = self.fndesc.calltypes[expression]
        numbers = tuple(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        function = context.typing_context.resolve_value_type(operator)
        chosen = function.get_call_type(context.typing_context, signature.args, {})
        value = context.get_function(function, chosen)(builder, numbers)
        return context.cast(builder, value, signature.return_type, result)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self._alloca_var(name, self.typeof(name))
            self.builder.store(value, self.getvar(name))

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, lltype, name=name, zfill=False)


@register_pass(mutates_CFG=True, analysis_only=False)
class PlainLowering(NativeLowering):
    """From numba's typed form to LLVM's."""

    _name = "plain_lowering"
    lowering_class = _Lower
