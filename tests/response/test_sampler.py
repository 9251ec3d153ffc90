"""The sampler against exact answers."""

from itertools import product

import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hpcphase.execution.communicator import Communicator
from hpcphase.response.chain import ReplicaChain, Runner
from hpcphase.response.curve import second_differences
from hpcphase.response.kernels import Ladder, Replicas, draw_curve
from hpcphase.response.periods import PeriodPrior, fit_prior
from hpcphase.response.posterior import build_posterior
from hpcphase.response.segments import Segment, run_segment

TURN = 2 * np.pi
NORMAL, SKEWED = PeriodPrior(1, 0.2), PeriodPrior(1, 0.25, 1.2)


def distribution(prior):
    """The same prior from SciPy, by matching its moments."""
    if not prior.skew:
        return stats.norm(prior.mean, prior.sd)
    shapes = np.linspace(0.01, 2, 20000)
    shape = np.interp(prior.skew, stats.lognorm.stats(shapes, moments="s"), shapes)
    scale = prior.sd / stats.lognorm.std(shape)
    return stats.lognorm(shape, prior.mean - scale * stats.lognorm.mean(shape), scale)


def standard_error(series):
    return np.std(series) / np.sqrt(array_stats.ess(series[None], method="mean"))


@given(st.integers(5, 40), st.floats(-2, 6), st.integers(0, 2**32 - 1))
def test_the_banded_draw_has_the_dense_mean_and_covariance(bins, log_stiffness, seed):
    rng, stiffness, differences = (
        np.random.default_rng(seed),
        10**log_stiffness,
        second_differences(bins),
    )
    work = np.zeros((bins, 7))
    work[:, 0], work[:, 1] = 50 * rng.poisson(0.7, bins), rng.normal(size=bins)
    work[rng.integers(bins), 0] += 50
    covariance = np.linalg.inv(np.diag(work[:, 0]) + stiffness * differences.T @ differences)
    curves = np.zeros((bins + 1, bins))
    for normals, curve in zip(np.eye(bins + 1, bins), curves, strict=True):
        draw_curve(work, stiffness, normals, curve)
    mean, factor = curves[-1], curves[:-1] - curves[-1]
    np.testing.assert_allclose(mean, covariance @ work[:, 1], atol=1e-7 * covariance.max() * bins)
    np.testing.assert_allclose(factor.T @ factor, covariance, atol=1e-7 * covariance.max())


PULSE, INTERVAL, BINS = np.array([0.3, 0.62, 1.1]), np.array([0.93, 0.8, 1.2]), 5


def quadrature(prior, sigma, d, pinned):
    """The log evidence, and the means of z, z² and T. The curve is integrated out exactly."""
    free, density = slice(int(pinned), None), distribution(prior).pdf
    differences, (nodes, weights) = (
        second_differences(BINS)[:, free],
        np.polynomial.legendre.leggauss(30),
    )
    total, moments = 0, np.zeros(2 * BINS + len(PULSE))
    for bins in map(np.array, product(range(BINS), repeat=len(PULSE))):
        low, high = (np.minimum(BINS * PULSE / np.maximum(bins + k, 1e-9), 3) for k in (1, 0))
        axes = low[:, None] + (high - low)[:, None] * (nodes + 1) / 2
        # The interval's density has the Jacobian 2π / T.
        masses = (high - low)[:, None] / 2 * weights * density(axes) * TURN / axes
        period = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(PULSE))
        advance, design = TURN * (1 - INTERVAL / period), np.eye(BINS)[bins][:, free]
        covariance = np.linalg.inv(
            design.T @ design / sigma**2 + d**2 * differences.T @ differences
        )
        mean = np.zeros((len(period), BINS))
        mean[:, free] = advance @ design @ covariance / sigma**2
        misfit = np.sum(advance * (advance - mean[:, bins]), axis=1) / sigma**2
        mass = (
            np.einsum("i,j,k->ijk", *masses).ravel()
            * np.exp(-misfit / 2)
            * np.linalg.det(covariance) ** 0.5
        )
        variance = np.append([0] * pinned, np.diag(covariance))
        total, moments = (
            total + mass.sum(),
            moments + mass @ np.hstack([mean, mean**2 + variance, period]),
        )
    return np.log(total * d ** (BINS - 1) / sigma ** len(PULSE)), moments / total


@pytest.mark.parametrize(
    ("prior", "pinned", "rung"), [(NORMAL, False, 0), (SKEWED, True, 0), (SKEWED, False, 2)]
)
def test_a_ladder_agrees_with_quadrature(prior, pinned, rung):
    sigma, d = np.array([0.2, 0.35, 0.6, 1.0]), np.array([2.0, 1.6, 1.2, 0.9])
    model = build_posterior(PULSE, INTERVAL, prior, pinned=pinned, bins=BINS)._replace(freedom=0)
    chain, runner = (
        ReplicaChain.start(model, sigma, d, np.random.default_rng(0)),
        Runner(model, Communicator()),
    )
    runner.advance([chain], 2000, "")
    chain.weights, chain.thin, batches = np.eye(4)[rung], 10, []
    for _ in range(40):
        chain.retune()
        runner.advance([chain], 20000, "")
        curves, slopes = chain.draws[-2000:, :BINS], np.array(chain.slopes(model))[:, rung]
        periods = chain.totals["periods"][0] / 2000
        batches.append([*curves.mean(axis=0), *(curves**2).mean(axis=0), *periods, *slopes])
    assert chain.swap_rates().min() > 0.3

    def evidence(in_precision, in_stiffness):
        return quadrature(
            prior,
            sigma[rung] * np.exp(-in_precision / 2),
            d[rung] * np.exp(in_stiffness / 2),
            pinned,
        )

    at, moments = evidence(0, 0)
    exact = [*moments, *((evidence(*step)[0] - at) / 1e-4 for step in 1e-4 * np.eye(2))]
    error = np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))
    assert (np.abs(np.mean(batches, axis=0) - exact) <= 4 * error + 1e-9).all()
    assert error.max() < 0.02


def geweke_scores(spoil, count=15000):
    """Alternate the sampler with fresh data. Its parameters must then follow their prior."""
    rng, pulse, sigma, shape, rate = (
        np.random.default_rng(0),
        np.array([0.1, 0.4, 0.7, 1.0]),
        1.5,
        3,
        3,
    )
    model = build_posterior(pulse, pulse, SKEWED, pinned=True, bins=6)
    model = spoil(model._replace(freedom=5 + 2 * shape, floor=2.0 * rate))
    ladder = Ladder(np.array([sigma**-2]), np.array([np.nan]), np.full((1, 4), 0.4))
    replicas = Replicas(
        np.full((1, 4), 0.9), np.ones(1), np.zeros(1, int), np.zeros(1, int), np.array([1, 2**40])
    )
    curve, rows, first = np.zeros(6), [], np.zeros(1, int)
    for step in range(count):
        period = 1 / replicas.relative_frequency[0]
        advance = curve[(6 * pulse / period).astype(int)] + sigma * rng.standard_normal(4)
        model = model._replace(interval_phase=period * (TURN - advance))
        outcome = run_segment((model, Communicator()), Segment(ladder, replicas, step, 1, 1, first))
        replicas = replicas._replace(
            relative_frequency=outcome["relative_frequency"], stiffness=outcome["stiffness"]
        )
        curve, stiffness = outcome["draws"][0, :-1], outcome["draws"][0, -1]
        rows.append([*1 / replicas.relative_frequency[0], stiffness, *(curve[1:] * stiffness**0.5)])

    # Each becomes uniform through its prior's distribution function.
    rows, differences, prior = np.array(rows), second_differences(6)[:, 1:], distribution(SKEWED)
    spread = np.sqrt(np.diag(np.linalg.inv(differences.T @ differences)))
    uniform = np.column_stack(
        [
            prior.sf(rows[:, :4]) / prior.sf(pulse),
            stats.gamma.cdf(rate * rows[:, 4], shape),
            stats.norm.cdf(rows[:, 5:] / spread),
        ]
    )
    centred = np.hstack([uniform - 1 / 2, (uniform - 1 / 2) ** 2 - 1 / 12])
    return np.abs([series.mean() / standard_error(series) for series in centred.T])


def test_the_joint_distribution_is_kept():
    assert geweke_scores(lambda model: model).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil",
    [
        lambda it: it._replace(log_prior=it.log_prior - np.log(np.arange(len(it.log_prior)) + 1)),
        lambda it: it._replace(freedom=it.freedom + 1),
    ],
    ids=["the likelihood's Jacobian left out", "a prior of rank M, as the paper prints it"],
)
def test_a_broken_kernel_fails_that_test(spoil):
    assert geweke_scores(spoil).max() > 5


def test_the_skewed_prior_is_fitted_by_its_moments():
    rng, exact = np.random.default_rng(0), distribution(SKEWED)
    fitted = fit_prior(exact.rvs(100_000, rng), skewed=True)
    assert [fitted.mean, fitted.sd, fitted.skew] == pytest.approx([1, 0.25, 1.2], rel=0.05)
    period = np.linspace(0.5, 3, 50)
    assert np.ptp(SKEWED.log_density(period) - exact.logpdf(period)) < 1e-4
    assert fit_prior(3 - exact.rvs(1000, rng), skewed=True).skew == 0
