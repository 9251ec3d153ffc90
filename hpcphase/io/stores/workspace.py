"""A job's claim on an output: its lock, its checkpoints, and the move that publishes the result."""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from hpcphase.errors import InputError
from hpcphase.io.files import check_no_overlap
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.io.stores.store import stored_attributes, work_folder, write_store
from hpcphase.version import __version__, source_digest

MARKER, LOCK, PROGRESS = "hpcphase-job.json", "lock", "progress.json"
LOCK_TIMEOUT = 0.5  # seconds to wait for the lock, which `is_running` takes for a moment
_dry_run = ContextVar("dry_run", default=False)


class BusyError(InputError):
    """Another process has the output."""


class DryRunFinished(Exception):  # noqa: N818 - not an error
    """A job passed its checks, and was stopped before its work began."""

    def __init__(self, store: Path, *, done: bool) -> None:
        self.store, self.done = store, done


def check_job(job: Callable[[], object]) -> DryRunFinished:
    """Run a job only as far as its claim, by when it has checked its input and its output."""
    token = _dry_run.set(True)
    try:
        job()
    except DryRunFinished as stopped:
        return stopped
    finally:
        _dry_run.reset(token)
    raise InputError("That command ends without storing a result, so there is no job to run.")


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
    return not overwrite and not attributes.get("failed_cells")


@dataclass(frozen=True)
class Workspace:
    store: Path
    folder: Path
    job: str
    overwrite: bool

    def save(self, index: int, arrays: Mapping[str, Any]) -> None:
        save_arrays(self._checkpoint(index), arrays)

    def note_progress(self, stage: str, done: int, total: int) -> None:
        with suppress(OSError):  # a full disk is for the checkpoints to report
            (draft := self.folder / "progress.draft").write_text(json.dumps([stage, done, total]))
            draft.replace(self.folder / PROGRESS)

    def load(self, index: int) -> dict[str, Any] | None:
        path = self._checkpoint(index)
        return load_arrays(path) if path.exists() else None

    def publish(
        self,
        result: xr.Dataset | xr.DataTree,
        streamed: Iterable[Path] = (),
        extras: Path | None = None,
    ) -> None:
        """Write the result aside, then swap it in. An earlier one goes only after that.

        The folder of ``extras`` moves into the store. Work that failed in part is kept to resume.
        """
        fresh = self.folder / "fresh"
        shutil.rmtree(fresh, ignore_errors=True)
        write_store(result, fresh, streamed)
        if extras:
            extras.rename(fresh / extras.name)
        # Something else may have taken the path meanwhile.
        is_done(self.store, self.job, overwrite=self.overwrite)
        if self.store.exists():
            self.store.rename(self.folder / "earlier")
        fresh.rename(self.store)
        spent = self.folder / "earlier" if result.attrs.get("failed_cells") else self.folder
        shutil.rmtree(spent, ignore_errors=True)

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
        lock.acquire(timeout=LOCK_TIMEOUT)
    except Timeout:
        raise BusyError(
            f"Another job is writing {store}. Wait, or choose another output."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write beside {store}: {error.strerror}. Choose another output."
        ) from None
    try:
        _recover(store, folder)
        is_done(store, job, overwrite=overwrite)
        _adopt(store, job, overwrite=overwrite)
        yield Workspace(store, folder, job, overwrite)
    finally:
        if not _checkpoints(folder) and not (folder / "earlier").exists():
            shutil.rmtree(folder, ignore_errors=True)
        lock.release()


@contextmanager
def claim_unless_done(
    out: Path, job: str, inputs: Iterable[Path], *, overwrite: bool
) -> Iterator[Workspace | None]:
    """None if the job's result is there already."""
    check_no_overlap(store := out.resolve(), inputs)
    done = is_done(store, job, overwrite=overwrite)
    if _dry_run.get():
        if not done:
            _check_owner(store, job, overwrite=overwrite)
        raise DryRunFinished(store, done=done)
    if done:
        yield None
    else:
        with claim(store, job, overwrite=overwrite) as workspace:
            yield workspace


def is_running(store: Path) -> bool:
    if not (path := work_folder(store) / LOCK).exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True


def noted_progress(store: Path) -> tuple[str, int, int] | None:
    with suppress(OSError, ValueError):
        return tuple(json.loads((work_folder(store) / PROGRESS).read_text()))
    return None


def _recover(store: Path, folder: Path) -> None:
    """Finish with an earlier result that an interruption caught half way through being replaced."""
    earlier = folder / "earlier"
    if earlier.exists():
        if store.exists():
            shutil.rmtree(earlier)
        else:
            earlier.rename(store)


def _checkpoints(folder: Path) -> list[Path]:
    return [*folder.glob("*.npz"), *folder.glob("*.jsonl")]


def other_version(store: Path) -> str | None:
    """What left unfinished work beside the store, if it was not this very code."""
    folder = work_folder(store)
    if (
        not _checkpoints(folder)
        or (stamp := _stored_stamp(folder)).get("source") == source_digest()
    ):
        return None
    version = stamp.get("hpcphase_version", "unknown")
    return (
        f"another version of hpcphase ({version}{', with other code' * (version == __version__)})"
    )


def _stamp(job: str) -> dict[str, str]:
    return {"job": job, "hpcphase_version": __version__, "source": source_digest()}


def _stored_stamp(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MARKER).read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _check_owner(store: Path, job: str, *, overwrite: bool) -> bool:
    """Whether the work folder holds this job's work. Another's may go only with ``overwrite``."""
    if not _checkpoints(folder := work_folder(store)):
        return False
    if (own := _stored_stamp(folder) == _stamp(job)) or overwrite:
        return own
    if version := other_version(store):
        raise InputError(
            f"{folder} holds the unfinished work of {version}, whose numbers may differ. Finish it "
            "with that version, choose another output, or discard it with --overwrite."
        )
    raise InputError(
        f"{folder} holds the unfinished work of another job. "
        "Finish that job, choose another output, or discard it with --overwrite."
    )


def _adopt(store: Path, job: str, *, overwrite: bool) -> None:
    if _check_owner(store, job, overwrite=overwrite):
        return
    folder = work_folder(store)
    for path in set(folder.iterdir()) - {folder / MARKER, folder / LOCK}:
        (shutil.rmtree if path.is_dir() else os.unlink)(path)
    (folder / MARKER).write_text(json.dumps(_stamp(job)))
