"""Pulse trials and baseline intervals, from the raw times of spikes and pulses."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats

Sweeps = Mapping[str, Floats]  # times, by the sweep that they belong to


class DerivedTrials(NamedTuple):
    pulse_time: Floats
    interval: Floats
    baseline: Floats


def derive_trials(spikes: Sweeps, pulses: Sweeps) -> DerivedTrials:
    """A trial is an interval with one pulse, and the baseline those with none.

    A pulse's effect can outlast its own cycle, so the interval after one is used for neither. A
    pulse at the very time of a spike is taken to have evoked it.
    """
    parts = []
    for sweep, times in spikes.items():
        train, pulse_times = np.unique(times), np.unique(pulses.get(sweep, np.zeros(0)))
        # The pulses before the first spike, in each interval, and after the last spike.
        slot = np.searchsorted(train, pulse_times, "left")
        count, interval = np.bincount(slot, minlength=len(train) + 1), np.diff(train)
        pulses_inside, undisturbed = count[1:-1], count[:-2] == 0
        trial = np.flatnonzero((pulses_inside == 1) & undisturbed)
        pulse_time = pulse_times[np.searchsorted(slot, trial + 1)] - train[trial]
        parts.append((pulse_time, interval[trial], interval[(pulses_inside == 0) & undisturbed]))
    return DerivedTrials(*map(np.concatenate, zip(*parts, strict=True)))
