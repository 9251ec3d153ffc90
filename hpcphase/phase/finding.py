"""The phases of a whole recording."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.execution.task_map import Report
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.mixing.copies import copied_units
from hpcphase.phase.mixing.mixture import ChannelMixture, no_mixture
from hpcphase.phase.mixing.survey import survey_channels
from hpcphase.phase.phased import PhasedRecording
from hpcphase.phase.signals import channel
from hpcphase.phase.signals.channel import ChannelPhase, PhaseRequest
from hpcphase.phase.signals.extended.channels import extend_channel
from hpcphase.phase.signals.extraction import artefact_times, as_cycles, load_channels
from hpcphase.phase.signals.joint.revision import revise
from hpcphase.recordings.sampling import per_time_unit
from hpcphase.recordings.signals import Signals
from hpcphase.recordings.spikes import Spikes

EXCERPT_CYCLES, EXCERPT_SAMPLES = 12, 2000


def phases_of_spikes(spikes: Spikes, *, unmix: bool = True) -> PhasedRecording:
    phased = PhasedRecording.of_spikes(spikes)
    return phased.with_copies(copied_units(spikes, phased.as_recorded), spikes.units, merge=unmix)


def phases_of_signals(
    signals: Signals,
    requests: Sequence[PhaseRequest],
    workers: int,
    report: Report,
    *,
    unmix: bool = True,
) -> PhasedRecording:
    """With a request for each channel, whose threshold is in the signal's own unit.

    Without ``unmix``, mixtures and copies are found and reported, but fitted as they are.
    """
    phased, found = _read_channels(signals, requests, workers, report)
    spiky, count = phased.channel_variables["phase_method"] == "events", len(requests)
    original: Integers = np.arange(count)
    mixture, periods = None, np.full(count, np.nan)
    if len(phased.cycles.rhythmic()) >= 2:  # fewer cycles show neither copies nor mixing
        original, mixture, periods = survey_channels(signals, phased.cycles, phased.locking, spiky)
    undone = bool(unmix and mixture and mixture.separation.usable)
    if mixture and undone:
        requests = _within_bands(requests, periods) if mixture.separation.reference else requests
        missing = phased.channel_variables["missing_samples"]  # unmixing bridges and adds holes
        del phased  # its phases have overwritten the samples, which need the room again
        phased, found = _read_channels(signals, requests, workers, report, mixture)
        phased.channel_variables["missing_samples"] = missing
    # Last, since mixing and copies are told by what they do to the Hilbert phases.
    if any(it.extended for it in requests):
        phased = _extended(signals, phased, found, requests, workers, mixture if undone else None)
    if signals.kind == "signals":
        variables = mixture.variables(count, undone=undone) if mixture else no_mixture(count)
        phased.channel_variables.update(variables)
    return phased.with_copies(original, signals.units, merge=unmix)


def _within_bands(requests: Sequence[PhaseRequest], periods: Floats) -> list[PhaseRequest]:
    """A reference is known only around the rhythms, so its harmonics have to be filtered out."""
    return [
        request
        if request.band or np.isnan(period)
        else replace(request, band=tuple(channel.FALLBACK_BAND / period))
        for request, period in zip(requests, periods, strict=True)
    ]


def _read_channels(
    signals: Signals,
    requests: Sequence[PhaseRequest],
    workers: int,
    report: Report,
    mixture: ChannelMixture | None = None,
) -> tuple[PhasedRecording, list[ChannelPhase]]:
    edges = signals.runs.edges
    samples, offset = _load(signals, mixture)
    if signals.time_unit in ("s", "ms", None):
        requests = [replace(it, hertz=_one_hertz(signals)) for it in requests]

    def read(unit: int) -> ChannelPhase:
        request = requests[unit]
        if request.threshold is not None:
            request = replace(request, threshold=request.threshold - offset[unit])
        return channel.read_channel(samples[unit], edges, request)

    found: list[ChannelPhase] = []
    with ThreadPoolExecutor(workers) as threads:  # not processes, since they write in place
        report("Finding phases", 0, len(requests))
        for phase in threads.map(read, range(len(requests))):
            found.append(phase)
            report("Finding phases", len(found), len(requests))
    revise(signals, samples, found, requests, lambda: _load(signals, mixture)[0])
    cycles = as_cycles(signals, samples, found)
    variables = _channel_variables(signals, found, offset) | _excerpt(signals, cycles)
    return PhasedRecording(cycles, cycles, variables), found


def _load(signals: Signals, mixture: ChannelMixture | None) -> tuple[Floats, Floats]:
    samples, offset = load_channels(signals)
    if mixture:
        mixture.undo(samples, signals.runs.edges)
    return samples, offset


def _extended(
    signals: Signals,
    phased: PhasedRecording,
    found: Sequence[ChannelPhase],
    requests: Sequence[PhaseRequest],
    workers: int,
    mixture: ChannelMixture | None,
) -> PhasedRecording:
    assert phased.cycles.sampled_phases
    if not any(it.method == "hilbert" for it in found):
        return phased
    plain, (samples, offset) = phased.cycles.sampled_phases.turns, _load(signals, mixture)
    turns = plain.copy()
    edges, count = signals.runs.edges, len(found)
    crosstalk = mixture.variables(count, undone=True)["crosstalk"] if mixture else np.eye(count)

    def extend(unit: int) -> ChannelPhase:
        request, shares = requests[unit], crosstalk[unit]
        return extend_channel(samples[unit], turns[unit], edges, found, unit, request, shares)

    with ThreadPoolExecutor(workers) as threads:
        extended = list(threads.map(extend, range(count)))
    cycles = replace(as_cycles(signals, turns, extended), hilbert_turns=plain)
    variables = _channel_variables(signals, extended, offset)
    del variables["missing_samples"]  # which were counted before any unmixing
    variables["extension_problem"] = np.array([it.extension_problem for it in extended], object)
    return PhasedRecording(cycles, cycles, phased.channel_variables | variables)


def band_in_samples(signals: Signals, band: Sequence[float]) -> tuple[float, float]:
    """A user's band, in cycles a sample."""
    scale = _one_hertz(signals)
    low, high = band[0] * scale, band[1] * scale
    if high > 0.5 or high * signals.runs.lengths.max() < 1:
        raise InputError(
            f"A band up to {band[1]:g} is outside what these samples hold, which is "
            f"{1 / scale / signals.runs.lengths.max():.3g} to {0.5 / scale:.4g}. Give it in "
            f"{'Hz' if signals.time_unit in ('s', 'ms') else 'cycles a unit of time'}."
        )
    return low, high


def _one_hertz(signals: Signals) -> float:
    return signals.sample_interval * per_time_unit(1, signals.time_unit)


def _channel_variables(
    signals: Signals, found: Sequence[ChannelPhase], offset: Floats
) -> Variables:
    def column(name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(phase, name) for phase in found], kind)

    bands = np.array([phase.band or (np.nan, np.nan) for phase in found]) / _one_hertz(signals)
    return {
        "phase_method": column("method", object),
        "phase_problem": column("problem", object),
        "clear_rhythm": column("clear", bool) & (column("problem", object) == ""),
        "missing_samples": column("missing", int),
        "threshold": column("threshold") + offset,
        **{
            name: column(name)
            for name in ("prominence", "backward", "unfiltered_backward", "silent", "artefact")
        },
        "other_period": column("other_period") * signals.sample_interval,
        "artefact_times": artefact_times(signals, found),
        "band_low": bands[:, 0],
        "band_high": bands[:, 1],
        "sample_interval": signals.sample_interval,
    }


def excerpt_span(periods: Floats) -> float:
    """A time in which the cycles of every unit can be made out."""
    usual = max(EXCERPT_CYCLES * np.median(periods), 3 * periods.max())
    return float(min(usual, 60 * periods.min()))


def _excerpt(signals: Signals, cycles: Cycles) -> Variables:
    """A stretch to draw, from the middle of the longest run."""
    runs, step = signals.runs, signals.sample_interval
    run = int(runs.lengths.argmax())
    periods = cycles.mean_period[cycles.rhythmic()]
    count = int(
        min(excerpt_span(periods) / step if len(periods) > 1 else np.inf, runs.lengths[run])
    )
    opening, stride = (runs.lengths[run] - count) // 2, count // EXCERPT_SAMPLES + 1
    rows = signals.rows(runs.first[run] + opening, runs.first[run] + opening + count)
    return {
        "excerpt_time": runs.start[run] + step * np.arange(opening, opening + count, stride),
        "excerpt": rows[::stride].astype(np.float32),
    }
