"""The processes that share one job, as under mpirun."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hpcphase.errors import InputError

Result = TypeVar("Result")


class Communicator:
    """A single process. `parallel.mpi` has the subclass for many.

    Rank 0 is the root, which alone reads, writes and prints.
    """

    rank, size = 0, 1
    # For kernels: the address of gather(send, receive, length, context), and of its context.
    gather, context = 0, 0

    def allgather(self, part: NDArray[Any]) -> NDArray[Any]:
        """Every rank's part, concatenated in the order of the ranks."""
        return part

    def sum(self, part: NDArray[Any]) -> NDArray[Any]:
        """The sum of every rank's part, in no fixed order: use it only where adding is exact."""
        return part

    def from_root(self, action: Callable[[], Result]) -> Result:
        """Act on the root, and return its result or raise its error on every rank."""
        return action()

    def check_same(self, *arguments: object) -> None:
        """Refuse a call whose arguments differ between the ranks."""
        if self.size == 1:
            return
        if np.ptp(self.allgather(np.array([zlib.crc32(repr(arguments).encode())]))):
            raise InputError(
                "The ranks were given different arguments, but they share one job. "
                "For separate ones, start separate processes without a launcher."
            )

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error inside the block is either raised on every rank, or aborts them all."""
        yield
