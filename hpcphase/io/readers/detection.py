"""Which files a path stands for, and what format each is in."""

import re
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hpcphase.errors import InputError, listing
from hpcphase.io.files import distinct_paths
from hpcphase.io.readers import rigs, sorters
from hpcphase.io.readers.simulations import is_store
from hpcphase.io.tables.text import WORKBOOKS

BY_SUFFIX = {".nwb": "nwb", ".mat": "container", ".npz": "container", ".npy": "npy"}
BY_SUFFIX |= dict.fromkeys(rigs.EDF, "edf") | dict.fromkeys(rigs.NEO, "neo")
IN_FOLDERS = (".txt", ".csv", ".tsv", ".dat", ".gdf", ".spikes", ".npy")
REFUSED = {
    ".pkl": "is a pickle, which could run code if it were loaded. Save it as .npz or CSV.",
    ".xls": "is in Excel's old format. Save it as .xlsx or CSV.",
}
REFUSED[".pickle"] = REFUSED[".pkl"]
Part = TypeVar("Part")


class ReaderHints(NamedTuple):
    """What settles an ambiguous file."""

    columns: Sequence[str] | None = None
    variable: str | None = None

    @classmethod
    def of(cls, columns: Sequence[str] | str | None, variable: str | None) -> "ReaderHints":
        names = columns.split(",") if isinstance(columns, str) else columns
        return cls(names and [str(name).strip() for name in names], variable)

    def check_used(self, path: object, form: str) -> None:
        sheeted = str(path).lower().endswith(WORKBOOKS)
        if self.columns and form != "table":
            raise InputError(f"--columns is for tables, and {path} is not one. Leave it out.")
        if self.variable and form != "container" and not sheeted:
            raise InputError(f"--variable is for .mat, .npz and .xlsx, not {path}. Leave it out.")


def is_path(given: Any) -> bool:
    return isinstance(given, str | PathLike)


def format_of(path: Path) -> str:
    if cause := REFUSED.get(path.suffix.lower()):
        raise InputError(f"{path} {cause}")
    if is_store(path):
        return "simulation"
    if (path / sorters.PHY_TIMES).is_file():
        return "phy"
    if sorters.NEUROSCOPE.fullmatch(path.name):
        return "neuroscope"
    return BY_SUFFIX.get(path.suffix.lower(), "table")


def expanded(paths: Sequence[Any], what: str) -> list[Path]:
    """With a folder's files in its place, and one path for each sorter's set of files."""
    found = [it for path in distinct_paths(paths, what) for it in _members(path)]
    return list({path.resolve(): path for path in found}.values())


def read_parts(
    sources: Sequence[Any],
    what: str,
    options: ReaderHints,
    of_file: Callable[[Path, ReaderHints], list[Part]],
    of_object: Callable[[Any], list[Part]],
) -> tuple[list[tuple[Path, Part]], list[Path], str]:
    """Each part with where it came from; the files, if any; and their name in a message."""
    if all(map(is_path, sources)):
        paths = expanded(sources, what)
        parts = [(path, it) for path in paths for it in of_file(path, options)]
        return parts, paths, listing([*map(str, paths)], 3)
    options.check_used("an object", "")
    found = [it for source in sources for it in of_object(source)]
    return [(Path(f"source {k}"), it) for k, it in enumerate(found, start=1)], [], "The source"


def _members(path: Path) -> list[Path]:
    of_phy = path.name in (*sorters.PHY_FILES, *sorters.PHY_LABELS)
    if of_phy and (path.parent / sorters.PHY_TIMES).is_file():
        return [path.parent]
    if named := sorters.NEUROSCOPE.fullmatch(path.name):
        return [path.with_name(f"{named[1]}.res.{named[3]}")]
    if path.suffix == ".xml" and (groups := _groups(path.parent, path.stem)):
        return groups
    if not path.is_dir() or format_of(path) != "table":
        return [path]
    if groups := _groups(path, None):
        return groups
    own = [it for it in path.iterdir() if not re.match(r"\.|readme|licen[cs]e", it.name.lower())]
    files = [it for it in own if it.is_file() and it.suffix.lower() in IN_FOLDERS]
    files = files or [it for it in own if it.suffix.lower() == ".mat"]
    if not files:
        raise InputError(
            f"{path} is a folder with no {sorters.PHY_TIMES}, no .res files, and no tables. "
            "Name the file."
        )
    return sorted(files, key=lambda it: re.sub(r"\d+", lambda m: m[0].zfill(12), it.name))


def _groups(folder: Path, base: str | None) -> list[Path]:
    named = (sorters.NEUROSCOPE.fullmatch(path.name) for path in sorted(folder.glob("*.res.*")))
    return [folder / it[0] for it in named if it and base in (None, it[1])]
