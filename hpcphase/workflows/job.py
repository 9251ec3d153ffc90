"""What an inference is asked to do: its inputs and settings, checked, and their fingerprint."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from hpcphase.errors import InputError, check_choice, check_whole_number, counted, listing
from hpcphase.io.files import FilePath, Fingerprint, fingerprint
from hpcphase.io.simulations import is_store, open_simulation, true_links
from hpcphase.io.spike_tables import read_spikes
from hpcphase.io.store import stamp
from hpcphase.io.truth_tables import read_truth
from hpcphase.recordings.spikes import Spikes, content_hash, describe
from hpcphase.recordings.truth import Truth

METHODS = ("sparse", "conjugate")


@dataclass(frozen=True)
class Settings:
    method: str
    start: float | None
    stop: float | None
    units: list[str] | None
    step: float | None
    seed: int
    time_unit: str | None
    rate: float | None


@dataclass(frozen=True)
class Job:
    spikes: Spikes
    truth: Truth | None
    settings: Settings
    method_reason: str
    files: dict[Path, Fingerprint]
    remarks: list[str]  # warnings about the inputs
    simulation: xr.Dataset | None  # if the truth is that of a simulation, which has a theory

    @cached_property
    def identity(self) -> str:
        """Equal for two jobs that must give the same result, whatever their files are called."""
        truth = self.truth and asdict(self.truth)
        how = [self.settings.method, self.settings.step, self.settings.seed, truth]
        if self.simulation is not None:
            how.append(self.simulation.attrs["job"])
        text = json.dumps([content_hash(self.spikes), how], default=lambda array: array.tolist())
        return hashlib.sha256(text.encode()).hexdigest()

    def provenance(self) -> dict[str, Any]:
        return {
            **stamp("infer", self.identity),
            "method": self.settings.method,
            "method_reason": self.method_reason,
            "seed": self.settings.seed,
            "settings": asdict(self.settings),
            "inputs": list(self.files.values()),
            "recording": describe(self.spikes),
            "recording_sha256": content_hash(self.spikes),
            "duplicates": self.spikes.duplicates,
        }


def prepare_job(
    recording: Spikes | FilePath | Sequence[FilePath],
    *,
    method: str | None,
    start: float | None,
    stop: float | None,
    units: Sequence[str] | None,
    truth: FilePath | pd.DataFrame | None,
    step: float | None,
    seed: int,
    time_unit: str | None = None,
    rate: float | None = None,
) -> Job:
    check_choice("method", method, METHODS)
    check_whole_number("seed", seed, least=0)
    if step is not None and method != "conjugate":
        raise InputError(
            "Only --method conjugate samples phases, and so takes a step. Leave it out."
        )
    paths = [] if isinstance(recording, Spikes) else _paths(recording)
    whole = (
        recording
        if isinstance(recording, Spikes)
        else read_spikes(*paths, time_unit=time_unit, rate=rate)
    )
    spikes = whole.select(units=units, start=start, stop=stop)
    if len(spikes.units) < 2:
        raise InputError(
            f"There is a single unit, {spikes.units[0]!r}, and coupling needs at least two. "
            f"Check {'the unit column' if units is None else '--units'}."
        )
    files = {path: fingerprint(path, "spikes") for path in paths}
    known, simulation = None if truth is None else read_truth(truth), None
    for path in filter(is_store, paths):
        stored = open_simulation(path)
        files[path] |= {"role": "simulation", "job": stored.attrs["job"]}
        if known is None and len(paths) == 1:
            known, simulation = true_links(stored), stored
    if isinstance(truth, str | PathLike):
        files[Path(truth)] = fingerprint(Path(truth), "truth")
    start, stop, step = (None if value is None else float(value) for value in (start, stop, step))
    chosen = None if units is None else list(spikes.units)
    settings = Settings(
        method or "sparse", start, stop, chosen, step, int(seed), spikes.time_unit, rate
    )
    reason = "asked for" if method else "the default for spikes"
    return Job(
        spikes, known, settings, reason, files, _remarks(whole, known, simulation), simulation
    )


def _paths(recording: FilePath | Sequence[FilePath]) -> list[Path]:
    given: Sequence[Any] = recording if isinstance(recording, list | tuple) else [recording]
    if not all(isinstance(path, str | PathLike) for path in given):
        raise InputError(
            f"Expected Spikes, a path or a list of paths, not {type(recording).__name__}. "
            "From arrays, make it with hpcphase.Spikes(time, unit)."
        )
    return [Path(path) for path in given]


def _remarks(spikes: Spikes, truth: Truth | None, simulation: xr.Dataset | None) -> list[str]:
    remarks = []
    if spikes.duplicates:
        remarks.append(
            f"Dropped {counted(spikes.duplicates, 'duplicate spike')} (same unit and time). "
            "If that is unexpected, check whether the file repeats rows or lacks a trial column."
        )
    if simulation is not None:
        return [*remarks, *(f"In the simulation: {it}" for it in simulation.attrs["warnings"])]
    named = {*truth.source, *truth.target} if truth else set()
    if strangers := sorted(named - set(spikes.units)):
        mismatch = f"{listing(strangers)}, while the recording has {listing(spikes.units)}"
        if len(strangers) == len(named):
            raise InputError(
                f"The truth names no recorded unit: it has {mismatch}. Use the same names."
            )
        remarks.append(
            f"The truth names {counted(len(strangers), 'unit')} with no spikes: {mismatch}. Their "
            "links are not scored. If they were recorded, check that both files number units alike."
        )
    return remarks
