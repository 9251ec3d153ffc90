"""Array types, and the decorators for compiled kernels."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Variables = dict[str, Any]  # arrays and scalars, under the names of result variables

Function = TypeVar("Function", bound=Callable[..., Any])

FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile with numba: cached, free of the GIL, and with sums that vectorise.

    NaN and infinity keep their meaning. A kernel that another calls is inlined. Loops compile
    quickly, but each NumPy function on arrays, or array assigned to a slice, can take a second.
    """
    return _compiled(function, fastmath=FAST_MATH)


def inplace_kernel(function: Function) -> Function:
    """A kernel that cannot allocate, and so fills arrays that it is given.

    In return it counts no references to arrays, and is quicker both to compile and to call.
    """
    return _compiled(function, fastmath=FAST_MATH, _nrt=False)


def subroutine(function: Function) -> Function:
    """An `inplace_kernel` that several lines call. It is inlined only where LLVM sees a gain."""
    return _compiled(function, fastmath=FAST_MATH, _nrt=False, forceinline=False)


def bare_kernel(function: Function) -> Function:
    """An `inplace_kernel` that keeps the order of its arithmetic."""
    return _compiled(function, _nrt=False)


def callback(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a C function, which kernels can call by its address."""
    from hpcphase.jit.dispatch import compiled_for_c

    return partial(compiled_for_c, signature)


def _compiled(function: Function, **options: Any) -> Function:
    from hpcphase.jit.dispatch import compiled  # numba is slow to import

    usual = {"nogil": True, "error_model": "numpy", "forceinline": True}
    return cast(Function, compiled(function, usual | options))
