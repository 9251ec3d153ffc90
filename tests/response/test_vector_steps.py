"""The sampler's steps in vector lanes, each against a plain version."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hpcphase.response.curve import second_differences
from hpcphase.response.periods import PeriodPrior
from hpcphase.response.posterior import build_posterior
from hpcphase.response.sampler.curves import empty_batch
from hpcphase.response.sampler.randomness import PAIR
from hpcphase.response.sampler.sweep import try_chi_square
from hpcphase.response.sampler.vector_code import LANES, call_vector_code
from hpcphase.response.sampler.workspace import machine_code, padded, padded_model


@numba.njit
def at_address(address, arguments):
    return call_vector_code(address, arguments)


def call(name, *arguments):
    return at_address(machine_code()[name].address, arguments)


def random_batch(bins, log_stiffness, rng):
    batch = empty_batch(bins, bins)
    batch.totals[..., 0] = 50 * rng.poisson(0.7, (LANES, bins))
    batch.totals[:, rng.integers(bins), 0] += 50
    batch.totals[..., 1], batch.normals[:] = rng.normal(size=(2, LANES, bins))
    batch.stiffness[:] = 10**log_stiffness * rng.uniform(0.5, 1, LANES)
    return batch


@given(st.integers(5, 40), st.floats(-2, 6), st.integers(0, 2**32 - 1))
def test_the_banded_draw_has_the_dense_mean_and_covariance(bins, log_stiffness, seed):
    batch, curves = random_batch(bins, log_stiffness, np.random.default_rng(seed)), []
    differences = second_differences(bins)
    for normals in np.eye(bins + 1, bins):
        batch.normals[:] = normals
        call("draw_curves", bins, batch)
        curves.append(batch.curve.T.copy())
    np.testing.assert_allclose(batch.roughness, np.sum((differences @ batch.curve) ** 2, axis=0))

    for lane, drawn in enumerate(np.swapaxes(curves, 0, 1)):
        (weight, side), stiffness = batch.totals[lane].T, batch.stiffness[lane]
        covariance = np.linalg.inv(np.diag(weight) + stiffness * differences.T @ differences)
        mean, factor = drawn[-1], drawn[:-1] - drawn[-1]
        np.testing.assert_allclose(mean, covariance @ side, atol=1e-7 * covariance.max() * bins)
        np.testing.assert_allclose(factor.T @ factor, covariance, atol=1e-7 * covariance.max())


@pytest.mark.parametrize("lane", range(LANES))
def test_a_curve_has_the_same_bits_in_any_lane_beside_any_neighbours(lane):
    full, alone = random_batch(100, 4, np.random.default_rng(0)), empty_batch(100, 100)
    for name in ("totals", "stiffness", "normals"):
        getattr(alone, name)[0] = getattr(full, name)[lane]
    call("draw_curves", 100, full)
    call("draw_curves", 100, alone)
    assert alone.curve[:, 0].tolist() == full.curve[:, lane].tolist()
    assert alone.roughness[0] == full.roughness[lane]


@pytest.mark.parametrize("trials", [1, 4, 23])
def test_bins_hold_the_inliers_even_if_they_share_a_vector(trials):
    rng = np.random.default_rng(trials)
    pulse, interval = rng.uniform(0, 0.7, trials), rng.uniform(0.8, 1.1, trials)
    model = build_posterior(pulse, interval, PeriodPrior(1, 0.2), pinned=False, bins=5)
    u, totals = rng.uniform(0.7, 1.3, trials) * (np.arange(trials) % 5 != 2), np.zeros((5, 2))
    count = call(
        "accumulate_bins", padded_model(model), -(-trials // LANES), padded(u), 3.0, totals
    )
    bins, advance = (5 * u * pulse).astype(int), 2 * np.pi * (1 - u * interval)
    expected = [np.bincount(bins, 3 * (u > 0) * each, 5) for each in (1, advance)]
    np.testing.assert_allclose(totals.T, expected, atol=1e-12)
    assert count == np.count_nonzero(u)


@pytest.mark.parametrize(("name", "exact"), [("normals", "norm"), ("exponentials", "expon")])
def test_random_numbers_have_their_distribution_and_their_place_in_the_stream(name, exact):
    numbers, later = np.zeros(20_000 * PAIR), np.zeros(3 * PAIR)
    call(f"fill_{name}", numbers, 20_000, (2**61 + 5, 0))
    assert stats.kstest(numbers, exact).pvalue > 0.01
    for lag in range(1, 2 * PAIR):
        assert abs(np.corrcoef(numbers[lag:], numbers[:-lag])[0, 1]) < 4 / np.sqrt(len(numbers))
    call(f"fill_{name}", later, 3, (2**61 + 5, 7))
    assert later.tolist() == numbers[7 * PAIR : 10 * PAIR].tolist()


@pytest.mark.parametrize("freedom", [2, 11, 98])
def test_the_tries_that_succeed_are_chi_square(freedom):
    normals = np.random.default_rng(0).normal(size=(100_000, 3))
    tries = np.array([try_chi_square(freedom, each) for each in normals])
    assert np.mean(tries > 0) > 0.94
    assert stats.kstest(tries[tries > 0], stats.chi2(freedom).cdf).pvalue > 0.01
