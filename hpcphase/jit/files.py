"""Where compiled kernels are kept: on the node's own disk, and in a folder that nodes share.

A file appears whole or not at all, and its name settles its contents. So any number of jobs, on any
mix of processors, can use one folder. Locks only spare them from compiling the same thing at once.
"""

import hashlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

OWN_VARIABLE, SHARED_VARIABLE = "NUMBA_CACHE_DIR", "HPCPHASE_SHARED_CACHE"
INSTALLED = Path(__file__).parents[1] / "__pycache__" / "kernels"
PATIENCE = 120.0  # seconds to wait for another process's compilation, which may be suspended
CHECKSUM = hashlib.sha256().digest_size


class KernelName(NamedTuple):
    kernel: str
    machine: str  # hashes: of the processor and the libraries,
    code: str
    arguments: str  # and of their types

    def __str__(self) -> str:
        return "-".join(self)


def usual_folders() -> list[Path]:
    """The installation's, and the user's for when that cannot be written."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [INSTALLED, home / "hpcphase" / "kernels"] if home.is_absolute() else [INSTALLED]


def own_folders() -> list[Path]:
    return [Path(folder, "hpcphase")] if (folder := os.environ.get(OWN_VARIABLE)) else []


def shared_folders() -> list[Path]:
    if folders := os.environ.get(SHARED_VARIABLE):
        return [Path(folder) for folder in folders.split(os.pathsep) if folder]
    return [] if own_folders() else usual_folders()


def first_writable(folders: list[Path]) -> Path | None:
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


def read(name: KernelName) -> bytes | None:
    """A damaged file counts as missing, so the kernel is compiled again and replaces it."""
    own = own_folders()
    for folder in own + shared_folders():
        with suppress(OSError):
            stored = (folder / str(name)).read_bytes()
            if hashlib.sha256(data := stored[CHECKSUM:]).digest() == stored[:CHECKSUM]:
                if folder not in own:
                    _publish(own, name, data)
                return data
    return None


def write(name: KernelName, data: bytes) -> None:
    """Wherever that is possible. A full disk costs the next run a compilation, and no more."""
    _publish(own_folders(), name, data)
    _publish(shared_folders(), name, data)


@contextmanager
def claimed(name: KernelName) -> Iterator[None]:
    """Wait for any process that is compiling this kernel, and make later ones wait."""
    from filelock import FileLock

    with ExitStack() as stack:
        if folder := first_writable(shared_folders() + own_folders()):
            with suppress(OSError, NotImplementedError):  # it timed out, or this disk has no locks
                lock = folder / f"{name.kernel}-{name.machine}.lock"
                stack.enter_context(FileLock(lock, timeout=PATIENCE, fallback_to_soft=False))
            with suppress(OSError):
                os.listdir(folder)  # or NFS may remember that the file was missing
        yield


def _publish(folders: list[Path], name: KernelName, data: bytes) -> None:
    if not (folder := first_writable(folders)):
        return
    draft = folder / f".{uuid.uuid4().hex}"
    with suppress(OSError):
        try:
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(folder / str(name))
        finally:
            draft.unlink(missing_ok=True)
        if folder == INSTALLED:  # elsewhere, other code may be another installation's
            for older in folder.glob(f"{name.kernel}-{name.machine}-*"):
                if name.code not in older.name:
                    older.unlink()
