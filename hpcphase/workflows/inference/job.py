"""What an inference is asked to do: its inputs and settings, checked, and their fingerprint."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hpcphase.errors import InputError, counted, listing
from hpcphase.io.files import FilePath, Fingerprint, fingerprint
from hpcphase.io.readers.detection import ReaderHints, is_path
from hpcphase.io.readers.recording_files import read_recording
from hpcphase.io.readers.simulations import is_store, open_simulation, populations, true_links
from hpcphase.io.stores.store import stamp
from hpcphase.io.tables.group_tables import read_groups
from hpcphase.io.tables.truth_tables import read_truth
from hpcphase.recordings.names import named
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes
from hpcphase.results.truth import Truth
from hpcphase.workflows.inference.cautions.trains import of_trains
from hpcphase.workflows.inference.settings import EVERY_UNIT, Settings

Input = Any  # a recording, or whatever `read_spikes` or `read_signals` takes


@dataclass(frozen=True)
class InferenceJob:
    recording: Spikes | Signals
    truth: Truth | None
    settings: Settings
    files: dict[Path, Fingerprint]
    remarks: list[str]  # warnings about the inputs
    simulation: xr.Dataset | None  # if the truth is that of a simulation, which has a theory

    @cached_property
    def content_hash(self) -> str:
        return self.recording.content_hash()

    @cached_property
    def identity(self) -> str:
        """Equal for two jobs that must give the same result, whatever their files are called."""
        truth, settings = self.truth and asdict(self.truth), self.settings
        method = settings.method or ("sparse" if settings.kind == "spikes" else None)
        how = [method, settings.step, settings.seed, truth, *settings.of_the_fit()]
        if self.simulation is not None:
            how.append(self.simulation.attrs["job"])
        text = json.dumps([self.content_hash, how], default=lambda array: array.tolist())
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def recording_facts(self) -> dict[str, Any]:
        return {
            "recording": self.recording.describe(),
            "recording_format": self.recording.origin.format,
            "time_unit": self.settings.time_unit,
        }

    def provenance(self, method: str, reason: str) -> dict[str, Any]:
        return {
            **stamp("infer", self.identity),
            "method": method,
            "method_reason": reason,
            "seed": self.settings.seed,
            "settings": asdict(self.settings) | {"method": method},
            "inputs": list(self.files.values()),
            **self.recording_facts,
            "recording_sha256": self.content_hash,
            "duplicates": getattr(self.recording, "duplicates", 0),
        }


def prepare_job(
    given: Input, truth: FilePath | pd.DataFrame | None, settings: Settings
) -> InferenceJob:
    settings = settings.checked()
    whole, paths = _read(given, settings)
    recording = whole.select(units=settings.units, start=settings.start, stop=settings.stop)
    if len(recording.units) < 2:
        culprit = "--units" if settings.units is not None else "the columns"
        raise InputError(
            f"There is a single unit, {recording.units[0]!r}, and coupling needs at least two. "
            f"Check {culprit}."
        )
    kind = getattr(recording, "kind", "spikes")
    check_fit(settings, kind, whole.units)

    files = {path: fingerprint(path, kind) for path in paths}
    known, simulation = None if truth is None else read_truth(truth), None
    groups = None if settings.groups is None else read_groups(settings.groups)
    for path in filter(is_store, paths):
        stored = open_simulation(path)
        files[path] |= {"role": "simulation", "job": stored.attrs["job"]}
        if known is None and len(paths) == 1:
            known, simulation, groups = true_links(stored), stored, groups or populations(stored)
    if known is None and isinstance(given, xr.Dataset) and "edge_source" in given:
        known, simulation, groups = true_links(given), given, groups or populations(given)
    if isinstance(truth, str | PathLike):
        files[Path(truth)] = fingerprint(Path(truth), "truth")
    if isinstance(settings.groups, str | PathLike) and (table := Path(settings.groups)).is_file():
        files[table] = fingerprint(table, "groups")
    for members in (groups or {}).values():
        named(whole.units, members)
    chosen = None if settings.units is None else list(recording.units)
    settings = replace(settings, units=chosen, kind=kind, time_unit=whole.time_unit, groups=groups)
    remarks = _remarks(whole, known, simulation)
    if isinstance(recording, Spikes) and simulation is None:
        remarks += of_trains(recording)
    return InferenceJob(recording, known, settings, files, remarks, simulation)


def _read(given: Input, settings: Settings) -> tuple[Spikes | Signals, list[Path]]:
    """With the files that it came from."""
    if isinstance(given, Spikes | Signals):
        if settings.kind not in (None, getattr(given, "kind", "spikes")):
            raise InputError(f"The kind is for files, and {given!r} has its own. Leave it out.")
        for name in ("time_unit", "rate", "columns", "variable"):
            if getattr(settings, name) is not None:
                raise InputError(f"{name} is for reading, and {given!r} is read. Leave it out.")
        return given, []
    several = isinstance(given, list | tuple) and all(map(is_path, given))
    clock = settings.kind, settings.time_unit, settings.rate
    options = ReaderHints.of(settings.columns, settings.variable)
    whole = read_recording(given if several else [given], *clock, options)
    return whole, list(whole.origin.files)


def check_fit(settings: Settings, kind: str, units: Sequence[str]) -> None:
    """Refuse a setting that would have no effect."""
    for name in ("phase", "band", "threshold"):
        if kind != "signals" and getattr(settings, name) is not None:
            raise InputError(f"--{name} is for signals, and these are {kind}. Leave it out.")
    named(units, [name for name in settings.band or () if name != EVERY_UNIT])
    if kind == "spikes" and settings.method == "naive":
        raise InputError(
            "The naive method steps from one sample to the next, and spikes have none. "
            "Use --method circle-map."
        )
    if settings.fdr is not None and not has_test(settings.method, kind):
        raise InputError("--fdr is for circle-map, and for conjugate and naive on signals.")


def has_test(method: str | None, kind: str) -> bool:
    return method != "sparse" and (kind != "spikes" or method == "circle-map")


def _remarks(
    recording: Spikes | Signals, truth: Truth | None, simulation: xr.Dataset | None
) -> list[str]:
    remarks = list(recording.remarks)
    if isinstance(recording, Spikes) and recording.duplicates:
        remarks.append(
            f"Dropped {counted(recording.duplicates, 'duplicate spike')} (same unit and time). "
            "If that is unexpected, check whether the file repeats rows or lacks a trial column."
        )
    if simulation is not None:
        return [*remarks, *(f"In the simulation: {it}" for it in simulation.attrs["warnings"])]
    linked = {*truth.source, *truth.target} if truth else set()
    if strangers := sorted(linked - set(recording.units)):
        mismatch = f"{listing(strangers)}, while the recording has {listing(recording.units)}"
        if len(strangers) == len(linked):
            raise InputError(
                f"The truth names no recorded unit: it has {mismatch}. Use the same names."
            )
        remarks.append(
            f"The truth names {counted(len(strangers), 'unit')} with no data: {mismatch}. Their "
            "links are not scored. If they were recorded, check that both files number units alike."
        )
    return remarks
