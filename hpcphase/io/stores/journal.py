"""The tasks of a study that have ended, one line of JSON each.

Only the driver writes, and each run has a file of its own. So a kill or a full disk can tear only
the last line of a file, and a study of any size takes a few files.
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
    """An entry has its ``task`` and its ``error``. That which opens a run has the ``plan``."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        number = len(self._files())
        self.path = folder / f"tasks-{number:06}-{uuid.uuid4().hex[:8]}.jsonl"

    def append(self, *entries: Entry) -> None:
        lines = (json.dumps(entry | {"ended": time.time()}) + "\n" for entry in entries)
        with self.path.open("a") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())

    def entries(self) -> Iterator[Entry]:
        for path in self._files():
            with path.open("rb") as file:
                for number, line in enumerate(file, start=1):
                    if line.endswith(b"\n"):
                        yield _parsed(path, number, line)

    def outcomes(self) -> dict[str, str]:
        """Each task's latest error, which is empty if it is done."""
        return {entry["task"]: entry["error"] for entry in self.entries() if "task" in entry}

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("tasks-*.jsonl"))


def _parsed(path: Path, number: int, line: bytes) -> Entry:
    try:
        return dict(json.loads(line))
    except (ValueError, TypeError):
        raise InputError(
            f"{path}, line {number} is damaged. Delete that line, and run the study again."
        ) from None
