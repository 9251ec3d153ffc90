"""Nakae et al.'s errors-in-variables model, as the arrays that the kernels take.

A trial's unknown is its rate u, the mean period over its hidden one. Its pulse then fell at the
phase u x, and gave the advance 2π - u w, where x and w are its pulse time and its interval as
phases of the mean period. That advance is normal about the curve, with deviation σ.
"""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.response.curve import BINS
from hpcphase.response.periods import PeriodPrior

TABLE_ROWS = 2**14


class Posterior(NamedTuple):
    reach: Floats  # (trial,) x, in bins
    span: Floats  # (trial,) w
    fastest: Floats  # (trial,) the rate at which the spike would have come before the pulse
    log_prior: Floats  # of the rate, with the likelihood's Jacobian, on an even grid from zero
    rows_a_rate: float
    spread: float  # the prior's coefficient of variation
    bins: int
    pinned: bool  # whether the first bin is held at zero
    # Where d is learnt, d² given the curve is χ² on ``freedom`` degrees, over |D z|² + ``floor``.
    # By default the prior is uniform on 1 / d, and fades past d = 10⁴.
    freedom: int = BINS - 2
    floor: float = 1e-8


def build_posterior(
    pulse_time: Floats, interval: Floats, prior: PeriodPrior, *, pinned: bool, bins: int = BINS
) -> Posterior:
    spread = prior.sd / prior.mean
    highest = 1 / max(1 - 12 * spread, 1 / 8)
    rate = np.linspace(0, highest, TABLE_ROWS).clip(1e-9)
    # The period's density brings 1 / u², and the interval's brings u.
    log_prior = prior.log_density(prior.mean / rate) - np.log(rate)
    fastest = (1 - 1e-9) * prior.mean / np.maximum(pulse_time, prior.mean / highest)
    reach, span = bins * pulse_time / prior.mean, 2 * np.pi * interval / prior.mean
    return Posterior(
        reach, span, fastest, log_prior, (TABLE_ROWS - 1) / highest, spread, bins, pinned
    )
