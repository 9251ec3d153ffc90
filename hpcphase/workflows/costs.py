"""Rough costs of an inference, known before it starts."""

from typing import NamedTuple

from hpcphase.coupling.conjugate.estimator import HARMONICS
from hpcphase.coupling.conjugate.sums import BLOCK
from hpcphase.phase.cycles import Cycles

BYTES_A_PAIR = 1600  # the result, and a second copy of it while it is put together
BYTES_A_SPIKE = 150
BYTES_A_SOURCE_CYCLE = 230  # the sparse estimator's designs: the one in use and the one being built


class Cost(NamedTuple):
    fixed_memory: float  # bytes
    worker_memory: float
    core_seconds: float
    remedy: str


def inference_cost(cycles: Cycles, method: str) -> Cost:
    sources, counts = len(cycles.rhythmic()), cycles.counts()
    fixed = BYTES_A_PAIR * cycles.n_units**2 + BYTES_A_SPIKE * len(cycles.time)
    source_cycles = float(sources) * float(counts.sum())
    if method == "sparse":
        each = BYTES_A_SOURCE_CYCLE * sources * float(counts.max())
        remedy = "Fit fewer units with --units, or less time with --start and --stop."
        return Cost(fixed, each, 3e-7 * source_cycles, remedy)
    columns = 2 * HARMONICS * sources
    each = 8.0 * columns * (7 * columns + BLOCK)
    remedy = "Use --method sparse, or fit fewer units with --units."
    return Cost(fixed, each, 6e-9 * columns * source_cycles, remedy)
