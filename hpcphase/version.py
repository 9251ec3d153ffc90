"""Which hpcphase this is."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

__version__ = "0.2.0"


@cache
def source_digest() -> str:
    """A hash of the package's code. It tells apart two commits that share a version number."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted(_modules(package)):
        digest.update(path.relative_to(package).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()


def _modules(package: Path) -> Iterator[Path]:
    # Path.rglob lists each folder twice, and the caches too, which a shared disk feels.
    for folder, inner, names in os.walk(package):
        inner[:] = [name for name in inner if name != "__pycache__"]
        yield from (Path(folder, name) for name in names if name.endswith(".py"))
