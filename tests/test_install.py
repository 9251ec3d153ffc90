"""The wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from hpcphase import InputError, copy_examples
from tests.helpers import HPCPHASE, ROOT, contents


def test_a_read_only_wheel_without_mpi_infers_reports_and_has_the_examples(folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(site := folder / "site")
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    installed = contents(site)
    environment = os.environ | {"PYTHONPATH": str(site), "MPI4PY_LIBMPI": "/no/such/library"}
    environment |= {"XDG_CACHE_HOME": str(folder / "cache")}
    # In a user namespace, root has no right to write what is read-only.
    humble = ["unshare", "-U"] if os.geteuid() == 0 else []
    if subprocess.run([*humble, "true"], capture_output=True).returncode:
        pytest.skip("root can write anywhere here")

    def run(*command):
        done = subprocess.run([*humble, *command], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(site) in run(sys.executable, "-c", "import hpcphase; print(hpcphase.__file__)")
    run(*HPCPHASE, "infer", "spikes.csv", "-o", "result.zarr", "--method", "conjugate")
    assert "among 8 units" in run(*HPCPHASE, "report", "result.zarr", "-o", "report.html")
    run(*HPCPHASE, "examples", "copy")
    for name in ("configs", "jobs"):
        copies, originals = contents(folder / "copy" / name), contents(ROOT / name)
        assert sorted(copies.values()) == sorted(originals.values())
    assert contents(site) == installed


def test_an_example_that_was_changed_is_kept(tmp_path):
    changed, removed, *_ = copy_examples(tmp_path)
    removed.unlink()
    copy_examples(tmp_path)
    assert removed.exists()
    changed.write_text("mine")
    with pytest.raises(InputError, match=changed.name):
        copy_examples(tmp_path)
    assert changed.read_text() == "mine"
