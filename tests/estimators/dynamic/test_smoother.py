"""The linear algebra of `dynamic`, against slow and obvious versions."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from hpcphase.estimators.dynamic import priors
from hpcphase.estimators.dynamic.probability import change_probability
from hpcphase.estimators.dynamic.smoother import Change, Information, PartSums, Smoother

PARTS, ROWS, SIZE = 12, 5, 3
RNG = np.random.default_rng(0)
DESIGN, RESPONSE = RNG.normal(size=(PARTS, ROWS, SIZE)), RNG.normal(size=(PARTS, ROWS))
SUMS = PartSums(
    DESIGN.swapaxes(1, 2) @ DESIGN, np.einsum("krc,kr->kc", DESIGN, RESPONSE), np.full(SIZE, 0.25)
)
WALK = np.tri(PARTS, PARTS - 1, -1)
CHANGES = [Change(0, np.eye(SIZE)[0], 0.3 * WALK), Change(1, np.array([0, 0.6, 0.8]), 0.5 * WALK)]


def kalman_smoother():
    """Forward, and then back by the recursion of Rauch, Tung and Striebel."""
    step = sum(np.outer(it.direction, it.direction) * it.factor.max() ** 2 for it in CHANGES)
    mean, covariance, filtered = np.zeros(SIZE), np.diag(1 / SUMS.ridge), []
    for design, response in zip(DESIGN, RESPONSE, strict=True):
        gain = covariance @ design.T @ np.linalg.inv(design @ covariance @ design.T + np.eye(ROWS))
        mean, covariance = (
            mean + gain @ (response - design @ mean),
            covariance - gain @ design @ covariance,
        )
        filtered.append((mean, covariance))
        covariance = covariance + step
    smoothed = [filtered.pop()]
    for mean, covariance in filtered[::-1]:
        gain, (later, spread) = covariance @ np.linalg.inv(covariance + step), smoothed[0]
        spread = covariance + gain @ (spread - covariance - step) @ gain.T
        smoothed.insert(0, (mean + gain @ (later - mean), spread))
    return map(np.array, zip(*smoothed, strict=True))


def log_likelihood(changes):
    columns = [DESIGN / np.sqrt(SUMS.ridge)]
    columns += [(DESIGN @ it.direction)[..., None] * it.factor[:, None] for it in changes]
    columns = np.concatenate(columns, axis=2).reshape(PARTS * ROWS, -1)
    return multivariate_normal.logpdf(
        RESPONSE.ravel(), cov=columns @ columns.T + np.eye(PARTS * ROWS)
    )


def test_it_equals_a_kalman_filter_that_is_smoothed_both_ways():
    smoother, (mean, covariance) = Smoother.of(SUMS, CHANGES), kalman_smoother()
    np.testing.assert_allclose(smoother.states(), mean, atol=1e-10)
    course, root = smoother.along(direction := np.array([0.0, 1.0, -2.0]))
    np.testing.assert_allclose(course, mean @ direction, atol=1e-10)
    np.testing.assert_allclose(np.sum(root**2, axis=1), covariance @ direction @ direction)


def test_the_evidence_for_a_further_change_is_a_ratio_of_marginal_likelihoods():
    first, second = CHANGES
    information = Smoother.of(SUMS, [first]).information(second.direction[:, None], np.eye(PARTS))
    expected = log_likelihood(CHANGES) - log_likelihood([first])
    assert information.log_evidence(second.factor) == pytest.approx(expected)

    modes, spectrum = priors.drift(PARTS, None)
    of_modes = modes.T @ information.precision @ modes, information.score @ modes
    for size, found in zip(
        [0.1, 2], priors.evidence_of_drift(*of_modes, spectrum, np.array([0.1, 2])), strict=True
    ):
        drift = second._replace(factor=size * modes * spectrum)
        assert found == pytest.approx(log_likelihood([first, drift]) - log_likelihood([first]))


@pytest.mark.parametrize(
    ("true", "parameters"),
    [(np.repeat([1.0, -2.0, 1.0], [30, 25, 45]), 3), (2 * np.sin(np.arange(100) / 9), 20)],
    ids=["switches", "drift"],
)
def test_the_evidence_finds_the_kind_of_course(true, parameters):
    """Its squared error is within three times that of a fit that knows the kind."""
    error, true = 0.3, true - true.mean()
    seen = true + error * np.random.default_rng(1).standard_normal(100)
    information = Information(np.eye(100) / error**2, seen / error**2)
    factor = priors.best_course(information, priors.sizes_between(error / 10)).factor
    assert np.sum((information.posterior(factor)[0] - true) ** 2) < 3 * parameters * error**2


def test_the_same_evidence_counts_for_less_among_more_pairs_unless_others_change():
    def first(pairs, changed=0, rotating=0):
        counts = [1, changed, rotating, pairs - 1 - changed - rotating]
        change, rival = np.repeat([[6, 50, 20, -3], [3.5, 40, 30, -3]], counts, axis=1)
        return change_probability(change, rival, pairs)[0]

    assert first(2) > first(56) > first(4000)
    assert first(56, changed=10) > 0.5 > first(56) > first(56, rotating=10)
