"""A study's shards, run here one after another. tests/slurm has them as a job array."""

import pytest
import xarray as xr

from hpcphase import InputError, open_result, status, sweep
from hpcphase.io.stores.workspace import claim_shard
from hpcphase.parallel import machine
from hpcphase.workflows.studies.driver import claim_study
from hpcphase.workflows.studies.plan import plan_study
from hpcphase.workflows.studies.shards import lay_out_shards, merge_shards, run_shard, split
from tests.helpers import ROOT, preset

SHORT = {"duration": 1000, "dt": 0.05, "method": "circle-map"}
SEEDS = {"network": preset("kuramoto_pair"), "theory": False, "fixed": SHORT}
SEEDS |= {"axes": {"seed": [1, 2, 3]}}
SAMPLES = {"recording": "spikes.csv", "truth": "truth.csv", "fixed": {"targets": 3}}
SAMPLES["axes"] = {"method": ["conjugate", "sparse"], "observed": [4, 6], "cycles": [200, 480]}


@pytest.fixture(autouse=True)
def _memory_as_it_was(monkeypatch):
    monkeypatch.setattr(machine, "_allowance", None)


def lay_out(study, store, count, memory=None, extend=False):
    plan = plan_study(study, None)
    with claim_study(plan, store, None, overwrite=False, extend=extend) as workspace:
        return lay_out_shards(plan, workspace, count, memory)


@pytest.mark.parametrize("study", [SEEDS, SAMPLES], ids=["many sources", "one source"])
def test_shards_merge_to_a_drivers_numbers_and_only_a_lost_one_reruns(folder, client, study):
    store = folder / "out.zarr"
    assert lay_out(study, store, 3) == [0, 1, 2]
    for index in (2, 0):
        run_shard(store, index)
    with pytest.raises(ChildProcessError, match="Shard 1 did not finish"):
        merge_shards(store)
    assert 0 < open_result(store, partial=True).finished.mean() < 1
    assert lay_out(study, store, 3) == [1]
    run_shard(store, 1)
    assert status(store).left == 0
    xr.testing.assert_identical(merge_shards(store), sweep(study, cluster=client))
    assert status(store).state == "complete"
    assert not (folder / "out.zarr.partial").exists()


def test_shards_extend_a_study_and_keep_a_driver_out_who_can_then_finish_it(folder, client):
    sweep(SEEDS, store := folder / "out.zarr", overrides={"seed": [2]}, cluster=client)
    assert lay_out(SEEDS, store, 5, extend=True) == [0, 1]
    with claim_shard(store, 1):
        run_shard(store, 0)
        assert status(store).state == "running"
        with pytest.raises(InputError, match="Another job is writing"):
            sweep(SEEDS, store, cluster=client, extend=True)
    finished = sweep(SEEDS, store, cluster=client, extend=True)
    run_shard(store, 1)  # it was still in the queue
    xr.testing.assert_identical(merge_shards(store).drop_encoding(), finished)
    assert not (folder / "out.zarr.partial").exists()


def test_a_fit_checks_its_memory_before_it_begins(folder):
    study = {"recording": "spikes.csv", "fixed": {"method": "circle-map"}}
    study["axes"] = {"observed": [2, 8]}
    lay_out(study, store := folder / "out.zarr", 1, memory=6e8)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hpcphase.workflows.inference.memory.BYTES_PER_PAIR", 5e7)
        run_shard(store, 0)
    small, large = merge_shards(store).error.values
    assert small == ""
    assert "needs about 1.6 GB of memory, and 0.2 GB is free" in large


@pytest.mark.parametrize("name", ["suzuki_conditions", "suzuki_partial", "nakae_noise"])
@pytest.mark.parametrize("count", [1, 7])
def test_every_fit_is_in_one_shard_and_the_shards_are_even(name, count):
    plan = plan_study(ROOT / f"configs/studies/{name}.toml", None)
    shards = split(plan.tasks, count)
    assert len(shards) <= count
    assert sorted(fit for shard in shards for fit in shard) == list(range(len(plan.hashes)))
    final = [task for task in plan.tasks if task.final]
    assert all(any(shard >= {*task.fits} for shard in shards) for task in final)
    own = [sum(task.seconds for task in final if task.fits[0] in shard) for shard in shards]
    assert max(own) <= 2 * sum(task.seconds for task in plan.tasks) / count
