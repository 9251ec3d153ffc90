"""A network's settings, from a TOML file or a dictionary, with any overrides."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError, near_spelling
from hpcphase.io.files import FilePath, Fingerprint, fingerprint, read_text
from hpcphase.io.truth_tables import read_truth
from hpcphase.models.model import Model
from hpcphase.models.schema import Key, SettingError, within
from hpcphase.simulation.spec import Link, NetworkSpec, Population

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class NetworkFile:
    settings: dict[str, Any]
    overridden: list[str]
    path: Path | None
    text: str
    inputs: dict[Path, Fingerprint]

    def spec(self) -> NetworkSpec:
        for key in self.settings.keys() - NetworkSpec.model_fields.keys():
            for table, schema in (("cells", Population), ("links", Link)):
                if key in schema.model_fields and isinstance(self.settings.get(table), Mapping):
                    place = f"{table}.{next(iter(self.settings[table]), 'NAME')}.{key}"
                    raise SettingError((key,), f"This belongs in a table. Did you mean {place}?")
        return NetworkSpec(**self.settings)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Say where a setting that is found to be wrong came from."""
        try:
            yield
        except SettingError as error:
            dotted = ".".join(map(str, error.key)) + "."
            if any(dotted.startswith(f"{it}.") or it.startswith(dotted) for it in self.overridden):
                raise InputError(f"In an override, {error}") from None
            line = _line_of(error.key, self.text)
            place = f"{self.path}{f', line {line}' if line else ''}: " if self.path else ""
            raise InputError(f"{place}{error}") from None


def read_network(
    network: FilePath | Settings, overrides: Settings | None, models: Settings | None
) -> NetworkFile:
    if isinstance(network, Mapping):
        path, text, settings, inputs = None, "", _copied(network), {}
    elif isinstance(network, str | PathLike):
        path, text = Path(network), read_text(Path(network))
        settings, inputs = _parsed(path, text), {path: fingerprint(path, "network")}
    else:
        raise InputError(f"Expected a TOML file or a dictionary, not {type(network).__name__}.")
    for what, given in (("overrides", overrides), ("models", models)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"Expected {what} as a dictionary, not {type(given).__name__}.")
    for name, model in (models or {}).items():
        settings.setdefault("models", {})[name] = (
            model.model_dump() if isinstance(model, Model) else model
        )
    for key, value in (overrides or {}).items():
        _override(settings, key, value)
    found = NetworkFile(settings, list(overrides or {}), path, text, inputs)
    with found.blamed():
        _read_edge_files(found)
    return found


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


def _parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _copied(table: Settings) -> dict[str, Any]:
    return {str(k): _copied(it) if isinstance(it, Mapping) else it for k, it in table.items()}


def _override(settings: dict[str, Any], key: str, value: Any) -> None:
    """A value of None removes the key."""
    *tables, name = key.split(".")
    table: Any = settings
    for depth, part in enumerate(tables):
        if depth == 1 and tables[0] in ("cells", "links") and part not in table:
            raise InputError(
                f"Cannot set {key}: there is no [{tables[0]}.{part}].{near_spelling(part, table)}"
            )
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError(f"Cannot set {key}: {'.'.join(tables[: depth + 1])} is not a table.")
    if value is None:
        table.pop(name, None)
    else:
        table[name] = _copied(value) if isinstance(value, Mapping) else value


def _read_edge_files(network: NetworkFile) -> None:
    links = network.settings.get("links")
    for name, link in links.items() if isinstance(links, dict) else ():
        if isinstance(link, dict) and isinstance(link.get("edges"), str | PathLike):
            path = (network.path.parent if network.path else Path()) / link["edges"]
            with within("links", name, "edges"):
                truth = read_truth(path)
                if strange := [it for it in (*truth.source, *truth.target) if not it.isdecimal()]:
                    raise InputError(f"{path} must number cells from 0, but has {strange[0]!r}.")
            weights = [] if truth.weight is None else [truth.weight.tolist()]
            columns = map(int, truth.source), map(int, truth.target), *weights
            link["edges"] = [list(edge) for edge in zip(*columns, strict=True)]
            network.inputs[path] = fingerprint(path, "edges")


def _line_of(key: Key, text: str) -> int | None:
    """The line that comes nearest to setting the key. TOML's parser keeps no places."""
    wanted, table, best = [part for part in key if isinstance(part, str)], list[str](), (0, 0)
    for number, line in enumerate(text.splitlines(), start=1):
        if match := re.match(r"\s*(\[)?\s*([\w.\"' -]+?)\s*(?(1)\]|=)", line):
            parts = [part.strip("\"' ") for part in match[2].split(".")]
            table, path = (parts, parts) if match[1] else (table, table + parts)
            depth = min(len(path), len(wanted))
            if path[:depth] == wanted[:depth] and depth > best[0]:
                best = depth, number
    return best[1] or None
