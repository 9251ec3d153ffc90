"""The public function `doctor`, and its checks of threads, caches and locks."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from filelock import Timeout

from hpcphase.io.files import FilePath, file_system
from hpcphase.io.stores import locks
from hpcphase.parallel.batch_scripts import THREAD_VARIABLES
from hpcphase.parallel.diagnosis import Finding, diagnose_cluster
from hpcphase.parallel.machine import affordable_workers
from hpcphase.workflows.clusters import read_cluster_file

SHARED_FILE_SYSTEMS = ("nfs", "lustre", "gpfs", "beegfs", "ceph", "cifs", "panfs", "fuse.sshfs")


def doctor(cluster: FilePath | None = None) -> list[Finding]:
    """Check MPI, Slurm, threads, caches and the locks in the working folder.

    Parameters
    ----------
    cluster
        A cluster file to try too. For Slurm, a job of two ranks is submitted, and waited for
        for up to two minutes.

    Returns
    -------
    list of named tuples
        Each finding has a ``subject``, a ``text`` and a ``remedy``, which is empty unless
        something is wrong.
    """
    return list(diagnose(cluster))


def diagnose(cluster: FilePath | None) -> Iterator[Finding]:
    spec = read_cluster_file(cluster) if cluster else None
    yield from diagnose_cluster(spec)
    yield from _check_threads()
    yield from _check_caches(has_scratch=bool(spec and spec.scratch))
    yield _check_locks()


def _check_threads() -> Iterator[Finding]:
    cores = affordable_workers(None, 0, 0, "")
    yield Finding("Threads", f"{cores} of {os.cpu_count()} cores may be used; each task takes one")
    for name in THREAD_VARIABLES:
        value = os.environ.get(name, "1")
        if not (value.isdecimal() and 1 <= int(value) <= cores):
            yield Finding("Threads", f"{name} is {value!r}", f"Run: export {name}=1")


def _check_caches(*, has_scratch: bool) -> Iterator[Finding]:
    code = Path(__file__).parents[1] / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    kernels = os.environ.get("NUMBA_CACHE_DIR") or (code if _writable(code) else home / "numba")
    fonts = os.environ.get("MPLCONFIGDIR") or home / "matplotlib"
    for what, folder, variable in (
        ("compiled kernels", Path(kernels), "NUMBA_CACHE_DIR"),
        ("fonts", Path(fonts), "MPLCONFIGDIR"),
    ):
        system, can_clash = file_system(folder)[0], what != "fonts" and not has_scratch
        if not _writable(folder):
            remedy = f"Set {variable} to a folder of your own."
            yield Finding("Caches", f"{folder}, for {what}, cannot be written", remedy)
        elif can_clash and system.startswith(SHARED_FILE_SYSTEMS):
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


def _check_locks() -> Finding:
    remedy = "Keep outputs on a file system that you can write."
    try:
        with (
            tempfile.TemporaryDirectory(dir=Path.cwd(), ignore_cleanup_errors=True) as folder,
            locks.locked(Path(folder)) as leased,
        ):
            if not locks.is_locked(Path(folder)):
                fault = "a lock in this folder does not keep a second job out"
                return Finding("Locks", fault, "Keep outputs on another file system.")
    except (OSError, Timeout) as error:
        return Finding("Locks", f"none can be taken in this folder: {error}", remedy)
    if not leased:
        return Finding("Locks", "they work in this folder")
    return Finding(
        "Locks",
        "this folder has no flock between nodes, so jobs renew a lease. One that resumes after a "
        f"kill may wait {locks.LEASE_SECONDS:.0f} s for it.",
    )
