"""A source made ready for its fits, in a folder that every worker sees."""

import json
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator
from hpcphase.io.files import fingerprint
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.io.stores.workspace import BusyError
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes
from hpcphase.reduction.simulated_truth import add_theory
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.workflows.inference.job import InferenceJob
from hpcphase.workflows.inference.phasing import find_phases
from hpcphase.workflows.inference.settings import InferenceSettings
from hpcphase.workflows.networks.simulation import run_simulation
from hpcphase.workflows.studies.fits import FitRequest
from hpcphase.workflows.studies.sources import Source

READY = "ready.npz"  # written last
SHORTFALL, SURPLUS = 0.98, 1.03  # shares of the cycles asked for: to accept, and to simulate


class StudyTask(NamedTuple):
    """What a task is told. It holds no data."""

    command: str
    source: Source
    folder: Path
    fits: list[FitRequest]
    identities: list[Any]  # of each fit's data when the study began, if they are recorded
    theory: bool
    keep: list[str]


@dataclass(frozen=True, eq=False)
class Prepared:
    job: InferenceJob
    extent: tuple[float, float]  # the first and the last time
    period: float
    diagnostics: list[Diagnostic]

    def stop_after(self, cycles: float | None) -> float | None:
        if cycles is None:
            return None
        first, last = self.extent
        if (held := (last - first) / self.period) < SHORTFALL * cycles:
            raise InputError(f"The recording holds {held:,.0f} cycles, not {cycles:,.0f}.")
        return first + cycles * self.period


def prepare(task: StudyTask) -> None:
    task.folder.mkdir(parents=True, exist_ok=True)
    ready: dict[str, Any] = {"store": _simulate(task) if task.source.network else ""}
    if task.command == "infer":
        ready |= _for_inference(task, ready["store"])
    save_arrays(task.folder / READY, ready)


def simulation_of(task: StudyTask) -> Path | None:
    if task.source.network is None:
        return None
    return task.folder / str(load_arrays(task.folder / READY)["store"])


def _simulate(task: StudyTask, name: str = "first.zarr", **changes: Any) -> str:
    job = task.source.job(**changes)
    while True:
        try:
            run_simulation(job, task.folder / name, Communicator(), overwrite=False, progress=False)
            return name
        except BusyError:  # a worker that was presumed dead is still running it
            time.sleep(1)


def _for_inference(task: StudyTask, store: str) -> dict[str, Any]:
    """The typical period, and the theory. A simulation that is too short is run for longer."""
    most = max(fit.subsample.cycles or 0 for fit in task.fits)
    # The periods are those of the model's own spikes, whatever the fits observe.
    settings = (
        InferenceSettings.of(kind="spikes") if task.source.is_simulated else task.fits[0].settings
    )
    job = task.source.read(settings, task.folder / store if store else None)
    theory = task.theory and job.simulation is not None
    if not (most or theory):
        return {"period": np.nan}
    periods = _periods(job, settings)
    ready: dict[str, Any] = {"period": np.nanmedian(periods), "reading": _reading(settings)}
    late = max(start_of(fit) for fit in task.fits)
    if store and most and late + most * ready["period"] > _extent(job)[1]:
        duration = late + SURPLUS * most * ready["period"]
        ready["store"] = _simulate(task, "longer.zarr", duration=duration)
        job = task.source.read(settings, task.folder / ready["store"])
        periods = _periods(job, settings)
    if theory and job.truth and job.simulation is not None:
        truth, diagnostics = add_theory(job.truth, job.simulation, job.recording.units, periods)
        ready["diagnostics"] = json.dumps(diagnostics)
        if truth.cos is not None:
            ready |= {"cos": truth.cos, "sin": truth.sin}
    return ready


def start_of(fit: FitRequest) -> float:
    return (fit.settings.reading.start or 0) if isinstance(fit.settings, InferenceSettings) else 0


def _reading(settings: InferenceSettings) -> str:
    return repr(settings.for_loading)


def _periods(job: InferenceJob, settings: InferenceSettings) -> np.ndarray:
    if isinstance(job.recording, Spikes):
        periods = find_cycles(job.recording).mean_period
    else:
        periods = find_phases(job.recording, settings).cycles.mean_period
    if np.isnan(periods).all():
        raise InputError("No unit has a cycle. Check the drive, the threshold and the duration.")
    return periods


def _extent(job: InferenceJob) -> tuple[float, float]:
    if isinstance(recording := job.recording, Spikes):
        return recording.time.min(), recording.time.max()
    runs = recording.runs
    return runs.start[0], runs.start[-1] + runs.lengths[-1] * recording.sample_interval


_latest: dict[str, Prepared] = {}  # a worker's tasks tend to share a source


def load(task: StudyTask, position: int) -> Prepared:
    """The whole recording, as the fit at that ``position`` reads it."""
    settings, identity = task.fits[position].settings, task.identities[position]
    for path, planned in settings.fingerprints.items():
        check_unchanged(path, planned, fingerprint(path, planned["role"]))
    stamp = (task.folder / READY).stat().st_mtime_ns
    key = repr([task.folder, stamp, identity, _reading(settings)])
    if (prepared := _latest.get(key)) is None:
        _latest.clear()
        ready = load_arrays(task.folder / READY)
        job = task.source.read(settings, simulation_of(task))
        if identity is not None:
            check_unchanged(task.source.recording[0], identity, job.identity)
        if "cos" in ready and job.truth:
            job = replace(job, truth=replace(job.truth, cos=ready["cos"], sin=ready["sin"]))
        of_theory = map(Diagnostic.from_json, json.loads(str(ready.get("diagnostics", "[]"))))
        diagnostics = [*job.diagnostics, *of_theory]
        period = ready["period"]
        otherwise = "reading" in ready and str(ready["reading"]) != _reading(settings)
        if otherwise and not task.source.is_simulated:
            period = np.nanmedian(_periods(job, settings))
        prepared = _latest[key] = Prepared(job, _extent(job), float(period), diagnostics)
    return prepared


def check_unchanged(path: Path, planned: Any, found: Any) -> None:
    if planned != found:
        raise InputError(f"{path} has changed since the study began.")
