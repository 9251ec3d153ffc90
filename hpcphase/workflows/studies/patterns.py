"""A pattern in place of a recording, as an axis with a value for each file that it matches."""

import glob
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from hpcphase.io.settings_files import SettingsFile
from hpcphase.io.snapshots import as_submitted
from hpcphase.io.stores.store import stored_attributes
from hpcphase.recordings.names import natural_order
from hpcphase.schema import Key, SettingError
from hpcphase.workflows.studies.axes import Assignments, Axis, axis_of_values, has_wildcard

COMPANIONS = ("truth", "baseline")
WILDCARDS = re.compile(r"(\*\*/|\*|\?|\[[^]]+\])")
MATCHES = {"**/": "((?:.*/)?)", "*": "([^/]*)"}  # any other wildcard stands for one character


def is_pattern(file: SettingsFile, value: Any) -> bool:
    """A name with a bracket in it is still a name, if there is such a file."""
    return has_wildcard(value) and not file.resolve_path(value).exists()


def axis_of_recordings(
    file: SettingsFile, values: list[Any], companions: Assignments, origin: Key
) -> Axis:
    """The wildcards of a companion's name stand for what the recording's own matched."""
    options: list[Assignments] = []
    for value in values:
        if not is_pattern(file, value):
            options.append({"recording": value} | _companions(file, companions, [], origin))
            continue
        pattern = os.path.expanduser(value)
        names = as_submitted(file.resolve_path(pattern), partial(_matches, file, pattern))
        found = [
            {"recording": name} | _companions(file, companions, _parts(pattern, name), origin)
            for name in names
        ]
        others = {file.resolve_path(it[key]) for it in found for key in companions}
        if not (found := [it for it in found if file.resolve_path(it["recording"]) not in others]):
            raise SettingError(origin, f"No recording matches {file.resolve_path(value)}.")
        options += found
    labels = axis_of_values("recording", [it["recording"] for it in options]).labels
    return Axis("recording", labels, options, origin, matched=True)


def _matches(file: SettingsFile, pattern: str) -> list[str]:
    folder = file.resolve_path("")
    names = [it.rstrip("/") for it in glob.glob(pattern, root_dir=folder, recursive=True)]
    others = (it for it in names if folder / it != file.path and not _is_output(folder, Path(it)))
    return sorted(others, key=natural_order)


def _is_output(folder: Path, name: Path) -> bool:
    """Whether it is a job's own, or inside one: a study may write among its recordings."""
    for part in (name, *name.parents[:-1]):
        stored = stored_attributes(folder / part)
        if part.suffix in (".partial", ".slurm") or (
            stored and stored.get("command") != "simulate"
        ):
            return True
    return False


def _parts(pattern: str, name: str) -> list[str]:
    """What each wildcard matched."""
    pieces = WILDCARDS.split(re.sub("/+", "/", pattern).rstrip("/"))
    pieces[::2] = map(re.escape, pieces[::2])
    pieces[1::2] = [MATCHES.get(it, "(.)") for it in pieces[1::2]]
    match = re.fullmatch("".join(pieces), name, re.DOTALL)
    return list(match.groups()) if match else []


def _companions(
    file: SettingsFile, companions: Assignments, parts: list[str], origin: Key
) -> Assignments:
    named = {}
    for key, pattern in companions.items():
        pieces = WILDCARDS.split(pattern) if is_pattern(file, pattern) else [pattern]
        if pieces[1:] and len(pieces[1::2]) != len(parts):
            raise SettingError(
                origin,
                f"The {key} is a pattern, so this must be one with as many wildcards. They stand "
                "for the same text in both.",
            )
        pieces[1::2] = parts if pieces[1:] else []
        named[key] = "".join(pieces)
    return named
