"""What a short run loads, which is most of its time, and the shortcuts that spare it the rest."""

import subprocess
import sys

import pytest
import xarray as xr

import hpcphase

SLOW = {
    *("arviz_stats", "dask", "distributed", "matplotlib", "mpi4py", "networkx", "rich", "sympy"),
    *("scipy.interpolate", "scipy.signal", "scipy.stats"),
    *("numpy.f2py.f2py2e", "scipy.spatial.distance", "unittest", "yaml.loader"),  # of the deferred
    "numba.np.linalg",  # and the rest of numba's implementations, which only compiling needs
}
PROGRAM = """
import sys
from hpcphase.__main__ import run
try:
    run()
except SystemExit as stopped:
    assert not stopped.code
print(*sys.modules)

import dask.array, scipy.spatial, scipy.special, xarray
assert isinstance(dask.array.ones(2), xarray.namedarray.pycompat.array_type("dask"))
assert xarray.namedarray.utils.is_dask_collection(dask.array.ones(2))
assert scipy.spatial.distance.euclidean([0, 0], [3, 4]) == 5
assert "Compute the softmax" in scipy.special.softmax.__doc__
print("checked")
"""
DEFERRING = """
import sys
from hpcphase.cli.shortcuts.finder import ShortcutFinder
sys.meta_path.insert(0, ShortcutFinder(["outer"], {"outer.inner": lambda it: print(it.VALUE)}))
import outer as stand_in
print("later")
"""
LEAVING = """
import atexit, sys, threading
from hpcphase.cli.shortcuts.leaving import leaving_quickly
class Torn:
    def __del__(self, out=sys.stdout):
        out.write("teardown")
kept = Torn()
sys.stdout.reconfigure(write_through=False)
with leaving_quickly():
    atexit.register(print, "handler")
    threading.Timer(0.05, print, ["thread"]).start()
"""


def python(program, *arguments):
    command = [sys.executable, "-c", program, *arguments]
    ended = subprocess.run(command, text=True, stdout=subprocess.PIPE, check=False)
    return ended.returncode, ended.stdout.split()


def test_a_brief_fit_loads_nothing_slow_that_it_does_not_use_and_gives_the_same_bits(folder):
    on_threads = hpcphase.infer("spikes.csv", units=["0", "1"], workers=2)
    status, loaded = python(PROGRAM, "infer", "spikes.csv", "--units=0,1", "-o", "a.zarr")
    assert (status, loaded[-1]) == (0, "checked")
    assert "hpcphase.estimators.sparse.gibbs" in loaded
    assert not SLOW.intersection(loaded)
    xr.testing.assert_equal(hpcphase.open_result("a.zarr"), on_threads)


@pytest.mark.parametrize(
    "use",
    ["stand_in.VALUE", "from outer import VALUE", "import outer.inner", "from outer import *"],
)
def test_a_deferred_package_runs_once_and_only_when_it_is_used(tmp_path, monkeypatch, use):
    monkeypatch.chdir(tmp_path)
    (package := tmp_path / "outer").mkdir()
    (package / "__init__.py").write_text("print('outer'); from outer.inner import VALUE")
    (package / "inner.py").write_text("print('inner'); VALUE = 7")
    check = "import outer.inner; assert outer.inner.VALUE == stand_in.VALUE == 7"
    assert python(f"{DEFERRING}{use}\n{check}") == (0, ["later", "outer", "inner", "7"])


@pytest.mark.parametrize(
    ("ending", "status", "last"),
    [
        ("sys.exit(0)", 0, []),
        ("sys.exit(2)", 2, ["teardown"]),
        ("raise ValueError", 1, ["teardown"]),
        ("sys.modules['mpi4py'] = None", 0, ["teardown"]),
    ],
)
def test_only_a_success_skips_the_teardown_and_no_output_is_lost(ending, status, last):
    assert python(f"{LEAVING}    {ending}") == (status, ["thread", "handler", *last])
