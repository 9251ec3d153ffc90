"""The sampler against exact answers."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from hpcphase.execution.communicator import Communicator
from hpcphase.response.chain import ReplicaChain, Runner
from hpcphase.response.curve import second_differences
from hpcphase.response.periods import PeriodPrior, fit_prior
from hpcphase.response.posterior import TABLE_ROWS, build_posterior, inlier_odds
from hpcphase.response.sampler.state import Ladder, Replicas
from hpcphase.response.sampler.sweep import JUMP_EVERY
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


PULSE, INTERVAL, BINS = np.array([0.3, 0.62, 1.1]), np.array([0.93, 0.8, 1.2]), 5
STEADY, LOCAL = np.ones(3), np.array([1.4, 0.8, 1.1])
OF_OUTLIERS = stats.cauchy(scale=0.5)  # the log of the interval, over the local period


def integral(prior, local, inliers, sigma, d, pinned):
    """The inliers' evidence, and that times the means of z, z² and T.

    The curve is integrated out exactly.
    """
    free, density = slice(int(pinned), None), distribution(prior).pdf
    differences = second_differences(BINS)[:, free]
    nodes, weights = np.polynomial.legendre.leggauss(30)
    pulse, interval, scale = PULSE[inliers], INTERVAL[inliers], local[inliers, None]
    total, moments = 0, np.zeros(2 * BINS + len(PULSE))
    for bins in map(np.array, product(range(BINS), repeat=len(pulse))):
        low, high = (np.minimum(BINS * pulse / np.maximum(bins + k, 1e-9), 4) for k in (1, 0))
        axes = low[:, None] + (high - low)[:, None] * (nodes + 1) / 2
        # The interval's density has the Jacobian 2π / T.
        masses = (high - low)[:, None] / 2 * weights * density(axes / scale) / scale * TURN / axes
        period = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(pulse))
        advance, design = TURN * (1 - interval / period), np.eye(BINS)[bins][:, free]
        covariance = np.linalg.inv(
            design.T @ design / sigma**2 + d**2 * differences.T @ differences
        )
        mean, hidden = np.zeros((len(period), BINS)), np.zeros((len(period), len(PULSE)))
        mean[:, free], hidden[:, inliers] = advance @ design @ covariance / sigma**2, period
        misfit = np.sum(advance * (advance - mean[:, bins]), axis=1) / sigma**2
        mass = reduce(np.multiply.outer, masses).ravel() * np.exp(-misfit / 2)
        mass *= np.linalg.det(covariance) ** 0.5
        variance = np.append([0] * pinned, np.diag(covariance))
        total += mass.sum()
        moments += mass @ np.hstack([mean, mean**2 + variance, hidden])
    return np.append(total, moments) * d ** (BINS - 1) / (sigma * TURN**0.5) ** len(pulse)


def quadrature(prior, local, share, *rest):
    """The log evidence; the means of z, z² and T; and each trial's chance of being the outlier."""
    choices = [np.ones(3, bool), *(~np.eye(3, dtype=bool) if share else ())]
    as_outlier = share / (1 - share) * OF_OUTLIERS.pdf(np.log(INTERVAL / local)) / INTERVAL
    sums = 0
    for inliers in choices:
        part = as_outlier[~inliers].prod() * integral(prior, local, inliers, *rest)
        sums += np.append(part, part[0] * ~inliers)
    return np.log(sums[0]), sums[1:] / sums[0]


@pytest.mark.parametrize(
    ("prior", "local", "share", "pinned", "rung", "swap_every"),
    [
        (NORMAL, STEADY, 0, False, 0, 2),
        (SKEWED, STEADY, 0, True, 0, 8),
        (SKEWED, LOCAL, 2 / 5, False, 2, 8),
        (NORMAL, LOCAL, 2 / 5, True, 0, 2),
    ],
)
def test_a_ladder_agrees_with_quadrature(prior, local, share, pinned, rung, swap_every):
    sigma, d = np.array([0.2, 0.35, 0.6, 1.0]), np.array([2.0, 1.6, 1.2, 0.9])
    start = np.array([0, 1, 0.8]) if share else None
    model = build_posterior(
        PULSE, INTERVAL, prior, pinned=pinned, bins=BINS, local_period=local, start=start
    )._replace(freedom=0)
    chain = ReplicaChain.start(model, sigma, d, np.random.default_rng(0))
    chain.exchange_work, runner = swap_every * (len(PULSE) + BINS), Runner(model, Communicator())
    runner.advance([chain], 2000, "")
    chain.weights, chain.thin, batches = np.eye(4)[rung], 10, []
    for _ in range(40):
        chain.retune()
        runner.advance([chain], 20000, "")
        curves, slopes = chain.draws[-2000:, :BINS], np.array(chain.slopes(model))[:, rung]
        periods, _, outliers = chain.totals["periods"] / 2000
        of_curve = *curves.mean(axis=0), *(curves**2).mean(axis=0)
        batches.append([*of_curve, *local * periods, *outliers, *slopes])
    assert chain.swap_rates().min() > 0.3

    def evidence(in_precision, in_stiffness):
        at = sigma[rung] * np.exp(-in_precision / 2), d[rung] * np.exp(in_stiffness / 2)
        return quadrature(prior, local, share, *at, pinned)

    at, moments = evidence(0, 0)
    exact = [*moments, *((evidence(*step)[0] - at) / 1e-4 for step in 1e-4 * np.eye(2))]
    error = np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))
    assert (np.abs(np.mean(batches, axis=0) - exact) <= 4 * error + 1e-9).all()
    assert error.max() < 0.02
    assert (moments[-3:] > 0.03).all() == bool(share)


def geweke_scores(share=0.0, spoil=lambda model: model, count=15000):
    """Alternate the sampler with fresh data. Its parameters must then follow their prior.

    With a ``share`` of outliers, each trial also has a local period of its own.
    """
    rng, pulse = np.random.default_rng(0), np.array([0.1, 0.4, 0.7, 1.0])
    sigma, shape, rate = 1.5, 3, 3
    local = np.array([0.7, 1.3, 0.9, 1.2]) if share else np.ones(4)
    model = build_posterior(pulse, pulse, SKEWED, pinned=True, bins=6, local_period=local)
    model = model._replace(freedom=5 + 2 * shape, floor=2.0 * rate, most_outliers=4 * bool(share))
    ladder = Ladder(np.array([sigma**-2]), np.array([np.nan]), np.full((1, 4), 0.4))
    replicas = Replicas(
        np.full((1, 4), 0.9), np.ones(1), np.zeros(1, int), np.zeros(1, int), np.array([1, 2**40])
    )
    curve, rows, first = np.zeros(6), [], np.zeros(1, int)
    for step in range(count):
        frequency = replicas.relative_frequency[0]
        advance = curve[(6 * frequency * pulse / local).astype(int)] + rng.normal(0, sigma, 4)
        ratio = np.exp(np.clip(0.5 * rng.standard_cauchy(4), -100, 100))
        np.divide(1 - advance / TURN, frequency, out=ratio, where=frequency > 0)
        model = model._replace(interval_phase=TURN * ratio)
        if share:  # an interval below zero, which this wide noise can give, is no outlier's
            odds = np.where(ratio > 0, inlier_odds(abs(ratio), SKEWED, share), np.inf)
            model = model._replace(inlier_odds=odds)
        segment = Segment(ladder, replicas, JUMP_EVERY * step, 2, 2, first)
        outcome = run_segment((spoil(model), Communicator()), segment)
        replicas = replicas._replace(
            relative_frequency=outcome["relative_frequency"], stiffness=outcome["stiffness"]
        )
        curve, stiffness = outcome["draws"][0, :-1], outcome["draws"][0, -1]
        rows.append([*replicas.relative_frequency[0], stiffness, *(curve[1:] * stiffness**0.5)])

    # Each becomes uniform through its prior's distribution function. Outliers come first in it.
    rows, differences, prior = np.array(rows), second_differences(6)[:, 1:], distribution(SKEWED)
    spread = np.sqrt(np.diag(np.linalg.inv(differences.T @ differences)))
    inlying = share + (1 - share) * prior.sf(1 / rows[:, :4].clip(1e-9))
    below = np.where(rows[:, :4] > 0, inlying, share * rng.random((count, 4)))
    uniform = np.column_stack(
        [
            below / (share + (1 - share) * prior.sf(pulse / local)),
            stats.gamma.cdf(rate * rows[:, 4], shape),
            stats.norm.cdf(rows[:, 5:] / spread),
        ]
    )
    centred = np.hstack([uniform - 1 / 2, (uniform - 1 / 2) ** 2 - 1 / 12])
    return np.abs([series.mean() / standard_error(series) for series in centred.T])


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_joint_distribution_is_kept(share):
    assert geweke_scores(share).max() < 4


LOG_FREQUENCY = np.log(np.arange(TABLE_ROWS) + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("share", "spoil"),
    [
        (0, lambda it: it._replace(log_prior=it.log_prior - LOG_FREQUENCY)),
        (0, lambda it: it._replace(freedom=it.freedom + 1)),
        (0.3, lambda it: it._replace(inlier_odds=it.inlier_odds + np.log(2))),
    ],
    ids=[
        "the likelihood's Jacobian left out",
        "a prior of rank M, as the paper prints it",
        "a factor of two in the jump",
    ],
)
def test_a_broken_kernel_fails_that_test(share, spoil):
    assert geweke_scores(share, spoil).max() > 5


def test_the_skewed_prior_is_fitted_by_its_moments():
    rng, exact = np.random.default_rng(0), distribution(SKEWED)
    fitted = fit_prior(exact.rvs(100_000, rng), skewed=True)
    assert [fitted.mean, fitted.sd, fitted.skew] == pytest.approx([1, 0.25, 1.2], rel=0.05)
    period = np.linspace(0.5, 3, 50)
    assert abs(SKEWED.log_density(period) - np.log(SKEWED.mass) - exact.logpdf(period)).max() < 1e-4
    assert fit_prior(3 - exact.rvs(1000, rng), skewed=True).skew == 0


def chain_of(trials):
    rng = np.random.default_rng(0)
    pulse = rng.uniform(0, 0.8, trials)
    model = build_posterior(
        pulse, rng.uniform(0.85, 1.1, trials), NORMAL, pinned=False, start=np.ones(trials)
    )
    return model, ReplicaChain.start(model, np.geomspace(0.2, 0.5, 6), np.full(6, np.nan), rng)


@pytest.mark.parametrize(
    ("trials", "iterations", "interval"),
    [(100, 16000, 8), (440, 16000, 4), (6400, 16000, 2), (100, 400, 8), (100, 399, 6), (100, 1, 2)],
)
def test_exchanges_are_spaced_by_the_work_between_them(trials, iterations, interval):
    model, chain = chain_of(trials)
    assert chain.swap_interval(model, iterations) == interval
    Runner(model, Communicator()).advance([chain], min(iterations, 400), "")
    offered = chain.totals["swaps"][0]  # each pair twice at an exchange
    assert (offered == 2 * (min(iterations, 400) // interval)).all()


def test_a_checkpoint_between_two_exchanges_changes_no_draw(monkeypatch):
    def draws(iterations_a_segment):
        model, chain = chain_of(37)
        monkeypatch.setattr("hpcphase.response.chain.SEGMENT_WORK", iterations_a_segment * 6 * 137)
        chain.weights = np.full(6, 1 / 6)
        Runner(model, Communicator()).advance([chain], 700, "")
        return chain.draws

    np.testing.assert_array_equal(draws(37), draws(700))
