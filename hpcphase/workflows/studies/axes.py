"""The axes of a study: what each varies, and how its values are labelled."""

import glob
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hpcphase.schema import Key, SettingError

MOST_CELLS = 1_000_000
FILES = ("network", "recording", "truth", "baseline")
WHOLE_TABLES = ("groups", "band", "network")  # and ranges, which are told by their keys
DEFAULT = "default"  # a value that stands for leaving the key out
Assignments = dict[str, Any]  # values by dotted key


@dataclass(frozen=True)
class Axis:
    name: str  # a dotted key, or the name of a table of cases
    labels: list[Any]
    options: list[Assignments]
    origin: Key  # where the file sets it
    matched: bool = False  # whether a pattern gave its files

    @property
    def keys(self) -> set[str]:
        return {key for option in self.options for key in option}


def flattened(table: Mapping[str, Any], prefix: str = "") -> Assignments:
    """TOML's nested tables as dotted keys, down to those that are one value."""
    flat: Assignments = {}
    for name, value in table.items():
        key, nested = f"{prefix}{name}", isinstance(value, Mapping) and bool(value)
        if nested and key not in WHOLE_TABLES and not {"low", "high", "from", "to"} & {*value}:
            flat |= flattened(value, f"{key}.")
        else:
            flat[key] = plain(value)
    return flat


def plain(value: Any) -> Any:
    """As TOML would have given it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(it) for it in value]
    if isinstance(value, Mapping):
        return {key: plain(it) for key, it in value.items()}
    return str(value) if isinstance(value, Path) else value


def is_range(value: Any) -> bool:
    return isinstance(value, Mapping) and bool({"from", "to"} & {*value})


def has_wildcard(value: Any) -> bool:
    return isinstance(value, str) and glob.escape(value) != value


def axis_of_values(key: str, values: Any) -> Axis:
    origin = ("axes", *key.split("."))
    if is_range(values):
        ends = [values.get("from"), values.get("to")]
        if len(values) != 2 or not all(type(end) is int for end in ends):
            raise SettingError(origin, "A range has two whole numbers, as in {from = 1, to = 20}.")
        if ends[1] - ends[0] >= MOST_CELLS:
            raise SettingError(origin, f"A study has at most {MOST_CELLS:,} cells.")
        values = list(range(ends[0], ends[1] + 1))
    if key == "recording" and has_wildcard(values):
        values = [values]
    if not isinstance(values, list):
        raise SettingError(
            origin, f"Expected a list of values, not {values!r}. One value belongs under [fixed]."
        )
    labels = [Path(it).stem if key in FILES and isinstance(it, str) else it for it in values]
    if key in FILES and len({*map(str, labels)}) < len(labels):
        labels = values
    if key == "network":  # a dictionary has no name, so it goes by its place
        labels = [k if isinstance(it, Mapping) else it for k, it in enumerate(labels)]
    return Axis(key, _labelled(labels, origin), [{key: value} for value in values], origin)


def axis_of_cases(name: str, cases: Mapping[str, Mapping[str, Any]]) -> Axis:
    """Each case sets several keys at once."""
    try:
        labels = [json.loads(label) for label in cases]
    except ValueError:
        labels = list(cases)
    origin = ("cases", name)
    return Axis(name, _labelled(labels, origin), [*map(flattened, cases.values())], origin)


def _labelled(values: Sequence[Any], origin: Key) -> list[Any]:
    """Numbers where all are, and else text."""
    if not values:
        raise SettingError(origin, "This has no values.")
    if not all(isinstance(value, Real) for value in values):
        values = [it if isinstance(it, str) else json.dumps(it, default=str) for it in values]
    if len(set(values)) < len(values):
        raise SettingError(origin, "A value comes twice. Give each once.")
    return list(values)


def dimension_names(axes: Sequence[Axis], taken: set[str]) -> list[str]:
    """``cells.gp.noise.I`` becomes ``noise_I``, unless another axis or a variable has that name."""

    def short(name: str) -> str:
        if name == "method":  # xarray would take sel(method=...) for its own, and select nothing
            return "estimator"
        parts = name.split(".")
        return "_".join(parts[2:] if parts[0] in ("cells", "links") and parts[2:] else parts)

    shorts, names = [short(axis.name) for axis in axes], list[str]()
    for axis, name in zip(axes, shorts, strict=True):
        if name in taken or shorts.count(name) > 1:
            name = axis.name.replace(".", "_")
        name = f"given_{name}" if name in taken else name
        if name in names or not name.isidentifier():
            raise SettingError(axis.origin, "An axis needs a name of its own, of letters and _.")
        names.append(name)
    return names
