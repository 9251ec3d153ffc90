"""Experiments that invite false links. `scripts/benchmark trust` runs more of each."""

import numpy as np
import pytest
from scipy.stats import binom

from hpcphase import infer
from scripts.benchmarks.trust_kinds import pallidal_network
from tests.synthetic import confounds
from tests.synthetic.examples import phase_network

METHODS = ["sparse", "circle-map"]
RUNS = 8


def named(result, code):
    return {
        unit for it in result.attrs["diagnostics"] if it["code"] == code for unit in it["units"]
    }


def fits(make, method, runs=RUNS, **settings):
    cases = [make(seed, **settings) for seed in range(100, 100 + runs)]
    return [(infer(it.recording, method=method, workers=1), it.links) for it in cases]


def assert_seldom_false(results):
    """No more runs have a false link than a rate of 5% allows."""
    false = sum((result.connected.values & ~links).any() for result, links in results)
    assert false <= binom.ppf(0.99, len(results), 0.05)


def power(results):
    return np.concatenate([result.connected.values[links] for result, links in results]).mean()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "settings",
    [{}, {"one_clock": True}, {"tempo": 0.05}, {"response": 0.05, "spread": 0.01}],
    ids=["cue", "session clock", "shared tempo", "stimulus"],
)
def test_trials_that_start_in_step(method, settings):
    assert_seldom_false(fits(confounds.trials_in_step, method, **settings))


@pytest.mark.parametrize("method", ["conjugate", "naive"])
def test_waves_that_start_in_step(method):
    assert_seldom_false(fits(confounds.waves_in_step, method, response=0.03))


@pytest.mark.parametrize("method", METHODS)
def test_links_are_found_in_such_trials_and_the_user_is_told(method):
    results = fits(confounds.trials_in_step, method, 3, units=4, coupling=0.02)
    assert power(results) == 1
    assert all(named(result, "trials_in_step") == {*"0123"} for result, _ in results)


@pytest.mark.parametrize("method", METHODS)
def test_a_metronome_drives_a_finger_and_cannot_hear_it(method):
    results = fits(confounds.taps, method)
    assert_seldom_false(results)
    assert power(results) == 1
    assert all(result.weight.loc["finger", "metronome"] > 0 for result, _ in results)


@pytest.mark.parametrize("method", METHODS)
def test_a_strangers_metronome(method):
    assert_seldom_false(fits(confounds.taps, method, stranger=True))


def test_a_stimulus_that_is_the_same_in_every_trial_keeps_its_link_with_a_warning():
    spikes = confounds.taps(0, largest=0, correction=0.5).recording
    result = infer(spikes)
    assert result.connected.values.tolist() == [[False, True], [False, False]]
    assert result.trial_repeated.values.tolist() == [False, True]
    assert named(result, "hidden_input") == {"finger", "metronome"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("delay", [220, 600])
def test_a_follower_does_not_drive_its_source(method, delay):
    results = fits(confounds.follower, method, delay=delay)
    assert_seldom_false(results)
    assert power(results) == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wander", [0, 0.01])
def test_a_hidden_rhythm_gives_no_link_or_is_named(method, wander):
    for seed in range(100, 104):
        result = infer(confounds.hidden_rhythm(seed, wander=wander)[0].recording, method=method)
        linked = result.connected.values.any(axis=0) | result.connected.values.any(axis=1)
        assert {*result.target.values[linked]} <= named(result, "hidden_input")


@pytest.mark.parametrize("method", METHODS)
def test_a_link_under_a_hidden_rhythm_is_told_from_its_proxies(method):
    (spikes, links), _ = confounds.hidden_rhythm(100, coupling=0.03, cycles=4000)
    result = infer(spikes, method=method)
    assert result.connected.values[links].all()
    assert result.proxy_probability.values[~links].max() > 0.9


@pytest.mark.parametrize("method", [*METHODS, "conjugate"])
def test_a_true_cause_has_no_foretold_share(method):
    if method == "conjugate":
        recording, links = confounds.partly_seen_waves(1, seen=12, units=12, spread=0.08)
    else:
        example = phase_network(3, units=12, inputs=2, coupling=0.004, steps_a_cycle=60)
        recording, links = example.spikes, np.zeros((12, 12), bool)
        links[example.truth.target, example.truth.source] = True
    result = infer(recording, method=method)
    z = (result.foretold_share / result.foretold_share_sd).values[links & result.connected.values]
    assert len(z) >= 20
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * len(z))
    assert not named(result, "hidden_input")


def test_waves_of_a_partly_seen_network():
    for result, links in fits(confounds.partly_seen_waves, None, 4, cycles=3000):
        absent = ~links & ~np.eye(len(links), dtype=bool)
        assert result.connected.values[absent].mean() <= 0.1 or named(result, "hidden_input")


@pytest.mark.slow
def test_with_cells_hidden_more_data_does_no_harm_and_errors_are_admitted():
    spikes, truth = pallidal_network("a", 3, 3000)
    short, long = (
        [infer(spikes, truth=truth, units=half, stop=stop) for half in np.arange(64).reshape(2, 32)]
        for stop in (32_000, None)
    )
    assert np.mean([it.mcc for it in long]) >= np.mean([it.mcc for it in short]) - 0.01
    for results in (short, long):
        admitted = sum(((1 - it.probability) * it.connected).sum().item() for it in results)
        assert sum(it.false_positives.item() for it in results) <= 2 * admitted
    assert all(it.leak_scale > 0 for it in long)


def test_shifted_sources_are_counted_and_are_not_links(result):
    assert result.decoys >= 4 * result.sizes["target"]
    assert result.decoy_links < 0.02 * result.decoys
