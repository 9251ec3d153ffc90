"""Places to run tasks: Dask's threads, a local cluster of processes, or anyone's Dask client."""

import logging
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Protocol

import dask.threaded
import scipy.linalg  # noqa: F401 - loads SciPy's own BLAS, so that it is pinned too
from dask.callbacks import Callback
from threadpoolctl import threadpool_limits

if TYPE_CHECKING:
    from distributed import Client

Task = Callable[[Any, Any], Any]
WORKER_SETTINGS = {
    # Dask has workers hand freed memory back at once, and taking it again doubles a fit's time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
}


class Pool(Protocol):
    def run(
        self, task: Task, shared: Any, items: Sequence[Any], done: Callable[[int, Any], None]
    ) -> None:
        """Compute ``task(shared, item)`` for each item, and report its position and result."""


class InlinePool:
    """One task after another, as the ranks of a world must take them."""

    def run(
        self, task: Task, shared: Any, items: Sequence[Any], done: Callable[[int, Any], None]
    ) -> None:
        for position, item in enumerate(items):
            done(position, task(shared, item))


class ThreadPool:
    """Starts at once and shares memory. Kernels release the GIL; the code between does not."""

    def __init__(self, executor: ThreadPoolExecutor) -> None:
        self.executor = executor

    def run(
        self, task: Task, shared: Any, items: Sequence[Any], done: Callable[[int, Any], None]
    ) -> None:
        graph = {("fit", index): (partial(task, shared, item),) for index, item in enumerate(items)}
        report = Callback(posttask=lambda key, result, *_: done(key[1], result))
        dask.threaded.get(graph, list(graph), pool=self.executor, callbacks=[report._callback])


class ClientPool:
    def __init__(self, client: "Client") -> None:
        self.client = client
        self.sent: tuple[Any, Any] = (None, None)

    def run(
        self, task: Task, shared: Any, items: Sequence[Any], done: Callable[[int, Any], None]
    ) -> None:
        from distributed import as_completed

        if self.sent[0] is not shared:
            # A task, unlike scattered data, waits for workers to arrive and outlives their deaths.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self.sent = shared, self.client.submit(partial(_same, shared), pure=False)
        batch = f"{task.__name__.strip('_')}-{uuid.uuid4().hex}"
        futures = [
            self.client.submit(partial(_run_pinned, task, item), self.sent[1], key=(batch, index))
            for index, item in enumerate(items)
        ]
        try:
            for future in as_completed(futures, loop=self.client.loop):
                done(future.key[1], future.result())
                future.release()
        finally:
            self.client.cancel(futures)


def _same(value: Any) -> Any:
    return value


@cache
def _pin_blas() -> None:
    threadpool_limits(1)


def _run_pinned(task: Task, item: Any, shared: Any) -> Any:
    _pin_blas()
    return task(shared, item)


@contextmanager
def open_pool(
    workers: int, *, processes: bool = False, client: "Client | None" = None
) -> Iterator[Pool]:
    """A pool, with BLAS on one thread throughout so that the bits do not depend on the cores."""
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        if client is None and processes:
            client = stack.enter_context(local_client(workers))
        if client is None:
            yield ThreadPool(stack.enter_context(ThreadPoolExecutor(workers)))
        else:
            yield ClientPool(client)


@contextmanager
def local_client(workers: int) -> Iterator["Client"]:
    """A cluster of single-threaded processes that listens on loopback only."""
    from distributed import Client, LocalCluster

    with (
        dask.config.set(WORKER_SETTINGS),
        tempfile.TemporaryDirectory(prefix="hpcphase-") as scratch,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # the job's memory was checked as a whole
            local_directory=scratch,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
