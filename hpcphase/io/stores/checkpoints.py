"""Arrays in a file that is either whole or absent."""

import os
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpcphase.errors import InputError


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    # A worker that was presumed dead may still be writing the same file.
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        with draft.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load_arrays(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return dict(arrays)
    except (zipfile.BadZipFile, EOFError, ValueError) as error:
        raise InputError(
            f"The checkpoint {path} is damaged ({error}). Delete it, and run the job again."
        ) from None
