"""A recording's phases as the settings ask for them, within this machine's memory."""

from hpcphase.execution.task_map import Report, no_progress
from hpcphase.parallel.machine import affordable_workers
from hpcphase.phase.finding import band_in_samples, phases_of_signals, phases_of_spikes
from hpcphase.phase.phased import PhasedRecording
from hpcphase.phase.signals.channel import PhaseRequest
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes
from hpcphase.workflows.inference.options import EVERY_UNIT
from hpcphase.workflows.inference.settings import InferenceSettings

BYTES_PER_SAMPLE, WORKING_BYTES = 4, 60  # for every channel, and for the one that a worker has
EXTENDING_BYTES = 150  # for that one, while all the samples are held beside their phases
MOST_WORKING = 7e8  # bytes. Long channels are taken fewer at a time.


def find_phases(
    recording: Spikes | Signals,
    settings: InferenceSettings,
    workers: int | None = 1,
    report: Report = no_progress,
) -> PhasedRecording:
    unmix = not settings.common.keep_mixing
    if isinstance(recording, Spikes):
        return phases_of_spikes(recording, unmix=unmix)
    requests = [_request(recording, settings, unit) for unit in recording.units]
    workers = workers_for_phases(recording, workers, extended=requests[0].extended)
    return phases_of_signals(recording, requests, workers, report, unmix=unmix)


def workers_for_phases(signals: Signals, wanted: int | None, *, extended: bool = False) -> int:
    whole, each = memory_for_phases(signals, extended=extended)
    remedy = "Fit fewer channels with --units, or less time with --start and --stop."
    return min(affordable_workers(wanted, whole, each, remedy), int(MOST_WORKING // each) or 1)


def memory_for_phases(signals: Signals, *, extended: bool = False) -> tuple[float, float]:
    """In bytes: for all the channels, and for each worker."""
    length = float(signals.runs.edges[-1])
    held, working = (
        (3 * BYTES_PER_SAMPLE, EXTENDING_BYTES) if extended else (BYTES_PER_SAMPLE, WORKING_BYTES)
    )
    return held * len(signals.units) * length, working * length


def is_extended(signals: Signals, settings: InferenceSettings) -> bool:
    """Whether waves get the extended phase: if it is asked for, or if the method needs it."""
    asked, estimator = settings.phases, settings.estimator
    if signals.kind == "phases" or asked.threshold is not None or asked.phase:
        return asked.phase == "extended"
    return bool(estimator and len(signals.units) <= estimator.two_phase_units)


def _request(signals: Signals, settings: InferenceSettings, unit: str) -> PhaseRequest:
    if signals.kind == "phases":
        return PhaseRequest("given")
    asked, bands = settings.phases, settings.phases.band or {}
    method = "events" if asked.threshold is not None else asked.phase
    estimator = settings.estimator
    method = "hilbert" if method == "extended" else method
    by_default = estimator is None or estimator.uniform_phase
    uniform = method == "hilbert" or (method != "protophase" and by_default)
    band = bands.get(unit, bands.get(EVERY_UNIT))
    band = band and band_in_samples(signals, band)
    return PhaseRequest(
        method, band, asked.threshold, uniform, extended=is_extended(signals, settings)
    )
