"""Trials and baseline intervals that are pauses, doublets or missed spikes."""

import numpy as np

from hpcphase.arrays import Flags, Floats

PAUSE = 3.0  # an interval, over the median
UNUSUAL = 5.0  # robust deviations of the baseline's logs. Beyond are missed and extra spikes.


def without_pause(interval: Floats, baseline: Floats) -> Flags:
    """Which trials to keep."""
    usual = np.median(np.append(interval, baseline)) if len(interval) else 0
    return interval < PAUSE * usual


def ordinary_range(baseline: Floats) -> tuple[float, float]:
    """The bounds between which a baseline interval counts as one ordinary cycle."""
    logs = np.log(baseline) if len(baseline) else np.zeros(1)
    reach = UNUSUAL * 1.4826 * np.median(np.abs(logs - np.median(logs)))
    low, high = np.exp(np.median(logs) + np.clip(reach, 0.1, np.log(PAUSE)) * np.array([-1, 1]))
    return low, high
