"""The size of each surface, and the directionality index of Rosenblum and Pikovsky."""

import numpy as np
from scipy.special import ndtri

from hpcphase.arrays import Flags, Floats, Variables
from hpcphase.results.edges import NetworkFit

DRAWS = ndtri((np.arange(60) + 0.5) / 60)  # even quantiles of a normal


def squared_strength(estimate: Floats, covariance: Floats) -> tuple[float, float]:
    """Less what noise adds to it, so it may be negative; and its standard error."""
    noise = np.sum(covariance**2)
    variance = 4 * np.maximum(estimate @ covariance @ estimate - noise, 0) + 2 * noise
    return float(estimate @ estimate - np.trace(covariance)), float(np.sqrt(variance))


def directionality(fit: NetworkFit, square: Floats, error: Floats, connected: Flags) -> Variables:
    """(c - c') / (c + c'), where c is a surface's strength over its target's frequency.

    It means nothing, and is NaN, for a pair with no link either way.
    """
    reverse = fit.matrix(np.arange(len(square)))[fit.edge_source, fit.edge_target]
    frequency = np.abs(fit.own["frequency"][fit.edge_target])
    # The terms were chosen for their size, which must not rule out that an absent link is zero.
    found = np.maximum(square, fit.pairs["strength"] ** 2)
    square = np.where(connected, found, np.minimum(square, error))
    index, low, high = np.full((3, len(square)), np.nan)

    def strengths(edge: int, draws: Floats) -> Floats:
        return np.sqrt(np.maximum(square[edge] + error[edge] * draws, 1e-300)) / frequency[edge]

    for edge in np.flatnonzero(connected | connected[reverse]).tolist():
        ours, theirs = (strengths(it, np.append(0, DRAWS)) for it in (edge, reverse[edge]))
        every = np.subtract.outer(ours, theirs) / np.add.outer(ours, theirs)
        index[edge], (low[edge], high[edge]) = (
            every[0, 0],
            np.quantile(every[1:, 1:], [0.025, 0.975]),
        )
    return {"directionality": index, "directionality_low": low, "directionality_high": high}
