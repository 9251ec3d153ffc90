"""Signals to a driver, which has jobs to cancel and keys to remove before it stops."""

import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

ENDING = signal.SIGTERM, signal.SIGHUP


def exit_on_signals() -> AbstractContextManager[None]:
    """Turn them into SystemExit. One that is ignored, as under nohup, stays so."""
    heeded = [it for it in ENDING if signal.getsignal(it) != signal.SIG_IGN]
    return _handled(heeded, lambda number, _: sys.exit(128 + number))


def signals_ignored() -> AbstractContextManager[None]:
    # Not SIG_IGN, which scancel would inherit.
    return _handled([*ENDING, signal.SIGINT], lambda *_: None)


def handlers_unchanged() -> AbstractContextManager[None]:
    return _handled([signal.SIGINT], signal.getsignal(signal.SIGINT))


@contextmanager
def _handled(numbers: Iterable[signal.Signals], handler: Any) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, before in earlier.items():
            signal.signal(number, before)
