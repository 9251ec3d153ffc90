"""Each link's weight in each of some named conditions, and the differences between them."""

import numpy as np
from scipy.special import stdtr

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.estimators.flow.least_squares import PSEUDO_BATCHES, LeastSquares
from hpcphase.estimators.flow.regression import SpeedRegression
from hpcphase.phase.cycles import Cycles
from hpcphase.recordings.epochs import Epochs

FEWEST_CYCLES = 3  # in an epoch
SPARE_STEPS = 3  # beyond the unknowns


def epoch_at(cycles: Cycles, epochs: Epochs, time: Floats, trial: Integers) -> Integers:
    """The number of the epoch at each time on the clock of `Cycles`, or -1."""
    return epochs.at(time - cycles.trial_zero[trial])


def check_epochs(cycles: Cycles, epochs: Epochs) -> None:
    starts = np.flatnonzero(cycles.is_cycle)
    middle = cycles.time[starts] + cycles.interval[starts] / 2
    epoch = epoch_at(cycles, epochs, middle, cycles.trial[starts])
    counts = np.bincount(epoch[epoch >= 0], minlength=len(epochs.names)) / len(cycles.rhythmic())
    if counts.min() < FEWEST_CYCLES:
        own = cycles.time - cycles.trial_zero[cycles.trial]
        raise InputError(
            f"The epoch {epochs.names[counts.argmin()]!r} holds {counts.min():.2g} cycles of a "
            f"unit, and needs {FEWEST_CYCLES}. The cycles run from {own.min():.6g} to "
            f"{own.max():.6g}. Give the epochs on that clock, in the recording's unit of time."
        )


def labels(epochs: Epochs) -> Variables:
    names = np.array(epochs.names, object)
    spans = {"epoch_start": epochs.start, "epoch_stop": epochs.stop}
    return {"epoch": names, "other_epoch": names, "span_epoch": names[epochs.number], **spans}


def differences(estimates: Floats, variances: Floats, freedom: float) -> tuple[Floats, Floats]:
    """(..., epoch, other): the error of each difference and its p-value, from its variance."""
    error = np.sqrt(np.maximum(variances, 0))
    gap = np.abs(estimates[..., :, None] - estimates[..., None, :])
    return error, 2 * stdtr(freedom, -gap / np.where(error > 0, error, np.nan))


def compare(
    cycles: Cycles, regression: SpeedRegression, epochs: Epochs, directions: list[Floats]
) -> tuple[Variables, Variables]:
    """Of each source, and of the target. Each epoch has a constant fit of its own."""
    design, count = regression.design, len(epochs.names)
    epoch = epoch_at(cycles, epochs, design.steps.middle, design.steps.trial)
    rows = np.array([np.eye(1, len(design.columns))[0], *directions])
    (mean, variance), freedom = np.full((2, len(rows), count), np.nan), np.inf
    for number in range(count):
        steps = np.flatnonzero(epoch == number)
        if len(steps) >= len(design.columns) + SPARE_STEPS:
            fit = LeastSquares.of(regression.within(steps))
            covariance = fit.covariance(np.arange(len(design.columns)))
            mean[:, number] = rows @ fit.coefficients
            variance[:, number] = np.sum(rows @ covariance * rows, axis=1) + fit.misfit**2
            freedom = min(freedom, 2 * (len(fit.batch_scores) + PSEUDO_BATCHES))
    apart = (variance[1:, :, None] + variance[1:, None]) * ~np.eye(count, dtype=bool)
    error, p_value = differences(mean[1:], apart, freedom)
    pairs = {"epoch_weight": mean[1:], "epoch_weight_sd": np.sqrt(variance[1:])}
    pairs |= {"epoch_difference_sd": error, "epoch_p_value": p_value}
    frequency = mean[0] + design.speed.mean()
    return pairs, {"epoch_frequency": frequency, "epoch_frequency_sd": np.sqrt(variance[0])}
