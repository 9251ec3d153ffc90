"""Rough costs of an inference, known before it starts."""

from typing import NamedTuple

from hpcphase.estimators.conjugate.fit import orders_for
from hpcphase.estimators.shared.sums import BLOCK
from hpcphase.estimators.sparse.fit import LARGEST_PILOT
from hpcphase.phase.cycles import Cycles

BYTES_A_PAIR = 1600  # the result, and a second copy of it while it is put together
BYTES_A_SPIKE = 150
BYTES_A_SOURCE_CYCLE = 230  # the sparse estimator's designs: the one in use and the one being built
FEWER_UNITS = "Fit fewer units with --units."


class Cost(NamedTuple):
    fixed_memory: float  # bytes
    worker_memory: float
    core_seconds: float
    remedy: str


def result_memory(n_units: int) -> float:
    return float(BYTES_A_PAIR * n_units**2)


def fitting_seconds(method: str, sources: int, cycles: float, harmonics: int) -> float:
    """On one core, for the ``cycles`` of all targets together."""
    if method == "sparse":
        return 0.05 * min(sources, LARGEST_PILOT) + 5e-7 * sources * cycles
    if method == "conjugate":
        columns = 2 * harmonics * sources
        return 6e-10 * (columns + 250) * columns * cycles
    return 4e-10 * sources**2 * cycles


def inference_cost(cycles: Cycles, method: str, harmonics: int | None = None) -> Cost:
    sources, counts = len(cycles.rhythmic()), cycles.counts()
    fixed = result_memory(cycles.n_units) + BYTES_A_SPIKE * len(cycles.time)
    most = int(orders_for(cycles, harmonics)[-1])
    seconds = fitting_seconds(method, sources, float(counts.sum()), most)
    if method == "sparse":
        each = BYTES_A_SOURCE_CYCLE * sources * float(counts.max())
        remedy = "Fit fewer units with --units, or less time with --start and --stop."
        return Cost(fixed, each, seconds, remedy)
    if method != "conjugate":
        fixed += 70.0 * sources**3  # every target's sums are held while α is sought
        return Cost(fixed, 2e7, seconds, FEWER_UNITS)
    columns = 2 * most * sources
    each = 8.0 * columns * (7 * columns + BLOCK)
    remedy = "Use --method sparse, or fit fewer units with --units."
    return Cost(fixed, each, seconds, remedy)
