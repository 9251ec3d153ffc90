"""The velocity method, and when the default takes it."""

import json

import numpy as np
import pytest
from scipy.linalg import toeplitz

import hpcphase
from hpcphase import InputError, Signals, infer
from hpcphase.estimators.velocity.noise import NoiseSpectrum, PhaseNoise
from hpcphase.results.scores import matthews
from tests.helpers import ROOT
from tests.synthetic import confounds
from tests.synthetic.kuramoto import kuramoto_trials, least_squares

COUPLING = 0.1


def fitted(seed, options=None, **settings):
    made = kuramoto_trials(seed, **{"units": 6} | settings)
    return made, infer(made.signals, truth=made.truth, **{"workers": 1} | (options or {}))


def codes_of(result):
    return {it["code"] for it in result.attrs["diagnostics"]}


@pytest.fixture(scope="module")
def clean():
    return fitted(2, {"groups": {"a": ["0", "1"]}}, units=10)


def test_short_clean_trials_give_every_link_even_of_units_with_no_cycles(clean):
    made, result = clean
    assert result.method == "velocity"
    assert result.cycles.min() < 10
    assert result.mcc == 1
    assert result.weight.to_numpy() == pytest.approx(made.weight, abs=COUPLING / 100)
    assert result.period.notnull().all()
    assert result.order_parameter == pytest.approx(
        np.abs(np.exp(1j * made.phases).mean(axis=-1)).mean(), abs=0.01
    )


@pytest.mark.parametrize("method", ["default", "sparse", "conjugate", "circle-map"])
def test_it_has_the_released_variables_of_each_method_that_it_replaces(clean, method):
    released = json.loads((ROOT / "tests/fixtures/surface_v1.json").read_text())["results"]
    contents = released[f"infer on signals by {method}"]["/"]
    of_theory = {"true_cos", "true_sin", "true_harmonic", "l2_distance"}
    for name, dims in (contents["variables"] | contents["coordinates"]).items():
        assert name in of_theory or f"({', '.join(clean[1][name].dims)})" == dims


@pytest.mark.parametrize(
    "settings",
    [{"euler": True}, {"step": 0.4}, {"graded": True}, {"coupling": 0.6, "cycles": 8}],
    ids=str,
)
def test_neither_integration_nor_locking_makes_a_link(settings):
    _, result = fitted(1, **settings)
    assert (result.method, result.mcc) == ("velocity", 1)


def test_it_finds_a_phase_shift_and_a_second_harmonic():
    made, result = fitted(3, alpha=1.0, second=0.5)
    for name, terms in (("cos", [np.sin(1), 0]), ("sin", [np.cos(1), 0.5])):
        expected = made.weight[..., None] * terms
        assert result[f"coupling_{name}"][..., :2].to_numpy() == pytest.approx(expected, abs=0.002)
    assert result.weight_correlation > 0.99


def test_a_phase_that_falls_is_fitted_and_named():
    made, result = fitted(4, spread=1.5)
    falls = np.diff(made.phases, axis=1).mean(axis=(0, 1)) < 0
    (warning,) = (it for it in result.attrs["diagnostics"] if it["code"] == "backward_phase")
    assert warning["units"] == [str(it) for it in np.flatnonzero(falls)]
    assert "no_phase" not in codes_of(result)
    assert result.mcc == 1


@pytest.mark.parametrize("settings", [{"noise": 0.2}, {"measurement": 0.1}], ids=str)
def test_under_noise_it_keeps_up_with_least_squares_and_its_errors_hold(settings):
    pairs, lead, z = ~np.eye(10, dtype=bool), [], []
    for seed in range(3):
        made, result = fitted(seed, units=10, **settings)
        plain = np.abs(least_squares(made)[pairs]) > COUPLING / 2
        lead.append(result.mcc - matthews(plain, made.weight[pairs] > 0))
        z += [*((result.weight - made.weight) / result.weight_sd).to_numpy()[pairs]]
    assert np.mean(lead) > -0.05  # two wrong pairs of the 90
    assert np.sqrt(np.mean(np.square(z))) < 1 + 4 / np.sqrt(2 * len(z))


def test_a_false_discovery_rate_keeps_only_the_surer_links():
    usual, strict = (fitted(0, it, units=10, noise=0.3)[1] for it in ({}, {"fdr": 0.01}))
    assert 0 < strict.connected.sum() < usual.connected.sum()
    assert 1 - strict.probability.where(strict.connected).mean() <= 0.01


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"spread": 0},
        {"spread": 0, "noise": 0.05},
        {"spread": 0, "measurement": 0.1},
        {"noise": 0.2, "colour": 3},
        {"spread": 0, "noise": 0.05, "tempo": 0.03, "in_step": True},
    ],
    ids=str,
)
def test_it_finds_no_link_where_there_is_none(settings):
    results = [fitted(it, {"method": "velocity"}, coupling=0, **settings)[1] for it in range(3)]
    assert not any(it.connected.any() for it in results)
    tests = 30 * len(results)
    assert (
        sum((it.p_value < 0.05).sum() for it in results) < 0.05 * tests + 3 * (0.05 * tests) ** 0.5
    )


def test_a_covariate_takes_over_the_links_that_it_would_make():
    made = kuramoto_trials(0, units=3, trials=1, cycles=150, step=0.25, coupling=0, noise=0.02)
    time = made.step * np.arange(made.phases.shape[1])
    drive = np.sin(made.phases[0, :, 0] - made.phases[0, :, 1])
    phases = made.phases[0] + np.outer(np.cumsum(drive), [0, 0.02 * made.step, 0])
    recording = Signals(phases, time, kind="phases")
    assert infer(recording, method="velocity").connected[1, 0]
    result = infer(recording, method="velocity", covariates=Signals(drive[:, None], time))
    assert not result.connected.any()


@pytest.mark.parametrize("seed", range(2))
def test_interpolated_phases_are_left_to_the_other_methods(seed):
    spikes = confounds.follower(seed, beats=300).recording
    time, trains = np.arange(3000, 240_000, 40), spikes.time.reshape(2, -1)
    turns = np.column_stack([np.interp(time, it, np.arange(len(it))) for it in trains])
    recording = Signals(2 * np.pi * turns, time, kind="phases")
    assert infer(recording).method != "velocity"
    assert "noise_misfit" in codes_of(infer(recording, method="velocity"))


def test_slow_phase_differences_under_noise_are_left_to_them_too():
    settings = {"spread": 0.02, "coupling": 0.01, "noise": 0.05, "step": 0.3}
    assert fitted(0, units=3, trials=1, cycles=200, **settings)[1].method != "velocity"


def test_a_true_copy_is_still_merged():
    made = kuramoto_trials(1, units=4)
    result = infer(made._replace(phases=made.phases[..., [0, 1, 2, 3, 0]]).signals)
    assert result.method == "velocity"
    assert result.copy_of.to_numpy().tolist() == ["", "", "", "", "0"]
    assert (result.connected[:4, :4] == (made.weight > 0)).all()


def test_neither_the_unit_of_time_nor_the_workers_matter():
    made, result = fitted(0, noise=0.1)
    scaled = infer(made._replace(step=1000 * made.step).signals, workers=2)
    assert (scaled.connected == result.connected).all()
    assert 1000 * scaled.weight.to_numpy() == pytest.approx(result.weight.to_numpy(), abs=1e-6)


def test_inspect_forecasts_the_choice(clean):
    assert hpcphase.inspect(clean[0].signals).method == "velocity"


def test_signals_and_too_few_steps_are_refused():
    made = kuramoto_trials(0, trials=1, step=0.2)
    with pytest.raises(InputError, match="velocity method needs"):
        infer(Signals(np.cos(made.phases[0]), rate=5), method="velocity")
    with pytest.raises(InputError, match="ten such steps"):
        infer(made.signals, method="velocity")


NOISE = PhaseNoise(0.5, 0.2, np.array([0.3, 0.1]), np.array([np.exp(-1 / 8), 1]))


def covariance_of(noise, steps):
    lag = np.arange(steps)
    row = noise.wander @ noise.persistence[:, None] ** lag
    row[:2] += [2 * noise.measurement + noise.diffusion, -noise.measurement]
    return toeplitz(row)


def test_the_filter_whitens_exactly_from_the_first_step_of_each_trial():
    root = np.kron(np.eye(2), np.linalg.cholesky(covariance_of(NOISE, 20)))
    assert NOISE.whiten(root, np.tile(np.arange(20), 2)) == pytest.approx(np.eye(40))


def test_the_parts_of_the_noise_are_told_apart():
    covariance, trials = covariance_of(NOISE, 100), 300
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(100), covariance, trials).ravel()
    spectrum = NoiseSpectrum(np.tile(np.arange(100), trials))
    found = spectrum.fit(draws, np.zeros((len(draws), 1)), PhaseNoise.white(1.0), 1e-9)
    assert covariance_of(found, 100) == pytest.approx(covariance, abs=3 * 0.2 * np.sqrt(2 / trials))
