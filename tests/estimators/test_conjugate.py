import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

import hpcphase
from hpcphase.estimators.conjugate.otsu import otsu_threshold
from hpcphase.estimators.conjugate.posterior import GaussianInverseGamma, Sums, log_evidence
from hpcphase.estimators.shared.sums import gather_sums
from hpcphase.phase.screening import find_cycles
from scripts.benchmarks import baseline
from scripts.benchmarks.common import trains


def regression(rows=40):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(rows), rng.standard_normal((rows, 6)) + 0.5])
    return design, design @ rng.standard_normal(7) + rng.standard_normal(rows)


def sums(design, response):
    return Sums(design.T @ design, design.T @ response, response @ response)


def test_it_gives_the_numbers_of_the_plain_version(network):
    result = hpcphase.infer(network.spikes, method="conjugate", step=1.0)
    for name, expected in baseline.fit_network(trains(network.spikes), 1.0).items():
        np.testing.assert_allclose(result[name], expected, rtol=1e-6, atol=1e-12, err_msg=name)


def test_it_recovers_a_phase_model(network):
    result = hpcphase.infer(network.spikes, method="conjugate", truth=network.truth)
    assert result.auc > 0.95
    distance, size = (
        result.l2_distance,
        np.hypot(result.true_cos, result.true_sin).sum("true_harmonic"),
    )
    assert (distance / size.where(result.true_connected)).median() < 0.5


@pytest.mark.parametrize("block", [37, 100_000])
def test_the_block_size_does_not_matter(network, block):
    problem = find_cycles(network.spikes), 0, np.array([1, 2, 5]), 1.0, 3
    usual, other = gather_sums(*problem), gather_sums(*problem, block=block)
    np.testing.assert_allclose(other.gram, usual.gram, atol=1e-8)
    np.testing.assert_allclose(other.product, usual.product, atol=1e-10)


def test_updating_in_turn_equals_updating_at_once():
    design, response = regression()
    prior = GaussianInverseGamma.ridge(7, 2.0)
    in_turn = prior.update(sums(design[:9], response[:9])).update(sums(design[9:], response[9:]))
    at_once = prior.update(sums(design, response))
    for name in ("mean", "precision", "alpha", "beta", "covariance"):
        np.testing.assert_allclose(getattr(in_turn, name), getattr(at_once, name))


def test_the_evidence_is_the_marginal_likelihood_of_the_contrasts():
    design, response = regression()
    contrasts = null_space(np.ones((1, len(response)))).T  # a flat prior on ω leaves these
    inputs, data, precisions = contrasts @ design[:, 1:], contrasts @ response, np.exp([-2, 0, 5])
    for found, ridge in zip(
        log_evidence(sums(design, response), precisions), precisions, strict=True
    ):
        covariance = np.eye(len(data)) + inputs @ inputs.T / ridge
        misfit = data @ np.linalg.solve(covariance, data)
        expected = -(np.linalg.slogdet(covariance)[1] + len(data) * np.log(misfit)) / 2
        assert found == pytest.approx(expected)


@given(st.lists(st.integers(0, 1000), min_size=2, unique=True))
def test_otsu_leaves_the_least_variance_within_classes(values):
    values = np.array(values, float)

    def within(cut):
        return sum(len(part) * part.var() for part in (values[values <= cut], values[values > cut]))

    best = min(within(cut) for cut in np.sort(values)[:-1])
    assert within(otsu_threshold(values)) == pytest.approx(best)
