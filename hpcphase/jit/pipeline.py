"""Compile each piece of a kernel once.

Left to itself, numba gives a function two wrappers, optimises it and makes machine code of it, and
then does the same to its copy in each caller and each wrapper. Here a callee, whether ours or
numba's, stays as LLVM's intermediate code until the kernel that Python calls is complete.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

PYTHON_WRAPPER, C_WRAPPER, RUNTIME = "_ZN7cpython", "cfunc.", "NRT_"  # how their names begin


class CalleeLibrary(JITCodeLibrary):
    """Code that is only ever linked into a caller, unless Python can call it too."""

    _is_deferred = False

    def finalize(self) -> None:
        names = (function.name for function in self._final_module.functions)
        self._is_deferred = not any(name.startswith(PYTHON_WRAPPER) for name in names)
        super().finalize()

    @property
    def codegen(self) -> Any:
        if self._is_deferred:
            return SimpleNamespace(set_env=lambda *_: None)  # which only a wrapper would read
        return self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0 if self._is_deferred else super().get_pointer_to_function(name)

    def _optimize_final_module(self) -> None:
        if not self._is_deferred:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_deferred:
            self._finalize_dynamic_globals()
            self._finalized = True
        else:
            super()._finalize_final_module()


class EntryLibrary(JITCodeLibrary):
    """A kernel with its callees, of which only the wrapper can be seen from outside."""

    def _optimize_final_module(self) -> None:
        # Private copies cannot be swapped for those of a kernel that was loaded earlier, which
        # might round differently. And LLVM drops those that it has inlined.
        exported = PYTHON_WRAPPER, C_WRAPPER, RUNTIME
        for function in self._final_module.functions:
            if not function.is_declaration and not function.name.startswith(exported):
                function.linkage = "internal"
        super()._optimize_final_module()


class EntryCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = EntryLibrary(codegen, func.__qualname__)
        self.state.library.enable_object_caching()
        # numba's lock is held, so only this kernel's callees are compiled meanwhile.
        usual, codegen._library_class = codegen._library_class, CalleeLibrary
        try:
            return super().compile_extra(func)
        finally:
            codegen._library_class = usual
