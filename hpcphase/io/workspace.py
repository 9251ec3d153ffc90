"""A job's claim on an output: its lock, its checkpoints, and the move that publishes the result."""

import json
import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from filelock import FileLock, Timeout

from hpcphase.errors import InputError
from hpcphase.io.files import check_apart
from hpcphase.io.store import stored_attributes, work_folder, write_store
from hpcphase.version import __version__

MARKER, LOCK = "hpcphase-job.json", "lock"


def is_done(store: Path, job: str, *, overwrite: bool) -> bool:
    """Whether the store holds this job's result. Refuses one that may not be replaced."""
    if not store.exists() or (store.is_dir() and not any(store.iterdir())):
        return False
    attributes = stored_attributes(store)
    if attributes is None:
        raise InputError(
            f"{store} exists and is not an hpcphase result, so it is never replaced. "
            "Choose another output."
        )
    if attributes.get("job") != job and not overwrite:
        raise InputError(
            f"{store} holds the result of another job (other data or settings). "
            "Choose another output, or replace it with --overwrite."
        )
    return not overwrite


@dataclass(frozen=True)
class Workspace:
    store: Path
    folder: Path
    job: str
    overwrite: bool

    def save(self, index: int, arrays: Mapping[str, Any]) -> None:
        draft = self.folder / "draft"
        with draft.open("wb") as file:
            np.savez(file, **arrays)
        draft.replace(self._checkpoint(index))

    def load(self, index: int) -> dict[str, Any] | None:
        path = self._checkpoint(index)
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except (zipfile.BadZipFile, EOFError, ValueError) as error:
            raise InputError(
                f"The checkpoint {path} is damaged ({error}). Delete it, and run the job again."
            ) from None

    def publish(self, result: xr.Dataset | xr.DataTree, streamed: Iterable[Path] = ()) -> None:
        """Write the result aside, then swap it in. An earlier one goes only after that."""
        fresh = self.folder / "fresh"
        shutil.rmtree(fresh, ignore_errors=True)
        write_store(result, fresh, streamed)
        # Something else may have taken the path meanwhile.
        is_done(self.store, self.job, overwrite=self.overwrite)
        if self.store.exists():
            self.store.rename(self.folder / "earlier")
        fresh.rename(self.store)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _checkpoint(self, index: int) -> Path:
        return self.folder / f"{index}.npz"


@contextmanager
def claim(store: Path, job: str, *, overwrite: bool) -> Iterator[Workspace]:
    """Take the work folder beside ``store``, with whatever the same job left in it."""
    folder = work_folder(store)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / MARKER).exists() and set(os.listdir(folder)) - {LOCK}:
            raise InputError(
                f"{folder} is in the way, and is not hpcphase's. Choose another output."
            )
        lock = FileLock(folder / LOCK)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another job is writing {store}. Wait, or choose another output."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write beside {store}: {error.strerror}. Choose another output."
        ) from None
    try:
        _recover(store, folder)
        is_done(store, job, overwrite=overwrite)
        _adopt(folder, job, overwrite=overwrite)
        yield Workspace(store, folder, job, overwrite)
    finally:
        if not any(folder.glob("*.npz")) and not (folder / "earlier").exists():
            shutil.rmtree(folder, ignore_errors=True)
        lock.release()


@contextmanager
def claim_unless_done(
    out: Path, job: str, inputs: Iterable[Path], *, overwrite: bool
) -> Iterator[Workspace | None]:
    """None if the job's result is there already."""
    check_apart(store := out.resolve(), inputs)
    if is_done(store, job, overwrite=overwrite):
        yield None
    else:
        with claim(store, job, overwrite=overwrite) as workspace:
            yield workspace


def _recover(store: Path, folder: Path) -> None:
    """Finish with an earlier result that an interruption caught half way through being replaced."""
    earlier = folder / "earlier"
    if earlier.exists():
        if store.exists():
            shutil.rmtree(earlier)
        else:
            earlier.rename(store)


def _adopt(folder: Path, job: str, *, overwrite: bool) -> None:
    marker, checkpoints = folder / MARKER, list(folder.glob("*.npz"))
    stamp = json.dumps({"job": job, "hpcphase_version": __version__})
    if checkpoints and marker.read_text() == stamp:
        return
    if checkpoints and not overwrite:
        raise InputError(
            f"{folder} holds the unfinished work of another job, or of another version. "
            "Finish that job, choose another output, or discard it with --overwrite."
        )
    for checkpoint in checkpoints:
        checkpoint.unlink()
    marker.write_text(stamp)
