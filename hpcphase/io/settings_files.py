"""Settings from a TOML file or a dictionary, with errors that name the file and the line."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

from hpcphase.errors import InputError
from hpcphase.io.files import FilePath, Fingerprint, fingerprint
from hpcphase.io.snapshots import as_submitted
from hpcphase.io.tables.text import TextFile
from hpcphase.schema import Key, SettingError

Settings = Mapping[str, Any]
HINTS = {
    "[\u201c\u201d\u2018\u2019]": "Use straight quotes, not curly ones.",
    r'".*\\': "Write a path with /, or put it in single quotes.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write decimals with a point.",
    r"=\s*[A-Za-z./]": "Put text in quotes, and write true and false in lower case.",
}


class OverrideError(SettingError):
    def __str__(self) -> str:
        return f"In an override, {super().__str__()}"


@dataclass(frozen=True)
class SettingsFile:
    settings: dict[str, Any]
    overridden: list[str]  # dotted keys
    path: Path | None
    text: str
    inputs: dict[Path, Fingerprint]

    @classmethod
    def read(cls, source: FilePath | Settings, role: str) -> Self:
        if isinstance(source, Mapping):
            return cls(copied(source), [], None, "", {})
        if not isinstance(source, str | PathLike):
            raise InputError(f"Expected a TOML file or a dictionary, not {type(source).__name__}.")
        path = Path(source)
        text, found = as_submitted(path, lambda: (TextFile(path).read(), fingerprint(path, role)))
        return cls(_parsed(path, text), [], path, text, {path: found})

    def resolve_path(self, name: FilePath) -> Path:
        """The path of a file that the settings name, taken as relative to their own file."""
        return (self.path.parent if self.path else Path()) / Path(name).expanduser()

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add to a `SettingError` where the setting came from: an override, or a file's line."""
        try:
            yield
        except OverrideError:
            raise
        except SettingError as error:
            dotted = ".".join(map(str, error.key)) + "."
            if any(dotted.startswith(f"{it}.") or it.startswith(dotted) for it in self.overridden):
                raise OverrideError(error.key, error.fault) from None
            line = _line_of(error.key, self.text)
            place = f"{self.path}{f', line {line}' if line else ''}: " if self.path else ""
            raise InputError(f"{place}{error}") from None


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """From ``KEY=VALUE``, where the value is TOML, or else a bare word."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set takes KEY=VALUE, such as seed=2, not {assignment!r}.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = float(text) if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text) else text
    return overrides


def as_mapping(what: str, given: Settings | None) -> Settings:
    if not isinstance(given, Mapping | None):
        raise InputError(f"Expected {what} as a dictionary, not {type(given).__name__}.")
    return given or {}


def copied(table: Settings) -> dict[str, Any]:
    return {str(k): copied(it) if isinstance(it, Mapping) else it for k, it in table.items()}


def _parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        hint = next((hint for pattern, hint in HINTS.items() if re.search(pattern, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}. {hint}".strip()) from None


def _line_of(key: Key, text: str) -> int | None:
    """The line that comes nearest to setting the key. tomllib keeps no line numbers."""
    wanted, table, best = [part for part in key if isinstance(part, str)], list[str](), (0, 0)
    for number, line in enumerate(text.splitlines(), start=1):
        if match := re.match(r"\s*(\[)?\s*([\w.\"' -]+?)\s*(?(1)\]|=)", line):
            parts = [part.strip("\"' ") for part in match[2].split(".")]
            table, path = (parts, parts) if match[1] else (table, table + parts)
            depth = min(len(path), len(wanted))
            if path[:depth] == wanted[:depth] and depth > best[0]:
                best = depth, number
    return best[1] or None
