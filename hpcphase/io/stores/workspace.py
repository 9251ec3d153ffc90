"""A job's claim on an output: its lock, its checkpoints, and the move that publishes the result."""

import json
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from filelock import Timeout

from hpcphase.errors import InputError
from hpcphase.execution.demands import Demands
from hpcphase.io.files import check_no_overlap
from hpcphase.io.snapshots import check_as_submitted
from hpcphase.io.stores import locks, ownership
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.io.stores.ownership import MARKER, can_resume, is_done
from hpcphase.io.stores.store import work_folder, write_store

PROGRESS, SHARDS, EARLIER = "progress.json", "shards", "earlier"
REMOVAL_SECONDS = 2.0  # for a network file system to forget the files that were just closed
_dry_run = ContextVar("dry_run", default=False)


class BusyError(InputError):
    """Another process has the output."""

    @classmethod
    def of(cls, store: Path) -> "BusyError":
        return cls(f"Another job is writing {store}. Wait, or choose another output.")


@dataclass
class DryRunFinished(Exception):  # noqa: N818 - not an error
    """A job passed its checks, and was stopped before its work began."""

    store: Path
    job: str
    inputs: list[Path]
    done: bool
    demands: Callable[[], Demands]


class NotedProgress(NamedTuple):
    stage: str
    done: int
    total: int
    ends: float | None = None  # when the stage should end, in seconds since the epoch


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


@dataclass(frozen=True)
class Workspace:
    store: Path
    folder: Path
    job: str
    overwrite: bool
    builds_on: Collection[str] = ()  # the jobs whose results this one includes, and so replaces

    def save(self, index: int, arrays: Mapping[str, Any]) -> None:
        locks.check_still_held(self.folder)
        save_arrays(self._checkpoint(index), arrays)

    def settle(self, name: str, *, choice: bool) -> bool:
        """A choice that the checkpoints depend on. Once there are any, the earlier one stands."""
        path = self.folder / name
        if not ownership.has_checkpoints(self.store):
            path.touch() if choice else path.unlink(missing_ok=True)
        return path.exists()

    def note_progress(self, progress: NotedProgress) -> None:
        with suppress(OSError):  # a full disk is for the checkpoints to report
            (draft := self.folder / "progress.draft").write_text(json.dumps(progress))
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

        The folder of ``extras`` moves into the store.
        """
        locks.check_still_held(self.folder)
        fresh, earlier = self.folder / "fresh", self.folder / EARLIER
        shutil.rmtree(fresh, ignore_errors=True)
        write_store(result, fresh, streamed)
        if extras:
            extras.rename(fresh / extras.name)
        # Something else may have taken the path meanwhile.
        is_done(self.store, self.job, overwrite=self.overwrite, builds_on=self.builds_on)
        if self.store.exists():
            self.store.rename(earlier)
        fresh.rename(self.store)
        shutil.rmtree(earlier, ignore_errors=True)

    def discard(self) -> None:
        _empty(self.folder)

    def _checkpoint(self, index: int) -> Path:
        return self.folder / f"{index}.npz"


@contextmanager
def claim(
    store: Path, job: str, *, overwrite: bool, builds_on: Collection[str] = ()
) -> Iterator[Workspace]:
    """Take the work folder beside ``store``, with whatever of use was left in it."""
    with _locked_work(store) as folder:
        _recover(store)
        is_done(store, job, overwrite=overwrite, builds_on=builds_on)
        if not can_resume(store, job, overwrite=overwrite, builds_on=builds_on):
            _empty(folder)
        ownership.mark(store, job)
        yield Workspace(store, folder, job, overwrite, builds_on)


@contextmanager
def claim_unless_done(
    out: Path,
    job: str,
    inputs: Iterable[Path],
    *,
    overwrite: bool,
    builds_on: Collection[str] = (),
    demands: Callable[[], Demands] = Demands,
) -> Iterator[Workspace | None]:
    """None if the job's result is there already. Only `check_job` asks for the ``demands``."""
    check_no_overlap(store := out.resolve(), inputs := list(inputs))
    check_as_submitted(store, job, inputs)
    done = is_done(store, job, overwrite=overwrite, builds_on=builds_on)
    if _dry_run.get():
        if not done:
            can_resume(store, job, overwrite=overwrite, builds_on=builds_on)
        raise DryRunFinished(store, job, inputs, done, demands)
    if not done:
        with claim(store, job, overwrite=overwrite, builds_on=builds_on) as workspace:
            yield workspace
        return
    # A job that was killed just after it published left its work behind.
    if work_folder(store).exists() and ownership.is_published(store) and not is_running(store):
        with suppress(InputError, OSError), _locked_work(store):
            pass
    yield None


@contextmanager
def claim_shard(store: Path, index: int) -> Iterator[None]:
    """Shards work side by side, but never beside a process that has the whole output.

    Each side takes its own lock before it looks at the other's, so one always sees the other.
    """
    if not work_folder(store).exists():
        raise InputError(f"The work for {store} was removed after it was submitted. Submit again.")
    shard_folder(store, index).mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(locks.locked(shard_folder(store, index)))
        except Timeout:
            raise BusyError.of(store) from None
        if locks.is_locked(work_folder(store)):
            raise BusyError.of(store)
        yield


def shard_folder(store: Path, index: int) -> Path:
    return work_folder(store) / SHARDS / str(index)


def is_running(store: Path) -> bool:
    return locks.is_locked(work_folder(store)) or _has_running_shard(store)


def noted_progress(store: Path) -> NotedProgress | None:
    with suppress(OSError, ValueError, TypeError):
        return NotedProgress(*json.loads((work_folder(store) / PROGRESS).read_text()))
    return None


def restore_result(store: Path) -> None:
    """Bring back a result that an interruption caught half way through being replaced."""
    if _is_half_replaced(store):
        with _locked_work(store):
            _recover(store)


def _is_half_replaced(store: Path) -> bool:
    return (work_folder(store) / EARLIER).exists() and not store.exists()


def _has_running_shard(store: Path) -> bool:
    return any(map(locks.is_locked, (work_folder(store) / SHARDS).glob("*")))


@contextmanager
def _locked_work(store: Path) -> Iterator[Path]:
    """The work folder, which is removed afterwards unless it holds something to resume."""
    folder = work_folder(store)
    with ExitStack() as stack:
        after_release = stack.enter_context(ExitStack())
        try:
            folder.mkdir(parents=True, exist_ok=True)
            names = os.listdir(folder)
            if MARKER not in names and not all(map(locks.belongs_to_lock, names)):
                raise InputError(
                    f"{folder} is in the way, and is not hpcphase's. Choose another output."
                )
            stack.enter_context(locks.locked(folder))
        except Timeout:
            raise BusyError.of(store) from None
        except OSError as error:
            if isinstance(error, FileNotFoundError) and store.parent.is_dir():
                raise BusyError.of(store) from None  # it has just ended, and removed the folder
            raise InputError(
                f"Cannot write beside {store}: {error.strerror}. Choose another output."
            ) from None
        if _has_running_shard(store):
            raise BusyError.of(store)
        try:
            yield folder
        finally:
            if not (_is_half_replaced(store) or ownership.has_unfinished_work(store)):
                with suppress(OSError):
                    locks.check_still_held(folder)
                    _empty(folder)
                    for name in (MARKER, locks.LOCK):
                        (folder / name).unlink(missing_ok=True)
                    after_release.callback(_remove_when_empty, folder)


def _recover(store: Path) -> None:
    earlier = work_folder(store) / EARLIER
    if earlier.exists():
        if store.exists():
            shutil.rmtree(earlier)
        else:
            earlier.rename(store)


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        if path.name != MARKER and not locks.belongs_to_lock(path.name):
            (shutil.rmtree if path.is_dir() else os.unlink)(path)


def _remove_when_empty(folder: Path) -> None:
    deadline = time.monotonic() + REMOVAL_SECONDS
    while folder.exists() and time.monotonic() < deadline:
        try:
            folder.rmdir()
        except OSError:
            time.sleep(0.05)
