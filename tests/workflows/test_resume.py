"""Interrupted, repeated and conflicting jobs."""

import subprocess
import sys
import time

import pytest
import xarray as xr

from hpcphase import InputError, infer, open_result
from hpcphase.io.stores import workspace
from tests.helpers import contents
from tests.synthetic.examples import phase_network


def interrupt_after(count, monkeypatch):
    """Let only so many checkpoints be saved. Returns the list of those that are."""
    save, saved = workspace.Workspace.save, []

    def counting_save(self, index, arrays):
        if len(saved) == count:
            raise KeyboardInterrupt
        save(self, index, arrays)
        saved.append(index)

    monkeypatch.setattr(workspace.Workspace, "save", counting_save)
    return saved


@pytest.fixture
def interrupted(folder, monkeypatch):
    with monkeypatch.context() as patch:
        interrupt_after(3, patch)
        with pytest.raises(KeyboardInterrupt):
            infer("spikes.csv", "out.zarr")
    return folder


def test_a_resumed_job_does_the_rest_and_gives_the_same_bits(interrupted, monkeypatch):
    with pytest.raises(InputError, match="not finished"):
        open_result("out.zarr")
    saved = interrupt_after(None, monkeypatch)
    infer("spikes.csv", "out.zarr")
    assert len(saved) == 8 - 3
    xr.testing.assert_identical(open_result("out.zarr"), infer("spikes.csv"))
    assert not (interrupted / "out.zarr.partial").exists()


def test_unfinished_work_of_another_job_is_not_used_or_lost(interrupted):
    with pytest.raises(InputError, match="unfinished work of another job"):
        infer("spikes.csv", "out.zarr", seed=1)
    assert len(list(interrupted.glob("out.zarr.partial/*.npz"))) == 3
    replaced = infer("spikes.csv", "out.zarr", seed=1, overwrite=True)
    xr.testing.assert_identical(replaced, infer("spikes.csv", seed=1))


def test_a_damaged_checkpoint_is_reported(interrupted):
    next(interrupted.glob("out.zarr.partial/*.npz")).write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match=r"checkpoint .* is damaged"):
        infer("spikes.csv", "out.zarr")


def test_a_killed_command_leaves_the_earlier_result_and_then_resumes(folder):
    infer("spikes.csv", "out.zarr")
    earlier = contents(folder / "out.zarr")
    phase_network(1, units=24).save(folder)
    arguments = "infer spikes.csv -o out.zarr --method conjugate --workers 1 --overwrite"
    with subprocess.Popen([sys.executable, "-m", "hpcphase", *arguments.split()]) as process:
        while process.poll() is None and not any(folder.glob("out.zarr.partial/*.npz")):
            time.sleep(0.005)
        process.kill()
    assert contents(folder / "out.zarr") == earlier
    resumed = infer("spikes.csv", "out.zarr", method="conjugate", overwrite=True)
    xr.testing.assert_identical(resumed, infer("spikes.csv", method="conjugate"))


def test_a_finished_job_is_left_alone_and_another_is_refused(folder):
    infer("spikes.csv", "out.zarr")
    written = (folder / "out.zarr" / "zarr.json").stat().st_mtime_ns
    infer("spikes.csv", "out.zarr", method="sparse", workers=1)
    for change in ({"seed": 1}, {"stop": 9000}, {"method": "conjugate"}, {"truth": "truth.csv"}):
        with pytest.raises(InputError, match="another job"):
            infer("spikes.csv", "out.zarr", **change)
    assert (folder / "out.zarr" / "zarr.json").stat().st_mtime_ns == written


@pytest.mark.parametrize("name", ["notes/thesis.txt", "notes", "notes.partial/thesis.txt"])
def test_what_is_not_a_result_is_never_replaced(folder, name):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text("years of work")
    with pytest.raises(InputError, match="Choose another output"):
        infer("spikes.csv", "notes", overwrite=True)
    assert (folder / name).read_text() == "years of work"


def test_a_full_disk_leaves_the_earlier_result(folder, monkeypatch):
    infer("spikes.csv", "out.zarr")
    earlier = contents(folder / "out.zarr")

    def write_half(result, store, streamed):
        store.mkdir()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workspace, "write_store", write_half)
    with pytest.raises(OSError, match="No space"):
        infer("spikes.csv", "out.zarr", seed=1, overwrite=True)
    assert contents(folder / "out.zarr") == earlier


def test_a_result_caught_between_two_renames_comes_back(interrupted):
    infer("spikes.csv", "earlier", seed=1)
    (interrupted / "earlier").rename(interrupted / "out.zarr.partial" / "earlier")
    with pytest.raises(InputError, match="result of another job"):
        infer("spikes.csv", "out.zarr")
    assert open_result("out.zarr").attrs["seed"] == 1


def test_two_jobs_cannot_write_one_store(folder):
    with workspace.claim(folder / "out.zarr", "first", overwrite=False):
        with pytest.raises(InputError, match="Another job is writing"):
            infer("spikes.csv", "out.zarr")
        assert (folder / "out.zarr.partial").exists()


def test_a_result_that_arrives_during_a_job_is_not_replaced(folder, result):
    infer("spikes.csv", "keep.zarr", seed=1)
    with workspace.claim(folder / "out.zarr", "job", overwrite=False) as claimed:
        (folder / "keep.zarr").rename(folder / "out.zarr")
        with pytest.raises(InputError, match="another job"):
            claimed.publish(result)
    assert open_result("out.zarr").attrs["seed"] == 1
