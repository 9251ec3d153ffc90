"""BLAS on one thread, so that results do not depend on the number of cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, so that its threads are limited too
from threadpoolctl import threadpool_limits

_lock, _limit, _holders = threading.Lock(), ExitStack(), 0
_for_good = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so only the first to enter sets it, and the last lifts it.

    Setting it walks the loaded libraries, which can deadlock with an import in another thread.
    """
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(threadpool_limits(1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@cache
def keep_one_blas_thread() -> None:
    """For the rest of a worker's life, so that its tasks need not walk the libraries again."""
    _for_good.enter_context(one_blas_thread())
