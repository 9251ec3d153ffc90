"""A source as foretold from its earlier cycles: a decoy that lacks its latest fluctuations."""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables, inplace_kernel
from hpcphase.phase.cycles import Cycles

# A decoy averages the forecasts from this many cycles back, up to that many. Synapses and
# adaptation act for a cycle or two, so even the youngest is too old to be a cause.
AGES = ((4, 7), (8, 15), (16, 47))
RATE_SPAN = 100  # cycles on either side that give the period of a forecast


def foretold(cycles: Cycles, units: Integers, ages: tuple[int, int]) -> Cycles:
    """With the events of these ``units`` foretold, and none of any other unit."""
    counts = np.zeros(cycles.n_units, int)
    counts[units] = np.diff(cycles.bounds)[units]
    parts = [slice(0, 0), *map(cycles.of, np.sort(units).tolist())]
    names = "time", "trial", "interval", "period", "is_cycle", "has_phase"
    kept: Variables = {
        name: np.concatenate([getattr(cycles, name)[it] for it in parts]) for name in names
    }
    bounds = np.append(0, np.cumsum(counts))
    time = kept["time"].copy()
    _foretell(kept["time"], kept["has_phase"], *ages, time)
    for train in np.split(time, bounds[np.sort(units)[1:]]):
        np.maximum.accumulate(train, out=train)  # a late forecast must not pass the next event
    interval = np.where(np.isnan(kept["interval"]), np.nan, np.diff(time, append=0))
    kept |= {"time": time, "interval": interval}
    return replace(cycles, bounds=bounds, sampled_phases=None, **kept)


@inplace_kernel
def _foretell(time: Floats, continues: Flags, youngest: int, oldest: int, out: Floats) -> None:
    """No forecast reaches back across a pause, or the start of a trial."""
    first = 0
    for last in range(len(time)):
        if continues[last]:
            continue
        for event in range(first + 1, last + 1):
            early, late = max(event - RATE_SPAN, first), min(event + RATE_SPAN, last)
            period = (time[late] - time[early]) / (late - early)
            least, most = min(youngest, event - first), min(oldest, event - first)
            total = 0.0
            for earlier in range(event - most, event - least + 1):
                total += time[earlier]
            out[event] = total / (most - least + 1) + (least + most) / 2 * period
        first = last + 1
