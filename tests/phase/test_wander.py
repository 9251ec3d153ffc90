import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from hpcphase.phase.signals.channel import FALLBACK_BAND
from hpcphase.phase.signals.wander import local_clock, rhythm_in_stretches
from tests.phase.test_signal_phases import read, steady
from tests.synthetic.dirty import no_rhythm
from tests.synthetic.modulated import COURSES, stankovski_pair, wandering_phase


def assert_counts_every_cycle(values, true):
    reading = read(values)[0]
    assert (reading.method, reading.clear) == ("hilbert", True)
    turns = np.interp(reading.events, np.arange(len(true)), true) / (2 * np.pi)
    assert np.abs(np.diff(turns) - 1).max() < 0.5
    assert len(turns) > (true[-1] - true[0]) / (2 * np.pi) - 3  # one is lost at each end
    return reading


@pytest.mark.parametrize("noise", [0, 0.4])
@pytest.mark.parametrize("course", COURSES)
def test_a_frequency_that_wanders_by_a_third_is_followed(course, noise):
    rng = np.random.default_rng(0)
    true = wandering_phase(rng, course, 0.3, 400, 25)
    wave = np.sin(true) + 0.3 * np.sin(2 * true) + noise * rng.standard_normal(len(true))
    assert bool(assert_counts_every_cycle(wave, true).band) == bool(noise)


def test_the_driven_oscillator_of_stankovski_has_a_clear_rhythm():
    true = stankovski_pair(np.random.default_rng(0), 1300)[::10, 0]
    assert_counts_every_cycle(np.sin(true), true)


@pytest.mark.parametrize("kind", ["white", "AR(1) 0.9", "random walk", "smoothed"])
def test_noise_has_no_rhythm_in_stretches(kind):
    rng = np.random.default_rng(0)
    for length in 10 * [300, 3000]:
        noise = no_rhythm(rng, kind, length).astype(np.float32)
        assert rhythm_in_stretches([noise], None) is None
        assert rhythm_in_stretches([uniform_filter1d(noise, 7)], None) is None


def test_a_louder_wave_beside_a_steady_rhythm_does_not_warp_time():
    true = steady(200, 30)
    wave = np.sin(true) + 3 * np.sin(1.8 * true) * (true > 0.7 * true[-1])
    assert local_clock(wave, [(0, len(wave))], 30, tuple(FALLBACK_BAND / 30)) is None
