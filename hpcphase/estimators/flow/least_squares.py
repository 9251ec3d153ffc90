"""The fit with no shrinkage, and errors that hold where the model of the noise does not."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import fdtrc

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.flow.regression import SpeedRegression, broad_prior, gram_of
from hpcphase.estimators.flow.terms import columns_of
from hpcphase.estimators.shared.significance import LEAST_FREEDOM

CYCLES_PER_BATCH, MOST_BATCHES = 2, 128
PSEUDO_BATCHES = 8  # that agree with the model, and steady the errors of a short recording
# The errors of sampling and of integration leave about this share of a unit's modulation in terms
# that are absent. With no noise, that would be significant.
MISFIT = 0.004


@dataclass(frozen=True)
class LeastSquares:
    regression: SpeedRegression
    gram: Floats
    product: Floats
    ridge: float  # the precision of the `broad_prior`

    @classmethod
    def of(cls, regression: SpeedRegression) -> Self:
        product = regression.scores(np.array([0, len(regression.response)]), regression.response)[0]
        gram = gram_of(regression.columns)
        return cls(regression, gram, product, broad_prior(regression.design, gram))

    @cached_property
    def inverse(self) -> Floats:
        root = np.linalg.inv(np.linalg.cholesky(self.gram + self.ridge * np.eye(len(self.gram))))
        return root.T @ root

    @cached_property
    def coefficients(self) -> Floats:
        return self.inverse @ self.product

    @cached_property
    def residual(self) -> Floats:
        fitted = self.coefficients.astype(np.float32) @ self.regression.columns
        return self.regression.response - fitted

    @cached_property
    def batch_scores(self) -> Floats:
        """(batch, column). Their scatter is that of the noise, whatever its colour or its phase."""
        cycles, count = self.regression.design.cycles, len(self.residual)
        batches = int(np.clip(cycles // CYCLES_PER_BATCH, 2, MOST_BATCHES))
        scores = self.regression.scores(np.arange(batches + 1) * count // batches, self.residual)
        return scores * np.sqrt(count / max(count - len(self.gram), 1) * batches / (batches - 1))

    @cached_property
    def score_covariance(self) -> Floats:
        scores = self.batch_scores
        share = len(scores) / (len(scores) + PSEUDO_BATCHES)
        return share * scores.T @ scores + (1 - share) * self.gram

    def part(self, terms: Flags) -> Floats:
        """The coefficients, with zeros for all but these terms."""
        return self.coefficients * np.isin(np.arange(len(self.gram)), columns_of(terms))

    def covariance(self, columns: Integers) -> Floats:
        """Of some coefficients. What the data leave open has the prior's variance."""
        rows = self.inverse[columns]
        return rows @ self.score_covariance @ rows.T + self.ridge * rows @ rows.T

    @cached_property
    def misfit(self) -> float:
        terms = columns_of(np.ones(len(self.regression.design.terms), bool))
        effect = self.regression.design.effect(terms, self.coefficients[terms])
        return MISFIT * float(effect.std())

    def p_value(self, terms: Flags) -> float:
        """Wald's test, with Satterthwaite's correction where batches scatter more than expected."""
        if (spare := len(self.residual) - len(self.gram)) < LEAST_FREEDOM:
            return np.nan
        columns, batches = columns_of(terms), len(self.batch_scores)
        nominal = self.inverse[np.ix_(columns, columns)] + self.misfit**2 * np.eye(len(columns))
        root = np.linalg.inv(np.linalg.cholesky(nominal))
        distance = np.sum((root @ self.coefficients[columns]) ** 2)
        shifts = self.batch_scores @ (root @ self.inverse[columns]).T
        products = shifts @ shifts.T
        total = max(np.trace(products), len(columns))
        # Leaving out each batch's product with itself makes this unbiased.
        square = (np.sum(products**2) - np.sum(np.diag(products) ** 2)) * batches / (batches - 1)
        freedom = np.clip(total**2 / max(square, 1e-300), 1, len(columns))
        return float(
            fdtrc(freedom, min(freedom * (batches + PSEUDO_BATCHES), spare), distance / total)
        )
