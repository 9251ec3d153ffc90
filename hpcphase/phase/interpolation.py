"""Phases between spikes, by linear interpolation (Suzuki et al. 2018, equation 7)."""

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, kernel
from hpcphase.phase.cycles import Cycles


def turns_at(cycles: Cycles, units: Integers, times: Floats, *, reach: float = 0.0) -> Floats:
    """(unit, time): the spikes that each unit has fired so far, plus the part of its current cycle.

    That is the unwrapped phase over 2π. Outside its ordinary cycles it is NaN, except that it runs
    on for ``reach`` periods from the nearest spike. Times are cheapest in rising order.
    """
    return _turns(cycles.time, cycles.has_phase, cycles.period, cycles.bounds, units, times, reach)


@kernel
def _turns(
    spikes: Floats,
    has_phase: Flags,
    period: Floats,
    bounds: Integers,
    units: Integers,
    times: Floats,
    reach: float,
) -> Floats:
    turns = np.full((len(units), len(times)), np.nan)
    for row, unit in enumerate(units):
        first, last = bounds[unit], bounds[unit + 1] - 1
        if last <= first or len(times) == 0:
            continue
        spike = first + min(np.searchsorted(spikes[first:last], times[0]), last - first - 1)
        for column, time in enumerate(times):
            while spike < last - 1 and spikes[spike + 1] <= time:
                spike += 1
            while spike > first and spikes[spike] > time:
                spike -= 1
            if has_phase[spike] and spikes[spike] <= time <= spikes[spike + 1]:
                part = (time - spikes[spike]) / (spikes[spike + 1] - spikes[spike])
                turns[row, column] = spike - first + part
            else:
                nearest = spike + (spikes[spike + 1] - time < time - spikes[spike])
                part = (time - spikes[nearest]) / period[nearest]
                if abs(part) < reach:
                    turns[row, column] = nearest - first + part
    return turns
