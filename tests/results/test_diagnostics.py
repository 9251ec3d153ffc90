"""Warnings, with their codes and units, from every command."""

import json
import pickle
import re
import shutil

import numpy as np
import pytest
import xarray as xr

from hpcphase import ResultWarning, Signals, Spikes, infer, prc, reduce, simulate, sweep
from hpcphase.estimators.shared.diagnostics import diagnose_probabilities
from hpcphase.results.estimate import Estimate
from hpcphase.results.pairs import PairList
from tests.helpers import ROOT, from_trains, preset, renewal_train
from tests.synthetic.pulse_trials import BY_PERIOD, from_the_model
from tests.synthetic.signals import free_phases

SILENCED = {"duration": 1500, "sample_interval": None, "cells.pair.count": 3}
SILENCED |= {"cells.pair.drive": [1.0, 1.1, 0.0]}


def units_by_code(result):
    diagnostics = result.attrs["diagnostics"]
    assert all(set(it) == {"code", "message", "units"} for it in diagnostics)
    assert [it["message"] for it in diagnostics] == result.attrs["warnings"]
    return {it["code"]: it["units"] for it in diagnostics}


def flawed_trains():
    rng = np.random.default_rng(0)
    trains = {name: renewal_train(rng, 1 + k / 9, 0.03, 300) for k, name in enumerate("abcdefg")}
    trains |= {f"erratic {k}": renewal_train(rng, 1, 0.5, 400) for k in range(7)}
    return trains | {"a": np.repeat(trains["a"], 2), "rare": [5.0, 6.0, 7.0]}


def test_an_inference_names_all_the_units_and_puts_serious_warnings_first(tmp_path):
    with pytest.warns(ResultWarning) as issued:
        result = infer(from_trains(flawed_trains()), tmp_path / "out.zarr")
    found = units_by_code(result)
    assert found["irregular_units"] == [f"erratic {k}" for k in range(7)]  # the text has five
    assert (found["not_fitted"], found["duplicate_spikes"]) == (["rare"], ["a"])
    order = list(found)
    assert order.index("irregular_units") < order.index("duplicate_spikes")
    assert order[-1] == "detection_limit"
    assert [str(it.message) for it in issued] == result.attrs["warnings"]
    assert xr.open_zarr(tmp_path / "out.zarr").attrs["diagnostics"] == result.attrs["diagnostics"]


def test_signals_keep_the_codes_of_their_reading():
    time, phases = free_phases(np.random.default_rng(0), 3, 200, spread=0.1)
    values = np.column_stack([np.sin(phases), np.sin(phases[:, 0]), 0 * time])
    found = units_by_code(infer(Signals(values[::-1], time[::-1], units=list("abcde"))))
    assert (found["duplicate_channel"], found["no_phase"]) == (["a", "d"], ["e"])
    assert "rows_sorted" in found


def test_a_simulation_hands_its_codes_on_to_an_inference(tmp_path):
    made = simulate(preset("kuramoto_pair"), tmp_path / "run.zarr", overrides=SILENCED)
    assert units_by_code(made) == {"silent_cells": ["2"]}
    assert units_by_code(infer(tmp_path / "run.zarr", method="circle-map"))["silent_cells"] == ["2"]


def test_a_simulation_that_was_stored_without_codes_still_warns(tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/simulate_v1.zip", tmp_path)
    stored = xr.open_zarr(tmp_path).load().assign_attrs(warnings=["It was coarse."])
    expected = {"code": "uncoded", "message": "In the simulation: It was coarse.", "units": []}
    assert expected in infer(stored, kind="spikes", method="circle-map").attrs["diagnostics"]


def test_a_study_keeps_each_warning_of_such_a_simulation(tmp_path, client):
    shutil.unpack_archive(ROOT / "tests/fixtures/simulate_v1.zip", store := tmp_path / "old.zarr")
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["warnings"] = ["The step is coarse.", "No spikes came."]
    (store / "zarr.json").write_text(json.dumps(root))
    fixed = {"kind": "spikes", "method": "circle-map"}
    result = sweep({"recording": store, "theory": False, "fixed": fixed}, cluster=client)
    assert (result.caution_code == "uncoded").sum() == 2


def test_a_study_names_the_units_of_every_warning_with_one_code(client):
    fixed = {"dt": 0.125, "duration": 400, "sample_interval": 0.25, "method": "circle-map"}
    study = {"network": preset("van_der_pol_pair"), "theory": False, "fixed": fixed}
    assert units_by_code(sweep(study, cluster=client))["coarse_step"] == ["0", "1"]


def test_spikes_that_version_0_1_pickled_keep_their_warnings():
    spikes = Spikes([1, 2, 3], ["a", "b", "a"])
    vars(spikes)["remarks"] = ("It was odd.",)
    assert pickle.loads(pickle.dumps(spikes)).select(stop=3).remarks == ("It was odd.",)


def test_responses_and_reductions_have_codes():
    few = prc(from_the_model(0, count=30)[0], **BY_PERIOD, iterations=100, replicas=2)
    assert next(iter(units_by_code(few))) == "not_converged"
    assert "few_trials" in units_by_code(few)
    strong = reduce(preset("kuramoto_pair"), overrides={"links.both_ways.weight": 0.5})
    assert list(units_by_code(strong)) == ["strong_coupling"]
    assert units_by_code(reduce(preset("kuramoto_pair"))) == {}


def test_a_study_has_one_column_of_doubt_for_each_code(folder, client):
    axes = {"method": ["conjugate", "circle-map"], "cycles": [15, 400, 9000]}
    result = sweep({"recording": "spikes.csv", "axes": axes}, "out.zarr", cluster=client)
    doubt = xr.open_zarr("out.zarr").doubt.swap_dims(caution="caution_code").sel(cycles=[15, 400])
    expected = {
        "few_cycles": [[True, False], [True, False]],
        # These two begin with the same words.
        "too_many_coefficients": [[True, False], [False, False]],
        "too_many_sources": [[False, False], [True, False]],
    }
    for code, cells in expected.items():
        assert doubt.sel(caution_code=code).values.tolist() == cells
    assert doubt.caution.sel(caution_code="few_cycles").item().startswith("Too few cycles (under")
    found = list(units_by_code(result))
    assert found[0] == "failed_cells"
    assert found.index("too_many_sources") < found.index("few_cycles")


@pytest.mark.parametrize(
    ("probability", "expected"),
    [
        ([0.4, 0.3], "expect 0.7 true links among the near misses. "),
        ([0.6, 0.0], "expect 0.4 of the 1 link to be false. "),
        ([1.0, 0.4], "expect 0.4 true links among the near misses. "),
        ([0.7, 0.2], "expect 0.3 of the 1 link to be false, and 0.2 true ones among the near"),
    ],
)
def test_uncertain_wiring_speaks_only_of_errors_that_can_happen(probability, expected):
    matrix = np.diag(probability)[::-1].ravel()
    values = {"probability": matrix, "connected": matrix > 0.5}
    (found,) = diagnose_probabilities(
        Estimate(values, ("a", "b"), "spikes", None, np.ones(2, bool), pairs=PairList.every(2))
    )
    assert expected in found.message
    assert found.units == ("a", "b")


@pytest.mark.parametrize("method", ["sparse", "circle-map"])
def test_units_that_never_overlap_are_not_told_to_record_for_longer(method):
    train = renewal_train(np.random.default_rng(0), 1, 0.03, 400)
    result = infer(Spikes(train, np.arange(400) // 200), method=method)
    assert units_by_code(result) == {"no_overlap": ["0", "1"]}
    assert not re.search(r"\bnan\b", " ".join(result.attrs["warnings"]))
