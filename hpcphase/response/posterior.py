"""Nakae et al.'s errors-in-variables model, as the arrays that the kernels take.

A trial's latent variable is its relative frequency u, the mean period divided by its hidden period.
Its pulse then fell at the phase u x, and gave the advance 2π - u w, where x and w are its pulse
time and its interval as phases of the mean period. That advance is normal about the curve, with
standard deviation σ.
"""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.response.curve import BINS
from hpcphase.response.periods import PeriodPrior

TABLE_ROWS = 2**14


class Posterior(NamedTuple):
    pulse_bin: Floats  # (trial,) x, in bins
    interval_phase: Floats  # (trial,) w
    max_frequency: Floats  # (trial,) the largest u, above which the spike would precede the pulse
    log_prior: Floats  # of u, with the likelihood's Jacobian, tabulated on a uniform grid from zero
    rows_per_unit: float  # of u, in that table
    prior_cv: float  # the prior's coefficient of variation
    bins: int
    pinned: bool  # whether the first bin is held at zero
    # Where d is sampled, d² given the curve is χ²(``freedom``) / (|D z|² + ``floor``). By default
    # the prior is uniform on 1 / d, with a soft cut-off at d = 10⁴.
    freedom: int = BINS - 2
    floor: float = 1e-8


def build_posterior(
    pulse_time: Floats, interval: Floats, prior: PeriodPrior, *, pinned: bool, bins: int = BINS
) -> Posterior:
    prior_cv = prior.sd / prior.mean
    highest = 1 / max(1 - 12 * prior_cv, 1 / 8)
    frequency = np.linspace(0, highest, TABLE_ROWS).clip(1e-9)
    # The Jacobians are 1 / u² from the period's density and u from the interval's.
    log_prior = prior.log_density(prior.mean / frequency) - np.log(frequency)
    max_frequency = (1 - 1e-9) * prior.mean / np.maximum(pulse_time, prior.mean / highest)
    pulse_bin, interval_phase = bins * pulse_time / prior.mean, 2 * np.pi * interval / prior.mean
    return Posterior(
        pulse_bin,
        interval_phase,
        max_frequency,
        log_prior,
        (TABLE_ROWS - 1) / highest,
        prior_cv,
        bins,
        pinned,
    )
