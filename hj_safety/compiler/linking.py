"""Libraries of machine code in which each kernel is linked and optimised once.

numba optimises each function with all that it calls, and makes machine code of that. In a deep
tree the leaves would be paid for once a level.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary


class _NoEngine:
    """A code generator that looks up no address, as there is none."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _AsLowered(JITCodeLibrary):
    """A library that takes its functions in as they were lowered."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class Part(_AsLowered):
    """One kernel, and a list of those that it calls. It has no machine code."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(_NoEngine(codegen), name)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class Whole(_AsLowered):
    """An entry point, with every part that it reaches."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            for called in library._linking_libraries if isinstance(library, Part) else ():
                self.add_linking_library(called)

    def _optimize_final_module(self) -> None:
        """Leave out numba's first round, which is there to prune reference counts."""
        passes = self._codegen._module_pass_manager(opt=2)
        manager, *builder = passes if isinstance(passes, tuple) else (passes,)
        manager.run(self._final_module, *builder)
