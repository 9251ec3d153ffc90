"""The whole estimator, on simulated networks whose truth is known."""

import numpy as np
import pytest

from hpcphase import Spikes, infer
from scripts.benchmarks.bands import covered
from tests.synthetic.examples import PERIOD, neuron_network, phase_network
from tests.synthetic.integrate_and_fire import simulate_integrate_and_fire
from tests.synthetic.phase_oscillators import simulate_phase_oscillators


def scored(example, **settings):
    return infer(example.spikes, truth=example.truth, **settings)


@pytest.mark.parametrize("shapes", [1, 3, None])
def test_it_assumes_no_one_shape_sign_or_weight(shapes):
    result = scored(phase_network(1, shapes=shapes, inhibitory=0.3))
    assert result.mcc > 0.9
    assert not result.pulse_coupled


def test_it_finds_the_sign_and_size_of_synapses():
    result = scored(neuron_network(1))
    found = (result.connected & result.true_connected).values
    assert result.mcc > 0.9
    assert result.weight_correlation > 0.85
    assert (
        np.mean(np.sign(result.weight.values[found]) == np.sign(result.true_weight.values[found]))
        > 0.99
    )
    assert result.pulse_coupled


def test_faint_links_that_share_a_shape_are_still_ranked():
    result = scored(neuron_network(1, cycles=200))
    assert result.auc > 0.85
    assert any("uncertain" in warning for warning in result.attrs["warnings"])


@pytest.mark.slow
def test_more_data_does_not_turn_misfit_into_links():
    example = neuron_network(2, units=20, inputs=4, cycles=8000, coupling=0.5)
    assert scored(example).mcc >= max(scored(example, stop=1000 * PERIOD).mcc - 0.02, 0.95)


@pytest.mark.slow
def test_targets_outside_the_pilot_are_fitted_as_well():
    assert scored(phase_network(7, units=80, steps_a_cycle=60)).mcc > 0.9


@pytest.mark.slow
def test_hidden_units_do_not_make_false_links():
    example = phase_network(3, units=48, inputs=6)
    subsets = np.arange(48).reshape(3, 16)
    assert np.mean([scored(example, units=subset).mcc for subset in subsets]) > 0.8


@pytest.mark.parametrize(
    "drive",
    [
        {},
        {"shared_sd": 0.5},
        {"shared_sd": 0.5, "groups": 3},
        {"shared_sd": 0.7, "shared_time": 15.0},
    ],
    ids=["none", "slow", "in groups", "fast"],
)
def test_a_shared_drive_makes_no_links(drive):
    assert scored(neuron_network(4, units=30, inputs=0, **drive)).false_positives <= 0.01 * 30 * 29


def test_unlinked_pairs_are_seldom_linked():
    pairs = [phase_network(seed, units=2, inputs=0, cycles=400) for seed in range(40)]
    assert sum(infer(pair.spikes).connected.sum() for pair in pairs) <= 2


@pytest.mark.parametrize("weight", [1.5, -1.5])
def test_a_strong_synapse_is_not_seen_in_reverse(weight):
    weights = np.array([[0, 0], [weight, 0]])
    for rng in np.random.default_rng(0).spawn(4):
        result = infer(
            simulate_integrate_and_fire(np.array([18.9, 20.3]), weights, 0.11, 40_000, rng)
        )
        assert np.array_equal(np.sign(result.weight * result.connected), np.sign(weights))


@pytest.mark.slow
@pytest.mark.parametrize("shapes", [1, None])
def test_bands_cover_the_true_coupling(shapes):
    shares = [covered(scored(phase_network(seed, shapes=shapes))) for seed in range(10, 14)]
    # With about 400 links, the standard error of the coverage is under 1%.
    for kind in zip(*shares, strict=True):
        assert 0.90 < np.concatenate(kind).mean() < 0.98


@pytest.mark.slow
def test_probabilities_are_calibrated():
    results = [scored(phase_network(seed, coupling=0.001)) for seed in range(20, 24)]
    probability, true = (
        np.ravel([r[name] for r in results]) for name in ("probability", "true_connected")
    )
    open_ = (probability > 0.3) & (probability < 0.95)
    variance = np.sum(probability[open_] * (1 - probability[open_]))
    assert open_.sum() > 40
    assert abs(true[open_].sum() - probability[open_].sum()) < 4 * np.sqrt(variance)


def test_the_natural_frequency_is_freed_of_the_pull_of_an_input():
    frequency, noise, cycles = np.array([0.2, 0.208]), 2e-4, 4000
    sin = np.array([[0, 0.007], [0, 0]])[..., None]
    rng = np.random.default_rng(0)
    result = infer(simulate_phase_oscillators(frequency, 0 * sin, sin, noise, cycles * PERIOD, rng))
    assert 2 * np.pi / result.period[0] - frequency[0] > 10 * result.frequency_sd[0]
    assert np.all(abs(result.frequency - frequency) < 4 * result.frequency_sd)
    np.testing.assert_allclose(result.noise, noise, rtol=4 * np.sqrt(2 / cycles))
    assert result.stable_locks[0, 1, 0] == 0


@pytest.mark.parametrize("method", ["sparse", "conjugate"])
def test_the_time_unit_does_not_matter(method):
    spikes = neuron_network(5, units=10, inputs=2, cycles=600, coupling=0.6).spikes
    in_ms = infer(spikes, method=method)
    in_s = infer(Spikes(spikes.time / 1000, spikes.unit_index), method=method)
    assert np.array_equal(in_s.connected, in_ms.connected)
    np.testing.assert_allclose(
        in_s.coupling / 1000, in_ms.coupling, atol=1e-5 * in_ms.strength.max().item()
    )
