"""Which intervals between spikes are single cycles of an oscillator."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from scipy.ndimage import rank_filter

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.phase import correction
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.statistics import interval_variation
from hpcphase.recordings.spikes import Spikes

# In typical periods. Shorter is a doublet; longer is a pause or a missed spike.
SHORTEST_CYCLE, LONGEST_CYCLE = 0.5, 1.6
RUNNING_MEDIAN_LENGTH = 41
SURELY_SINGLE = 0.25  # this quantile of the intervals is one cycle, even with half missed
# If a unit's running median interval departs from its overall median by more than this fraction,
# the running median is used as its period.
DRIFT_TOLERANCE = 0.08

# The default method, the job's identity and the fit all start from a recording's own cycles.
_as_recorded: WeakKeyDictionary[Spikes, Cycles] = WeakKeyDictionary()


def find_cycles(spikes: Spikes, *, correct: bool = True) -> Cycles:
    """Split every train into intervals, and mark the pauses, missed spikes and doublets.

    With ``correct``, a regular train loses its extra spikes and regains its missed ones.
    """
    if (cycles := _as_recorded.get(spikes)) is None:
        label, trial = np.unique(spikes.trial_index, return_inverse=True)
        cycles = split_cycles(spikes.time, spikes.unit_index, trial, label, len(spikes.units))
        _as_recorded[spikes] = cycles
    return _corrected(spikes, cycles) if correct else cycles


def _corrected(spikes: Spikes, cycles: Cycles) -> Cycles:
    length = cycles.interval / cycles.period
    scatter = interval_variation(cycles)[spikes.unit_index]
    spanned = [correction.cycles_spanned(length[cycles.of(unit)]) for unit in range(cycles.n_units)]
    missed = correction.count_missed(length, scatter, np.concatenate(spanned))
    copies = np.where(correction.find_extra(length, scatter), 0, 1 + missed)
    if np.all(copies == 1):
        return cycles

    origin = np.repeat(np.arange(len(copies)), copies)
    copy_number = np.arange(len(origin)) - (np.cumsum(copies) - copies)[origin]
    time = spikes.time[origin] + np.nan_to_num(
        copy_number * cycles.interval[origin] / copies[origin]
    )
    changed = np.isin(np.arange(cycles.n_units), spikes.unit_index[copies != 1])
    periods = {unit: cycles.period[cycles.of(unit)] for unit in np.flatnonzero(~changed).tolist()}
    unit, trial = spikes.unit_index[origin], cycles.trial[origin]
    corrected = split_cycles(time, unit, trial, cycles.trial_label, cycles.n_units, periods)
    return replace(corrected, is_cycle=corrected.is_cycle & (missed[origin] == 0))


def split_cycles(
    time: Floats,
    unit: Integers,
    trial: Integers,
    label: Integers,
    n_units: int,
    periods: Mapping[int, Floats] | None = None,
) -> Cycles:
    """Build `Cycles` from events sorted by unit, then trial, then time. No trial may be empty.

    ``periods`` has the typical intervals of any units for which they are known.
    """
    bounds = np.searchsorted(unit, np.arange(n_units + 1, dtype=unit.dtype))
    unit_slices = [slice(*ends) for ends in pairwise(bounds.tolist())]
    interval, period = np.full((2, len(time)), np.nan)
    is_cycle, mean_period = np.zeros(len(time), bool), np.full(n_units, np.nan)
    # Process one unit at a time, to avoid temporary copies of a long recording.
    for number, of_unit in enumerate(unit_slices):
        interval[of_unit][:-1] = np.where(np.diff(trial[of_unit]), np.nan, np.diff(time[of_unit]))
        known = periods.get(number) if periods else None
        period[of_unit] = _typical_period(interval[of_unit]) if known is None else known
        is_cycle[of_unit] = _is_single_cycle(interval[of_unit] / period[of_unit])
        if is_cycle[of_unit].any():
            mean_period[number] = interval[of_unit][is_cycle[of_unit]].mean()

    trials = trial.max(initial=-1) + 1
    first_spike, last_spike = np.full(trials, np.inf), np.full(trials, -np.inf)
    np.minimum.at(first_spike, trial, time)
    np.maximum.at(last_spike, trial, time)
    length = last_spike - first_spike
    gap = 4 * np.fmax.reduce(period, initial=0) or 1.0
    trial_start = np.append(0, np.cumsum(length + gap))[:-1]
    laid_out = np.empty_like(time)
    for of_unit in unit_slices:
        laid_out[of_unit] = (
            time[of_unit] - first_spike[trial[of_unit]] + trial_start[trial[of_unit]]
        )
    return Cycles(
        time=laid_out,
        trial=trial,
        interval=interval,
        period=period,
        is_cycle=is_cycle,
        has_phase=is_cycle,
        mean_period=mean_period,
        bounds=bounds,
        trial_start=trial_start,
        trial_stop=trial_start + length,
        trial_zero=trial_start - first_spike,
        trial_label=label,
    )


def _typical_period(interval: Floats) -> Floats:
    """One unit's median cycle. Missed spikes would lengthen the median of its intervals."""
    if np.isnan(interval).all():
        return np.full_like(interval, np.nan)
    median = _running_quantile(interval)
    if not np.any(np.abs(np.log(interval / median)) > np.log(LONGEST_CYCLE)):
        return median  # none is missed, which saves the time of looking
    rough = _running_quantile(interval, SURELY_SINGLE, 3 * RUNNING_MEDIAN_LENGTH)
    if (spanned := correction.cycles_spanned(interval / rough)).max() == 1:
        return median
    closer = _running_quantile(interval / spanned)
    return _running_quantile(interval / correction.cycles_spanned(interval / closer))


def _running_quantile(
    interval: Floats, level: float = 0.5, window: int = RUNNING_MEDIAN_LENGTH
) -> Floats:
    """Within each trial, or over the whole train if its firing rate does not drift."""
    known = np.isfinite(interval)
    overall = np.full_like(interval, np.quantile(interval[known], level))
    running = overall.copy()
    for before, last in pairwise([-1, *np.flatnonzero(~known)]):
        run = interval[before + 1 : last]
        if len(run) >= window:
            running[before + 1 : last] = rank_filter(
                run, int(level * window), window, mode="mirror"
            )
            running[last] = running[last - 1]
        elif len(run) >= 5:
            running[before + 1 : last + 1] = np.quantile(run, level)
    departure = np.abs(np.log(running / overall))
    drifts = departure.max() > DRIFT_TOLERANCE and np.quantile(departure, 0.97) > DRIFT_TOLERANCE
    return running if drifts else overall


def _is_single_cycle(length: Floats) -> Flags:
    """Which intervals, given in typical periods, are single cycles."""
    # With times on a grid, a length can equal a limit exactly. The margin makes the outcome the
    # same in any time unit.
    length = length * (1 + 1e-7)
    ordinary = (length > SHORTEST_CYCLE) & (length < LONGEST_CYCLE)
    # An extra spike cuts a cycle in two, so also reject the neighbour that is its other part.
    if not len(short := np.flatnonzero(length <= SHORTEST_CYCLE)):
        return ordinary
    before, after = (
        np.nan_to_num(np.abs(length[short] + length[short + side] - 1), nan=np.inf)
        for side in (-1, 1)
    )
    ordinary[np.where(before < after - 1e-6, short - 1, short + 1)] = False
    return ordinary
