"""A source made ready for its fits, in a folder that every worker sees.

What a fit is given depends on its own settings alone, and never on the other cells of its study.
"""

import json
import time
from dataclasses import dataclass, replace
from functools import lru_cache, partial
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

READY = "ready.npz"  # written last. It has a `Readiness` for each need.
FIRST = "first.zarr"  # the network for its own duration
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

    def wants_theory(self, position: int) -> bool:
        estimator = self.fits[position].settings.estimator
        return self.theory and (estimator is None or estimator.fits_phase_model)

    def need(self, position: int) -> str:
        """Equal for fits that are served by the same preparation."""
        if self.command != "infer":
            return ""
        subsample, settings = self.fits[position]
        if self.source.is_simulated:
            how: Any = [subsample.cycles, settings.reading.start, self.wants_theory(position)]
        else:
            estimator, keep_mixing = settings.estimator, settings.common.keep_mixing
            uniform = estimator is None or estimator.uniform_phase
            how = subsample.cycles and [settings.for_loading, settings.phases, uniform, keep_mixing]
        return repr([self.identities[position], how])

    def with_distinct_needs(self) -> "StudyTask":
        chosen = {self.need(position): position for position in range(len(self.fits))}.values()
        fits, identities = ([each[it] for it in chosen] for each in (self.fits, self.identities))
        return self._replace(fits=fits, identities=identities)


class Readiness(NamedTuple):
    store: str = ""  # the simulation, if the source is a network
    period: float = np.nan  # the median, if the fit counts cycles
    theory: str = ""  # its file
    end: float | None = None  # of the network's own duration, if the simulation is longer


@dataclass(frozen=True, eq=False)
class Prepared:
    job: InferenceJob
    extent: tuple[float, float]  # the first and the last time
    ready: Readiness
    diagnostics: list[Diagnostic]

    def stop_after(self, cycles: float | None) -> float | None:
        if cycles is None:
            return self.ready.end
        first, last = self.extent
        if (held := (last - first) / self.ready.period) < SHORTFALL * cycles:
            raise InputError(f"The recording holds {held:,.0f} cycles, not {cycles:,.0f}.")
        return first + cycles * self.ready.period


def prepare(task: StudyTask) -> None:
    task.folder.mkdir(parents=True, exist_ok=True)
    if task.source.network:
        _simulate(task, FIRST)
    ready, observed = _readiness(task.folder), lru_cache(2)(partial(_observe, task))
    for position in range(len(task.fits)):
        if (need := task.need(position)) not in ready:
            inferring = task.command == "infer"
            ready[need] = _for_inference(task, position, observed) if inferring else Readiness()
    save_arrays(task.folder / READY, {"needs": json.dumps(ready)})


def is_ready(task: StudyTask) -> bool:
    return {*map(task.need, range(len(task.fits)))} <= _readiness(task.folder).keys()


def simulation_of(task: StudyTask, store: str = FIRST) -> Path | None:
    return task.folder / store if task.source.network else None


def _readiness(folder: Path) -> dict[str, Readiness]:
    if not (folder / READY).is_file():
        return {}
    needs = json.loads(load_arrays(folder / READY)["needs"].item())
    return {need: Readiness(*values) for need, values in needs.items()}


def _simulate(task: StudyTask, name: str, **changes: Any) -> str:
    job = task.source.job(**changes)
    while True:
        try:
            run_simulation(job, task.folder / name, Communicator(), overwrite=False, progress=False)
            return name
        except BusyError:  # a worker that was presumed dead is still running it
            time.sleep(1)


def _for_inference(task: StudyTask, position: int, observed: Any) -> Readiness:
    """The typical period, and the theory. A simulation that is too short is run for longer."""
    (subsample, settings), source, store = task.fits[position], task.source, FIRST
    theory = source.is_simulated and task.wants_theory(position)
    if not (subsample.cycles or theory):
        return Readiness(store)
    job, periods = observed(store, None if source.is_simulated else position)
    if not source.is_simulated:
        check_unchanged(source.recording[0], task.identities[position], job.identity)
    ready = Readiness(store, float(np.nanmedian(periods)))
    late, cycles = settings.reading.start or 0, subsample.cycles
    if source.network and cycles and late + cycles * ready.period > _extent(job)[1]:
        duration = late + SURPLUS * cycles * ready.period
        store = _simulate(task, f"longer-{duration!r}.zarr", duration=duration)
        ready = ready._replace(store=store, end=source.job().spec.duration)
        job, periods = observed(store, None) if theory else (job, periods)
    if not (theory and job.truth and job.simulation is not None):
        return ready
    path = task.folder / f"theory-{job.simulation.attrs['job'][:16]}.npz"
    if not path.exists():
        truth, diagnostics = add_theory(job.truth, job.simulation, job.recording.units, periods)
        series = {} if truth.cos is None else {"cos": truth.cos, "sin": truth.sin}
        save_arrays(path, series | {"diagnostics": json.dumps(diagnostics)})
    return ready._replace(theory=path.name)


def _observe(task: StudyTask, store: str, position: int | None) -> tuple[InferenceJob, np.ndarray]:
    """The data with each unit's period, as that fit reads them, or else by a model's own spikes."""
    own = InferenceSettings.of(kind="spikes")
    settings = own if position is None else task.fits[position].settings
    job = task.source.read(settings, simulation_of(task, store))
    if isinstance(job.recording, Spikes):
        periods = find_cycles(job.recording).mean_period
    else:
        periods = find_phases(job.recording, settings).cycles.mean_period
    if np.isnan(periods).all():
        raise InputError("No unit has a cycle. Check the drive, the threshold and the duration.")
    return job, periods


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
    ready = _ready_for(task.folder, stamp, task.need(position))
    key = repr([task.folder, stamp, identity, settings.for_loading, ready])
    if (prepared := _latest.get(key)) is None:
        _latest.clear()
        job = task.source.read(settings, simulation_of(task, ready.store))
        if identity is not None:
            check_unchanged(task.source.recording[0], identity, job.identity)
        theory = load_arrays(task.folder / ready.theory) if ready.theory else {}
        if "cos" in theory and job.truth:
            job = replace(job, truth=replace(job.truth, cos=theory["cos"], sin=theory["sin"]))
        of_theory = map(Diagnostic.from_json, json.loads(str(theory.get("diagnostics", "[]"))))
        diagnostics = [*job.diagnostics, *of_theory]
        prepared = _latest[key] = Prepared(job, _extent(job), ready, diagnostics)
    return prepared


@lru_cache(maxsize=256)
def _ready_for(folder: Path, stamp: int, need: str) -> Readiness:
    return _readiness(folder)[need]


def check_unchanged(path: Path, planned: Any, found: Any) -> None:
    if planned != found:
        raise InputError(f"{path} has changed since the study began.")
