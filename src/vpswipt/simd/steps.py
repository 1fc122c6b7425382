"""Numba's compiler for steps, without the machine code: each kernel has its own copy of a step."""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class StepCompiler(Compiler):  # type: ignore[misc]
    """For `pipeline_class`. If Numba's libraries have changed, this is the usual compiler."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        if hasattr(library, "_final_module") and hasattr(library, "_optimize_final_module"):
            self.state.library = library
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Keeps the functions for callers to link, and emits only the variables that Numba sets."""

    _final_module: Any

    def _finalize_final_module(self) -> None:
        whole, self._final_module = self._final_module, self._final_module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "internal"  # Nothing calls it, so the optimiser drops it.
        self._optimize_final_module()
        super()._finalize_final_module()
        self._final_module = whole
