"""Phases at any time: as sampled, or linear between spikes (Suzuki et al. 2018, equation 7)."""

from collections.abc import Iterator

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats, Integers, kernel
from hpcphase.phase.cycles import Cycles

BLOCK = 4000  # times
NO_TRACK = np.zeros((0, 0), np.float32), np.zeros(0, bool), np.zeros(0)


def turns_at(cycles: Cycles, units: Integers, times: Floats, *, reach: float = 0.0) -> Floats:
    """(unit, time): the spikes that each unit has fired so far, plus the part of its current cycle.

    That is the unwrapped phase over 2π. Outside its ordinary cycles it is NaN, except that it runs
    on for ``reach`` periods from the nearest spike. Times are cheapest in rising order.
    """
    track, trains = cycles.track, (cycles.time, cycles.has_phase, cycles.period, cycles.bounds)
    turns, tracked, position = (track.turns, track.tracked, track.position) if track else NO_TRACK
    return _turns(*trains, turns, tracked, position, units, times, reach)


def phasor_blocks(
    cycles: Cycles, units: Integers, times: Floats
) -> Iterator[tuple[Complexes, Floats]]:
    """(unit, time), in blocks: exp(iφ), and one where that is known. Both are else zero."""
    for first in range(0, len(times), BLOCK):
        turns = turns_at(cycles, units, times[first : first + BLOCK])
        known = np.isfinite(turns).astype(np.float32)
        angle = 2 * np.pi * np.nan_to_num(turns - np.floor(turns)).astype(np.float32)
        yield (np.cos(angle) + 1j * np.sin(angle)) * known, known


@kernel
def _turns(
    spikes: Floats,
    has_phase: Flags,
    period: Floats,
    bounds: Integers,
    sampled: Floats,
    tracked: Flags,
    position: Floats,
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
                if len(tracked) and tracked[unit]:
                    place = position[spike] + part * (position[spike + 1] - position[spike])
                    sample = min(int(place), sampled.shape[1] - 2)
                    step = sampled[unit, sample + 1] - sampled[unit, sample]
                    ahead = sampled[unit, sample] + (place - sample) * (step - np.rint(step)) - part
                    part += ahead - np.rint(ahead)
                turns[row, column] = spike - first + part
            else:
                nearest = spike + (spikes[spike + 1] - time < time - spikes[spike])
                part = (time - spikes[nearest]) / period[nearest]
                if abs(part) < reach:
                    turns[row, column] = nearest - first + part
    return turns
