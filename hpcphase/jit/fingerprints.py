"""Hashes of what a kernel is made of: its bytecode, its callees and the constants that it reads.

An edit to any of those is noticed, in whichever file. No other edit costs a compilation.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

# Their code is known by their versions.
LIBRARIES = {"builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator", "_operator"}
PLAIN = bool, int, float, complex, str, bytes, type(None), type(...), slice, np.generic, np.dtype
OWN_IMPORT = re.compile(rb"^(?:from|import) (hpcphase[\w.]*)", re.MULTILINE)


def digest(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def code_digest(function: Callable[..., Any], options: dict[str, Any]) -> str:
    return digest(*_kernel(function, options, set()))


@cache
def module_digest(name: str) -> str:
    """Of a module's source, and that of all the modules of this package which it imports."""
    sources: dict[str, bytes] = {}
    waiting = [name]
    while waiting:
        module = sys.modules.get(name := waiting.pop())
        if name not in sources and (path := getattr(module, "__file__", None)):
            sources[name] = source = Path(path).read_bytes()
            waiting += [it.decode() for it in OWN_IMPORT.findall(source)]
            if not hasattr(module, "__path__"):  # a package holds whichever were loaded so far
                inner = (it.__name__ for it in vars(module).values() if isinstance(it, ModuleType))
                waiting += [it for it in inner if it.startswith("hpcphase.")]
    return digest(sorted(sources.items()))


def _kernel(function: Any, options: dict[str, Any], seen: set[Any]) -> Iterator[Any]:
    yield function.__module__, function.__qualname__
    if function not in seen:
        seen.add(function)
        names = tuple(_names(function.__code__))
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        read = [
            (name, function.__globals__[name]) for name in names if name in function.__globals__
        ]
        parts = function.__code__, function.__defaults__, sorted(options.items()), cells, read
        yield from _value(parts, names, seen)


def _names(code: CodeType) -> Iterator[str]:
    """Of the globals and the attributes that it reads."""
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _value(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    if isinstance(value, Enum):
        yield value.name
        yield from _value(type(value), names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, PLAIN):
        yield type(value), value.tobytes() if isinstance(value, np.generic) else value
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _value(item, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
        yield from _value((value.co_argcount, value.co_consts), names, seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            yield from _value([vars(value).get(name) for name in names], names, seen)
    elif hasattr(value, "py_func"):
        yield from _kernel(value.py_func, getattr(value, "options", value.targetoptions), seen)
    elif isinstance(value, type) and issubclass(value, Enum):
        yield [(member.name, member.value) for member in value]
    elif isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        yield value.__module__, value.__name__, value._fields, vars(value).get("_field_defaults")
    else:
        # Such as an intrinsic, whose Python runs while compiling, and may call anything.
        home = getattr(value, "__module__", None) or type(value).__module__
        is_library = home.partition(".")[0] in LIBRARIES
        yield home, getattr(value, "__name__", None) or getattr(value, "name", None)
        yield None if is_library else module_digest(home)
