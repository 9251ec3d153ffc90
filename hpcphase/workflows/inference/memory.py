"""The memory that an inference takes."""

from hpcphase.estimators.protocol import FEWER_UNITS, Cost
from hpcphase.execution.demands import Demands
from hpcphase.parallel.machine import affordable_workers

BYTES_PER_PAIR = 1600  # the result, and a second copy of it while it is put together
SCORED_SHARE = 0.5  # of that, for a fit that is only scored and so makes no curves
BYTES_PER_SPIKE = 150


def memory_needed(
    units: int, events: float = 0, cost: Cost | None = None, *, labelled: bool = True
) -> Demands:
    """With only the ``units``, it is the least that any method takes."""
    pairs = BYTES_PER_PAIR * (1 if labelled else SCORED_SHARE) * units**2
    cost = cost or Cost(0, remedy=FEWER_UNITS)
    fixed = pairs + BYTES_PER_SPIKE * events + cost.fixed_memory
    return Demands(fixed, cost.worker_memory, cost.remedy)


def check_fits_here(needed: Demands) -> None:
    """For a fit that this process makes alone."""
    affordable_workers(1, needed.driver_memory, needed.worker_memory, needed.remedy)
