import shutil
import time
import warnings
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr

from hpcphase import InputError, infer, open_result, read_spikes, reduce, simulate, status
from hpcphase.io.stores import streams
from hpcphase.io.stores.workspace import claim
from hpcphase.simulation import schedule
from hpcphase.workflows import progress
from hpcphase.workflows.networks import recorder, simulation
from tests.helpers import contents, preset, stored_bytes

OTA, SHORT = preset("ota7"), {"duration": 300, "trials.count": 6, "delay": 2}


@pytest.fixture
def small_pieces(monkeypatch):
    """Many chunks and stretches, and a checkpoint after each stretch."""
    monkeypatch.setattr(streams, "CHUNK", 2**9)
    monkeypatch.setattr(schedule, "CHUNK_WORK", 2**18)
    monkeypatch.setattr(simulation, "CHECKPOINT_EVERY", -1)
    monkeypatch.setattr(simulation, "CHECKPOINT_SHARE", -1)
    monkeypatch.setattr(simulation, "BETWEEN_KILLS", 0)
    return {**SHORT, "sample_interval": 2}


def interrupt(monkeypatch, method, calls, *arguments, **options):
    original, count = getattr(recorder.Recorder, method), iter(range(calls))

    def interrupted(*given):
        if next(count, None) is None:
            raise KeyboardInterrupt
        return original(*given)

    with monkeypatch.context() as patch:
        patch.setattr(recorder.Recorder, method, interrupted)
        with pytest.raises(KeyboardInterrupt):
            simulate(*arguments, **options)


@pytest.mark.parametrize(
    ("make", "network", "overrides"),
    [(simulate, OTA, SHORT), (simulate, preset("morris_lecar_pulses"), {}), (reduce, OTA, {})],
)
def test_plain_xarray_opens_the_store_whole_and_without_warnings(
    tmp_path, make, network, overrides
):
    result = make(network, tmp_path / "out", overrides=overrides)
    with warnings.catch_warnings(action="error"):
        stored = xr.open_zarr(tmp_path / "out").load()
    xr.testing.assert_identical(stored, result)
    assert all({"units", "long_name"} <= set(each.attrs) for each in stored.variables.values())
    assert (stored.attrs["format_version"], stored.attrs["seed"]) == (1, 1)
    # The stored settings are all that it takes to run it again.
    xr.testing.assert_equal(make(stored.attrs["settings"]), stored)


def test_spikes_are_chunked_in_time_order_beside_the_signed_weights(tmp_path, small_pieces):
    result = simulate(OTA, tmp_path / "out", overrides=small_pieces)
    assert result.spike_time.encoding["chunks"][0] < result.sizes["spike"]
    assert (np.diff(result.spike_time) >= 0).all()
    assert (result.signal.dims, result.weight.dims) == (("time", "unit"), ("target", "source"))
    assert result.weight.sel(target="2").values.tolist() == [0.5, 0, 0, 0, 0, -0.4, 0]
    np.testing.assert_array_equal(
        result.weight.values[result.edge_target, result.edge_source], result.edge_weight
    )


def test_a_run_interrupted_anywhere_resumes_to_the_same_bits(tmp_path, monkeypatch, small_pieces):
    simulate(OTA, tmp_path / "whole", overrides=small_pieces)
    for method, calls in (("checkpoint", 1), ("checkpoint", 4), ("add", 3), ("publish", 0)):
        interrupt(monkeypatch, method, calls, OTA, tmp_path / "broken", overrides=small_pieces)
        assert not (tmp_path / "broken").exists()
    monkeypatch.setattr(schedule.Schedule, "run_chunk", None)  # nothing is left to run
    simulate(OTA, tmp_path / "broken", overrides=small_pieces)
    assert stored_bytes(tmp_path / "broken") == stored_bytes(tmp_path / "whole")


def test_unfinished_work_is_guarded(tmp_path, monkeypatch, small_pieces):
    interrupt(monkeypatch, "add", 12, OTA, tmp_path / "out", overrides=small_pieces)
    with pytest.raises(InputError, match="not finished"):
        infer(tmp_path / "out")
    with pytest.raises(InputError, match="unfinished work of another job"):
        simulate(OTA, tmp_path / "out", overrides=small_pieces | {"seed": 2})
    shutil.rmtree(tmp_path / "out.partial/streams/signal/c/1")
    with pytest.raises(InputError, match="signal is damaged"):
        simulate(OTA, tmp_path / "out", overrides=small_pieces)


@pytest.mark.parametrize("make", [simulate, reduce])
def test_a_finished_result_is_kept_unless_overwritten(tmp_path, make):
    make(OTA, tmp_path / "out", overrides=SHORT)
    before, other = contents(tmp_path), SHORT | {"seed": 5}
    make(OTA, tmp_path / "out", overrides=SHORT)
    with pytest.raises(InputError, match="another job"):
        make(OTA, tmp_path / "out", overrides=other)
    assert contents(tmp_path) == before
    make(OTA, tmp_path / "out", overrides=other, overwrite=True)
    assert open_result(tmp_path / "out").attrs["seed"] == 5


def test_a_simulation_reads_as_spikes_in_trials(tmp_path):
    result = simulate(OTA, tmp_path / "out", overrides=SHORT)
    spikes = read_spikes(tmp_path / "out")
    assert (spikes.time_unit, len(spikes.trials)) == ("ms", 6)
    np.testing.assert_allclose(np.sort(spikes.time), np.sort(result.spike_time % 300), atol=1e-9)
    np.testing.assert_array_equal(np.bincount(spikes.unit_index), result.spike_count)


def test_part_of_a_simulation_is_scored_on_that_part(tmp_path):
    stored = simulate(
        preset("ota20"), tmp_path / "out", overrides={"trials.count": 2, "sample_interval": None}
    )
    units = [str(unit) for unit in range(10, 20)]
    result = infer(tmp_path / "out", units=units)
    np.testing.assert_array_equal(result.true_weight, stored.weight.sel(target=units, source=units))
    assert result.l2_distance.notnull().all()


def test_a_silent_network_says_so_and_other_stores_are_not_spikes(tmp_path):
    silent = {"duration": 50, "cells": {"c": {"model": "hodgkin_huxley", "count": 2, "drive": 0}}}
    assert (
        "No spikes came from 2 of 2" in simulate(silent, tmp_path / "silent").attrs["warnings"][0]
    )
    simulate(preset("morris_lecar_pulses"), tmp_path / "pulses")
    reduce(OTA, tmp_path / "reduced")
    for name, cause in (
        ("silent", "no spikes"),
        ("pulses", "pulse trials"),
        ("reduced", "result of reduce"),
    ):
        with pytest.raises(InputError, match=cause):
            infer(tmp_path / name)


def test_a_result_does_not_change_with_its_store(tmp_path):
    def run(seed):
        short = {"duration": 100, "seed": seed}
        return simulate(preset("kuramoto_pair"), tmp_path / "a", overrides=short, overwrite=True)

    first, second = run(1), run(2)
    assert first.spike_time[3] != second.spike_time[3]


@pytest.mark.parametrize("cost", [0.005, 0.1, 2])
def test_checkpoints_thin_out_but_never_put_half_the_work_at_risk(cost):
    times = [simulation.CHECKPOINT_EVERY]
    while times[-1] < 3600:
        times.append(times[-1] + simulation.checkpoint_interval(cost, times[-1]))
    assert len(times) < 3600 / 2 / 10
    assert cost * len(times) < 0.01 * times[-1]
    assert all(later <= 2 * it for it, later in pairwise(times[1:]))


def test_status_gives_the_time_left_at_the_pace_since_the_job_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "NOTE_EVERY", 0)
    with (
        claim(tmp_path / "out", "job", overwrite=False) as workspace,
        progress.open_progress(False, workspace) as report,
    ):
        began = time.monotonic()
        report("Resuming steps", 5000, 6010)
        time.sleep(0.1)
        report("Resuming steps", 5010, 6010)
        taken, found = time.monotonic() - began, status(tmp_path / "out")
    assert (found.state, found.done, found.left) == ("running", 5010, 1000)
    assert 9 - taken < found.seconds_left < 100 * taken
