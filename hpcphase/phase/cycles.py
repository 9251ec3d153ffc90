"""Spike trains as cycles of oscillators."""

from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers

TICKS_A_PERIOD = 2**16  # at least, for the fastest unit
FEWEST_CYCLES = 10  # a unit with fewer is neither fitted nor tried as a source


@dataclass(frozen=True)
class Cycles:
    """Every unit's spikes on one clock, on which the trials lie end to end with gaps between.

    The first six arrays have an entry for each spike, sorted by unit and then by time.
    """

    time: Floats
    trial: Integers
    interval: Floats  # to the unit's next spike; NaN after its last one in a trial
    period: Floats  # the unit's typical interval around this spike
    is_cycle: Flags  # whether the interval that starts here is one ordinary cycle
    has_phase: Flags  # the same, but also true beside a missed spike that was put back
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

    def in_ticks(self) -> tuple["Cycles", float]:
        """The same cycles in whole ticks of a fine clock that the data set, and the tick's length.

        A sampler would turn the rounding between seconds and milliseconds into different draws.
        In ticks, the two recordings are the same bits.
        """
        span = float(self.trial_stop[-1])
        periods = span / self.mean_period[self.rhythmic()].min()
        tick = span / 2 ** np.ceil(np.log2(periods * TICKS_A_PERIOD) + 1e-6)
        names = "time", "period", "mean_period", "trial_start", "trial_stop"
        ticks = {name: np.rint(getattr(self, name) / tick) for name in names}
        interval = np.where(np.isnan(self.interval), np.nan, np.diff(ticks["time"], append=0))
        return replace(self, interval=interval, **ticks), tick

    def rhythmic(self) -> Integers:
        """The units with enough cycles to be fitted."""
        return np.flatnonzero(self.counts() >= FEWEST_CYCLES)

    def counts(self) -> Integers:
        """The number of ordinary cycles of each unit."""
        return np.diff(np.append(0, np.cumsum(self.is_cycle))[self.bounds])
