"""The Dask workers of one Slurm job. It takes the arguments of `dask worker`.

Dask's nanny starts each worker as a new interpreter, which reads every library from the shared
disk again. Here they are read once, before any thread starts, and the workers are forked. This
process then does the nanny's work: it ends a worker that takes too much memory, and replaces one
that was killed.
"""

import argparse
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from hpcphase.imports import list_folders_once

SHARED = "distributed.cli.dask_worker", "hpcphase.parallel.workers", "numba", "xarray"
ENDING = signal.SIGTERM, signal.SIGINT
WATCH_EVERY = 0.5  # seconds


def main() -> None:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--nworkers", type=int, default=1)
    parser.add_argument("--name")
    parser.add_argument("--memory-limit", default="0")
    parser.add_argument("--load", action="append", default=[], help="a module that tasks need")
    given, rest = parser.parse_known_args()
    list_folders_once()
    from dask.utils import parse_bytes

    from hpcphase.execution.blas import keep_one_blas_thread
    from hpcphase.version import source_digest

    # Both are cached. One looks up every library loaded so far, and one reads the whole package.
    keep_one_blas_thread()
    source_digest()
    for module in (*SHARED, *given.load):
        import_module(module)
    rest += ["--no-nanny", f"--memory-limit={given.memory_limit}"]
    names = [f"{given.name}-{number}" for number in range(given.nworkers)]
    names = names if given.nworkers > 1 else [given.name]
    commands = [[*rest, f"--name={name}"] if given.name else rest for name in names]
    sys.exit(_supervise(commands, parse_bytes(given.memory_limit)))


def _supervise(commands: list[list[str]], memory_limit: int) -> int:
    """Until every worker has ended by itself. Returns the worst of their statuses."""
    import psutil

    from hpcphase.parallel.machine import USABLE_SHARE

    running, status = {_start(command): command for command in commands}, 0
    while running:
        wait([worker.sentinel for worker in running], WATCH_EVERY)
        for worker in list(running):
            if (code := worker.exitcode) is None:
                with suppress(psutil.Error):
                    used = psutil.Process(worker.pid).memory_info().rss
                    if 0 < USABLE_SHARE * memory_limit < used:
                        print(f"A worker took {used / 1e9:.1f} GB, too much.", file=sys.stderr)
                        worker.kill()
            elif code < 0 and -code not in ENDING:
                print(f"A worker died of {signal.Signals(-code).name}.", file=sys.stderr)
                command = running.pop(worker)
                running[_start(command)] = command
            else:
                del running[worker]
                status = max(status, code)
    return status


def _start(command: list[str]) -> BaseProcess:
    worker = multiprocessing.get_context("fork").Process(target=_work, args=(command, os.getpid()))
    worker.start()
    return worker


def _exit_with(parent: int) -> None:
    """Dask's own handler of these signals hangs a worker that has no nanny."""
    while not signal.sigtimedwait(ENDING, WATCH_EVERY) and os.getppid() == parent:
        pass
    os._exit(0)


def _work(command: list[str], parent: int) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    import dask
    from distributed.cli.dask_worker import main

    from hpcphase.parallel.workers import DASK_SETTINGS

    dask.config.set(DASK_SETTINGS)
    try:
        main(command)
    except SystemExit as stopped:
        # At once. A task that ran on in its thread would race the worker that takes it over.
        os._exit(int(bool(stopped.code)))


if __name__ == "__main__":
    main()
