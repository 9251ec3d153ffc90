"""Wiring from summed power, by Otsu's threshold (Suzuki et al. 2018)."""

import numpy as np

from hpcphase.arrays import Flags, Floats

FEWEST_SOURCES = 4  # a target with fewer shares one threshold with all the others


def otsu_threshold(values: Floats) -> float:
    """The cut that leaves the greatest variance between two classes, tried at every gap."""
    ordered = np.sort(values)
    if len(ordered) < 2:
        return np.inf
    below = np.arange(1, len(ordered))
    surplus = np.cumsum(ordered - ordered.mean())[:-1]
    cut = int(np.argmax(surplus**2 / (below * (len(ordered) - below))))
    return float(ordered[cut] + ordered[cut + 1]) / 2


def wiring_by_power(power: Floats) -> Flags:
    """Which sources stand out among each target's. NaN marks pairs that were not fitted."""
    tried = np.isfinite(power) & ~np.eye(len(power), dtype=bool)
    if tried.sum(axis=1).max() < FEWEST_SOURCES:
        return tried & (power > otsu_threshold(power[tried]))
    thresholds = [otsu_threshold(row[own]) for row, own in zip(power, tried, strict=True)]
    return tried & (power > np.array(thresholds)[:, None])
