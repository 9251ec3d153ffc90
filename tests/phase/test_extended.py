from functools import cache

import numpy as np
import pytest

import hpcphase
from hpcphase.execution.task_map import no_progress
from hpcphase.phase.finding import phases_of_signals
from hpcphase.phase.signals.channel import PhaseRequest
from hpcphase.phase.signals.extended.sidebands import Sidebands
from tests.phase.test_signal_phases import error, steady
from tests.synthetic.modulated import aligned, coupling_terms, likeness, made_uniform, winfree_pair
from tests.synthetic.signals import kuramoto_phases

STEP = 0.025


def bent(phase):
    return np.cos(phase) + 0.3 * np.cos(2 * phase + 1) + 0.1 * np.sin(3 * phase)


@cache
def pair(strength):
    return winfree_pair(np.random.default_rng(0), 600, strength)


def read(values, noise=0.0, **request):
    """The phases in radians, their bandwidths, and the channels' variables. Nothing is unmixed."""
    values = values + noise * np.random.default_rng(1).standard_normal(values.shape)
    signals = hpcphase.Signals(values, STEP * np.arange(len(values)))
    requests = [PhaseRequest(**{"extended": True} | request)] * values.shape[1]
    phased = phases_of_signals(signals, requests, 1, no_progress, unmix=False)
    sampled = phased.cycles.sampled_phases
    return 2 * np.pi * sampled.turns.astype(float), sampled.bandwidth, phased.channel_variables


def gain(frequency, **request):
    """Of a small modulation at this multiple of the frequency; and the stated bandwidth."""
    even = steady(200, 40.3)
    wave = np.sin(frequency * even)
    (found,), (bandwidth,), _ = read(np.cos(even + 0.02 * wave)[:, None], **request)
    return 2 * np.nanmean(error(found, even) * wave) / 0.02, bandwidth


@pytest.mark.parametrize("frequency", [0.27, 0.73, 1.27, 2.7, 6.3])
def test_a_modulation_within_the_band_keeps_its_size(frequency):
    found, bandwidth = gain(frequency)
    assert bandwidth > frequency
    assert found == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("band", [None, (0.8 / 40.3, 1.25 / 40.3)])
def test_the_hilbert_phase_has_nine_tenths_of_its_gain_at_its_bandwidth(band):
    bandwidth = gain(0.1, extended=False, band=band)[1]
    assert gain(bandwidth, extended=False, band=band)[0] == pytest.approx(0.91, abs=0.03)
    assert gain(2.7, extended=False, band=band)[0] < 0.55


def test_the_errors_under_noise_are_those_that_are_predicted():
    sidebands = Sidebands(bent(2 * np.pi * np.arange(32) / 32), 4)
    noise = np.random.default_rng(0).standard_normal((4000, 32)).astype(np.float32)
    # Each cycle gives at least one independent value, so a deviation is known to 1.1%.
    assert 2 * np.pi * sidebands.solve(noise)[2].std() == pytest.approx(
        sidebands.phase_error(), 0.04
    )
    assert sidebands.noise(noise) == pytest.approx(1, 0.04)


@pytest.mark.parametrize(("waveform", "noise"), [(np.cos, 0), (bent, 0.01)])
def test_the_surfaces_of_a_winfree_pair_are_those_of_its_true_phases(waveform, noise):
    time = STEP * np.arange(len(pair(0.3)))[:, None]
    values = (1 + 0.2 * np.sin(time / 23)) * waveform(pair(0.3)) + 0.3 * np.sin(time / 37)
    values[9000:9400, 0] = np.nan
    found, bandwidth, _ = read(values, noise)
    assert np.all(bandwidth > [2 + 2 / 3.7, 2 + 2 * 3.7])
    assert np.isnan(found[0, 9000:9400]).all()
    true = [made_uniform(it) for it in pair(0.3).T]
    found = list(map(aligned, found, true))
    for way in (1, -1):
        terms = [coupling_terms(*it[::way], STEP, 2) for it in (found, true)]
        correlation, size = likeness(*terms)
        assert correlation > 0.97
        assert size == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("waveform", [np.cos, bent])
@pytest.mark.parametrize("in_amplitude", [False, True])
def test_a_slow_wave_in_the_envelope_is_not_taken_for_coupling(waveform, in_amplitude):
    values = waveform(pair(0))
    values[:, 0] += 0.1 * values[:, 1] * (values[:, 0] if in_amplitude else 1)
    found, _, variables = read(values, 0.005)
    assert variables["phase_method"][0] == "extended"
    assert bool(variables["extension_problem"][0]) == (waveform is bent)
    by_chance = np.linalg.norm(coupling_terms(*pair(0).T, STEP, 2))
    assert np.linalg.norm(coupling_terms(*found, STEP, 2)) < 2 * by_chance


def spoilt(kind):
    (fast, slow), values = pair(0).T, bent(pair(0))
    if kind == "faint ripple":
        values[:, 1] += 0.005 * np.cos(fast)
    elif kind == "ripple in the amplitude":
        values[:, 1] *= 1 + 0.03 * np.cos(fast)
    elif kind == "shape":
        values[:, 0] += 0.05 * np.cos(3 * fast + 2) * np.cos(slow)
    elif kind == "ripple in a pause":
        values[:, 1] = np.exp(2 * np.cos(slow)) / 4 + 0.01 * np.cos(2.31 * fast)
    return values[::6] if kind == "coarse" else values


@pytest.mark.parametrize(
    ("kind", "noise", "unit", "problem"),
    [
        ("faint ripple", 0.02, 1, "leaks"),
        ("ripple in the amplitude", 0.01, 1, "leaks"),
        ("shape", 0.01, 0, "shape"),
        ("ripple in a pause", 0.002, 1, "shape"),
        ("coarse", 0, 0, "samples"),
        ("noisy", 0.6, 0, "noise"),
    ],
)
def test_a_channel_that_does_not_suit_keeps_its_hilbert_phase(kind, noise, unit, problem):
    found, bandwidth, variables = read(spoilt(kind), noise)
    assert problem in variables["extension_problem"][unit]
    assert bandwidth[unit] < 0.5
    np.testing.assert_array_equal(found[unit], read(spoilt(kind), noise, extended=False)[0][unit])


def test_a_band_is_kept_and_the_result_says_why():
    signals = hpcphase.Signals(np.cos(pair(0)), STEP * np.arange(len(pair(0))), units=["a", "b"])
    with pytest.warns(hpcphase.ResultWarning) as warned:
        result = hpcphase.infer(
            signals, method="conjugate", phase="extended", band={"a": (0.5, 2)}, workers=1
        )
    assert result.phase_method.values.tolist() == ["hilbert", "extended"]
    assert any("a (it has a band)" in str(it.message) for it in warned)


@pytest.mark.filterwarnings("ignore::hpcphase.ResultWarning")
def test_a_locked_pair_has_the_weights_of_its_true_phases():
    weight = 0.01 * (1 - np.eye(2))
    time, phases = kuramoto_phases(np.random.default_rng(0), np.ones(2), weight, 1000)

    def total(values, kind, **options):
        signals = hpcphase.Signals(values, time, kind=kind)
        return (
            hpcphase.infer(signals, method="circle-map", workers=1, **options).weight.sum().item()
        )

    true = total(phases, "phases")
    plain, extended = (total(np.cos(phases), "signals", phase=it) for it in ("hilbert", "extended"))
    assert abs(extended - true) < min(0.06 * true, (true - plain) / 2)
