"""The tasks of a study that have ended, one line of JSON each.

Each run of a driver or a shard has a file of its own. So a kill or a full disk can tear only the
last line of a file, and a study of any size takes a few files.
"""

import json
import os
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError

Entry = dict[str, Any]


class Journal:
    """An entry has its ``task`` and its ``error``. That which opens a run has the ``plan``.

    The journal of a ``shard`` reads only what that shard wrote.
    """

    def __init__(self, folder: Path, shard: int | None = None) -> None:
        self.folder, self._ending = folder, ".jsonl" if shard is None else f".{shard}.jsonl"
        number = len(list(folder.glob("tasks-*.jsonl")))
        self.path = folder / f"tasks-{number:06}-{uuid.uuid4().hex[:8]}{self._ending}"

    def append(self, *entries: Entry) -> None:
        lines = (json.dumps(entry | {"ended": time.time()}) + "\n" for entry in entries)
        with self.path.open("a") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())

    def entries(self) -> Iterator[Entry]:
        for path in sorted(self.folder.glob(f"tasks-*{self._ending}")):
            with path.open("rb") as file:
                for number, line in enumerate(file, start=1):
                    if line.endswith(b"\n"):
                        yield _parsed(path, number, line)


def _parsed(path: Path, number: int, line: bytes) -> Entry:
    try:
        return dict(json.loads(line))
    except (ValueError, TypeError):
        raise InputError(
            f"{path}, line {number} is damaged. Delete that line, and run the study again."
        ) from None
