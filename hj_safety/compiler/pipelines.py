"""The `pipeline_class` of each kind of function. They do less than numba's own, and sooner."""

import gc
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.typed_passes import NoPythonBackend, NopythonTypeInference
from numba.core.untyped_passes import FixupArgs, IRProcessing

from hj_safety.compiler.linking import Part, Whole
from hj_safety.compiler.passes import PlainLowering, PlainReading
from hj_safety.compiler.shortcuts import Shortcuts

# This leans on numba's insides, so a later one compiles in its own way.
_TRIED = tuple(numba.version_info.short) <= (0, 68)
# Kernels have no closures, `with` blocks or inlining, and nothing to free. Each of their variables
# keeps one type, so they need no SSA form.
_PASSES = (
    PlainReading,
    FixupArgs,
    IRProcessing,
    Shortcuts,
    NopythonTypeInference,
    PlainLowering,
    NoPythonBackend,
)
_typed_calls: dict[Any, tuple[Any, Any]] = {}


class _Remembering:
    """A typing context that works out each call once. `fastmath` selects among implementations."""

    def __init__(self, context: Any, fastmath: Any) -> None:
        self._context, self._fastmath = context, str(fastmath)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items()), self._fastmath
        if key not in _typed_calls:
            signature = self._context.resolve_function_type(function, arguments, keywords)
            chooses = signature is not None and isinstance(function, numba.types.Function)
            _typed_calls[key] = signature, function.get_impl_key(signature) if chooses else None
        signature, implementation = _typed_calls[key]
        if implementation is not None:  # Lowering looks it up there, where the last call left it.
            function._impl_keys[signature.args] = implementation
        return signature


class Unhurried(Compiler):
    """For any function that Python calls. It collects garbage seldom meanwhile.

    Python's collector, looking through the compiler's many objects again and again, would take a
    quarter of the time.
    """

    def compile_extra(self, function: Any) -> Any:
        usual = gc.get_threshold()
        gc.set_threshold(100_000, 1000, 1000)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*usual)


class _Lean(Unhurried):
    """For plain arithmetic, which allocates nothing."""

    library: type

    def compile_extra(self, function: Any) -> Any:
        if _TRIED:
            self.state.typingctx = _Remembering(self.state.typingctx, self.state.flags.fastmath)
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        if not _TRIED:
            return super().define_pipelines()
        pipeline = PassManager("lean")
        for each in _PASSES:
            pipeline.add_pass(each)
        pipeline.finalize()
        return [pipeline]


class LinkOnly(_Lean):
    """For a kernel, which only kernels and a `Linked` function may call."""

    library = Part


class Linked(_Lean):
    """For a function that Python calls, and that calls kernels."""

    library = Whole
