"""The processes that share a simulation, as the mathematics sees them."""

from typing import Any

from numpy.typing import NDArray


class Team:
    """One process alone. `parallel.mpi` provides a team of many."""

    rank, size = 0, 1
    # For kernels: the address of gather(send, receive, length, context), and of its context.
    gather, context = 0, 0

    def join(self, part: NDArray[Any]) -> NDArray[Any]:
        """Every rank's part, end to end in the order of the ranks."""
        return part
