"""Recorded common inputs, which are taken out before links are judged."""

import subprocess

import numpy as np
import pandas as pd
import pytest

from hpcphase import InputError, Signals, Spikes, infer, open_result, sweep
from tests.helpers import HPCPHASE
from tests.synthetic.confounds import hidden_rhythm


@pytest.fixture(scope="module")
def experiment():
    """Cells under a rhythm that wanders too fast for the decoys, and one true link."""
    (spikes, links), events = hidden_rhythm(0, wander=0.03, depth=0.04, coupling=0.02)
    time = np.arange(0, spikes.time.max() + 1)
    turns = np.interp(time, events.time, np.arange(len(events.time)))
    noise = 0.3 * np.random.default_rng(0).standard_normal(len(time))
    field = Signals((np.sin(2 * np.pi * turns) + noise)[:, None], time / 1000, time_unit="s")
    phase = Signals(2 * np.pi * (turns % 1)[:, None], time, time_unit="ms")
    return spikes, links, {"events": events, "signal": field, "phase": phase}


def as_waves(spikes):
    time = np.arange(100, spikes.time.max() - 100, 1.5)
    trains = (spikes.time[spikes.unit_index == unit] for unit in range(len(spikes.units)))
    turns = np.column_stack([np.interp(time, it, np.arange(len(it))) for it in trains])
    return Signals(np.sin(2 * np.pi * turns), time, time_unit="ms")


@pytest.mark.parametrize("method", ["sparse", "circle-map"])
def test_without_them_there_are_false_links(experiment, method):
    spikes, links, _ = experiment
    assert infer(spikes, method=method).connected.values[~links].sum() >= 3


@pytest.mark.parametrize("form", ["events", "signal", "phase"])
@pytest.mark.parametrize("method", ["sparse", "circle-map", "conjugate"])
def test_they_leave_the_true_link_alone(experiment, method, form):
    spikes, links, covariates = experiment
    recording = as_waves(spikes) if method == "conjugate" else spikes
    result = infer(recording, method=method, covariates=covariates[form])
    assert np.array_equal(result.connected, links)
    if method != "conjugate":  # these waves are smoothed between spikes, which weakens Γ
        error = result.coupling_sin[1, 0, 0] - 0.02 * 2 * np.pi / 30
        assert abs(error) < 4 * result.coupling_sin_sd[1, 0, 0]


def in_trials(spikes, length=6000):
    trial, time = np.divmod(spikes.time, length)
    return Spikes(
        time, np.array(spikes.units)[spikes.unit_index], trial.astype(int), time_unit="ms"
    )


def test_trials_are_matched_by_name_or_by_one_clock(experiment):
    spikes, links, covariates = experiment
    by_name = infer(in_trials(spikes), covariates=in_trials(covariates["events"]))
    labelled = Spikes(spikes.time, spikes.unit_index, spikes.time // 6000, time_unit="ms")
    by_clock = infer(labelled, covariates=covariates["signal"])
    assert np.array_equal(by_name.connected, links)
    assert np.array_equal(by_clock.connected, links)


def test_signals_in_trials_find_their_covariate(experiment):
    spikes, links, covariates = experiment
    waves = as_waves(spikes)
    trial, time = np.divmod(waves.time, 6000)
    cut = Signals(waves.values, time, trial=trial.astype(int), time_unit="ms")
    assert np.array_equal(infer(cut, covariates=in_trials(covariates["events"])).connected, links)


def test_the_command_and_a_study_take_a_file_and_notice_a_change(experiment, tmp_path):
    spikes, links, covariates = experiment
    cells, rhythm, out = (tmp_path / it for it in ("cells.csv", "rhythm.csv", "out.zarr"))
    pd.DataFrame({"unit": spikes.unit_index, "time_ms": spikes.time}).to_csv(cells, index=False)
    events = pd.DataFrame({"unit": "rhythm", "time_s": covariates["events"].time / 1000})
    events.to_csv(rhythm, index=False)
    command = [*HPCPHASE, "infer", cells, "--covariates", rhythm, "-o", out]
    assert "Covariates" in subprocess.run(command, capture_output=True, text=True).stdout
    result = open_result(out)
    assert np.array_equal(result.connected, links)
    assert [it["role"] for it in result.attrs["inputs"]] == ["spikes", "covariates"]

    axes = {"covariates": ["default", str(rhythm)]}
    study = sweep({"recording": str(cells), "axes": axes}, tmp_path / "study.zarr", workers=1)
    assert study.links[0] > study.links[1] == 1

    events[:-1].to_csv(rhythm, index=False)
    with pytest.raises(InputError, match="overwrite"):
        infer(cells, out, covariates=rhythm)


def test_covariates_that_cannot_be_right_are_refused(experiment):
    spikes, _, covariates = experiment
    events, field = covariates["events"], covariates["signal"]
    many = Signals(np.random.default_rng(0).standard_normal((6001, 80)), rate=100)
    for given, cause in [
        (Spikes(events.time / 1000, ["rhythm"] * len(events.time)), "do not span"),
        (field.select(stop=20), "do not span"),
        (in_trials(events), "have the trials"),
        (spikes.select(units=["2"]), "'2' is both a unit and a covariate"),
        (many, "80 covariates need"),
        ("absent.csv", "no such file"),
        (np.zeros(5), "a file, Spikes or Signals"),
    ]:
        with pytest.raises(InputError, match=cause):
            infer(spikes, covariates=given)
