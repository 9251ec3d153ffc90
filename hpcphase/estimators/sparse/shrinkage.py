"""The prior under which coupling functions are reported.

It has zero mean, and a covariance learnt from the links. It shrinks a pair's shape toward the
network's, but not its size. So the band of an absent link shows how large
a coupling the data leave room for. A pair whose data reject those shapes gets a plain smooth prior.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from hpcphase.arrays import Floats

# A principal direction that cannot be told from noise may still be real. This share of its power is
# added to the variance, so that the bands cover about 95% in simulated networks of many kinds.
UNRESOLVED_POWER = 0.04


@dataclass(frozen=True)
class CurvePrior:
    """Covariances of an effect, each (mode, mode)."""

    smooth: Floats  # any smooth shape, at the links' size
    broad: Floats  # the links' second moment, regularised toward `smooth`
    shared: Floats  # only the principal directions that exceed the links' own errors
    unresolved: Floats  # a typical link's error in the other directions
    links: float = 0.0

    @classmethod
    def vague(cls, variance: float, n_modes: int) -> "CurvePrior":
        smooth = variance * np.eye(n_modes)
        return cls(smooth, smooth, smooth, 0 * smooth)

    def refit(self, precision: Floats, score: Floats, weight: Floats, steps: int) -> "CurvePrior":
        """Expectation-maximisation over links, each counted by its ``weight``."""
        links, n_modes, broad = float(weight.sum()), score.shape[1], self.broad
        for _ in range(steps):
            mean, covariance = _update(broad, precision, score)
            moment = (np.tensordot(weight, covariance, 1) + (mean.T * weight) @ mean) / links
            smooth = np.trace(moment) / n_modes * np.eye(n_modes)
            broad = (links**2 * moment + smooth) / (links**2 + 1)

        typical = np.tensordot(weight, precision, 1) / links + np.linalg.inv(smooth) / links
        to_errors = np.linalg.cholesky(typical)
        power, directions = np.linalg.eigh(to_errors.T @ broad @ to_errors)
        directions = np.linalg.solve(to_errors.T, directions)
        # Noise alone gives eigenvalues up to the upper edge of the Marchenko-Pastur law.
        real = power > (1 + np.sqrt(n_modes / links)) ** 2 - 1
        shared = (directions * (power * real)) @ directions.T
        unresolved = (directions * ((1 + UNRESOLVED_POWER * links * power) * ~real)) @ directions.T
        return CurvePrior(smooth, broad, shared, unresolved, links)

    def posterior(self, precision: Floats, score: Floats) -> tuple[Floats, Floats]:
        """Each pair's mean and covariance, given its Gaussian likelihood."""
        own_mean, own_covariance = _update(self.smooth, precision, score)
        if not self.shared.any() or not self.links:
            return own_mean, own_covariance
        mean, covariance = _update(self.shared, precision, score)
        # The shapes were learnt from these same links, and their error scales with a pair's size.
        leverage = np.sum(mean @ np.linalg.inv(self.broad) * mean, axis=1) / self.links
        covariance += np.minimum(leverage, 1)[:, None, None] * self.unresolved

        log_odds = _log_factor(self.smooth, precision, score, own_mean) - np.log(self.links)
        own = expit(log_odds - _log_factor(self.shared, precision, score, mean))[:, None]
        gap = own_mean - mean
        covariance += own[..., None] * (own_covariance - covariance)
        covariance += (own * (1 - own) * gap)[:, :, None] * gap[:, None, :]
        return mean + own * gap, covariance


def _update(prior: Floats, precision: Floats, score: Floats) -> tuple[Floats, Floats]:
    covariance = np.linalg.solve(np.eye(len(prior)) + prior @ precision, prior)
    return np.einsum("sab,sb->sa", covariance, score), covariance


def _log_factor(prior: Floats, precision: Floats, score: Floats, mean: Floats) -> Floats:
    occam = np.linalg.slogdet(np.eye(len(prior)) + prior @ precision)[1]
    return (np.sum(mean * score, axis=1) - occam) / 2
