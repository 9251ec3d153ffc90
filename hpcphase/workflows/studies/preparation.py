"""A source made ready for its fits, in a folder that every worker sees."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.io.stores.workspace import BusyError
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes
from hpcphase.workflows.inference.job import InferenceJob
from hpcphase.workflows.inference.phasing import find_phases
from hpcphase.workflows.inference.settings import Settings
from hpcphase.workflows.inference.theory import reduced
from hpcphase.workflows.networks.simulation import run_simulation
from hpcphase.workflows.studies.fits import FitRequest
from hpcphase.workflows.studies.sources import READING, Source

READY = "ready.npz"  # written last
SHORTFALL, SURPLUS = 0.98, 1.03  # of the cycles asked for: what will do, and what is aimed at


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
    remarks: list[str]

    def stop_after(self, cycles: float | None) -> float | None:
        if cycles is None:
            return None
        first, last = self.extent
        if (held := (last - first) / self.period) < SHORTFALL * cycles:
            raise InputError(f"The recording holds {held:,.0f} cycles, not {cycles:,.0f}.")
        return first + cycles * self.period


def prepare(order: StudyTask) -> None:
    order.folder.mkdir(parents=True, exist_ok=True)
    ready: dict[str, Any] = {"store": _simulate(order) if order.source.network else ""}
    if order.command == "infer":
        ready |= _for_inference(order, ready["store"])
    save_arrays(order.folder / READY, ready)


def simulation_of(order: StudyTask) -> Path | None:
    if order.source.network is None:
        return None
    return order.folder / str(load_arrays(order.folder / READY)["store"])


def _simulate(order: StudyTask, name: str = "first.zarr", **changes: Any) -> str:
    job = order.source.job(**changes)
    while True:
        try:
            run_simulation(
                job, order.folder / name, Communicator(), overwrite=False, progress=False
            )
            return name
        except BusyError:  # a worker that was given up for dead is still at it
            time.sleep(1)


def _for_inference(order: StudyTask, store: str) -> dict[str, Any]:
    """The typical period, and the theory. A simulation that is too short is run for longer."""
    most = max(fit.view.cycles or 0 for fit in order.fits)
    # A model's own markers serve, whatever the fits observe.
    settings = Settings(kind="spikes") if order.source.is_simulated else order.fits[0].settings
    job = order.source.read(settings, order.folder / store if store else None)
    theory = order.theory and job.simulation is not None
    if not (most or theory):
        return {"period": np.nan}
    periods = _periods(job, settings)
    ready: dict[str, Any] = {"period": np.nanmedian(periods), "reading": _reading(settings)}
    late = max(fit.settings.start or 0 for fit in order.fits)
    if store and most and late + most * ready["period"] > _extent(job)[1]:
        duration = late + SURPLUS * most * ready["period"]
        ready["store"] = _simulate(order, "longer.zarr", duration=duration)
        job = order.source.read(settings, order.folder / ready["store"])
        periods = _periods(job, settings)
    if theory and job.truth and job.simulation is not None:
        truth, remarks = reduced(job.truth, job.simulation, job.recording.units, periods)
        ready["remarks"] = np.array(remarks, str)
        if truth.cos is not None:
            ready |= {"cos": truth.cos, "sin": truth.sin}
    return ready


def _reading(settings: Settings) -> str:
    return repr([getattr(settings, name) for name in READING])


def _periods(job: InferenceJob, settings: Settings) -> np.ndarray:
    if isinstance(job.recording, Spikes):
        periods = find_cycles(job.recording).mean_period
    else:
        periods = find_phases(job.recording, settings, 1, lambda *_: None).cycles.mean_period
    if np.isnan(periods).all():
        raise InputError("No unit has a cycle. Check the drive, the threshold and the duration.")
    return periods


def _extent(job: InferenceJob) -> tuple[float, float]:
    if isinstance(recording := job.recording, Spikes):
        return recording.time.min(), recording.time.max()
    runs = recording.runs
    return runs.start[0], runs.start[-1] + runs.lengths[-1] * recording.sample_interval


_latest: dict[str, Prepared] = {}  # a worker's tasks tend to share a source


def load(order: StudyTask, position: int) -> Prepared:
    """The whole recording, as the fit at that ``position`` reads it."""
    settings, identity = order.fits[position].settings, order.identities[position]
    stamp = (order.folder / READY).stat().st_mtime_ns
    key = repr([order.folder, stamp, identity, _reading(settings)])
    if (prepared := _latest.get(key)) is None:
        _latest.clear()
        ready = load_arrays(order.folder / READY)
        job = order.source.read(settings, simulation_of(order))
        check_unchanged(order, identity, lambda: job.identity)
        if "cos" in ready and job.truth:
            job = replace(job, truth=replace(job.truth, cos=ready["cos"], sin=ready["sin"]))
        remarks = [*job.remarks, *map(str, ready.get("remarks", ()))]
        period = ready["period"]
        otherwise = "reading" in ready and str(ready["reading"]) != _reading(settings)
        if otherwise and not order.source.is_simulated:
            period = np.nanmedian(_periods(job, settings))
        prepared = _latest[key] = Prepared(job, _extent(job), float(period), remarks)
    return prepared


def check_unchanged(order: StudyTask, planned: Any, found: Any) -> None:
    if planned is not None and planned != found():
        raise InputError(f"{order.source.recording[0]} has changed since the study began.")
