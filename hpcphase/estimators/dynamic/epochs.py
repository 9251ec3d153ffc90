"""Each link's weight in each of some named conditions, and the differences between them."""

import numpy as np
from scipy.special import stdtr

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.estimators.dynamic.part_sums import part_sums
from hpcphase.estimators.dynamic.smoother import FREQUENCY, Change, Smoother
from hpcphase.estimators.dynamic.tracking import Tracking
from hpcphase.estimators.flow.least_squares import MISFIT
from hpcphase.phase.cycles import Cycles
from hpcphase.recordings.epochs import Epochs

FEWEST_CYCLES = 3  # in an epoch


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


def differences(estimates: Floats, covariance: Floats, freedom: int) -> tuple[Floats, ...]:
    """The error of each epoch; and (..., epoch, other), that of each difference and its p-value."""
    variance = np.diagonal(covariance, axis1=-1, axis2=-2)
    apart = np.sqrt(np.maximum(variance[..., None] + variance[..., None, :] - 2 * covariance, 0))
    gap = np.abs(estimates[..., None] - estimates[..., None, :])
    return np.sqrt(variance), apart, 2 * stdtr(freedom, -gap / np.where(apart > 0, apart, np.nan))


def compare(
    cycles: Cycles, tracking: Tracking, epochs: Epochs, directions: list[Floats]
) -> tuple[Variables, Variables]:
    """Of each source, and of the target.

    Each weight has a value for each epoch, and one for the time outside them. So has the frequency,
    beside any drift. The shapes are those of the whole recording.
    """
    design, count = tracking.regression.design, len(epochs.names)
    epoch = epoch_at(cycles, epochs, design.steps.middle, design.steps.trial) % (count + 1)
    parts = len(tracking.edges) - 1
    cell = epoch * parts + np.repeat(np.arange(parts), np.diff(tracking.edges))
    cells, steps = np.unique(cell, return_counts=True)
    within = np.equal.outer(cells // parts, np.arange(count + 1))

    lines = np.array([np.eye(1, len(design.columns))[0], *directions])
    known = np.flatnonzero(np.isfinite(lines).all(axis=1)).tolist()
    changes = [
        it._replace(factor=it.factor[cells % parts])
        for it in tracking.smoother.changes
        if it.source == FREQUENCY
    ]
    changes += [
        Change(it, lines[it] / np.linalg.norm(lines[it]), within * design.speed.mean())
        for it in known
    ]
    regression = tracking.regression.within(np.argsort(cell, kind="stable"))
    smoother = Smoother.of(part_sums(regression, np.append(0, np.cumsum(steps)), changes), changes)

    held = (within * steps[:, None]).T[:count]
    share = held / np.where(held.any(axis=1), held.sum(axis=1), np.nan)[:, None]
    mean, covariance = (
        np.full((len(lines), count), np.nan),
        np.full((len(lines), count, count), np.nan),
    )
    misfit = MISFIT * design.terms.lengths(smoother.mean).max(initial=0)
    for line in known:
        course, root = (share @ it for it in smoother.along(lines[line]))
        mean[line], covariance[line] = course, root @ root.T + misfit**2 * np.eye(count)
    error, apart, p_value = differences(mean, covariance, len(cell))
    pairs = {"epoch_weight": mean[1:], "epoch_weight_sd": error[1:]}
    pairs |= {"epoch_difference_sd": apart[1:], "epoch_p_value": p_value[1:]}
    return pairs, {"epoch_frequency": mean[0] + design.speed.mean(), "epoch_frequency_sd": error[0]}
