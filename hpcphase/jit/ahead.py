"""On a first run, a second process compiles the slowest kernel while this one does the others.

It only fills the cache. If it fails, the kernel is compiled when it is called, as any other is.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from hpcphase.jit import files


class Call(NamedTuple):
    kernel: Any
    arguments: tuple[Any, ...]  # only their types count

    def signature(self) -> tuple[Any, ...]:
        return tuple(map(self.kernel.typeof_pyval, self.arguments))


@contextmanager
def compiling_ahead(calls: Sequence[Call]) -> Iterator[None]:
    """The first is the slowest. The rest come after it in a run, and are compiled while it is."""
    with ExitStack() as stack:
        if calls and _is_missing(calls[0]):
            with suppress(OSError):
                stack.enter_context(_compiling_elsewhere(calls[0]))
            for call in calls[1:]:
                call.kernel.compile(call.signature())
        yield


def _is_missing(call: Call) -> bool:
    """From a cache that could hold it."""
    if not hasattr(call.kernel, "is_compiled") or call.kernel.is_compiled(call.signature()):
        return False
    return bool(files.first_writable(files.own_folders() + files.shared_folders()))


@contextmanager
def _compiling_elsewhere(call: Call) -> Iterator[None]:
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}  # so the same hpcphase
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | paths,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    ) as process:
        try:
            assert process.stdin
            process.stdin.write(pickle.dumps((call.kernel, call.signature())))
            process.stdin.close()
            yield
        finally:
            process.kill()


if __name__ == "__main__":
    gc.disable()
    kernel, signature = pickle.load(sys.stdin.buffer)
    kernel.compile(signature)
    os._exit(0)
