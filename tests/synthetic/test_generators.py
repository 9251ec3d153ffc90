import numpy as np
import pytest

from scripts.benchmarks.common import trains
from tests.synthetic import integrate_and_fire as neuron
from tests.synthetic.phase_oscillators import simulate_phase_oscillators


def test_a_driven_oscillator_locks_at_adlers_phase():
    sin = np.array([[0, 0.02], [0, 0]])[..., None]
    rng = np.random.default_rng(0)
    driven, driver = trains(
        simulate_phase_oscillators(np.array([0.2, 0.21]), 0 * sin, sin, 0, 3000, rng)
    )
    assert 0.21 * (driven[-1] - driver[0]) % (2 * np.pi) == pytest.approx(np.arcsin(0.5), abs=1e-6)


def test_intervals_have_the_variance_of_a_first_passage():
    nothing, noise, rng = np.zeros((1, 1, 1)), 1e-3, np.random.default_rng(0)
    spikes = simulate_phase_oscillators(np.array([0.2]), nothing, nothing, noise, 1e5, rng)
    intervals = np.diff(spikes.time)
    expected = 2 * np.pi * 2 * noise / 0.2**3
    assert intervals.var() == pytest.approx(expected, rel=4 * np.sqrt(2 / len(intervals)))


def test_a_lone_neuron_has_its_closed_form_period():
    rng = np.random.default_rng(0)
    spikes = neuron.simulate_integrate_and_fire(np.array([20.0]), np.zeros((1, 1)), 0, 500, rng)
    period = neuron.REFRACTORY + neuron.MEMBRANE * np.log(20 / (20 - neuron.THRESHOLD))
    np.testing.assert_allclose(np.diff(spikes.time), period, atol=2 * neuron.STEP)
