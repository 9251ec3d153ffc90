"""The launcher that suits the MPI library that a job will load, among those that the site has."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hpcphase.parallel import slurm
from hpcphase.parallel.cluster_spec import ClusterSpec

PROBE_TIMEOUT = 60  # seconds
# It loads the library without starting MPI, which needs the right launcher.
DESCRIBE = """\
import json, mpi4py, os, psutil, sys
mpi4py.rc.initialize = False
from mpi4py import MPI
paths = [it.path for it in psutil.Process().memory_maps() if "/libmpi" in it.path]
beside = any(it.startswith(sys.argv[1]) for it in paths)
print("\\n" + json.dumps([MPI.Get_library_version(), beside, os.get_exec_path()]))
"""
# Lines of `setup` that only set the environment. No other is run outside a job.
SETS_ENVIRONMENT = re.compile(
    r"\s*(export|unset|module|ml|source|\.|spack load|conda activate) (?!.*([;&|`>]|\$\()).*"
)


class MpiLibrary(NamedTuple):
    version: str  # all that it says of itself. If none loads, this is the reason.
    loads: bool = True
    bundled: bool = False  # whether it was installed beside hpcphase, with its own mpirun
    path: Sequence[str] = ()  # the folders of programs, with the modules loaded

    @property
    def name(self) -> str:
        return " ".join(self.version.split()[:3]).rstrip(",")


def probe(*command: str) -> tuple[bool, str]:
    """Run a command. Returns whether it succeeded, and its output or else its last error line."""
    try:
        process = subprocess.run(
            command, capture_output=True, text=True, input="", timeout=PROBE_TIMEOUT
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    error_lines = [line for line in process.stderr.splitlines() if "Error" in line]
    error_line = (error_lines or process.stderr.strip().splitlines() or ["no message"])[-1]
    return not process.returncode, error_line if process.returncode else process.stdout.strip()


def bundled_launcher() -> str | None:
    """The mpirun of the mpich extra, if installed. mpi4py then prefers that MPI library."""
    return shutil.which("mpirun", path=str(Path(sys.executable).parent))


def find_library(spec: ClusterSpec | None) -> MpiLibrary:
    """With the cluster file's modules loaded."""
    command = [sys.executable, "-c", DESCRIBE, f"{Path(sys.prefix).resolve()}/"]
    if spec and (spec.modules or spec.setup):
        lines = [*spec.module_lines, *filter(SETS_ENVIRONMENT.fullmatch, spec.setup)]
        script = "\n".join([*lines, shlex.join(command)])
        command = ["/bin/bash", "-lc" if spec.modules else "-c", script]
    loads, said = probe(*command)
    if not loads:
        return MpiLibrary(said, loads=False)
    version, beside, path = json.loads(said.splitlines()[-1])
    return MpiLibrary(version.strip("\0 \n"), True, beside and bool(bundled_launcher()), path)


def choose_launcher(spec: ClusterSpec, library: MpiLibrary | None = None) -> list[str]:
    if spec.launcher:
        return shlex.split(spec.launcher)
    library = library or find_library(spec)
    if library.bundled:
        return [str(bundled_launcher())]
    # srun must speak the protocol that the library starts by. Failing that, its own launcher does.
    if library.version.startswith("Intel"):
        return [_own_launcher(library)]  # srun would need I_MPI_PMI_LIBRARY too
    if library.version.startswith("Open MPI") or "--with-pmix" in library.version:
        plugin = "pmix"
    elif library.version.startswith(("MPICH", "MVAPICH")):
        plugin = "pmi2"
    else:
        return ["srun"]  # a vendor's own, as Cray's, suits its site's default
    return ["srun", f"--mpi={plugin}"] if slurm.offers_mpi(plugin) else [_own_launcher(library)]


def _own_launcher(library: MpiLibrary) -> str:
    """Not the mpich extra's. Debian's plain mpirun may be that of either of its two libraries."""
    names = "mpirun.openmpi" if library.version.startswith("Open MPI") else "mpirun.mpich", "mpirun"
    found = (shutil.which(name, path=folder) for folder in library.path for name in names)
    return next((it for it in found if it and it != bundled_launcher()), "mpirun")
