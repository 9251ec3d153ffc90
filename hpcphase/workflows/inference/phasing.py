"""A recording as cycles, with what the result should say of it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.errors import InputError, listing
from hpcphase.execution.task_map import Report
from hpcphase.parallel.machine import affordable_workers
from hpcphase.phase import statistics
from hpcphase.phase.cycles import FEWEST_CYCLES, Cycles
from hpcphase.phase.screening import find_cycles
from hpcphase.phase.signals import channel
from hpcphase.phase.signals.extraction import as_cycles, load_channels
from hpcphase.recordings.signals import Signals, per_time_unit
from hpcphase.recordings.spikes import Spikes, excerpt
from hpcphase.workflows.inference.settings import EVERY_UNIT, Settings

BYTES_A_SAMPLE, WORKING_BYTES = 4, 60  # for every channel, and for the one that a worker has
MOST_WORKING = 7e8  # bytes. Long channels are taken fewer at a time.
EXCERPT_CYCLES, EXCERPT_SAMPLES = 12, 2000
REMEDIES = {
    channel.COARSE: "Sample faster.",
    channel.REVERSED: "Phases must rise with time: change their sign.",
    channel.NO_RHYTHM: "Check that each column is a channel, or name the rhythm with --band.",
}


@dataclass(frozen=True)
class Phased:
    cycles: Cycles  # to fit
    as_recorded: Cycles  # before any spike was mended
    variables: Variables

    @cached_property
    def locking(self) -> Floats:
        return statistics.phase_locking(self.cycles)


def find_phases(
    recording: Spikes | Signals, settings: Settings, workers: int | None, report: Report
) -> Phased:
    if isinstance(recording, Signals):
        return _from_signals(recording, settings, workers, report)
    cycles = find_cycles(recording)
    _check_rhythms(recording, cycles.counts(), [""] * cycles.n_units)
    raster = dict(zip(("raster_time", "raster_unit"), excerpt(recording), strict=True))
    return Phased(cycles, find_cycles(recording, correct=False), raster)


def _from_signals(
    signals: Signals, settings: Settings, workers: int | None, report: Report
) -> Phased:
    requests = [_request(signals, settings, unit) for unit in signals.units]
    edges = signals.runs.edges
    whole, each = (
        BYTES_A_SAMPLE * len(requests) * float(edges[-1]),
        WORKING_BYTES * float(edges[-1]),
    )
    remedy = "Fit fewer channels with --units, or less time with --start and --stop."
    workers = min(affordable_workers(workers, whole, each, remedy), int(MOST_WORKING // each) or 1)
    samples, offset = load_channels(signals)

    def read(unit: int) -> channel.ChannelPhase:
        threshold = None if settings.threshold is None else settings.threshold - offset[unit]
        return channel.read_channel(
            samples[unit], edges, replace(requests[unit], threshold=threshold)
        )

    readings: list[channel.ChannelPhase] = []
    with ThreadPoolExecutor(workers) as threads:  # always here, since they write in place
        report("Finding phases", 0, len(requests))
        for reading in threads.map(read, range(len(requests))):
            readings.append(reading)
            report("Finding phases", len(readings), len(requests))
    problems = [reading.problem for reading in readings]
    _check_rhythms(signals, np.array([max(len(it.events) - 1, 0) for it in readings]), problems)
    cycles = as_cycles(signals, samples, readings)
    _check_rhythms(signals, cycles.counts(), problems)

    def column(name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(reading, name) for reading in readings], kind)

    hertz = signals.sample_interval * per_time_unit(1, signals.time_unit)
    bands = np.array([reading.band or (np.nan, np.nan) for reading in readings]) / hertz
    variables = {
        "phase_method": column("method", object),
        "phase_problem": column("problem", object),
        "clear_rhythm": column("clear", bool) & (column("problem", object) == ""),
        "missing_samples": column("missing", int),
        "threshold": column("threshold") + offset,
        **{
            name: column(name)
            for name in ("prominence", "backward", "unfiltered_backward", "silent")
        },
        "band_low": bands[:, 0],
        "band_high": bands[:, 1],
        "sample_interval": signals.sample_interval,
    }
    return Phased(cycles, cycles, variables | _excerpt(signals, cycles))


def _request(signals: Signals, settings: Settings, unit: str) -> channel.PhaseRequest:
    if signals.kind == "phases":
        return channel.PhaseRequest("given")
    method = "events" if settings.threshold is not None else settings.phase
    # The naive method is a baseline, and is published on the bare protophase.
    uniform = method == "hilbert" or (method != "protophase" and settings.method != "naive")
    bands = settings.band or {}
    if (band := bands.get(unit, bands.get(EVERY_UNIT))) is None:
        return channel.PhaseRequest(method, uniform=uniform)
    scale = signals.sample_interval * per_time_unit(1, signals.time_unit)
    low, high = band[0] * scale, band[1] * scale
    if high > 0.5 or high * signals.runs.lengths.max() < 1:
        raise InputError(
            f"A band up to {band[1]:g} is outside what these samples hold, which is "
            f"{1 / scale / signals.runs.lengths.max():.3g} to {0.5 / scale:.4g}. Give it in "
            f"{'Hz' if signals.time_unit in ('s', 'ms') else 'cycles a unit of time'}."
        )
    return channel.PhaseRequest(method, (low, high), uniform=uniform)


def _check_rhythms(recording: Spikes | Signals, counts: np.ndarray, problems: list[str]) -> None:
    if np.sum(counts >= FEWEST_CYCLES) >= 2:
        return
    order = sorted(range(len(counts)), key=lambda unit: (not problems[unit], -counts[unit]))
    states = [
        recording.units[unit]
        + (f": {problems[unit]}" if problems[unit] else f" has {counts[unit]}")
        for unit in order
    ]
    remedy = REMEDIES.get(problems[order[0]], "Check the columns, --start and --stop.")
    raise InputError(
        f"Coupling needs two units with at least {FEWEST_CYCLES} cycles each, but "
        f"{listing(states, 3)}. {remedy}"
    )


def _excerpt(signals: Signals, cycles: Cycles) -> Variables:
    """A stretch to draw, from the middle of the longest run."""
    runs, step, periods = (
        signals.runs,
        signals.sample_interval,
        cycles.mean_period[cycles.rhythmic()],
    )
    run = int(runs.lengths.argmax())
    span = min(max(EXCERPT_CYCLES * np.median(periods), 3 * periods.max()), 60 * periods.min())
    count = min(int(span / step), runs.lengths[run])
    opening, stride = (runs.lengths[run] - count) // 2, count // EXCERPT_SAMPLES + 1
    rows = signals.rows(runs.first[run] + opening, runs.first[run] + opening + count)
    return {
        "excerpt_time": runs.start[run] + step * np.arange(opening, opening + count, stride),
        "excerpt": rows[::stride].astype(np.float32),
    }
