"""numba's compiled functions, with our pipeline and our cache."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numba
from numba import types
from numba.core import config, sigutils
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from hpcphase.imports import on_roomy_stack
from hpcphase.jit.cache import KernelCache
from hpcphase.jit.pipeline import EntryCompiler

# This package relies on numba's internals. Later versions get numba's own pipeline and cache.
NEWEST_NUMBA = 0, 68


def compiled(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    if _is_supported():
        return CachedKernel(function, options)
    return _plain(partial(numba.njit, **options | {"forceinline": True}), function)


def compiled_for_c(signature: str, function: Callable[..., Any]) -> Any:
    if not _is_supported():
        return _plain(partial(numba.cfunc, signature), function)
    callback = CFunc(function, sigutils.normalize_signature(signature), {}, {})
    callback._cache = KernelCache(function, {})
    with callback._cache.claims:
        callback.compile()
    return callback


class CachedKernel(CPUDispatcher):
    """As Python calls it. Another kernel sees a `CalledKernel` in its place."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.options = options | {"nopython": True, "no_cfunc_wrapper": True}
        super().__init__(function, {}, self.options | {"forceinline": False}, EntryCompiler)
        self._cache = KernelCache(function, self.options)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self._cache.claims:
            return on_roomy_stack(partial(super().compile, sig))

    def is_compiled(self, sig: Any) -> bool:
        return sig in self.overloads or self._cache.holds(sig, self.targetctx)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    @cached_property
    def _callee(self) -> "CalledKernel":
        return CalledKernel(self.py_func, {}, self.options | {"no_cpython_wrapper": True})

    def __reduce__(self) -> str:
        return self.py_func.__qualname__  # by name, so that a worker uses its own


class CalledKernel(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A counter that starts at zero would otherwise have the callee compiled for zero too."""
        named = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), named)


def _is_supported() -> bool:
    return numba.version_info.short <= NEWEST_NUMBA and not config.DISABLE_JIT


def _plain(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        return compiler()(function)
