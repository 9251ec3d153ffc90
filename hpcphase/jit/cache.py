"""A kernel's machine code, kept under a name that says all that it depends on."""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba.core import config, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from hpcphase.jit import files
from hpcphase.jit.fingerprints import code_digest, digest, module_digest

SETTINGS = "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "USING_SVML"


class KernelCache(NullCache):
    """numba's own has an index for each function, on which two writers can cross their entries."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.function, self.options = function, options
        self.claims = ExitStack()  # for the caller to close, once it has compiled or failed to

    def holds(self, sig: Any, target_context: Any) -> bool:
        return files.read(self._name(sig, target_context.codegen())) is not None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._name(sig, target_context.codegen())
        if (stored := files.read(name)) is None:
            self.claims.enter_context(files.claimed(name))
            if (stored := files.read(name)) is None:
                return None
        symbols, result = pickle.loads(stored)
        # Loading all of numba's implementations takes longer than loading all of our kernels.
        if not all(map(address_of_symbol, symbols)):
            rtsys.initialize(target_context)
        if not all(map(address_of_symbol, symbols)):
            target_context.refresh()
        return CompileResult._rebuild(target_context, *result)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        module = cres.library._final_module
        needed = (it for it in (*module.functions, *module.global_variables) if it.is_declaration)
        symbols = [it.name for it in needed if not it.name.startswith("llvm.")]
        files.write(self._name(sig, cres.codegen), serialize.dumps((symbols, cres._reduce())))

    def _name(self, sig: Any, codegen: Any) -> files.KernelName:
        versions = [it.__version__ for it in (numba, llvmlite, np)], sys.version_info[:2]
        settings = [getattr(config, name, None) for name in SETTINGS], getattr(sys, "abiflags", "")
        return files.KernelName(
            f"{self.function.__module__}.{self.function.__name__}",
            digest(codegen.magic_tuple(), versions, settings),
            self._code,
            digest(sig, *_fields(sigutils.normalize_signature(sig)[0])),
        )

    @cached_property
    def _code(self) -> str:
        compiler = module_digest("hpcphase.jit.dispatch")  # with the rest of this package
        return digest(code_digest(self.function, self.options), compiler)


def _fields(kinds: Any) -> Iterator[str]:
    """Of any named tuples. The name of such a type leaves them out, though code relies on them."""
    for kind in kinds:
        if isinstance(kind, numba.types.BaseTuple):
            yield from getattr(kind, "fields", ())
            yield from _fields(kind.types)
