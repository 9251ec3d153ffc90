import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arviz_stats.base import array_stats

from hpcphase import InputError, PulseTrials, open_result, plot, prc, simulate
from hpcphase.io import workspace
from hpcphase.parallel.pools import local_client
from hpcphase.phase.pulsing import derive_trials
from hpcphase.response import chain, grid, sampling
from tests.helpers import preset, stored_bytes

QUICK = {"iterations": 400, "replicas": 8}
BY_PERIOD = {"period": 30, "period_sd": 3}


def true_curve(phase):
    return 0.5 * (1 - np.cos(phase)) + 0.15 * np.sin(phase)


def from_the_model(seed, count=150, sigma=0.1, sd=3, curve=true_curve):
    """The trials, and their hidden periods."""
    rng = np.random.default_rng(seed)
    period, pulse = rng.normal(30, sd, 3 * count), rng.uniform(0, 30 + 2 * sd, 3 * count)
    advance = curve(2 * np.pi * pulse / period) + sigma * rng.standard_normal(3 * count)
    interval = period * (1 - advance / (2 * np.pi))
    kept = np.flatnonzero((pulse < period) & (pulse < interval))[:count]
    return PulseTrials(pulse[kept], interval[kept]), period[kept]


TRIALS, HIDDEN = from_the_model(0)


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
    np.testing.assert_allclose(result["acceptance"], 0.44, atol=0.08)


def test_plain_xarray_and_arviz_read_the_store(stored):
    with warnings.catch_warnings(action="error"):
        root, tree = xr.open_zarr(stored), xr.open_datatree(stored, engine="zarr")
    draws = tree["posterior"]["prc"]
    assert draws.dims == ("chain", "draw", "phase")
    np.testing.assert_allclose(draws.mean(("chain", "draw")), root.prc)
    np.testing.assert_allclose(array_stats.ess(draws.values, chain_axis=0, draw_axis=1), root.ess)
    for node in tree.subtree:
        assert all({"units", "long_name"} <= set(it.attrs) for it in node.variables.values())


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


def test_the_grid_widens_to_the_optimum_that_averaging_finds(stored, monkeypatch):
    monkeypatch.setattr(grid, "ALPHAS", (2.0, 1.0))
    result, averaged = (
        prc(TRIALS, **BY_PERIOD, hyperparameters="grid", iterations=8000),
        open_result(stored),
    )
    assert result["inside_grid"]
    assert result["grid_alpha"].max() > result["alpha"] > 2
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


def test_the_grid_gives_the_same_bits_on_threads_and_on_a_cluster():
    settings = BY_PERIOD | QUICK | {"hyperparameters": "grid"}
    alone = prc(TRIALS, **settings, workers=1)
    assert prc(TRIALS, **settings, workers=3).identical(alone)
    with local_client(2) as client:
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


def test_trials_are_derived_by_the_rules():
    spikes = {
        "a": np.array([10.0, 20, 31, 43, 56, 70, 85, 101, 118, 136]),
        "b": np.array([0.0, 9, 19]),
    }
    pulses = {
        "a": np.array([5.0, 33, 45, 72, 80, 118, 140]),
        "b": np.array([12.0]),
        "c": np.array([1.0]),
    }
    derived = derive_trials(spikes, pulses)
    assert [part.tolist() for part in derived] == [[2, 17, 3], [12, 17, 10], [11, 9]]


def test_raw_times_give_what_their_tables_do(tmp_path):
    quiet = np.random.default_rng(1).normal(30, 3, (len(TRIALS), 4))
    spikes = 7e7 + np.append(0, np.column_stack([TRIALS.interval, quiet]).cumsum())
    pd.DataFrame({"time_ms": spikes[::-1]}).to_csv(tmp_path / "spikes.csv", index=False)
    raw = prc(
        spikes=tmp_path / "spikes.csv", pulses=spikes[:-1:5] + TRIALS.pulse_time, method="spline"
    )
    tabled = prc(TRIALS, baseline=quiet[:, 1:].ravel(), method="spline")
    for name in ("pulse_time", "interval", "period", "period_sd", "prc"):
        np.testing.assert_allclose(raw[name], tabled[name], atol=1e-6)
    assert raw["period"].units == "ms"


GOOD = "pulse_time_ms,interval_ms\n" + "".join(f"{k},30\n" for k in range(1, 30))
BASELINE = "interval\n" + "".join(f"{k}\n" for k in range(24, 37))


@pytest.mark.parametrize(
    ("trials", "baseline", "message"),
    [
        (
            GOOD + "31,30\n",
            BASELINE,
            r"trials.csv, line 31: the pulse at 31 comes after its spike at 30",
        ),
        (GOOD + "0,0\n", BASELINE, "line 31: the interval is 0, but must be positive"),
        (GOOD + "-1,30\n", BASELINE, "line 31: the pulse time is -1"),
        (GOOD + "1,\n", BASELINE, "line 31: interval_ms is empty"),
        (GOOD, BASELINE + "-3\n", "baseline.csv, line 15: the interval is -3"),
        (GOOD, None, "The baseline is missing"),
        (GOOD[:51], BASELINE, "from 10 to 100,000 trials, not 5"),
        (GOOD, BASELINE[:18], "has 3 usable intervals"),
        (
            GOOD,
            BASELINE.replace("\n", "000\n").replace("l000", "l"),
            "median interval is 30, but .* is 3e.04",
        ),
        (
            GOOD,
            BASELINE.replace("interval", "interval_s"),
            "is ms in the trials .*, but s in the baseline",
        ),
        (GOOD, "interval\n" + "30\n" * 20, "deviation of 0.*Use --method spline"),
        (GOOD.replace("interval_ms", "length"), BASELINE, "no column 'interval'"),
    ],
)
def test_bad_data_is_named_by_its_row_or_its_numbers(tmp_path, trials, baseline, message):
    (tmp_path / "trials.csv").write_text(trials)
    (tmp_path / "baseline.csv").write_text(baseline or "")
    with pytest.raises(InputError, match=message):
        prc(
            tmp_path / "trials.csv",
            tmp_path / "out",
            baseline=baseline and tmp_path / "baseline.csv",
        )
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period_sd": None}, "baseline is missing"),
        ({"period": 0.03}, "deviation must be"),
        ({"period": 300}, "median interval is .*--period is 300"),
        ({"period_sd": -1}, "positive number"),
        ({"baseline": [30] * 20}, "not both"),
        ({"prior": "skewed"}, "Give --baseline"),
        ({"method": "splin"}, "Did you mean 'spline'"),
        ({"method": "spline", "replicas": 8}, "Only --method replica takes --replicas"),
        ({"iterations": 5}, "at least 100"),
        ({"spikes": [1, 2]}, "either a table of trials"),
        ({"pulse_size": 2}, "only scales a --waveform"),
        ({"waveform": [[0, 1], [0, 2]]}, "must rise"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        prc(TRIALS, **BY_PERIOD | settings)


def test_doubtful_data_is_warned_of():
    early = TRIALS.pulse_time < 8
    trials = PulseTrials([*TRIALS.pulse_time[early][:30], 3], [*TRIALS.interval[early][:30], 95])
    baseline = [*np.random.default_rng(0).normal(30, 3, 12), 400]
    text = " ".join(prc(trials, baseline=baseline, **QUICK).attrs["warnings"])
    for words in (
        "only 31 trials",
        "No pulse fell from 0.2",
        "are 1 trial (at 30",
        "Left out 1 baseline",
    ):
        assert words in text
    assert "longer baseline" in prc(TRIALS, baseline=baseline, method="spline").attrs["warnings"][0]


def warned(trials, **settings):
    return " ".join(prc(trials, method="spline", **settings).attrs["warnings"])


def test_missed_spikes_are_left_out_of_the_baseline():
    baseline = np.random.default_rng(1).normal(30, 1.5, 1000)
    result = prc(TRIALS, baseline=[*baseline, *2 * baseline[:5]], method="spline")
    assert result["period_sd"] == pytest.approx(baseline.std(ddof=1))
    assert "Left out 5 baseline intervals" in result.attrs["warnings"][-1]


def test_trials_that_do_not_fit_the_period_are_warned_of():
    steady = from_the_model(2, sigma=0.02, sd=0.6)[0]
    assert not warned(steady, period=30, period_sd=0.6)
    assert "period's deviation is 3" in warned(steady, period=30, period_sd=3)
    paused = PulseTrials(steady.pulse_time, steady.interval * np.where(np.arange(150) == 5, 1.5, 1))
    assert "1 trial (at 5," in warned(paused, period=30, period_sd=0.6)
    delayed = from_the_model(2, sd=1.5, curve=lambda phase: 2 * np.cos(phase) - 2)[0]
    assert not warned(delayed, period=30, period_sd=1.5)
    assert "acts as an impulse" in warned(steady, period=30, waveform=[[0, 1], [0.01, 0]])


def test_pulses_at_a_few_phases_do_not_fix_a_curve():
    trials = PulseTrials(
        np.tile([0, 7.5, 15, 22.5], 20), np.random.default_rng(0).normal(30, 1, 80)
    )
    assert "curve there is a guess" in warned(trials, period=30)
    with pytest.raises(InputError, match="too few phases"):
        prc(trials, period=30, method="fourier")
    with pytest.raises(InputError, match="intervals' unit"):
        prc(PulseTrials(TRIALS.pulse_time / 1000, TRIALS.interval), **BY_PERIOD)


def test_sweeps_must_be_named_alike(tmp_path):
    (tmp_path / "spikes.csv").write_text("time,trial\n1,1\n2,1\n")
    (tmp_path / "pulses.csv").write_text("time,trial\n1.5,0\n")
    with pytest.raises(InputError, match="spikes lack: 0, where the spikes have 1"):
        prc(spikes=tmp_path / "spikes.csv", pulses=tmp_path / "pulses.csv")
