"""Which intervals between spikes are single cycles of an oscillator."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.recordings.spikes import Spikes

# In typical periods. Shorter is a doublet; longer is a pause or a missed spike.
SHORTEST_CYCLE, LONGEST_CYCLE = 0.5, 1.6
RUNNING_MEDIAN_LENGTH = 41
# A unit whose running median strays further than this from its overall one is followed.
DRIFT_TOLERANCE = 0.08
FEWEST_CYCLES = 10  # a unit with fewer is neither fitted nor tried as a source


@dataclass(frozen=True)
class Cycles:
    """Every unit's spikes on one clock, on which the trials lie end to end with gaps between.

    The first five arrays have an entry for each spike, sorted by unit and then by time.
    """

    time: Floats
    trial: Integers
    interval: Floats  # to the unit's next spike; NaN after its last one in a trial
    period: Floats  # the unit's typical interval around this spike
    is_cycle: Flags  # whether the interval that starts here is one ordinary cycle
    mean_period: Floats  # each unit's mean ordinary cycle; NaN if it has none
    bounds: Integers  # unit u has the spikes from bounds[u] up to bounds[u + 1]
    trial_start: Floats  # each trial's first spike
    trial_stop: Floats  # and its last

    @property
    def n_units(self) -> int:
        return len(self.bounds) - 1

    def of(self, unit: int) -> slice:
        return slice(self.bounds[unit], self.bounds[unit + 1])

    def starts(self, unit: int) -> Integers:
        """The indices of the spikes that start the unit's ordinary cycles."""
        return self.bounds[unit] + np.flatnonzero(self.is_cycle[self.of(unit)])

    def sample_times(self) -> Floats:
        """About three times a cycle. They follow the spikes, and so spend nothing on silences."""
        return np.sort(self.time)[:: max(self.n_units // 3, 1)]

    def rhythmic(self) -> Integers:
        """The units with enough cycles to be fitted."""
        return np.flatnonzero(self.counts() >= FEWEST_CYCLES)

    def counts(self) -> Integers:
        """The number of ordinary cycles of each unit."""
        return np.diff(np.append(0, np.cumsum(self.is_cycle))[self.bounds])


def find_cycles(spikes: Spikes) -> Cycles:
    """Split every train into intervals, and mark the pauses, missed spikes and doublets."""
    trial = np.unique(spikes.trial_index, return_inverse=True)[1]
    interval = np.append(np.diff(spikes.time), np.nan)
    interval[:-1][(np.diff(trial) != 0) | (np.diff(spikes.unit_index) != 0)] = np.nan
    bounds = np.searchsorted(spikes.unit_index, np.arange(len(spikes.units) + 1))

    period = np.full_like(interval, np.nan)
    for first, last in pairwise(bounds):
        period[first:last] = _typical_period(interval[first:last])

    first_spike, last_spike = np.full(trial.max() + 1, np.inf), np.full(trial.max() + 1, -np.inf)
    np.minimum.at(first_spike, trial, spikes.time)
    np.maximum.at(last_spike, trial, spikes.time)
    length = last_spike - first_spike
    gap = 4 * np.nanmax(period, initial=0) or 1.0
    trial_start = np.append(0, np.cumsum(length + gap)[:-1])
    is_cycle = _ordinary(interval / period)
    owner = spikes.unit_index[is_cycle]
    count, total = (np.bincount(owner, w, len(spikes.units)) for w in (None, interval[is_cycle]))
    return Cycles(
        time=spikes.time - first_spike[trial] + trial_start[trial],
        trial=trial,
        interval=interval,
        period=period,
        is_cycle=is_cycle,
        mean_period=total / np.where(count, count, np.nan),
        bounds=bounds,
        trial_start=trial_start,
        trial_stop=trial_start + length,
    )


def _typical_period(interval: Floats) -> Floats:
    """One unit's median interval, or its running median within each trial if its rate drifts."""
    known = np.isfinite(interval)
    if not known.any():
        return np.full_like(interval, np.nan)
    overall = np.full_like(interval, np.median(interval[known]))
    running = overall.copy()
    for before, last in pairwise([-1, *np.flatnonzero(~known)]):
        run = interval[before + 1 : last]
        if len(run) >= RUNNING_MEDIAN_LENGTH:
            running[before + 1 : last] = median_filter(run, RUNNING_MEDIAN_LENGTH, mode="mirror")
            running[last] = running[last - 1]
        elif len(run) >= 5:
            running[before + 1 : last + 1] = np.median(run)
    drifts = np.quantile(np.abs(np.log(running / overall)), 0.97) > DRIFT_TOLERANCE
    return running if drifts else overall


def _ordinary(length: Floats) -> Flags:
    """Which intervals, given in typical periods, are single cycles."""
    # The margin keeps times on a grid from falling on either side as their unit changes.
    length = length * (1 + 1e-7)
    ordinary = (length > SHORTEST_CYCLE) & (length < LONGEST_CYCLE)
    # An extra spike cuts a cycle in two, so the neighbour that completes the cycle goes too.
    short = np.flatnonzero(length <= SHORTEST_CYCLE)
    before, after = (
        np.nan_to_num(np.abs(length[short] + length[short + side] - 1), nan=np.inf)
        for side in (-1, 1)
    )
    ordinary[np.where(before < after - 1e-6, short - 1, short + 1)] = False
    return ordinary
