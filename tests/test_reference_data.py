"""Other simulators' spikes, and measured ones. Their licences keep them out of the repository."""

import os
from pathlib import Path

import numpy as np
import pytest

from hpcphase import infer, prc, read_signals, read_spikes
from hpcphase.phase.cleaning.events import clean_spikes
from tests.synthetic.rig_cells import covered, no_effect, relative_error

DATA = Path(os.environ.get("HPCPHASE_REFERENCE_DATA", "absent"))
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not DATA.is_dir(), reason="the reference recordings are absent; set HPCPHASE_REFERENCE_DATA"
    ),
]


def scored(name, **settings):
    folder = DATA / "simulated" / name
    return infer(folder / "spikes.csv", truth=folder / "truth.csv", **settings)


@pytest.mark.parametrize("name", ["gp64_a", "gp64_b"])
def test_pallidal_wiring_improves_with_length(name):
    scores = [scored(name, stop=stop).mcc.item() for stop in (3100, 6200, None)]
    assert np.all(np.greater_equal(scores, [0.88, 0.96, 0.98]))
    # One false link and one missed link give scores that differ in the sixth place.
    assert np.all(np.diff(np.round(scores, 4)) >= 0)


@pytest.mark.parametrize("name", ["gp64_a", "gp64_b"])
def test_a_quarter_of_the_pallidal_network(name):
    quarters = np.random.default_rng(0).permutation(64).reshape(4, 16)
    assert np.mean([scored(name, units=units).mcc for units in quarters]) >= 0.8


def test_mixed_integrate_and_fire_cells():
    result = scored("lif48_mixed")
    linked = result.true_connected.values
    assert result.mcc >= 0.9
    assert result.weight_correlation >= 0.85
    assert (
        np.corrcoef(result.weight.values[linked], result.true_weight.values[linked])[0, 1] >= 0.85
    )


def test_a_common_drive():
    assert scored("lif48_common_drive").false_positives <= 0.01 * 48 * 47


@pytest.mark.parametrize(
    ("name", "driver", "driven"),
    [("pallidal_sine", "sine", "neuron"), ("firefly_led", "led", "firefly")],
)
def test_the_direction_of_a_measured_stimulus(name, driver, driven):
    probability = infer(read_spikes(DATA / "measured" / f"{name}.csv")).probability
    assert probability.loc[driven, driver] > 0.95
    assert probability.loc[driver, driven] < 0.05


@pytest.mark.parametrize(
    ("name", "method", "caution"),
    [
        ("motor_units", None, "shared input"),
        ("motor_units", "point-process", "shared input"),
        ("purkinje", None, "would go unseen"),
        ("purkinje", "sparse", "irregular"),
    ],
)
def test_recordings_that_suit_the_model_poorly(name, method, caution):
    result = infer(DATA / "measured" / f"{name}.csv", method=method)
    assert result.connected.mean() < 0.02
    assert any(caution in warning for warning in result.attrs["warnings"])


@pytest.mark.parametrize(
    "name",
    [
        "hard/bursts.npz",
        "exports/gp24_counted_twice.csv",
        "exports/gp24_one_unit_counted_twice.csv",
    ],
)
def test_bursts_and_repeats_give_the_clean_events(name):
    clean = read_spikes(DATA / "exports/gp24_clean.csv")
    np.testing.assert_array_equal(clean_spikes(read_spikes(DATA / name)).spikes.time, clean.time)


@pytest.mark.parametrize(
    "name",
    [
        *(f"measured/{it}.csv" for it in ("purkinje", "firefly_led", "motor_units")),
        *(f"formats/{it}" for it in ("phy", "units.nwb", "neuroscope")),
    ],
)
def test_measured_trains_without_a_rhythm_of_bursts_keep_their_spikes(name):
    assert clean_spikes(read_spikes(DATA / name)).diagnostics == []


def test_morris_lecar_trials_from_another_simulator():
    folder = DATA / "simulated/morris_lecar_prc"
    true = np.loadtxt(folder / "true_prc.csv", delimiter=",", skiprows=1)[:, 1]

    def error(**settings):
        result = prc(folder / "trials.csv", baseline=folder / "baseline.csv", **settings)
        return np.sqrt(2 * np.pi * np.mean((result["prc"].values - true) ** 2))

    assert error(method="fourier") == pytest.approx(0.63, abs=0.04)
    assert error(method="spline") == pytest.approx(0.52, abs=0.04)
    assert error(prior="normal", hyperparameters="grid") == pytest.approx(0.36, abs=0.04)
    assert error() < 0.92 * 0.52


@pytest.mark.parametrize("cell", ["drift", "pauses"])
def test_another_simulators_troubled_cell_gives_its_curve(cell):
    files = {name: DATA / f"hard/prc_{cell}/{name}.csv" for name in ("spikes", "pulses")}
    result = prc(**files, iterations=4000, replicas=12)
    error = relative_error(result, lambda x: 0.175 * (1 - np.cos(x)) * (1 + 0.6 * np.sin(x - 2.2)))
    assert error < 0.13  # the paper's model has 0.34 and 4.3


def test_sham_pulses_on_a_measured_heart_show_nothing():
    beats = read_spikes(DATA / "hard/follower.csv").select(units=["heart"]).time
    pulses = beats[:-1:4] + np.random.default_rng(0).uniform(0, 900, len(beats[:-1:4]))
    result = prc(spikes=beats, pulses=pulses, replicas=12)
    assert result["converged"]
    assert covered(result, no_effect) == 1


def test_heart_and_breath():
    result = infer(DATA / "measured/cardiorespiratory.csv")
    np.testing.assert_allclose(1 / result.period, [2.05, 0.30], rtol=0.1)
    assert result.connected.values.tolist() == [[False, True], [False, False]]
    assert any("respiration (4 samples)" in warning for warning in result.attrs["warnings"])


def test_a_slice_of_clock_cells_is_too_short_for_its_size():
    result = infer(read_signals(DATA / "measured/scn_slice.csv", rate=1, time_unit="h"))
    assert result.period.median() == pytest.approx(24.5, abs=1)
    assert not result.connected.any()
    assert "cannot resolve 228 sources" in result.attrs["warnings"][0]
