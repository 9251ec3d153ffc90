"""What a short run loads, which is most of its time."""

import subprocess
import sys

import hpcphase

SLOW = {
    *("arviz_stats", "distributed", "matplotlib", "mpi4py", "networkx", "sympy"),
    *("dask.array", "scipy.interpolate", "scipy.signal", "scipy.stats"),
    "numba.np.linalg",  # and the rest of numba's implementations, which only compiling needs
}
PROGRAM = """
import sys
from hpcphase.cli.main import main
try:
    main()
except SystemExit as stopped:
    assert not stopped.code
print(*sys.modules)
import dask.array, xarray
assert isinstance(dask.array.ones(2), xarray.namedarray.pycompat.array_type("dask"))
"""


def test_a_fit_of_spikes_with_compiled_kernels_loads_nothing_slow_that_it_does_not_use(folder):
    hpcphase.infer("spikes.csv", units=["0", "1"])
    command = [sys.executable, "-c", PROGRAM, "infer", "spikes.csv", "--units=0,1", "-o", "a.zarr"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "hpcphase.estimators.sparse.gibbs" in loaded
    assert not loaded & SLOW
