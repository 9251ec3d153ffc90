"""Input files: their text, and their hashes for the record."""

import codecs
import hashlib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from hpcphase.errors import InputError, near_spelling

FilePath = str | PathLike[str]
Fingerprint = dict[str, str | None]


def read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        beside = [] if path.exists() else [it.name for it in path.parent.glob(f"*{path.suffix}")]
        remedy = near_spelling(path.name, beside) or " Check the path."
        raise InputError(f"Cannot read {path}: {error.strerror}.{remedy}") from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not wide and b"\0" in raw:
        raise InputError(f"{path} is not text. Save it as plain text (a table as CSV), in UTF-8.")
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def fingerprint(path: Path, role: str) -> Fingerprint:
    digest = None
    if path.is_file():  # a pipe cannot be read a second time
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"role": role, "name": path.name, "sha256": digest}


def check_apart(store: Path, inputs: Iterable[Path]) -> None:
    for path in inputs:
        if path.resolve().is_relative_to(store):
            raise InputError(f"The output {store} would replace the input {path}. Choose another.")
        if store.is_relative_to(path.resolve()):
            raise InputError(f"The output {store} is inside the input {path}. Choose another.")
