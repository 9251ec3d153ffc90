"""Checks of MPI, Slurm, threads, caches and file locks on this machine, with remedies."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil
from dask.system import cpu_count
from filelock import FileLock, Timeout

from hpcphase.errors import InputError
from hpcphase.parallel import slurm
from hpcphase.parallel.batch_scripts import (
    THREAD_VARIABLES,
    bundled_launcher,
    command_script,
    launcher_of,
    worker_script,
)
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.launcher import REMEDY

PROBE_TIMEOUT = 60  # seconds for a probe
PRINT_LIBRARY = "from mpi4py import MPI; print(*MPI.Get_library_version().split()[:3])"
PRINT_SIZE = "from mpi4py import MPI; print(MPI.COMM_WORLD.allreduce(1))"
SHARED_FILE_SYSTEMS = ("nfs", "lustre", "gpfs", "beegfs", "ceph", "cifs", "panfs", "fuse.sshfs")


class Finding(NamedTuple):
    subject: str
    text: str
    remedy: str = ""  # if something is wrong


def diagnose(spec: ClusterSpec | None) -> Iterator[Finding]:
    yield from _check_mpi(spec)
    yield from _check_slurm(spec)
    yield from _check_threads()
    yield from _check_caches()
    yield _check_locks()


def _probe(*command: str) -> tuple[bool, str]:
    """Run a command. Returns whether it succeeded, and its output or else its last error line."""
    try:
        process = subprocess.run(command, capture_output=True, text=True, timeout=PROBE_TIMEOUT)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    error_lines = [line for line in process.stderr.splitlines() if "Error" in line]
    error_line = (error_lines or process.stderr.strip().splitlines() or ["no message"])[-1]
    return not process.returncode, error_line if process.returncode else process.stdout.strip()


def _check_mpi(spec: ClusterSpec | None) -> Iterator[Finding]:
    loads, library = _probe(sys.executable, "-c", PRINT_LIBRARY)
    bundled, found = bundled_launcher(), shutil.which("mpirun")
    if not loads:
        wanted = found or "MPI4PY_LIBMPI" in os.environ
        text = f"no library loads ({library}). Only prc and simulate on several ranks need one."
        install = "Correct MPI4PY_LIBMPI, load your site's MPI, or install the 'mpich' extra."
        yield Finding("MPI", text, install if wanted else "")
        return
    yield Finding("MPI", f"{library} loads{', from the mpich extra' if bundled else ''}")
    named = shlex.split(spec.launcher) if spec and spec.launcher else None
    if spec and spec.kind == "slurm":
        named = launcher_of(spec)
    if (launcher := named or ([it] if (it := found or bundled) else None)) is None:
        yield Finding("MPI", "there is no mpirun on the PATH, so submit launches with srun")
    elif Path(launcher[0]).name == "srun":
        text = "srun is not tried here, since it would queue"
        yield Finding("MPI", text, f"It can hang with this library. {REMEDY}" if bundled else "")
    else:
        ran, sizes = _probe(*launcher, "-n", "2", sys.executable, "-c", PRINT_SIZE)
        if ran and sizes.count("2") == 2:
            yield Finding("MPI", f"{launcher[0]} starts two ranks that see each other")
        else:
            fault = "starts copies that do not see each other" if ran else f"fails: {sizes}"
            yield Finding("MPI", f"{launcher[0]} {fault}", REMEDY)


def _check_slurm(spec: ClusterSpec | None) -> Iterator[Finding]:
    spec = spec if spec and spec.kind == "slurm" else None
    if shutil.which("sbatch") is None:
        remedy = "Run this on the cluster's login node, or load its Slurm module." if spec else ""
        yield Finding("Slurm", "sbatch is not on the PATH, so nothing can be submitted", remedy)
        return
    responds, partitions = _probe("sinfo", "--noheader", "--format=%P (%a, up to %l)")
    if not responds:
        remedy = "Check SLURM_CONF and that the controller is up. Local runs do not need it."
        yield Finding("Slurm", f"it does not answer: {partitions}", remedy)
        return
    yield Finding("Slurm", "partitions: " + ", ".join(partitions.splitlines()))
    if spec:
        yield from _check_cluster_file(spec)


def _check_cluster_file(spec: ClusterSpec) -> Iterator[Finding]:
    from hpcphase.parallel.slurm_workers import scheduler_host

    scripts = {
        "an MPI job": command_script(spec, ["prc"], Path("log"), ranks=spec.ranks),
        "a driver": command_script(spec, ["sweep"], Path("log"), ranks=None),
        "a job of workers": worker_script(spec, [], Path()),
    }
    for what, script in scripts.items():
        try:
            slurm.test_submit(script)
            yield Finding("Slurm", f"it would take {what}")
        except InputError as error:
            yield Finding("Slurm", f"it would not take {what}", str(error))
    for module in spec.modules:
        loads, error_line = _probe("bash", "-lc", f"module load {shlex.quote(module)}")
        if not loads:
            yield Finding("Slurm", f"{module} does not load: {error_line}", "See `module avail`.")
    try:
        yield Finding("Slurm", f"a scheduler here would listen on {scheduler_host(spec)}")
    except InputError as error:
        yield Finding("Slurm", "a scheduler could not start here", str(error))


def _check_threads() -> Iterator[Finding]:
    cores = int(cpu_count())
    yield Finding("Threads", f"{cores} of {os.cpu_count()} cores may be used; each task takes one")
    for name in THREAD_VARIABLES:
        value = os.environ.get(name, "1")
        if not (value.isdecimal() and 1 <= int(value) <= cores):
            yield Finding("Threads", f"{name} is {value!r}", f"Run: export {name}=1")


def _check_caches() -> Iterator[Finding]:
    code = Path(__file__).parents[1] / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    kernels = os.environ.get("NUMBA_CACHE_DIR") or (code if _writable(code) else home / "numba")
    fonts = os.environ.get("MPLCONFIGDIR") or home / "matplotlib"
    for what, folder, variable in (
        ("compiled kernels", Path(kernels), "NUMBA_CACHE_DIR"),
        ("fonts", Path(fonts), "MPLCONFIGDIR"),
    ):
        if not _writable(folder):
            remedy = f"Set {variable} to a folder of your own."
            yield Finding("Caches", f"{folder}, for {what}, cannot be written", remedy)
        elif what != "fonts" and (system := _file_system(folder)).startswith(SHARED_FILE_SYSTEMS):
            remedy = f"Set {variable}, or scratch in the cluster file, to a disk of the node."
            yield Finding("Caches", f"{what} are on {system}, where nodes can clash", remedy)
        else:
            yield Finding("Caches", f"{what} are kept under {folder}")


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def _file_system(folder: Path) -> str:
    above = [it for it in psutil.disk_partitions(True) if folder.is_relative_to(it.mountpoint)]
    return str(max(above, key=lambda it: len(it.mountpoint)).fstype) if above else ""


def _check_locks() -> Finding:
    remedy = "Keep outputs on a file system that you can write, and that has locks (flock)."
    try:
        with (
            tempfile.TemporaryDirectory(dir=Path.cwd()) as folder,
            FileLock(Path(folder, "lock"), timeout=0),
            FileLock(Path(folder, "lock"), timeout=0, is_singleton=False),
        ):
            return Finding("Locks", "a lock in this folder does not keep a second job out", remedy)
    except Timeout:
        return Finding("Locks", "they work in this folder")
    except (OSError, NotImplementedError) as error:
        return Finding("Locks", f"none can be taken in this folder: {error}", remedy)
