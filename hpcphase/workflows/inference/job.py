"""What an inference is asked to do: its inputs and settings, checked, and their fingerprint."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpcphase.arrays import Variables
from hpcphase.errors import InputError, RecordingError, about_the_recording, counted, listing
from hpcphase.estimators.auto import Choice, sole_default
from hpcphase.io.files import FilePath, Fingerprint, fingerprint
from hpcphase.io.readers.detection import is_path
from hpcphase.io.readers.hints import ReaderHints
from hpcphase.io.readers.recording_files import read_recording
from hpcphase.io.readers.simulations import is_store, open_simulation, populations, true_links
from hpcphase.io.stores.store import stamp
from hpcphase.io.tables.group_tables import read_groups
from hpcphase.io.tables.truth_tables import read_truth
from hpcphase.phase.cleaning.events import CleanedSpikes, clean_spikes
from hpcphase.phase.diagnostics.trains import diagnose_trains
from hpcphase.recordings.identical_trials import without_identical_trials
from hpcphase.recordings.names import unit_mask
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.results.truth import Truth
from hpcphase.workflows.identity import inference_identity
from hpcphase.workflows.inference.options import ReadingOptions
from hpcphase.workflows.inference.settings import InferenceSettings

Input = Any  # a recording, or whatever `read_spikes` or `read_signals` takes


@dataclass(frozen=True)
class InferenceJob:
    as_read: Spikes | Signals  # the part that was selected
    cleaned: CleanedSpikes | None  # None for signals
    truth: Truth | None
    settings: InferenceSettings
    files: dict[Path, Fingerprint]
    diagnostics: list[Diagnostic]  # about the inputs
    simulation: xr.Dataset | None  # if the truth is that of a simulation, which has a theory

    @property
    def recording(self) -> Spikes | Signals:
        """What is fitted."""
        return self.cleaned.spikes if self.cleaned else self.as_read

    def cleaning_variables(self, units: Sequence[str]) -> Variables:
        return self.cleaned.variables(units) if self.cleaned else {}

    @property
    def kind(self) -> str:
        return kind_of_recording(self.recording)

    @property
    def targets(self) -> list[int] | None:
        """The places of the units whose inputs are wanted, unless that is all of them."""
        names = self.settings.common.targets
        return names and np.flatnonzero(unit_mask(self.recording.units, names)).tolist()

    @cached_property
    def content_hash(self) -> str:
        return self.as_read.content_hash()

    @cached_property
    def default_method(self) -> str | None:
        """If the default comes to one method, it is the same job as asking for that."""
        return sole_default(self.recording) if isinstance(self.recording, Spikes) else None

    @cached_property
    def identity(self) -> str:
        """Equal for two jobs that must give the same result, whatever their files are called."""
        settings = self.settings.identifying_values
        settings = {
            name: it for name, it in settings.items() if name not in ReadingOptions.model_fields
        }
        settings["events"] = self.settings.reading.events
        settings["lean"] = settings["lean"] or None
        settings["method"] = settings["method"] or self.default_method
        simulation = None if self.simulation is None else self.simulation.attrs["job"]
        truth = self.truth and asdict(self.truth)
        return inference_identity(self.content_hash, settings, truth, simulation)

    @property
    def recording_facts(self) -> dict[str, Any]:
        return {
            "recording": self.as_read.describe(),
            "recording_format": self.recording.origin.format,
            "time_unit": self.recording.time_unit,
        }

    def provenance(self, choice: Choice, *, lean: bool) -> dict[str, Any]:
        files = {name: str(path) for name, path in self.settings.files().items()}
        if isinstance(covariates := self.settings.common.covariates, Spikes | Signals):
            files["covariates"] = f"{covariates.describe()}, SHA-256 {covariates.content_hash()}"
        chosen = {"method": choice.estimator.name, "lean": lean or None}
        return {
            **stamp("infer", self.identity),
            "method": choice.estimator.name,
            "method_reason": choice.reason,
            "seed": self.settings.common.seed,
            "settings": self.settings.values | files | chosen,
            "inputs": list(self.files.values()),
            **self.recording_facts,
            "recording_sha256": self.content_hash,
            "duplicates": getattr(self.recording, "duplicates", 0),
        }


def kind_of_recording(recording: Spikes | Signals) -> str:
    return "spikes" if isinstance(recording, Spikes) else recording.kind


def prepare_job(
    given: Input, truth: FilePath | pd.DataFrame | None, settings: InferenceSettings
) -> InferenceJob:
    reading, asked_groups = settings.reading, settings.common.groups
    whole, paths = read_input(given, reading)
    recording = whole.select(units=reading.units, start=reading.start, stop=reading.stop)
    check_has_a_pair(recording, reading)
    settings.check_against(kind := kind_of_recording(recording), whole.units)

    files = {path: fingerprint(path, kind) for path in paths}
    known, simulation = None if truth is None else read_truth(truth), None
    groups = None if asked_groups is None else read_groups(asked_groups)
    for path in filter(is_store, paths):
        stored = open_simulation(path)
        files[path] |= {"role": "simulation", "job": stored.attrs["job"]}
        if known is None and len(paths) == 1:
            known, simulation, groups = true_links(stored), stored, groups or populations(stored)
    if known is None and isinstance(given, xr.Dataset) and "edge_source" in given:
        known, simulation, groups = true_links(given), given, groups or populations(given)
    if isinstance(truth, str | PathLike):
        files[Path(truth)] = fingerprint(Path(truth), "truth")
    if isinstance(asked_groups, str | PathLike) and (table := Path(asked_groups)).is_file():
        files[table] = fingerprint(table, "groups")
    for members in (groups or {}).values():
        unit_mask(whole.units, members)

    targets = _targets(settings.common.targets, whole.units, recording.units)
    chosen = None if reading.units is None else list(recording.units)
    found = {"units": chosen, "kind": kind, "time_unit": whole.time_unit}
    settings = replace(
        settings,
        reading=reading.model_copy(update=found),
        common=settings.common.model_copy(update={"groups": groups, "targets": targets}),
    )
    files |= settings.fingerprints
    cleaned = clean_spikes(recording, reading.events) if isinstance(recording, Spikes) else None
    diagnostics = [*diagnose_reading(whole), *(cleaned.diagnostics if cleaned else ())]
    if simulation is not None:
        diagnostics += codes.from_simulation(simulation.attrs)
    else:
        diagnostics += _diagnose_truth(known, whole.units) if known else []
        diagnostics += diagnose_trains(cleaned.spikes) if cleaned else []
    return InferenceJob(recording, cleaned, known, settings, files, diagnostics, simulation)


def _targets(asked: Any, recorded: Sequence[str], selected: Sequence[str]) -> list[str] | None:
    """In the recording's order. To name every unit is the same job as to name none."""
    if asked is None:
        return None
    names = list(compress(recorded, unit_mask(recorded, asked)))
    if left_out := sorted({*names} - {*selected}):
        raise InputError(
            f"The targets include {listing(left_out)}, which --units leaves out. Name each in both."
        )
    return names if len(names) < len(selected) else None


def check_has_a_pair(recording: Spikes | Signals, reading: ReadingOptions) -> None:
    if len(recording.units) < 2:
        culprit = "--units" if reading.units is not None else "the columns"
        raise RecordingError(
            f"There is a single unit, {recording.units[0]!r}, and coupling needs at least two. "
            f"For the period of one unit, use inspect. If there should be more, check {culprit}."
        )


def read_input(given: Input, reading: ReadingOptions) -> tuple[Spikes | Signals, list[Path]]:
    """With the files that it came from."""
    if isinstance(given, Spikes | Signals):
        if reading.kind not in (None, kind_of_recording(given)):
            raise InputError(f"The kind is for files, and {given!r} has its own. Leave it out.")
        for name in ("time_unit", "rate", "columns", "variable", "orientation"):
            if getattr(reading, name) is not None:
                raise InputError(f"{name} is for reading, and {given!r} is read. Leave it out.")
        return without_identical_trials(given), []  # type: ignore[type-var]
    several = isinstance(given, list | tuple) and all(map(is_path, given))
    clock = reading.kind, reading.time_unit, reading.rate
    hints = ReaderHints.of(reading.columns, reading.variable, reading.orientation)
    with about_the_recording():
        whole = read_recording(given if several else [given], *clock, hints)
    return whole, list(whole.origin.files)


def diagnose_reading(recording: Spikes | Signals) -> Iterator[Diagnostic]:
    yield from recording._diagnostics
    if isinstance(recording, Spikes) and recording.duplicates:
        yield codes.DUPLICATE_SPIKES(
            f"Dropped {counted(recording.duplicates, 'duplicate spike')} (same unit and time). "
            "If that is unexpected, check whether the file repeats rows or lacks a trial column.",
            recording._duplicated_units,
        )


def _diagnose_truth(truth: Truth, units: Sequence[str]) -> Iterator[Diagnostic]:
    linked = {*truth.source, *truth.target}
    if unknown := sorted(linked - set(units)):
        mismatch = f"{listing(unknown)}, while the recording has {listing(units)}"
        if len(unknown) == len(linked):
            raise InputError(
                f"The truth names no recorded unit: it has {mismatch}. Use the same names."
            )
        yield codes.UNKNOWN_TRUTH_UNITS(
            f"The truth names {counted(len(unknown), 'unit')} with no data: {mismatch}. Their "
            "links are not scored. If they were recorded, check that both files number units "
            "alike.",
            unknown,
        )
