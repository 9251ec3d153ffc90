"""Real kills and a real full disk. The numbers must equal those of an undisturbed run."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

from hpcphase import InputError, open_result, sweep
from hpcphase.io.stores.journal import Journal
from hpcphase.workflows.status import describe_status
from hpcphase.workflows.studies.hashes import source_hashes
from hpcphase.workflows.studies.plan import plan_study
from tests.helpers import HPCPHASE, ROOT, finished_tasks, preset, wait_for

STUDY = f"""
network = "{preset("kuramoto_pair")}"
theory = false
[fixed]
duration = 4000
method = "circle-map"
[axes]
seed = {{ from = 1, to = 12 }}
cycles = [200, 600]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    (path := tmp_path_factory.mktemp("study") / "study.toml").write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def undisturbed(study, client):
    return sweep(study, cluster=client)


def start(study, out):
    command = [*HPCPHASE, "sweep", study, "-o", out, "--workers", "1"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)


@pytest.mark.slow
def test_a_killed_worker_a_second_driver_and_a_killed_driver(study, undisturbed, tmp_path, client):
    driver = start(study, out := tmp_path / "out.zarr")
    wait_for(lambda: len(finished_tasks(out)) >= 2)
    family = psutil.Process(driver.pid).children(recursive=True)
    links = [link for it in (psutil.Process(driver.pid), *family) for link in it.net_connections()]
    assert {link.laddr.ip for link in links} == {"127.0.0.1"}
    max(family, key=lambda process: process.memory_info().rss).kill()
    with pytest.raises(InputError, match="Another job is writing"):
        sweep(study, out, cluster=client)
    assert dict(describe_status(out))["State"] == "running"

    count = len(finished_tasks(out))
    wait_for(lambda: len(finished_tasks(out)) >= count + 3)
    family = psutil.Process(driver.pid).children(recursive=True)
    driver.send_signal(signal.SIGKILL)
    driver.communicate()
    assert not psutil.wait_procs(family, timeout=60)[1] or all(map(is_spent, family))
    with pytest.raises(InputError, match="not finished"):
        open_result(out)
    done, status = finished_tasks(out), dict(describe_status(out))
    assert status["Tasks"] == f"{len(done)} done, 0 failed, {24 - len(done)} left"

    with next(Path(f"{out}.partial").glob("*.jsonl")).open("a") as journal:
        journal.write('{"task": "fit-22", "err')  # a line that the kill cut short
    before = client.get_task_stream()
    xr.testing.assert_identical(sweep(study, out, cluster=client), undisturbed)
    assert len(client.get_task_stream()) - len(before) == 24 - len(done)
    assert [path.name for path in tmp_path.iterdir()] == ["out.zarr"]
    assert dict(describe_status(out))["Tasks"] == "24 done, 0 failed, 0 left"


def is_spent(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def run_on_a_disk_that_fills(study, disk, kept):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "none", disk], check=True)
    driver = start(study, out := Path(disk, "out.zarr"))
    wait_for(lambda: len(finished_tasks(out)) >= 4)
    with open(Path(disk, "ballast"), "wb", buffering=0) as ballast:
        while driver.poll() is None:  # whatever the study frees is taken too
            with suppress(OSError):
                ballast.write(bytes(2**16))
    print(driver.returncode, driver.stderr.read())
    shutil.copytree(f"{out}.partial", f"{kept}.partial")


@pytest.mark.slow
def test_a_full_disk_stops_the_study_and_loses_no_task(study, undisturbed, tmp_path, client):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs unshare, to mount a small disk")
    (disk := tmp_path / "disk").mkdir()
    call = f"from {__name__} import *; run_on_a_disk_that_fills(*sys.argv[1:])"
    command = [
        "unshare",
        "-rm",
        sys.executable,
        "-c",
        call,
        study,
        disk,
        out := tmp_path / "out.zarr",
    ]
    said = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=300)
    assert said.stdout.startswith("1 "), said
    assert "No space left on device" in said.stdout
    assert "Traceback" not in said.stdout
    assert 4 <= len(finished_tasks(out)) < 24
    xr.testing.assert_identical(sweep(study, out, cluster=client), undisturbed)


def test_a_second_run_retries_only_what_failed(study, undisturbed, tmp_path, client, monkeypatch):
    append, out = Journal.append, tmp_path / "out.zarr"

    sixth = source_hashes(plan_study(study, None).grid)[5]

    def block_a_source(journal, *entries):
        if any("plan" in entry for entry in entries):
            os.makedirs(journal.folder / "sources")
            (journal.folder / "sources" / sixth).touch()
        append(journal, *entries)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "append", block_a_source)
        result = sweep(study, out, cluster=client)
    assert result.attrs["failed_cells"] == 2
    assert all("FileExistsError" in text for text in result.error.sel(seed=6).values)
    assert dict(describe_status(out))["Tasks"] == "22 done, 2 failed, 0 left"

    Path(f"{out}.partial/sources/{sixth}").unlink()
    before = client.get_task_stream()
    xr.testing.assert_identical(sweep(study, out, cluster=client), undisturbed)
    assert len(client.get_task_stream()) - len(before) == 2
    assert not Path(f"{out}.partial").exists()
