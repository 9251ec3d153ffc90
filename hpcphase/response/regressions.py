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
    half_width: Floats  # the half-width of the 95% band
    sigma: float  # the residual standard deviation
    alpha: float = np.nan
    determined: bool = True  # whether the pulses' phases cover the cycle well enough to fit it


def fit_spline(phase: Floats, advance: Floats, *, pinned: bool) -> CurveFit:
    """A smoothing spline, with σ and α = σ d by maximum marginal likelihood. Phases are < 2π."""
    free, bins = slice(int(pinned), None), (phase * BINS / (2 * np.pi)).astype(int)
    counts, sums = (np.bincount(bins, it, BINS)[free] for it in (None, advance))
    differences = second_differences(BINS)[:, free]
    penalty = differences.T @ differences

    # Diagonalise the counts and the penalty simultaneously, so that one basis serves every α.
    whiten = np.linalg.inv(np.linalg.cholesky(np.diag(counts) + penalty)).T
    eigenvalues, rotation = np.linalg.eigh(whiten.T @ penalty @ whiten)
    basis, eigenvalues = whiten @ rotation, eigenvalues.clip(0, 1)
    precision, projected = 1 - eigenvalues + ALPHAS[:, None] ** 2 * eigenvalues, sums @ basis
    misfit = np.maximum(advance @ advance - np.sum(projected**2 / precision, axis=1), 1e-300)
    freedom = len(phase) - (not pinned)  # a periodic curve's level has no prior
    log_determinants = 2 * (BINS - 1) * np.log(ALPHAS) - np.log(precision).sum(axis=1)
    best = np.argmax(log_determinants - freedom * np.log(misfit))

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
    half_width = stdtrit(freedom, 0.975) * sigma * np.linalg.norm(hat, axis=1)
    return CurveFit(
        hat @ advance, half_width, float(sigma), determined=np.linalg.cond(design) < 1e3
    )
