"""Phases that were given as such, which hold at every sample, with or without a whole cycle."""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.signals.uniform import travel

MOMENTS = 1000
APART = 5.0  # times the usual departure from the mean difference of phase
ROUNDING = 1e-3  # radians


def given_frequencies(cycles: Cycles) -> Floats:
    """(unit,): the mean speed of each given phase. It is NaN for any other unit, and for a copy.

    A phase that falls has no cycles, but it may still drive the others.
    """
    frequency, sampled = np.full(cycles.n_units, np.nan), cycles.sampled_phases
    if sampled is None or not np.isinf(sampled.bandwidth).any():
        return frequency
    for unit, turns in enumerate(sampled.turns):
        forward, backward, samples = travel(turns, 1)
        had_cycles = np.isfinite(cycles.interval[cycles.of(unit)]).any()
        is_copy = had_cycles and np.isnan(cycles.mean_period[unit])
        if (sampled.is_sampled[unit] or backward > forward) and not is_copy:
            frequency[unit] = 2 * np.pi * (forward - backward) / (samples * sampled.step)
    return frequency


def start_apart(cycles: Cycles, pairs: Flags) -> Flags:
    """Those of the ``pairs`` whose given phases only fall into step as a trial goes on.

    With no noise, locked units end up as alike as copies. But copies are so from the start.
    """
    apart, sampled = np.zeros_like(pairs), cycles.sampled_phases
    if sampled is None or not np.isinf(sampled.bandwidth).any():
        return apart
    spread = np.arange(0, sampled.turns.shape[1], sampled.turns.shape[1] // MOMENTS + 1)
    turns = sampled.turns[:, np.append(spread, sampled.spans[:, 0])]
    for one, other in np.argwhere(pairs):
        phasor = np.exp(2j * np.pi * (turns[one] - turns[other]))
        departure = np.abs(np.angle(phasor * np.nansum(phasor[: len(spread)]).conj()))
        usual, opening = (it[np.isfinite(it)] for it in np.split(departure, [len(spread)]))
        if len(usual) and len(opening):
            apart[one, other] = np.median(opening) > APART * np.median(usual) + ROUNDING
    return apart


def as_given(cycles: Cycles) -> Cycles:
    """With no cycles marked, so that no sample is left out for being in an unusual one."""
    assert cycles.sampled_phases
    sampled = replace(cycles.sampled_phases, is_sampled=np.isfinite(given_frequencies(cycles)))
    unmarked, unknown = np.zeros_like(cycles.is_cycle), np.full(cycles.n_units, np.nan)
    return replace(cycles, is_cycle=unmarked, mean_period=unknown, sampled_phases=sampled)
