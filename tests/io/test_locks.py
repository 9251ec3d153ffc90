"""Locks and their leftovers, on the file systems that clusters have."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hpcphase import InputError, doctor, infer, status
from hpcphase.io.stores import locks, workspace
from tests.helpers import HPCPHASE, ROOT, skip_outside_ci, wait_for

QUICK = {"method": "circle-map"}
HOLDER = """
import errno, fcntl, pathlib, socket, sys, time
def no_flock(*_): raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = no_flock
socket.sethostname("another-node")
from hpcphase.io.stores import locks
locks.LEASE_SECONDS = 1.5
with locks.locked(pathlib.Path(sys.argv[1])):
    time.sleep(60)
"""


def needs_root(*programs):
    can_unshare = not subprocess.run(["unshare", "-mu", "true"], capture_output=True).returncode
    if os.geteuid() or not can_unshare or not all(map(shutil.which, programs)):
        skip_outside_ci(f"needs root{''.join(f' and {it}' for it in programs)}")


@pytest.fixture
def no_flock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 1.5)


def test_without_flock_a_live_job_is_kept_safe_and_a_dead_one_is_taken_over(folder, no_flock):
    needs_root()
    (work := folder / "out.zarr.partial").mkdir()
    holder = subprocess.Popen(["unshare", "-u", sys.executable, "-c", HOLDER, work])
    try:
        wait_for((work / locks.LEASE).exists, 30)
        assert status("out.zarr").state == "running"
        with pytest.raises(InputError, match="Another job is writing"):
            infer("spikes.csv", "out.zarr", **QUICK)
    finally:
        holder.kill()
        holder.wait()
    infer("spikes.csv", "out.zarr", **QUICK)
    assert not work.exists()
    (found,) = [it for it in doctor() if it.subject == "Locks"]
    assert "no flock" in found.text


def test_a_job_that_lost_its_lease_publishes_nothing(folder, result, no_flock):
    with workspace.claim(folder / "out.zarr", "job", overwrite=False) as claimed:
        (claimed.folder / locks.LEASE).unlink()
        wait_for(lambda: locks._leases[claimed.folder].compromise, 10)
        with pytest.raises(ConnectionError, match="lost its lock"):
            claimed.publish(result)
    assert not (folder / "out.zarr").exists()


def test_a_flock_that_holds_within_one_node_is_not_trusted(tmp_path, monkeypatch):
    for options, leased in (({"rw", "flock"}, False), ({"rw", "localflock"}, True)):
        monkeypatch.setattr(locks, "file_system", lambda _, options=options: ("lustre", options))
        with locks.locked(tmp_path) as found:
            assert found == leased


def test_a_kill_just_after_publishing_leaves_a_complete_job(folder, monkeypatch):
    def copy_aside(self, *arguments):
        publish(self, *arguments)
        shutil.copytree(self.folder, "left")

    publish = workspace.Workspace.publish
    monkeypatch.setattr(workspace.Workspace, "publish", copy_aside)
    infer("spikes.csv", "out.zarr", method="conjugate")
    Path("left").rename("out.zarr.partial")
    assert list(Path("out.zarr.partial").glob("*.npz"))
    assert status("out.zarr").state == "complete"
    infer("spikes.csv", "out.zarr", method="conjugate")
    assert not Path("out.zarr.partial").exists()


def test_an_interrupted_overwrite_is_not_taken_for_leftovers(folder):
    job = infer("spikes.csv", "out.zarr", **QUICK).attrs["job"]
    with workspace.claim(folder / "out.zarr", job, overwrite=True) as claimed:
        claimed.save(0, {"some": 1})
    assert status("out.zarr").state == "stopped"
    infer("spikes.csv", "out.zarr", **QUICK)
    assert Path("out.zarr.partial/0.npz").exists()


@pytest.mark.slow
def test_no_folder_stays_where_an_open_file_outlives_its_name(folder):
    """bindfs hides such a file under another name, as NFS does."""
    needs_root("bindfs")
    Path("disk").mkdir()
    job = f"{' '.join(HPCPHASE)} infer spikes.csv -o disk/out.zarr --method circle-map"
    script = f"bindfs disk disk && {{ {job}; umount disk; }}"
    subprocess.run(["unshare", "-m", "sh", "-c", script], check=True, capture_output=True)
    assert os.listdir("disk") == ["out.zarr"]


def test_status_needs_no_right_to_write(folder):
    ask = "import hpcphase; print(hpcphase.status('out.zarr').state)"
    # In a user namespace, root is as any other user.
    humble = ["unshare", "-U"] if os.geteuid() == 0 else []
    with workspace.claim(folder / "out.zarr", "job", overwrite=False) as claimed:
        subprocess.run(["chmod", "-R", "a-w", claimed.folder], check=True)
        command, variables = [*humble, sys.executable, "-c", ask], {"PYTHONPATH": str(ROOT)}
        said = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
        subprocess.run(["chmod", "-R", "u+w", claimed.folder], check=True)
    assert said.stdout == "running\n", said.stderr
