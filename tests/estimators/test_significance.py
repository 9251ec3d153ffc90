import numpy as np
import pytest
from scipy.stats import binom

from hpcphase import Signals
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.shared import significance, windows
from hpcphase.estimators.shared.significance import discoveries, run_link_tests
from hpcphase.estimators.shared.windows import Rivals, WindowDesign, Windows
from hpcphase.phase.signals.channel import PhaseRequest, read_channel
from hpcphase.phase.signals.extraction import as_cycles, load_channels
from tests.synthetic.signals import free_phases


def null_p_values(units, cycles, spread, measurement_noise, repeats):
    """Of one target in each of many uncoupled networks, so that the rows are independent."""
    rng = np.random.default_rng(0)
    time, phases = free_phases(rng, units * repeats, cycles, spread=spread, samples_a_cycle=12.3)
    signals = Signals(np.sin(phases) + measurement_noise * rng.standard_normal(phases.shape), time)
    samples = load_channels(signals)[0]
    readings = [read_channel(it, signals.runs.edges, PhaseRequest("hilbert")) for it in samples]
    found = as_cycles(signals, samples, readings)
    sampled, groups = Windows.of(found, 2 * np.pi), np.arange(units * repeats).reshape(-1, units)
    plan = DecoyPlan.of(found)
    plan.phasor[groups.ravel()[:, None] // units != groups.ravel() // units] = 0
    return np.array(
        [run_link_tests(found, sampled, plan, it[0], it[1:], 1).p_value for it in groups]
    )


@pytest.mark.parametrize(
    ("units", "cycles", "spread", "measurement_noise", "repeats"),
    [(2, 20, 0, 0, 120), (2, 200, 0, 0, 200), (2, 200, 0, 0.15, 120), (8, 150, 0.05, 0, 50)],
)
def test_the_test_holds_its_level(units, cycles, spread, measurement_noise, repeats):
    p_value = null_p_values(units, cycles, spread, measurement_noise, repeats)
    assert np.isfinite(p_value).all()
    assert np.sum(p_value < 0.05) <= binom.ppf(0.99, p_value.size, 0.05)
    assert p_value.min() < 0.2  # a test that never rejects would hold its level too


def test_without_the_allowance_for_wandering_it_would_not(monkeypatch):
    monkeypatch.setattr(significance, "LARGEST_BIAS", 0)
    assert np.sum(null_p_values(2, 200, 0, 0, 400) < 0.05) > binom.ppf(0.99, 400, 0.05)


@pytest.mark.parametrize("block", [7, 1000])
def test_the_divergence_is_that_of_finite_differences(monkeypatch, block):
    monkeypatch.setattr(windows, "SAMPLE", block)
    monkeypatch.setattr(windows, "BLOCK_VALUES", 1)
    turns = np.random.default_rng(0).normal(0, 0.05, (3, 40)).cumsum(axis=1)
    trial, rows = np.repeat([0, 1], [25, 15]), np.arange(40)

    def weights(turns):
        angle = 2 * np.pi * (turns[1:] - turns[0])
        terms = [wave(m * it) for m in (1, 2) for it in angle for wave in (np.cos, np.sin)]
        return np.linalg.pinv(np.array([*terms, trial, 1 - trial]).T)[:8]

    expected = np.zeros(8)
    for row in rows:
        shift = np.outer([1e-7, 0, 0], (rows > row) & (trial == trial[row])) / (2 * np.pi)
        expected += (weights(turns + shift) - weights(turns - shift))[:, row] / 2e-7
    sampled = Windows(1.0, turns, np.zeros((3, 40)), trial, 1.0 * rows)
    no_rivals = Rivals(np.empty((0, 40)), np.empty(0, int), np.empty((0, 40)))
    design = WindowDesign(sampled, 0, np.array([1, 2]), 2, rows, trial, 0, no_rivals)
    gram, means = design.centred_sums()
    found = design.divergence(np.linalg.inv(gram[:8, :8]), means)
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_discoveries_follow_the_step_up_rule():
    # Of four tests, the k-th smallest must be under k q / (4 (1 + 1/2 + 1/3 + 1/4)) = 0.006 k.
    p_value = np.array([[np.nan, 0.011], [0.007, 0.019], [0.5, np.nan]])
    assert discoveries(p_value, 0.05).tolist() == [[False, True], [True, False], [False, False]]
