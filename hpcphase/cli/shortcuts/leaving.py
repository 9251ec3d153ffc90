"""End the process without taking two thousand modules apart."""

import atexit
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

NEED_TEARDOWN = "distributed", "mpi4py"  # MPI is finalised only after the modules have gone


@contextmanager
def leaving_quickly() -> Iterator[None]:
    """Only after a success, and once the threads have ended and the exit handlers have run."""
    atexit.register(_leave)  # the first to be registered is the last to run
    try:
        yield
    except BaseException as ended:
        if not isinstance(ended, SystemExit) or ended.code:
            atexit.unregister(_leave)
        raise


def _leave() -> None:
    if any(name in sys.modules for name in NEED_TEARDOWN):
        return
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except (OSError, ValueError):  # for Python to report as usual
        return
    os._exit(0)
