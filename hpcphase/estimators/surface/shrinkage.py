"""How far each term is kept, by the evidence for each order and smoothness of its surface.

A term in n times the target's phase and m times the source's has the prior variance
s² a^|n| b^(m - 1), up to an order in each phase and zero beyond. All such priors are averaged by
their evidence, for which the terms' errors are taken to be independent.
"""

from itertools import product

import numpy as np
from scipy.special import softmax

from hpcphase.arrays import Flags, Floats
from hpcphase.estimators.flow.least_squares import LeastSquares
from hpcphase.estimators.flow.terms import columns_of

DECAYS = np.array(list(product((1.0, 0.3, 0.08), repeat=2)))  # a and b
SIZES = np.geomspace(1, 1e4, 25)  # s, in the standard errors of the best known term


def shrinkage(fit: LeastSquares, terms: Flags) -> Floats:
    """(term,): each one's posterior mean over its least-squares estimate."""
    columns, multiples = columns_of(terms), np.abs(fit.regression.design.terms.multiples[terms])
    power = np.sum(fit.coefficients[columns].reshape(-1, 2) ** 2, axis=1)
    error = np.diag(fit.covariance(columns)).reshape(-1, 2).mean(axis=1) + fit.misfit**2
    own, other = multiples[:, 0], np.maximum(multiples[:, 1:].max(axis=1), 1)
    shape = DECAYS[:, :1] ** own * DECAYS[:, 1:] ** (other - 1)
    ratio = SIZES[:, None, None] ** 2 * error.min() * shape / error  # (size, decay, term)
    kept = ratio / (1 + ratio)
    orders = np.array(list(product(np.unique(own), np.unique(other))))
    within = (own <= orders[:, :1]) & (other <= orders[:, 1:])  # (orders, term)
    chance = softmax((power / (2 * error) * kept - np.log1p(ratio)) @ within.T)
    return np.sum(chance @ within * kept, axis=(0, 1))


def posterior(fit: LeastSquares, kept: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of all the coefficients, with each term ``kept`` so far."""
    columns = columns_of(np.ones(len(kept), bool))
    kept = np.repeat(kept, 2).clip(1e-6, 1)
    prior, excess = np.full(len(fit.gram), fit.ridge), np.ones(len(fit.gram))
    nominal = np.diag(fit.inverse)[columns]
    prior[columns] += (1 - kept) / (kept * nominal)
    excess[columns] = np.diag(fit.covariance(columns)) / nominal
    inverse = np.linalg.inv(fit.gram + np.diag(prior))
    covariance = inverse @ (fit.score_covariance + np.diag(prior * excess)) @ inverse
    return inverse @ fit.product, covariance
