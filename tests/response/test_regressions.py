import numpy as np
import pytest
from scipy import stats

from hpcphase import PulseTrials, prc, reduce
from hpcphase.models.synapse import Synapse
from hpcphase.response.curve import bin_centres, second_differences
from hpcphase.response.prediction import predict_coupling
from hpcphase.response.regressions import ALPHAS, fit_fourier, fit_spline


def curve(phase):
    return 0.6 * (1 - np.cos(phase)) + 0.2 * np.sin(2 * phase)


def noisy(seed, count=80):
    rng = np.random.default_rng(seed)
    phase = rng.uniform(0, 2 * np.pi, count)
    return phase, curve(phase) + 0.3 * rng.standard_normal(count)


@pytest.mark.parametrize("pinned", [False, True])
def test_the_spline_is_a_gaussian_process_at_its_best_evidence(pinned):
    phase, advance = noisy(0)
    differences = second_differences(100)[:, int(pinned) :]
    design, fit = (
        np.eye(100)[(phase * 50 / np.pi).astype(int), int(pinned) :],
        fit_spline(phase, advance, pinned=pinned),
    )

    def prior(alpha):  # over σ², with a very broad level if that is free
        return np.linalg.pinv(differences.T @ differences) / alpha**2 + 1e6 * (not pinned)

    def evidence(alpha, sigma):
        covariance = sigma**2 * (design @ prior(alpha) @ design.T + np.eye(80))
        return stats.multivariate_normal.logpdf(advance, cov=covariance) + np.log(sigma) * (
            not pinned
        )

    step = (ALPHAS[1] / ALPHAS[0]) ** 2
    for alpha, sigma in ((step, 1), (1 / step, 1), (1, 1.01), (1, 0.99)):
        assert evidence(fit.alpha, fit.sigma) > evidence(alpha * fit.alpha, sigma * fit.sigma)
    gain = np.linalg.solve(
        design @ prior(fit.alpha) @ design.T + np.eye(80), design @ prior(fit.alpha)
    )
    np.testing.assert_allclose(fit.curve[int(pinned) :], advance @ gain, atol=1e-5)


@pytest.mark.parametrize("pinned", [False, True])
def test_the_fourier_band_covers_as_stated(pinned):
    fits = [fit_fourier(*noisy(seed, 15), 2, pinned=pinned) for seed in range(2000)]
    covered = [abs(fit.curve - curve(bin_centres()))[30] < fit.half_width[30] for fit in fits]
    assert np.mean(covered) == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 2000))


def test_a_predicted_coupling_has_its_closed_form():
    # An impulse of 3 at a delay of 7, in a period of 5, meets the target at the phase 14π/5 - ψ.
    waveform = np.array([[6.999, 0], [7, 3000], [7.001, 0]])
    draws = curve(bin_centres()) * np.array([[1], [1], [1], [-1]])
    predicted = predict_coupling(draws[0], draws, waveform, 5)
    np.testing.assert_allclose(
        predicted["coupling"], 3 / 5 * curve(14 * np.pi / 5 - bin_centres()), atol=2e-3
    )
    # At ψ = 0 the slope of Γ is that of the curve reversed, which is negative here.
    assert (predicted["in_phase_probability"], predicted["anti_phase_probability"]) == (0.25, 0.75)


def test_a_measured_prc_predicts_the_coupling_that_reduce_gives():
    # So far off a reversal makes the current independent of the voltage.
    synapse = {"alpha": 1.1, "beta": 0.3, "reversal": 1e6}
    link = {"in_degree": 1, "weight": 1e-7, "synapse": synapse}
    theory = reduce({"cells": {"c": {"model": "morris_lecar", "count": 2}}, "links": {"l": link}})
    period, phase = theory.period.item(), np.repeat(bin_centres(), 2)
    advance = 0.01 * np.interp(phase, theory.phase, theory.prc.sel(variable="V"))
    trials = PulseTrials(period * phase / (2 * np.pi), period * (1 - advance / (2 * np.pi)))
    waveform = np.column_stack(
        [np.arange(4000) * period / 4000, 0.1 * Synapse(**synapse).waveform(period, 4000)]
    )
    result = prc(trials, period=period, method="spline", waveform=waveform, pulse_size=0.01)
    for name in ("coupling_mean", "coupling_cos", "coupling_sin"):
        np.testing.assert_allclose(
            result[name], theory[name], atol=1e-3 * theory.coupling_mean.item()
        )
    np.testing.assert_allclose(result["stable_locks"], theory["stable_locks"], atol=1e-3)
