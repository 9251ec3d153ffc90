"""The sampler against exact enumeration, on three sources of which two are much alike."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from hpcphase.estimators.sparse.gibbs import (
    FREE_AXES,
    SpikeAndSlabModel,
    pair_bayes_factors,
    sample_inputs,
)
from hpcphase.estimators.sparse.prior import ComponentClass, Components

ROWS, SOURCES, CHAINS = 30, 3, 20
SHAPE = np.linspace(0.3, 0.05, FREE_AXES)
# No effect; a free one; and the shape with either sign.
PARTS = Components(
    *np.array([[0.6, 0.1, 0.2, 0.1], [0, 0, 1, -1], [0, 0, 0.04, 0.04], [0, 0.05, 0.002, 0.002]])
)
ROLES = np.array(
    [ComponentClass.NOISE, ComponentClass.LINK, ComponentClass.LINK, ComponentClass.LINK], np.int64
)


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(2)
    terms = rng.standard_normal((SOURCES, FREE_AXES, ROWS))
    terms[1] = 0.95 * terms[0] + 0.3 * terms[1]
    return terms.astype(np.float32), (SHAPE @ terms[0] + rng.standard_normal(ROWS)).astype(
        np.float32
    )


def log_likelihood(terms, response, labels):
    mean, covariance = np.zeros(ROWS), np.eye(ROWS)
    for block, k in zip(terms, labels, strict=True):
        along = SHAPE @ block
        mean += PARTS.mean[k] * along
        covariance += PARTS.variance[k] * np.outer(along, along) + PARTS.spread[k] * block.T @ block
    return multivariate_normal(mean, covariance).logpdf(response)


def exact(terms, response):
    labels = np.array(list(product(range(4), repeat=SOURCES)))
    odds = np.exp([log_likelihood(terms, response, each) for each in labels])
    return np.average(labels > 0, axis=0, weights=odds * PARTS.mass[labels].prod(axis=1))


def errors(terms, response, *, swaps, noise=1.0):
    """How far the chains' mean is from the exact probabilities, in standard errors."""
    power, axes = np.linalg.eigh((terms @ terms.transpose(0, 2, 1)).astype(float))
    probes = SHAPE.astype(np.float32) @ terms[: SOURCES * swaps]
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    shapes = np.array([0 * SHAPE, SHAPE]) @ axes
    model = SpikeAndSlabModel(
        terms, axes, power, shapes, probes, PARTS, ROLES, np.array([0, 0, 1, 1])
    )
    # With this many degrees of freedom the drawn noise is nil, and the floor fixes it.
    states = [
        sample_inputs(model, 2000, 10**9, noise, np.zeros_like(power), response.copy(), rng)[0]
        for rng in np.random.default_rng(0).spawn(CHAINS)
    ]
    standard_error = np.std(states, axis=0, ddof=1) / np.sqrt(CHAINS)
    return np.abs(np.mean(states, axis=0) - exact(terms, response)) / standard_error


def test_the_problem_is_not_trivial(problem):
    assert np.all((exact(*problem)[:2] > 0.2) & (exact(*problem)[:2] < 0.9))


@pytest.mark.parametrize("swaps", [False, True])
def test_probabilities_match_enumeration(problem, swaps):
    assert errors(*problem, swaps=swaps).max() < 4


def test_a_sampler_with_the_wrong_noise_fails_that_test(problem):
    assert errors(*problem, swaps=True, noise=1.3).max() > 4


def test_bayes_factors_are_ratios_of_gaussian_densities(problem):
    terms, response = (each.astype(float) for each in problem)
    power, axes = np.linalg.eigh(terms[0] @ terms[0].T)
    data = power[None], (terms[0] @ response @ axes)[None], (SHAPE @ axes)[None]
    densities = np.array([log_likelihood(terms[:1], response, [k]) for k in range(4)])
    found = pair_bayes_factors(*data, PARTS, np.ones(1))[0, :, 0]
    np.testing.assert_allclose(found, densities - densities[0], atol=1e-9)
