"""The lock on a folder, which must hold between the nodes of a cluster.

The system ends a ``flock`` with its process, so that is used wherever it works. Some network file
systems have none, or keep it within one node. There the holder keeps renewing a lease, and the
next job takes over a lease that is no longer renewed.
"""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLease

from hpcphase.io.files import file_system

LOCK, LEASE = "lock", "lease"
LOCK_TIMEOUT = 0.5  # seconds to wait for the lock, which `is_locked` takes for a moment
LEASE_SECONDS, RENEWALS = 30.0, 6  # how long a lease lasts, and how often it is renewed meanwhile
NO_FLOCK = errno.ENOSYS, errno.ENOTSUP, errno.ENOLCK
NODE_LOCAL = {"localflock", "nolock", "local_lock=flock", "local_lock=all"}  # Lustre's and NFS's
_leases: dict[Path, SoftFileLease] = {}


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Gives whether a lease was needed. Raises filelock's Timeout if another process is there."""
    with ExitStack() as stack:
        try:
            lock = FileLock(folder / LOCK, timeout=LOCK_TIMEOUT, fallback_to_soft=False)
            stack.enter_context(lock)
            leased = (folder / LEASE).exists() or _is_node_local(folder)
        except OSError as error:
            if error.errno not in NO_FLOCK:
                raise
            leased = True
        if leased:
            stack.enter_context(_leased(folder))
        yield leased


def is_locked(folder: Path) -> bool:
    """It writes nothing, so any user who can read the folder may ask."""
    import fcntl

    with suppress(OSError), (folder / LOCK).open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    renewed = _renewed(folder)
    return renewed is not None and time.time() - renewed < LEASE_SECONDS


def check_still_held(folder: Path) -> None:
    """A job that was suspended for longer than its lease may have been taken for dead."""
    if folder in _leases and _leases[folder].compromise:
        raise ConnectionError(f"This job stalled, and lost its lock on {folder}")


def belongs_to_lock(name: str) -> bool:
    """NFS and FUSE keep a deleted file under a hidden name for as long as it is open."""
    return name == LOCK or name.startswith((LEASE, ".nfs", ".fuse_hidden"))


@contextmanager
def _leased(folder: Path) -> Iterator[None]:
    first = _renewed(folder)
    lease = SoftFileLease(
        folder / LEASE, lease_duration=LEASE_SECONDS, heartbeat_interval=LEASE_SECONDS / RENEWALS
    )
    with lease.acquire(
        timeout=2 * LEASE_SECONDS,
        poll_interval=0.25,
        cancel_check=lambda: _renewed(folder) not in (first, None),
    ):
        _leases[folder] = lease
        try:
            yield
        finally:
            del _leases[folder]


def _renewed(folder: Path) -> float | None:
    # Opening the file makes NFS ask its server, where `stat` may answer from a cache.
    with suppress(OSError), (folder / LEASE).open("rb") as file:
        return os.fstat(file.fileno()).st_mtime
    return None


def _is_node_local(folder: Path) -> bool:
    return bool(NODE_LOCAL & file_system(folder)[1])
