"""What a study file may say. docs/studies.md describes each key."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import Field

from hpcphase.errors import InputError
from hpcphase.io.files import FilePath
from hpcphase.io.settings_files import Settings, SettingsFile, as_mapping
from hpcphase.reporting.study_layout import Chart
from hpcphase.schema import Key, Schema, SettingError, Switch
from hpcphase.workflows.studies.axes import (
    FILES,
    MOST_CELLS,
    Assignments,
    Axis,
    axis_of_cases,
    axis_of_values,
    flattened,
    is_range,
    plain,
)
from hpcphase.workflows.studies.patterns import COMPANIONS, axis_of_recordings, is_pattern

OPTIONS = ("command", "theory", "share", "keep")
# One value of these is a list, so only a list of lists is an axis.
LISTS = ("recording", "units", "band", "columns")


class StudySpec(Schema):
    network: Any = None
    recording: Any = None
    truth: Any = None
    baseline: Any = None
    command: Literal["infer", "prc", "reduce"] | None = None
    theory: Switch = True
    share: Switch = True
    keep: list[str] = Field(default_factory=list)
    fixed: dict[str, Any] = Field(default_factory=dict)
    axes: dict[str, Any] = Field(default_factory=dict)
    cases: dict[str, dict[str, dict[str, Any]]] = Field(default_factory=dict)
    figures: dict[str, Chart] = Field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    file: SettingsFile
    spec: StudySpec
    fixed: Assignments
    axes: list[Axis]
    models: Settings = field(default_factory=dict)  # the user's own, for every network

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.options) for axis in self.axes)

    @property
    def keys(self) -> set[str]:
        return {*self.fixed}.union(*(axis.keys for axis in self.axes))

    def origin(self, key: str) -> Key:
        """Where the file sets a key."""
        for axis in self.axes:
            if key in axis.keys:
                return axis.origin if axis.name == key else (*axis.origin, *key.split("."))
        return (key,) if key in self.file.settings else ("fixed", *key.split("."))

    @contextmanager
    def locating_errors(self, key: str) -> Iterator[None]:
        """Bad input inside the block is the fault of this key."""
        with self.file.locating_errors():
            try:
                yield
            except InputError as error:
                fault = error.fault if isinstance(error, SettingError) else str(error)
                raise SettingError(self.origin(key), fault) from None


def read_study(
    source: FilePath | Settings, overrides: Settings | None, models: Settings | None = None
) -> Study:
    file, changes = SettingsFile.read(source, "study"), as_mapping("overrides", overrides)
    places = [f"{table}{key}" for key in changes for table in ("", "fixed.", "axes.")]
    file = replace(file, overridden=places)
    with file.locating_errors():
        _check_top(file.settings)
        spec = StudySpec(**file.settings | {k: v for k, v in changes.items() if k in OPTIONS})
        fixed = {key: it for key in FILES if (it := plain(getattr(spec, key))) is not None}
        axes = [axis_of_cases(name, cases) for name, cases in spec.cases.items()]
        axes += [axis_of_values(key, values) for key, values in flattened(spec.axes).items()]
        study = Study(file, spec, fixed | flattened(spec.fixed), axes, as_mapping("models", models))
        _check_once(study)
        for key, value in changes.items():
            if key not in OPTIONS:
                study = _changed(study, key.removeprefix("fixed.").removeprefix("axes."), value)
        study = _with_patterns(study)
        if (cells := math.prod(study.shape)) > MOST_CELLS:
            sizes = " x ".join(f"{len(axis.options):,} {axis.name}" for axis in study.axes)
            raise SettingError(
                ("axes",),
                f"{sizes} make {cells:,} cells, and a study has at most {MOST_CELLS:,}. Split it.",
            )
    return study


def _with_patterns(study: Study) -> Study:
    """With an axis of the recordings that its patterns match."""
    axes, file = list(study.axes), study.file
    place = next((k for k, axis in enumerate(axes) if axis.name == "recording"), None)
    options = [study.fixed] if place is None else axes[place].options
    values = [option.get("recording") for option in options]
    if not any(is_pattern(file, value) for value in values):
        return study
    companions = {k: it for k in COMPANIONS if isinstance(it := study.fixed.get(k), str)}
    axis = axis_of_recordings(file, values, companions, study.origin("recording"))
    axes[slice(0, 0) if place is None else slice(place, place + 1)] = [axis]
    fixed = {key: it for key, it in study.fixed.items() if key not in axis.keys}
    return replace(study, fixed=fixed, axes=axes)


def _check_top(settings: Settings) -> None:
    if "cells" in settings:
        raise SettingError(
            ("cells",), 'This is a network file. A study names one, as network = "FILE".'
        )
    for key in settings.keys() & {"seed", "method", "cycles", "duration", "observed"}:
        raise SettingError((key,), "This belongs under [fixed], or as a list under [axes].")


def _check_once(study: Study) -> None:
    seen = set(study.fixed)
    for axis in study.axes:
        # A case may depart from what is fixed for the others.
        settled = seen - set(study.fixed) if axis.origin[0] == "cases" else seen
        for key in sorted(axis.keys & settled):
            raise SettingError(axis.origin, f"{key} is set twice. Set it in one place.")
        seen |= axis.keys


def _changed(study: Study, key: str, value: Any) -> Study:
    """A list makes an axis, and a single value narrows one or else is fixed."""
    value, names = plain(value), [axis.name for axis in study.axes]
    if key in LISTS and isinstance(value, list) and not any(isinstance(v, list) for v in value):
        value = [value] if key in names else value
        varied = key in names
    else:
        varied = isinstance(value, list) or is_range(value)
    axes, fixed = list(study.axes), {k: v for k, v in study.fixed.items() if k != key}
    if key in study.spec.cases:
        cases, asked = study.spec.cases[key], [*map(str, value if varied else [value])]
        for label in set(asked) - set(cases):
            raise InputError(f"{key} has no case {label!r}. It has: {', '.join(cases)}.")
        axes[names.index(key)] = axis_of_cases(key, {label: cases[label] for label in asked})
    elif owners := [axis.name for axis in axes if key in axis.keys and axis.name != key]:
        raise InputError(f"Cannot set {key}, which [cases.{owners[0]}] varies. Edit the study.")
    elif key in names and value is None:
        del axes[names.index(key)]
    elif key in names:
        axes[names.index(key)] = axis_of_values(key, value if varied else [value])
    elif varied:
        axes.append(axis_of_values(key, value))
    else:
        fixed |= flattened({key: value}) if isinstance(value, Mapping) else {key: value}
    return replace(study, fixed=fixed, axes=axes)
