"""The mean coupling of a whole network in each epoch, which needs far fewer cycles than its links.

    dφ_i/dt = ω_i + g_epoch + K_epoch mean_j sin(φ_j - φ_i) + noise

Least squares would take a unit's own noise for attraction, and more so where the signal is weak. So
the pull over each period is instrumented by its forecast from a period earlier. Each ω_i is removed
by comparing a period with the later ones alone (Arellano and Bover 1995), which keeps that valid.
"""

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.estimators.dynamic.epochs import differences, epoch_at
from hpcphase.estimators.shared.sums import is_counted
from hpcphase.estimators.shared.windows import Windows
from hpcphase.phase.cycles import Cycles, is_unlike
from hpcphase.phase.interpolation import turns_at
from hpcphase.recordings.epochs import Epochs

OVERLAP = 4  # windows start in each period, and the pull is taken as often
LEAD = 1.0  # periods from a forecast's origin to the start of its window
# Periods that are left out at each end of an epoch. A signal's phase there is of both conditions,
# and often lost in the disturbance of the change.
MARGIN = 0.5
FEWEST_CLUSTERS = 8


def mean_coupling(cycles: Cycles, epochs: Epochs) -> Variables:
    units, count = cycles.rhythmic(), len(epochs.names)
    period = float(np.quantile(cycles.mean_period[units], 0.5, method="lower"))
    units = units[~is_unlike(cycles.mean_period[units] / period)]
    windows = Windows.of(cycles, period)
    start = np.add.outer(windows.time, period * np.arange(OVERLAP) / OVERLAP).ravel()
    trial, reach = np.repeat(windows.trial, OVERLAP), np.linspace(-MARGIN, 1 + MARGIN, 5)
    within = np.array([epoch_at(cycles, epochs, start + it * period, trial) for it in reach])
    shares = np.all(within[:, None] == np.arange(count)[:, None], axis=0).astype(float)
    speed, pull, forecast = _by_window(cycles, units, start, period)
    usable = np.isfinite(speed + pull) & shares.any(axis=0)

    def columns(series: Floats) -> Floats:
        """(column, unit, window): each epoch's pull, and its change of the common frequency."""
        levels = np.broadcast_to(shares[1:, None], (count - 1, *series.shape))
        return np.concatenate([shares[:, None] * np.nan_to_num(series), levels])

    design, response = (_less_later(it, usable) for it in (columns(pull), np.nan_to_num(speed)))
    instruments = columns(forecast)
    instruments[count:] = design[count:]
    moments = np.einsum("iuw,juw->ij", instruments, design)
    estimate, covariance, freedom = np.full(count, np.nan), np.full((count, count), np.nan), 1
    if len(units) > 1 and np.linalg.matrix_rank(moments) == len(moments):
        inverse = np.linalg.inv(moments)
        fitted = inverse @ np.einsum("iuw,uw->i", instruments, response)
        residual = response - np.tensordot(fitted, design, 1)
        estimate = fitted[:count]
        covariance, freedom = _covariance(np.tensordot(inverse[:count], instruments * residual, 1))
    error, apart, p_value = differences(estimate, covariance, freedom)
    return {
        "mean_coupling": estimate,
        "mean_coupling_sd": error,
        "mean_coupling_difference_sd": apart,
        "mean_coupling_p_value": p_value,
    }


def _by_window(cycles: Cycles, units: Integers, start: Floats, period: float) -> list[Floats]:
    """(unit, window): the speed; the mean of sin(φ_j - φ_i) over the others; and its forecast."""

    def turns(periods: float) -> Floats:
        return turns_at(cycles, units, start + periods * period)

    def pull(turns: Floats) -> Floats:
        phasors = np.exp(2j * np.pi * turns)
        others = np.maximum(np.isfinite(turns).sum(axis=0) - 1, 1)
        return (np.nansum(phasors, axis=0) * phasors.conj()).imag / others

    advance, pace = turns(1) - turns(0), period / cycles.mean_period[units, None]
    speed = np.where(is_counted(advance, pace), 2 * np.pi * advance / period, np.nan)
    nodes, origin = (np.arange(OVERLAP) + 0.5) / OVERLAP, turns(-LEAD)
    actual = np.mean([pull(turns(it)) for it in nodes], axis=0)
    return [speed, actual, np.mean([pull(origin + (LEAD + it) * pace) for it in nodes], axis=0)]


def _less_later(series: Floats, usable: Flags) -> Floats:
    """Each value less the mean of its unit's later ones, scaled so that white noise stays white."""
    series = series * usable
    total = np.cumsum(series[..., ::-1], axis=-1)[..., ::-1] - series
    count = usable.sum(axis=-1, keepdims=True) - usable.cumsum(axis=-1)
    return (series - total / np.maximum(count, 1)) * np.sqrt(count / (count + 1)) * usable


def _covariance(shifts: Floats) -> tuple[Floats, int]:
    """From each (epoch, unit, window)'s share of the error; and the degrees of freedom.

    Where the units are many, each is one observation, so they may differ in any way. Otherwise each
    stretch of time is one.
    """
    _, units, windows = shifts.shape
    count = max(int(np.sqrt(windows / OVERLAP)), 2)
    if units >= max(FEWEST_CLUSTERS, count):
        clusters = shifts.sum(axis=2)
    else:
        clusters = np.add.reduceat(shifts.sum(axis=1), np.arange(count) * windows // count, axis=1)
    count = clusters.shape[1]
    return clusters @ clusters.T * count / (count - 1), count - 1
