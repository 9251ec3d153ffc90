"""Wiring from summed power, by Otsu's threshold (Suzuki et al. 2018)."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.results.edges import NetworkFit
from hpcphase.results.fourier import strength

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


def decide_by_power(fit: NetworkFit) -> None:
    """Add the links: the sources whose power stands out among each target's."""
    power = strength(fit.pairs["coupling_cos"], fit.pairs["coupling_sin"]) ** 2
    groups = np.split(power, np.searchsorted(fit.edge_target, fit.targets[1:]))
    if max(map(len, groups)) < FEWEST_SOURCES:
        groups = [power]
    fit.pairs["connected"] = np.concatenate([group > otsu_threshold(group) for group in groups])
