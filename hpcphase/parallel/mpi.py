"""A communicator over MPI. Importing mpi4py's MPI would start it, so the caller passes it in."""

import ctypes
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
import psutil
from numpy.typing import NDArray

from hpcphase.compiler.native import call
from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator, Result

AGREE_WITHIN = 5.0  # seconds for the other ranks to turn out to have failed too
# The words of a gather's context. The last ones are scratch space for MPI.
ALLGATHER, IALLGATHER, TEST, YIELD, DOUBLE, COMM, CROWDED, ITSELF, REQUEST, DONE, STATUS = range(11)


class MpiCommunicator(Communicator):
    def __init__(self, mpi: Any) -> None:
        everyone = self._everyone = mpi.COMM_WORLD
        self._comm, self._alarm = everyone.Dup(), everyone.Dup()
        self.rank, self.size = everyone.rank, everyone.size
        self._context = np.zeros(STATUS + 16, np.uint64)
        self._context[:REQUEST] = [
            *(_address(mpi, f"MPI_{name}") for name in ("Allgather", "Iallgather", "Test")),
            _address(mpi, "sched_yield"),
            mpi.DOUBLE.handle,
            self._comm.handle,
            self._comm.allreduce(_is_crowded(mpi), mpi.LOR),
            self._context.ctypes.data,
        ]
        self.gather, self.context = _gather.address or 0, self._context.ctypes.data

    def allgather(self, part: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate(self._comm.allgather(part))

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
        self._alarm.Free()

    def _all_failed(self) -> bool:
        # Of several that fail, the lowest rank gives up first, and so only it speaks.
        deadline = time.monotonic() + AGREE_WITHIN * (1 + self.rank / self.size)
        agreement = self._alarm.Ibarrier()
        while not (agreed := agreement.Test()) and time.monotonic() < deadline:
            time.sleep(0.005)
        return agreed

    def _abort(self, error: BaseException) -> None:
        """The others are waiting for this rank, and would wait for ever."""
        print(
            f"Failed on rank {self.rank} of {self.size}, so all are stopped: "
            f"{type(error).__name__}: {error}\nOnce that is mended, the same command resumes.",
            file=sys.stderr,
            flush=True,
        )
        time.sleep(0.2)  # for the launcher to pass the message on
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
        self._everyone.Abort(2 if isinstance(error, InputError) else 1)


def _address(mpi: Any, name: str) -> int:
    """Of a C function, in the very MPI library that mpi4py has loaded."""
    function = getattr(ctypes.CDLL(mpi.__file__), name, None) or getattr(ctypes.CDLL(None), name)
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _is_crowded(mpi: Any) -> bool:
    """Whether this node has more ranks than cores for them."""
    node, process = mpi.COMM_WORLD.Split_type(mpi.COMM_TYPE_SHARED), psutil.Process()
    own = process.cpu_affinity() if hasattr(process, "cpu_affinity") else range(os.cpu_count() or 1)
    cores = node.allgather({*own})
    node.Free()
    return len(cores) > len(set().union(*cores))


@numba.cfunc("int64(int64, int64, int64, CPointer(int64))", cache=True)
def _gather(send: int, receive: int, length: int, words: Any) -> int:
    """An all-gather of doubles that kernels call, with no return to Python between exchanges."""
    message = (send, length, words[DOUBLE], receive, length, words[DOUBLE], words[COMM])
    if not words[CROWDED]:
        return call(words[ALLGATHER], message) & 0xFFFFFFFF
    # MPI waits by spinning, which would keep the core from the rank that it is waiting for.
    request, done, status = (
        words[ITSELF] + 8 * REQUEST,
        words[ITSELF] + 8 * DONE,
        words[ITSELF] + 8 * STATUS,
    )
    error, words[DONE] = call(words[IALLGATHER], (*message, request)) & 0xFFFFFFFF, 0
    while not error and not words[DONE]:
        error = call(words[TEST], (request, done, status)) & 0xFFFFFFFF
        if not words[DONE]:
            call(words[YIELD], (0,))
    return error
