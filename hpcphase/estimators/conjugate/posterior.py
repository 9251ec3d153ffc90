"""Regression with a Gaussian-inverse-gamma prior (Ota and Aoyagi, equations 5-6)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from hpcphase.arrays import Floats
from hpcphase.estimators.shared.sums import Sums


@dataclass(frozen=True)
class GaussianInverseGamma:
    """c | σ² ~ N(χ, σ² Σ) and σ² ~ IG(α, β), held as Σ⁻¹ so that a prior can be flat."""

    mean: Floats
    precision: Floats
    alpha: float = 0.0
    beta: float = 0.0

    @classmethod
    def ridge(cls, size: int, precision: float) -> "GaussianInverseGamma":
        """The papers' prior, but flat for ω, which theirs would shrink toward zero."""
        return cls(np.zeros(size), np.diag(np.append(0, np.full(size - 1, precision))))

    def update(self, data: Sums) -> "GaussianInverseGamma":
        """The posterior, which serves as the prior for further data."""
        precision = self.precision + data.gram
        pull = data.product + self.precision @ self.mean
        mean = np.linalg.solve(precision, pull)
        misfit = data.total + self.mean @ self.precision @ self.mean - mean @ pull
        alpha, beta = self.alpha + data.samples / 2, self.beta + max(float(misfit), 0) / 2
        return GaussianInverseGamma(mean, precision, alpha, beta)

    @property
    def noise_variance(self) -> float:
        """The mean of σ²."""
        return self.beta / (self.alpha - 1)

    @cached_property
    def covariance(self) -> Floats:
        """Of c, with σ² integrated out."""
        inverse = lapack.dpotri(np.linalg.cholesky(self.precision).T)[0]
        return self.noise_variance * (inverse + np.triu(inverse, 1).T)


def log_evidence(data: Sums, precisions: Floats) -> Floats:
    """The log marginal likelihood under each ridge prior, up to a constant of the data alone.

    One reduction to tridiagonal form serves every precision. With the centred Fᵀδ as a border, it
    also turns that vector onto the first axis, so the misfit is a continued fraction.
    """
    column_sums = data.gram[0]
    misfit = data.total - data.product[0] ** 2 / data.samples
    if len(column_sums) == 1:
        return np.full(len(precisions), -(data.samples - 1) * np.log(max(misfit, 1e-300)) / 2)
    bordered = np.asfortranarray(data.gram - np.outer(column_sums, column_sums / data.samples))
    bordered[:, 0] = data.product - column_sums * data.product[0] / data.samples
    work = int(lapack.dsytrd_lwork(len(bordered), lower=1)[0])
    _, diagonal, beside, _, _ = lapack.dsytrd(bordered, lower=1, lwork=work, overwrite_a=1)

    pivots = np.empty((len(diagonal), len(precisions)))
    pivots[-1] = diagonal[-1] + precisions
    for row in range(len(diagonal) - 2, 0, -1):
        pivots[row] = diagonal[row] + precisions - beside[row] ** 2 / pivots[row + 1]
    misfit = misfit - beside[0] ** 2 / pivots[1]
    occam = np.log(pivots[1:] / precisions).sum(axis=0)
    return -(occam + (data.samples - 1) * np.log(np.maximum(misfit, 1e-300))) / 2
