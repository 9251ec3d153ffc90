"""The cores and memory that this process may use."""

import math
import os

from hpcphase.errors import InputError

ALWAYS_FITS = 2e8  # bytes. For a smaller job, skip the slow query of the memory limits.
LIBRARY_MEMORY = 3.5e8  # bytes of a process that has loaded the libraries and the kernels
USABLE_SHARE = 0.95  # of its limit, past which a worker is ended
_allowance: float | None = None


class MemoryShortageError(InputError):
    """This machine is too small for the job, though another may do."""


def affordable_workers(wanted: int | None, fixed: float, each: float, remedy: str) -> int:
    """As many workers as wanted, or as there are cores, while the job fits in memory.

    The job takes ``fixed`` bytes, and ``each`` more for every worker.
    """
    workers = wanted or _usable_cores()
    if fixed + workers * each < ALWAYS_FITS:
        return workers
    free = free_memory()
    if fixed + each > free:
        raise MemoryShortageError(
            f"This job needs about {(fixed + each) / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. {remedy}"
        )
    return min(workers, int((free - fixed) // max(each, 1)))


def _usable_cores() -> int:
    from dask.system import cpu_count

    return int(cpu_count())


def free_memory() -> float:
    """In bytes, within what a container, a batch job or ``ulimit`` allows."""
    import psutil
    from distributed.system import memory_limit

    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available, memory_limit() - used.rss]
    if hasattr(psutil, "RLIMIT_AS") and (space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(space - used.vms)
    if _allowance:
        limits.append(room_within(_allowance))
    return float(max(min(limits), 0))


def room_in_batch_job() -> float:
    """The bytes for data in what Slurm granted, which some sites enforce only by ending a job."""
    granted = {
        it: os.environ.get(f"SLURM_{it}", "")
        for it in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    }
    per_node, per_core, cores = (int(it) if it.isdigit() else 0 for it in granted.values())
    return room_within(2**20 * (per_node or per_core * cores or math.inf))


def allow_memory(limit: float | None) -> None:
    """Give this process's share of a job's memory, in bytes, which the system does not know."""
    global _allowance
    _allowance = limit


def room_within(limit: float) -> float:
    """The bytes that a process with this limit has for its data."""
    return max(USABLE_SHARE * limit - LIBRARY_MEMORY, ALWAYS_FITS)


def limit_for(data: float) -> float:
    """The limit that leaves room for so many bytes."""
    return (data + LIBRARY_MEMORY) / USABLE_SHARE
