"""What a job's files said when it was submitted, so that it runs that however long it waits.

Settings are small, so their text is kept. Data are not copied, and are refused if they changed.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError, listing

VARIABLE = "HPCPHASE_SNAPSHOT"  # by which a batch script names the file


@dataclass
class Snapshot:
    settings: dict[str, Any] = field(default_factory=dict)  # by the path that was read
    store: str = ""
    job: str = ""
    data: dict[str, Any] = field(default_factory=dict)  # each input's size and time
    # False if the job's identity holds computed numbers, which another processor may round apart
    portable: bool = True

    def describe_job(self, store: Path, job: str, inputs: Iterable[Path]) -> None:
        self.store, self.job, self.data = str(store), job, self._states(inputs)

    def check_job(self, job: str, inputs: Iterable[Path]) -> None:
        if job == self.job:
            return
        now = self._states(inputs)
        changed = sorted(it for it in {*now, *self.data} if now.get(it) != self.data.get(it))
        if changed or self.portable:
            raise InputError(
                f"{listing(changed) or 'The data'} changed after this job was submitted, so it "
                "was not run. Submit it again to use the data as they are now."
            )

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1))

    def _states(self, inputs: Iterable[Path]) -> dict[str, Any]:
        paths = (path.absolute() for path in inputs)
        return {str(path): _state(path) for path in paths if str(path) not in self.settings}


_taking: ContextVar[Snapshot | None] = ContextVar("taking", default=None)


@contextmanager
def take_snapshot() -> Iterator[Snapshot]:
    """Of the settings that are read inside the block."""
    token = _taking.set(snapshot := Snapshot())
    try:
        yield snapshot
    finally:
        _taking.reset(token)


def as_submitted(path: Path, read: Callable[[], Any]) -> Any:
    """What ``read`` gave for the path at submission, or else what it gives now, as for JSON."""
    snapshot, key = _taking.get() or _submitted(), str(path.absolute())
    if snapshot is None:
        return read()
    if key not in snapshot.settings:
        snapshot.settings[key] = read()
    return snapshot.settings[key]


def check_as_submitted(store: Path, job: str, inputs: Iterable[Path]) -> None:
    """Refuse a job that is not the one that was submitted for this output."""
    if (snapshot := _submitted()) and snapshot.store == str(store):
        snapshot.check_job(job, inputs)


def _submitted() -> Snapshot | None:
    return _load(os.environ[VARIABLE]) if os.environ.get(VARIABLE) else None


@cache
def _load(path: str) -> Snapshot:
    try:
        return Snapshot(**json.loads(Path(path).read_text()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"The settings that this job was submitted with are lost ({error}). Submit it again."
        ) from None


def _state(path: Path) -> list[float]:
    """The bytes in a file or a folder, and when they were last written."""
    files = [it.stat() for it in (path, *path.rglob("*")) if it.is_file()]
    return [sum(it.st_size for it in files), max((it.st_mtime for it in files), default=0)]
