import numpy as np
import pytest
from scipy import signal

from hpcphase import Signals, infer
from hpcphase.phase.signals import hilbert
from hpcphase.phase.signals.channel import PhaseRequest, read_channel
from tests.synthetic.signals import free_phases


def read(values, edges=None, **request):
    """The reading, and the phase in radians."""
    samples = np.array(values, np.float32)
    reading = read_channel(samples, np.array(edges or [0, len(samples)]), PhaseRequest(**request))
    return reading, 2 * np.pi * samples


def error(found, true):
    """About the mean difference."""
    turn = np.exp(1j * (found - true))
    return np.angle(turn / np.nanmean(turn))


def steady(cycles, samples_a_cycle):
    return 1 + 2 * np.pi * np.arange(int(cycles * samples_a_cycle)) / samples_a_cycle


@pytest.mark.parametrize("samples_a_cycle", [24, 100.7])
def test_a_bent_wave_on_a_trend_gives_an_even_phase_up_to_its_ends(samples_a_cycle):
    true = steady(20.3, samples_a_cycle)
    wave = np.sin(true) + 0.3 * np.sin(2 * true)
    reading, phase = read(wave + 5 + 0.03 * true)
    assert reading.method == "hilbert"
    assert np.isnan(phase).sum() <= samples_a_cycle + 2
    assert np.nanmax(np.abs(np.angle(np.exp(1j * (phase - true))))) < 0.005
    assert np.nanmax(np.abs(error(read(wave, uniform=False)[1], true))) > 0.25


def test_the_bare_protophase_is_scipys():
    true = free_phases(np.random.default_rng(0), 1, 200, noise=0.02)[1][:, 0]
    wave = np.sin(true) + 0.3 * np.sin(2 * true)
    difference = error(read(wave, uniform=False)[1], np.angle(signal.hilbert(wave)))
    assert difference[500:-500].std() < 0.01


def test_the_band_pass_is_butterworths_run_both_ways():
    sections = signal.butter(hilbert.BAND_ORDER, [0.01, 0.03], "band", fs=1, output="sos")
    response = signal.sosfreqz(sections, np.fft.rfftfreq(2000), fs=1)[1]
    np.testing.assert_allclose(hilbert.gain(2000, (0.01, 0.03)), np.abs(response) ** 2, atol=0.01)


def test_a_band_picks_one_of_two_rhythms():
    slow, fast = steady(40, 150), steady(300, 20)
    for true, band in ((slow, (0.004, 0.012)), (fast, (0.03, 0.08))):
        assert np.nanstd(error(read(np.sin(slow) + np.sin(fast), band=band)[1], true)) < 0.03


@pytest.mark.parametrize(("second_hump", "noise"), [(1.2, 0), (0, 0.7)])
def test_a_phase_that_would_miscount_is_filtered(second_hump, noise):
    true, rng = steady(200, 50), np.random.default_rng(0)
    wave = np.sin(true) + second_hump * np.sin(2 * true) + noise * rng.standard_normal(len(true))
    reading, phase = read(wave)
    assert reading.band
    assert np.nanstd(error(phase, true)) < 0.02 + noise / 4


@pytest.mark.parametrize("length", [500, 20_000])
def test_noise_and_random_walks_have_no_rhythm(length):
    noise = np.random.default_rng(0).standard_normal((20, length))
    assert sum(read(it)[0].method != "none" for it in (*noise, *noise.cumsum(axis=1))) <= 1


@pytest.mark.parametrize("sign", [1, -1])
def test_spikes_are_timed_between_samples(sign):
    true = free_phases(np.random.default_rng(0), 1, 100, noise=0.01, samples_a_cycle=97.3)[1][:, 0]
    reading = read(sign * (np.exp(12 * (np.cos(true) - 1)) - 0.6))[0]
    at_events = np.interp(reading.events, np.arange(len(true)), true)
    assert (reading.method, len(reading.events)) in (("events", 99), ("events", 100))
    assert np.abs(error(at_events, 0)).max() < 0.005


def test_holes_silences_and_trials_leave_the_rest_alone():
    true = np.append(steady(60, 40), steady(60, 40) + 2)
    wave = np.sin(true)
    wave[[300, 301]], wave[800:1000], wave[3000:3600] = np.nan, np.nan, 0
    reading, phase = read(wave, [0, 2400, 4800])
    assert reading.missing == 202
    assert np.isfinite(phase[300])
    assert np.isnan(phase[[800, 999, 2399, 2400, 3000, 3599]]).all()
    assert np.isnan(phase).mean() < 0.25
    assert np.nanmax(np.abs(error(phase, true))) < 0.1


@pytest.mark.parametrize(
    ("values", "method", "problem"),
    [
        (np.ones(500), None, "constant"),
        (np.full(500, np.nan), None, "empty"),
        (np.sin(steady(100, 3.3)), None, "under four samples"),
        (-steady(100, 20) / 2 / np.pi % 1, "given", "backward"),
    ],
)
def test_a_channel_without_a_phase_says_why(values, method, problem):
    assert problem in read(values, method=method)[0].problem


def test_a_given_phase_does_not_run_backward_from_one_trial_to_the_next():
    time, starts = np.arange(0, 3.2, 0.01), np.random.default_rng(0).random((30, 1, 2))
    phases = 2 * np.pi * (starts + time[:, None] * [1, 1.2])
    trial = np.repeat(np.arange(30), len(time))
    signals = Signals(phases.reshape(-1, 2), np.tile(time, 30), trial=trial, kind="phases")
    assert not infer(signals, method="circle-map").backward.any()
