import warnings

import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from hpcphase import InputError, PulseTrials, open_result, plot, prc, simulate
from hpcphase.io.stores import workspace
from hpcphase.response import chain, grid, sampling
from tests.helpers import preset, stored_bytes
from tests.synthetic.pulse_trials import (
    BY_PERIOD,
    HIDDEN,
    QUICK,
    TRIALS,
    true_curve,
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    prc(TRIALS, path := tmp_path_factory.mktemp("prc") / "out.zarr", **BY_PERIOD)
    return path


def test_the_default_converges_on_the_curve_and_the_hidden_periods(stored):
    result = open_result(stored)
    assert (result["r_hat"] < 1.01).all()
    assert (result["ess"] >= 400).all()
    assert not result.attrs["warnings"]
    true = true_curve(result["phase"])
    assert ((result["prc_low"] < true) & (true < result["prc_high"])).mean() > 0.85
    assert abs(result["prc"] - true).max() < 0.25
    scores = (result["hidden_period"] - HIDDEN) / result["hidden_period_sd"]
    assert 0.7 < scores.std() < 1.3
    assert result["hidden_period_sd"].median() < 1
    assert (TRIALS.pulse_time > 30).any()
    assert (result["hidden_period"] > TRIALS.pulse_time).all()
    assert np.ptp(result["swap_rate"].values) < 0.15
    np.testing.assert_allclose(result["acceptance"], 0.3, atol=0.08)


def test_plain_xarray_and_arviz_read_the_store(stored):
    with warnings.catch_warnings(action="error"):
        root, tree = xr.open_zarr(stored), xr.open_datatree(stored, engine="zarr")
    draws = tree["posterior"]["prc"]
    assert draws.dims == ("chain", "draw", "phase")
    np.testing.assert_allclose(draws.mean(("chain", "draw")), root.prc)
    np.testing.assert_allclose(array_stats.ess(draws.values, chain_axis=0, draw_axis=1), root.ess)
    for node in tree.subtree:
        assert all({"units", "long_name"} <= set(it.attrs) for it in node.variables.values())


@pytest.mark.slow
def test_it_beats_the_spline_on_a_noisy_neuron_and_keeps_its_band(tmp_path):
    errors, covered = [], []
    for seed in range(100, 110):
        changes = {"seed": seed, "cells.neuron.noise.V": 0.4}
        simulate(preset("morris_lecar_pulses"), tmp_path / str(seed), overrides=changes)
        result = prc(tmp_path / str(seed), iterations=3000)
        true = result["true_prc"]
        errors.append([np.linalg.norm(result[name] - true) for name in ("prc", "prc_spline")])
        covered.append(((result["prc_low"] < true) & (true < result["prc_high"])).mean())
    assert np.divide(*np.mean(errors, axis=0)) < 1
    assert np.mean(covered) > 0.85


@pytest.mark.parametrize("method", ["replica", "spline"])
def test_the_zero_boundary_pins_the_first_bin(method):
    result = prc(
        TRIALS, **BY_PERIOD, method=method, boundary="zero", **QUICK if method == "replica" else {}
    )
    assert result["prc_low"][0] == result["prc_high"][0] == 0
    assert result["prc_high"][1] > result["prc_low"][1]


def test_the_unit_of_time_does_not_matter():
    scaled = PulseTrials(TRIALS.pulse_time / 1024, TRIALS.interval / 1024)
    first, second = (
        prc(TRIALS, **BY_PERIOD, **QUICK),
        prc(scaled, period=30 / 1024, period_sd=3 / 1024, **QUICK),
    )
    np.testing.assert_allclose(first["prc"], second["prc"], atol=1e-9)


def test_iterations_are_exact_and_too_few_are_warned_of():
    result = prc(TRIALS, **BY_PERIOD, iterations=333)
    assert (result["iterations"], result["converged"], result.sizes["replica"]) == (333, False, 32)
    assert "has not converged in 333 iterations" in result.attrs["warnings"][0]


def test_sampling_stops_at_its_cap(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_ITERATIONS", 30_001)
    result = prc(TRIALS, **BY_PERIOD, replicas=2)
    assert (result["iterations"], result["converged"]) == (30_001, False)


@pytest.mark.slow
def test_the_grid_widens_to_the_optimum_that_averaging_finds(stored, monkeypatch):
    # The slope in log α is about 0.5 at 4, and less below. Its noise in this run is about 0.2.
    monkeypatch.setattr(grid, "ALPHAS", (4.0, 2.0))
    result, averaged = (
        prc(TRIALS, **BY_PERIOD, hyperparameters="grid", iterations=24_000),
        open_result(stored),
    )
    assert result["inside_grid"]
    assert result["grid_alpha"].max() > result["alpha"] > 4
    assert result["gradient_alpha"][0] > 0 > result["gradient_alpha"][-1]
    for name, chosen in (("sigma", result["sigma"]), ("d", result["alpha"] / result["sigma"])):
        low, high = np.quantile(averaged["posterior"][name], [0.025, 0.975])
        assert low < chosen < high
    assert abs(result["prc"] - averaged["prc"]).max() < 0.08
    assert all(
        axes.has_data()
        for kind in (None, "ladder", "gradients")
        for axes in plot(result, kind).axes
    )


def test_the_grid_gives_the_same_bits_on_threads_and_on_a_cluster(client):
    settings = BY_PERIOD | QUICK | {"hyperparameters": "grid"}
    alone = prc(TRIALS, **settings, workers=1)
    assert prc(TRIALS, **settings, workers=3).identical(alone)
    assert prc(TRIALS, **settings, cluster=client).identical(alone)
    assert not prc(TRIALS, **settings, seed=1)["prc"].equals(alone["prc"])


@pytest.mark.parametrize("hyperparameters", ["averaged", "grid"])
def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path, monkeypatch, hyperparameters):
    settings = BY_PERIOD | QUICK | {"hyperparameters": hyperparameters, "workers": 1}
    monkeypatch.setattr(chain, "SEGMENT_WORK", 2**17)
    save, saved = workspace.Workspace.save, []

    def counting(self, index, arrays):
        save(self, index, arrays)
        saved.append(index)
        if self.store.name == "broken" and len(saved) in (3, 8):
            raise KeyboardInterrupt

    monkeypatch.setattr(workspace.Workspace, "save", counting)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            prc(TRIALS, tmp_path / "broken", **settings)
    prc(TRIALS, tmp_path / "broken", **settings)
    assert sorted(saved) == list(range(len(saved)))  # none was run twice
    prc(TRIALS, tmp_path / "whole", **settings)
    assert stored_bytes(tmp_path / "broken") == stored_bytes(tmp_path / "whole")
    with pytest.raises(InputError, match="another job"):
        prc(TRIALS, tmp_path / "whole", **settings, seed=1)
