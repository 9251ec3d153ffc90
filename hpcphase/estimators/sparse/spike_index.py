"""The spikes of a whole network, laid out for sums over all sources at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.phase.cycles import Cycles

STEPS_PER_PERIOD, MOST_STEPS_PER_SPIKE = 128, 4
CACHED_SUMS = 50_000  # so many are added to at once, which keeps them in the cache


@dataclass(frozen=True)
class SpikeIndex:
    """All units' spikes in order of time, and where each step of a regular grid begins in them."""

    unit: Integers
    first: Integers  # (step,)
    origin: float
    step: float
    n_units: int

    @classmethod
    def of(cls, cycles: Cycles) -> Self:
        origin, span = float(cycles.time.min()), np.ptp(cycles.time)
        finest = span / (MOST_STEPS_PER_SPIKE * len(cycles.time))
        step = float(max(np.nanmin(cycles.mean_period) / STEPS_PER_PERIOD, finest))
        steps = ((cycles.time - origin) / step).astype(np.int64)
        unit = np.repeat(np.arange(cycles.n_units, dtype=np.uint32), np.diff(cycles.bounds))
        first = np.append(0, np.cumsum(np.bincount(steps))).astype(np.uint64)
        return cls(unit[np.argsort(steps, kind="stable")], first, origin, step, cycles.n_units)

    def sums(self, start: Floats, period: Floats, edges: Floats, series: Floats) -> Floats:
        """(bin, unit): the sum over cycles of the ``series`` times the unit's spikes in that bin.

        The bins' ``edges`` are in periods from the start of each cycle.
        """
        sums = np.zeros((len(edges) - 1, self.n_units), np.float32)
        steps = (start - self.origin) / self.step, period / self.step
        _add_up(self.unit, self.first, *steps, edges, series, sums)
        return sums


@kernel
def _add_up(
    unit: Integers,
    first: Integers,
    start: Floats,
    period: Floats,
    edges: Floats,
    series: Floats,
    sums: Floats,
) -> None:
    together, last = max(CACHED_SUMS // sums.shape[1], 1), len(first) - 1
    for lowest in range(0, len(sums), together):
        for row in range(len(start)):
            value = series[row]
            for place in range(lowest, min(lowest + together, len(sums))):
                opening = min(max(int(start[row] + edges[place] * period[row] + 0.5), 0), last)
                closing = min(max(int(start[row] + edges[place + 1] * period[row] + 0.5), 0), last)
                for spike in range(first[opening], first[closing]):
                    sums[np.uint64(place), unit[spike]] += value
