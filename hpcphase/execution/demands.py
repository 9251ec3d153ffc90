"""What a job would need of a cluster, as far as that is known before it runs."""

from typing import NamedTuple


class Demands(NamedTuple):
    driver_memory: float = 0.0  # bytes, beside those of the libraries
    worker_memory: float = 0.0
    remedy: str = ""  # if there is not that much
    ranks: int | None = None  # the most MPI ranks that pay, if they are limited
    why_ranks: str = ""
