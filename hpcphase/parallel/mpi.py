"""A communicator over MPI. Importing mpi4py's MPI would start it, so the caller passes it in."""

import ctypes
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from hpcphase.arrays import callback
from hpcphase.compiler.native import call
from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator, Result

FAILURE_TIMEOUT = 5.0  # seconds to wait for the other ranks to fail too, before aborting
# Indices into the context array of `_gather`. Those from REQUEST on are scratch space for MPI.
(
    ALLGATHER,
    IALLGATHER,
    TEST,
    YIELD,
    DOUBLE,
    COMM,
    OVERSUBSCRIBED,
    BASE_ADDRESS,
    REQUEST,
    DONE,
    STATUS,
) = range(11)


class MpiCommunicator(Communicator):
    def __init__(self, mpi: Any) -> None:
        comm_world = self._comm_world = mpi.COMM_WORLD
        self._comm, self._error_comm = comm_world.Dup(), comm_world.Dup()
        self.rank, self.size = comm_world.rank, comm_world.size
        self._context = np.zeros(STATUS + 16, np.uint64)
        self._context[:REQUEST] = [
            *(_address(mpi, f"MPI_{name}") for name in ("Allgather", "Iallgather", "Test")),
            _address(mpi, "sched_yield"),
            mpi.DOUBLE.handle,
            self._comm.handle,
            self._comm.allreduce(_is_oversubscribed(mpi), mpi.LOR),
            self._context.ctypes.data,
        ]
        self.gather, self.context = _gather.address or 0, self._context.ctypes.data

    def allgather(self, part: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate(self._comm.allgather(part))

    def sum(self, part: NDArray[Any]) -> NDArray[Any]:
        self._comm.Allreduce(part, total := np.empty_like(part))
        return total

    def from_root(self, action: Callable[[], Result]) -> Result:
        result, failure = None, None
        if self.rank == 0:
            try:
                result = action()
            except (InputError, OSError, MemoryError) as error:
                failure = error
        shared, failure = self._comm.bcast((result, failure))
        if failure:
            raise failure
        return shared

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if not self._all_failed():
                self._abort(error)
            raise
        self._comm.Free()
        self._error_comm.Free()

    def _all_failed(self) -> bool:
        # Lower ranks time out sooner, so that only the lowest failed rank prints its error.
        deadline = time.monotonic() + FAILURE_TIMEOUT * (1 + self.rank / self.size)
        barrier = self._error_comm.Ibarrier()
        while not (complete := barrier.Test()) and time.monotonic() < deadline:
            time.sleep(0.005)
        return complete

    def _abort(self, error: BaseException) -> None:
        """Abort all ranks, since the others would deadlock waiting for this one."""
        print(
            f"Failed on rank {self.rank} of {self.size}, so all are stopped: "
            f"{type(error).__name__}: {error}\nOnce that is mended, the same command resumes.",
            file=sys.stderr,
            flush=True,
        )
        time.sleep(0.2)  # for the launcher to pass the message on
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
        self._comm_world.Abort(2 if isinstance(error, InputError) else 1)


def _address(mpi: Any, name: str) -> int:
    """The address of a C function, from the same MPI library that mpi4py has loaded."""
    function = getattr(ctypes.CDLL(mpi.__file__), name, None) or getattr(ctypes.CDLL(None), name)
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _is_oversubscribed(mpi: Any) -> bool:
    """Whether this node has more ranks than cores for them."""
    node, process = mpi.COMM_WORLD.Split_type(mpi.COMM_TYPE_SHARED), psutil.Process()
    own = process.cpu_affinity() if hasattr(process, "cpu_affinity") else range(os.cpu_count() or 1)
    cores = node.allgather({*own})
    node.Free()
    return len(cores) > len(set().union(*cores))


@callback("int64(int64, int64, int64, CPointer(int64))")
def _gather(send: int, receive: int, length: int, context: Any) -> int:
    """An all-gather of doubles that kernels call, with no return to Python between exchanges."""
    message = (send, length, context[DOUBLE], receive, length, context[DOUBLE], context[COMM])
    if not context[OVERSUBSCRIBED]:
        return call(context[ALLGATHER], message) & 0xFFFFFFFF
    # A blocking call busy-waits, and would starve the rank that it waits for. So poll, and yield
    # the core between polls.
    request, done, status = (
        context[BASE_ADDRESS] + 8 * REQUEST,
        context[BASE_ADDRESS] + 8 * DONE,
        context[BASE_ADDRESS] + 8 * STATUS,
    )
    error, context[DONE] = call(context[IALLGATHER], (*message, request)) & 0xFFFFFFFF, 0
    while not error and not context[DONE]:
        error = call(context[TEST], (request, done, status)) & 0xFFFFFFFF
        if not context[DONE]:
            call(context[YIELD], (0,))
    return error
