"""The conventional estimates, which take every cycle's period to be the mean one."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from hpcphase.arrays import Floats
from hpcphase.response.curve import BINS, bin_centres, second_differences
from hpcphase.results.fourier import fourier_basis

ALPHAS = np.geomspace(0.1, 1e4, 251)


class CurveFit(NamedTuple):
    curve: Floats
    reach: Floats  # of the 95% band, to either side
    sigma: float  # the scatter of the trials about the curve
    alpha: float = np.nan
    determined: bool = True  # by the pulses' phases


def fit_spline(phase: Floats, advance: Floats, *, pinned: bool) -> CurveFit:
    """The smoothness prior, with σ and α = σ d at the evidence's maximum. Phases are below 2π."""
    free, bins = slice(int(pinned), None), (phase * BINS / (2 * np.pi)).astype(int)
    counts, sums = (np.bincount(bins, it, BINS)[free] for it in (None, advance))
    differences = second_differences(BINS)[:, free]
    penalty = differences.T @ differences

    # One basis makes both the counts and the penalty diagonal, and so serves every α.
    whiten = np.linalg.inv(np.linalg.cholesky(np.diag(counts) + penalty)).T
    rough, rotation = np.linalg.eigh(whiten.T @ penalty @ whiten)
    basis, rough = whiten @ rotation, rough.clip(0, 1)
    precision, projected = 1 - rough + ALPHAS[:, None] ** 2 * rough, sums @ basis
    misfit = np.maximum(advance @ advance - np.sum(projected**2 / precision, axis=1), 1e-300)
    freedom = len(phase) - (not pinned)  # a periodic curve's level has no prior
    volume = 2 * (BINS - 1) * np.log(ALPHAS) - np.log(precision).sum(axis=1)
    best = np.argmax(volume - freedom * np.log(misfit))

    curve, sd, sigma = np.zeros(BINS), np.zeros(BINS), np.sqrt(misfit[best] / freedom)
    curve[free] = basis @ (projected / precision[best])
    sd[free] = sigma * np.sqrt(basis**2 @ (1 / precision[best]))
    return CurveFit(curve, stdtrit(freedom, 0.975) * sd, sigma, ALPHAS[best])


def fit_fourier(phase: Floats, advance: Floats, harmonics: int, *, pinned: bool) -> CurveFit:
    """A few harmonics by least squares, after Galán, Ermentrout and Urban (2005)."""

    def terms(at: Floats) -> Floats:
        waves = fourier_basis(at, harmonics)
        if pinned:
            return waves - fourier_basis(np.zeros(1), harmonics)
        return np.column_stack([np.ones(len(at)), waves])

    design = terms(phase)
    hat, freedom = (
        terms(bin_centres()) @ (solver := np.linalg.pinv(design)),
        len(phase) - design.shape[1],
    )
    sigma = np.linalg.norm(advance - design @ (solver @ advance)) / np.sqrt(freedom)
    reach = stdtrit(freedom, 0.975) * sigma * np.linalg.norm(hat, axis=1)
    return CurveFit(hat @ advance, reach, float(sigma), determined=np.linalg.cond(design) < 1e3)
