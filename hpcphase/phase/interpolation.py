"""Phases at any time: as sampled, or linear between spikes (Suzuki et al. 2018, equation 7)."""

from collections.abc import Iterator

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats, Integers, inplace_kernel
from hpcphase.phase.cycles import Cycles

BLOCK = 4000  # time points evaluated at once
IN_CACHE = 2**16  # phases whose intermediate values fit in the processor's cache
NOT_SAMPLED = np.zeros((0, 0), np.float32), np.zeros(0, bool), np.zeros(0)


def turns_at(cycles: Cycles, units: Integers, times: Floats, *, reach: float = 0.0) -> Floats:
    """(unit, time): the spikes that each unit has fired so far, plus the part of its current cycle.

    That is the unwrapped phase over 2π. Outside ordinary cycles it is NaN, except that it
    is extrapolated up to ``reach`` periods from the nearest spike. Sorted times are fastest.
    """
    sampled_phases, trains = (
        cycles.sampled_phases,
        (cycles.time, cycles.has_phase, cycles.period, cycles.bounds),
    )
    turns, is_sampled, position = (
        (sampled_phases.turns, sampled_phases.is_sampled, sampled_phases.position)
        if sampled_phases
        else NOT_SAMPLED
    )
    out = np.full((len(units), len(times)), np.nan)
    _turns(*trains, turns, is_sampled, position, units, times, reach, out)
    return out


def phasors_at(cycles: Cycles, units: Integers, times: Floats) -> Complexes:
    """(unit, time): exp(iφ) in single precision, and zero where the phase is unknown."""
    phasors = np.empty((len(units), len(times)), np.complex64)
    step = max(IN_CACHE // max(len(times), 1), 1)
    for first in range(0, len(units), step):
        turns = turns_at(cycles, units[first : first + step], times)
        phasors[first : first + step] = as_phasors(turns - np.floor(turns))
    return phasors


def as_phasors(wrapped: Floats) -> Complexes:
    """exp(2πi turns) in single precision, and zero for NaN."""
    angle, phasors = 2 * np.pi * wrapped.astype(np.float32), np.empty(wrapped.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angle), np.sin(angle)
    phasors[np.isnan(angle)] = 0
    return phasors


def phasor_blocks(
    cycles: Cycles, units: Integers, times: Floats
) -> Iterator[tuple[Complexes, Floats]]:
    """Blocks of (unit, time): exp(iφ), and a mask of known phases. Both are zero where unknown."""
    for first in range(0, len(times), BLOCK):
        phasors = phasors_at(cycles, units, times[first : first + BLOCK])
        yield phasors, (phasors != 0).astype(np.float32)


@inplace_kernel
def _turns(
    spikes: Floats,
    has_phase: Flags,
    period: Floats,
    bounds: Integers,
    sampled: Floats,
    is_sampled: Flags,
    position: Floats,
    units: Integers,
    times: Floats,
    reach: float,
    turns: Floats,
) -> None:
    for row, unit in enumerate(units):
        first, last = bounds[unit], bounds[unit + 1] - 1
        if last <= first or len(times) == 0:
            continue
        spike, above = first, last - 1
        while spike < above:  # by bisection, since np.searchsorted is slow to compile
            middle = (spike + above) // 2
            spike, above = (middle + 1, above) if spikes[middle] < times[0] else (spike, middle)
        for column, time in enumerate(times):
            while spike < last - 1 and spikes[spike + 1] <= time:
                spike += 1
            while spike > first and spikes[spike] > time:
                spike -= 1
            if has_phase[spike] and spikes[spike] <= time <= spikes[spike + 1]:
                fraction = (time - spikes[spike]) / (spikes[spike + 1] - spikes[spike])
                if len(is_sampled) and is_sampled[unit]:
                    index = position[spike] + fraction * (position[spike + 1] - position[spike])
                    sample = min(int(index), sampled.shape[1] - 2)
                    step = sampled[unit, sample + 1] - sampled[unit, sample]
                    deviation = (
                        sampled[unit, sample] + (index - sample) * (step - np.rint(step)) - fraction
                    )
                    fraction += deviation - np.rint(deviation)
                turns[row, column] = spike - first + fraction
            else:
                nearest = spike + (spikes[spike + 1] - time < time - spikes[spike])
                fraction = (time - spikes[nearest]) / period[nearest]
                if abs(fraction) < reach:
                    turns[row, column] = nearest - first + fraction
