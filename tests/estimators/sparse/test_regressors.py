import numpy as np
import pytest
from scipy.signal import lfilter

from hpcphase.estimators.sparse import pulses, waves
from hpcphase.estimators.sparse.autoregression import fit_filter, undo_filter
from hpcphase.estimators.sparse.observations import NetworkData, observe
from hpcphase.phase.screening import find_cycles
from hpcphase.results.fourier import fourier_basis
from tests.helpers import from_trains, renewal_train

SOURCE = np.array([1])


def observed(target, source):
    cycles = find_cycles(from_trains([target, source]))
    return cycles, observe(NetworkData.of(cycles), 0)


@pytest.fixture(params=[0.3, 0.93, 2.2], ids=["fast", "alike", "slow"])
def under_a_clock(request):
    target = renewal_train(np.random.default_rng(0), 1, 0.05, 60) + 5
    return observed(target, np.arange(0, 80, request.param))


def test_pulse_regressors_are_hats_summed_over_spikes(under_a_clock):
    cycles, observations = under_a_clock
    source = cycles.time[cycles.of(1)]
    expected = [
        pulses.hats((source - t) / p).sum(axis=0)
        for t, p in zip(observations.start, observations.period, strict=True)
    ]
    np.testing.assert_allclose(
        pulses.regressors(cycles, observations, SOURCE)[0][0].T, expected, atol=1e-5
    )


def test_wave_regressors_are_means_over_the_cycle(under_a_clock):
    cycles, observations = under_a_clock
    part = (np.arange(4000) + 0.5) / 4000
    times = observations.start[:, None] + part * (observations.stop - observations.start)[:, None]
    differences = 2 * np.pi * (times / cycles.mean_period[1] - part)
    expected = [fourier_basis(each, waves.HARMONICS).mean(axis=0) for each in differences]
    found = waves.regressors(cycles, observations, SOURCE, np.zeros(len(times)))[0][0].T
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_source_spike_after_the_cycle_has_ended_is_not_looked_at():
    target, source = np.arange(40.0), np.arange(40) + 0.03
    moved = source + 0.04 * (np.arange(40) == 20)
    cycles, observations = observed(target, source)
    change = (
        pulses.regressors(*observed(target, moved), SOURCE)[0]
        - pulses.regressors(cycles, observations, SOURCE)[0]
    )
    assert observations.start[np.abs(change[0]).max(axis=0) > 1e-5][0] == 20


def test_an_effect_wraps_round_the_cycle_into_its_fourier_terms():
    phase = np.linspace(0, 2 * np.pi, 5000, endpoint=False)
    wrapped = sum(pulses.hats(lap - phase / (2 * np.pi)) for lap in range(-1, 3)) @ pulses.MODES
    expected = 2 * fourier_basis(phase, 5).T @ wrapped / len(phase)
    np.testing.assert_allclose(pulses.fourier_terms(5), expected, atol=1e-5)
    np.testing.assert_allclose(pulses.MEAN_TERM, wrapped.mean(axis=0), atol=1e-5)


def test_the_filter_finds_an_autoregression_and_stops_at_breaks():
    count, true = 5000, [1, -1.2, 0.6]
    innovation = np.random.default_rng(0).standard_normal(count)
    noise = lfilter([1], true, innovation)
    taps = fit_filter(noise, np.arange(count) % 100)
    np.testing.assert_allclose(np.median(taps, axis=1)[:3], true, atol=4 / np.sqrt(count))
    assert not taps[1:, ::100].any()
    assert np.median(taps[0, ::100]) == pytest.approx(1 / noise.std(), rel=0.05)
    filtered = sum(tap * np.roll(noise, lag) for lag, tap in enumerate(taps))
    np.testing.assert_allclose(undo_filter(taps, filtered), noise, atol=1e-4)
