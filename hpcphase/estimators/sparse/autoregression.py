"""The filter that leaves a target's noise white, with outliers given less weight."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hpcphase.arrays import Floats, Integers, inplace_kernel

HIGHEST_ORDER = 24
# Twice Akaike's penalty. With too many lags, the filter would absorb the inputs' periodic effects.
COST_PER_LAG = 4.0
OUTLIER = 3.0  # innovations beyond this many robust deviations lose weight
SLIGHT_FILTER = 0.25  # the norm of the taps


def robust_sd(values: Floats) -> float:
    """The standard deviation that the central nine tenths of centred values imply."""
    rank = int(0.9 * (len(values) - 1))
    return float(np.partition(np.abs(values), rank)[rank]) / 1.645


def is_slight(taps: Floats) -> bool:
    """Whether a filter is too weak to have absorbed a link."""
    return bool(np.linalg.norm(taps[1:].mean(axis=1)) < SLIGHT_FILTER)


def fit_filter(noise: Floats, depth: Integers, *, memory: bool = True) -> Floats:
    """(lag, row): the taps that turn ``noise`` into innovations of equal variance.

    ``depth`` counts the rows that precede each without a break; a row with too few is predicted at
    that lower order. Without ``memory``, the filter only down-weights outliers.
    """
    limit = 5 * robust_sd(noise)
    highest = min(HIGHEST_ORDER, len(noise) // 10) if memory else 0
    predictors = _burg(np.clip(noise, -limit, limit), depth, highest)
    taps = predictors[np.minimum(depth, len(predictors) - 1)].T
    lagged = sliding_window_view(np.append(np.zeros(len(taps) - 1), noise), len(noise))[::-1]
    innovation = np.sum(taps * lagged, axis=0)
    size = np.abs(innovation) / max(OUTLIER * robust_sd(innovation), 1e-4)
    return np.ascontiguousarray(taps / np.maximum(size, 1) ** 1.5, np.float32)


def _burg(noise: Floats, depth: Integers, highest: int) -> Floats:
    """(order, lag): Burg's prediction-error filters up to the best order, of equal variance."""
    filters = np.zeros((highest + 1, highest + 1))
    filters[:, 0] = 1
    variance, criterion = np.ones(highest + 1), np.zeros(highest + 1)
    _fill_orders(noise.copy(), noise.copy(), depth, filters, variance, criterion)
    size = criterion.argmin() + 1
    return filters[:size, :size] * np.sqrt(variance[size - 1] / variance[:size, None])


@inplace_kernel
def _fill_orders(
    forward: Floats,
    backward: Floats,
    depth: Integers,
    filters: Floats,
    variance: Floats,
    criterion: Floats,
) -> None:
    for order in range(1, len(filters)):
        product, power, count = 0.0, 1e-12, 0
        for row in range(order, len(forward)):
            usable = depth[row] >= order
            product += usable * forward[row] * backward[row - 1]
            power += usable * (forward[row] ** 2 + backward[row - 1] ** 2)
            count += usable
        reflection = min(max(-2 * product / power, -0.99), 0.99) if count >= 10 else 0.0
        for row in range(len(forward) - 1, order - 1, -1):
            backward[row] = backward[row - 1] + reflection * forward[row]
            forward[row] += reflection * backward[row - 1]
        for lag in range(1, order + 1):
            filters[order, lag] = (
                filters[order - 1, lag] + reflection * filters[order - 1, order - lag]
            )
        variance[order] = variance[order - 1] * (1 - reflection**2)
        criterion[order] = criterion[order - 1] + count * np.log(1 - reflection**2) + COST_PER_LAG


def undo_filter(taps: Floats, innovation: Floats) -> Floats:
    series = innovation.astype(np.float64)
    _unfilter(taps, series)
    return series


@inplace_kernel
def _unfilter(taps: Floats, series: Floats) -> None:
    for row in range(len(series)):
        for lag in range(1, min(len(taps), row + 1)):
            series[row] -= taps[lag, row] * series[row - lag]
        series[row] /= taps[0, row]
