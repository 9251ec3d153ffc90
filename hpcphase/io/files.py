"""Input files: opening them, and their hashes for the record."""

import hashlib
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import IO

from hpcphase.errors import InputError, near_spelling

FilePath = str | PathLike[str]
Fingerprint = dict[str, str | None]


def distinct_paths(paths: Sequence[FilePath], what: str) -> list[Path]:
    if not paths:
        raise InputError(f"Give at least one file of {what}.")
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError(
            f"A file is given twice, which would count its {what} twice. Give it once."
        )
    return [Path(path) for path in paths]


def open_bytes(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        beside = [] if path.exists() else [it.name for it in path.parent.glob(f"*{path.suffix}")]
        remedy = near_spelling(path.name, beside) or " Check the path."
        raise InputError(f"Cannot read {path}: {error.strerror}.{remedy}") from None


def fingerprint(path: Path, role: str) -> Fingerprint:
    digest = None
    if path.is_file():  # a pipe cannot be read a second time
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"role": role, "name": path.name, "sha256": digest}


def check_no_overlap(store: Path, inputs: Iterable[Path]) -> None:
    for path in inputs:
        if path.resolve().is_relative_to(store):
            raise InputError(f"The output {store} would replace the input {path}. Choose another.")
        if store.is_relative_to(path.resolve()):
            raise InputError(f"The output {store} is inside the input {path}. Choose another.")


def file_system(folder: Path) -> tuple[str, set[str]]:
    """The type of the one that holds the folder, and the options that it is mounted with."""
    import psutil

    above = [it for it in psutil.disk_partitions(True) if folder.is_relative_to(it.mountpoint)]
    # Of two mounts on one point, the later covers the earlier.
    mount = max(reversed(above), key=lambda it: len(it.mountpoint), default=None)
    return (mount.fstype, {*mount.opts.split(",")}) if mount else ("", set())
