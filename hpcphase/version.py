"""Which hpcphase this is."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache

__version__ = "0.2.0"


@cache
def source_digest() -> str:
    """A hash of the package's code. It tells apart two commits that share a version number."""
    package, digest = os.path.dirname(__file__), hashlib.sha256()
    for parts in sorted(_modules(package)):
        with open(os.path.join(package, *parts), "rb", buffering=0) as file:
            digest.update("/".join(parts).encode() + b"\0" + file.read())
    return digest.hexdigest()


def _modules(package: str) -> Iterator[list[str]]:
    # pathlib is slow, and lists each folder twice and the caches too, which a shared disk feels.
    for folder, inner, names in os.walk(package):
        inner[:] = [name for name in inner if name != "__pycache__"]
        parents = folder.removeprefix(package).split(os.sep)[1:]
        yield from ([*parents, name] for name in names if name.endswith(".py"))
