"""All the channels of a recording as cycles, with their phases between the zeros."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.phase.cycles import Cycles, SampledPhases
from hpcphase.phase.screening import split_cycles
from hpcphase.phase.signals.bandwidth import bandwidth_of
from hpcphase.phase.signals.channel import ChannelPhase
from hpcphase.phase.signals.harmonic import MOST_CYCLES
from hpcphase.recordings.signals import Signals

NAMED_STRETCHES = 3


@dataclass(frozen=True)
class ScreenedPhases(SampledPhases):
    """With the artefacts, which whatever reads the signals again has to leave out too."""

    left_out: Sequence[Integers]  # of each channel: `ChannelPhase.left_out`


def load_channels(signals: Signals) -> tuple[Floats, Floats]:
    """Load (channel, sample) in single precision, and return each channel's offset too.

    The offset is subtracted from a signal to preserve precision. Phases become wrapped turns. This
    is the only copy that is made of a recording.
    """
    samples = np.empty((len(signals.units), signals.runs.edges[-1]), np.float32)
    offset, done = np.full(len(samples), np.nan), 0
    for block in signals.blocks():
        if not np.isfinite(block).all():
            block = np.where(np.isfinite(block), block, np.nan)
        if signals.kind == "phases":
            block = block / (2 * np.pi)
            block -= np.floor(block)
        else:
            if np.isnan(offset).any():
                offset = np.where(np.isnan(offset), np.fmin.reduce(block, axis=0), offset)
            block = block - offset
        samples[:, done : done + len(block)] = block.T
        done += len(block)
    return samples, np.nan_to_num(offset)


def as_cycles(signals: Signals, turns: Floats, channels: Sequence[ChannelPhase]) -> Cycles:
    """Build `Cycles` from the channels' phases. Each continuous run counts as a trial."""
    edges, step = signals.runs.edges, signals.sample_interval
    counts = np.array([np.diff(np.searchsorted(extracted.events, edges)) for extracted in channels])
    used = counts.any(axis=0)
    unit = np.repeat(np.arange(len(channels), dtype=np.int32), counts.sum(axis=1))
    trial = np.repeat(np.tile(np.cumsum(used, dtype=np.int32) - 1, len(channels)), counts.ravel())
    position = np.concatenate([extracted.events for extracted in channels])
    cycles = split_cycles(position * step, unit, trial, signals.runs.trial[used], len(channels))
    for number, extracted in enumerate(channels):
        if (broken := _broken_intervals(extracted, turns[number])).any():
            _skip_intervals(cycles, number, broken)

    first = np.full(used.sum(), np.inf)
    np.minimum.at(first, trial, position)
    origin = cycles.trial_start - first % 1 * step
    is_sampled = np.array([extracted.method not in ("events", "none") for extracted in channels])
    turns, left_out = (
        turns if is_sampled.any() else turns[:, :0].copy(),
        [it.left_out for it in channels],
    )
    bandwidth = np.array([bandwidth_of(it) for it in channels])
    spans = np.column_stack([edges[:-1], edges[1:]])[used]
    sampled_phases = ScreenedPhases(
        turns, is_sampled, position, origin, step, bandwidth, spans, left_out
    )
    zero = cycles.trial_zero + (edges[:-1] * step - signals.runs.start)[used]
    return replace(cycles, sampled_phases=sampled_phases, trial_zero=zero)


def artefact_times(signals: Signals, channels: Sequence[ChannelPhase]) -> np.ndarray:
    """For each channel, a text that says when its longest artefacts were."""
    runs, unit = signals.runs, f" {signals.time_unit}" if signals.time_unit else ""

    def text(first: int, last: int) -> str:
        run = np.searchsorted(runs.edges, first, "right") - 1
        start, stop = runs.start[run] + signals.sample_interval * (
            np.array([first, last]) - runs.edges[run]
        )
        places = max(int(np.ceil(np.log10(3 / (stop - start)))), 0)
        trial = f" of trial {signals.trials[runs.trial[run]]}" if len(signals.trials) > 1 else ""
        return f"{start:.{places}f} to {stop:.{places}f}{unit}{trial}"

    def texts(stretches: Integers) -> str:
        longest = np.sort(np.argsort(-np.diff(stretches)[:, 0], kind="stable")[:NAMED_STRETCHES])
        others = len(stretches) - len(longest)
        named = ", ".join(text(*it) for it in stretches[longest])
        return f"{named} and {others} shorter" if others else named

    return np.array([texts(extracted.left_out) for extracted in channels], object)


def _broken_intervals(extracted: ChannelPhase, turns: Floats) -> Flags:
    """The intervals that hold a stretch with no phase, and whose length might not show it."""
    events = extracted.events
    if extracted.method == "events":
        starts, stops = extracted.left_out.T
        return np.searchsorted(starts, events[1:]) > np.searchsorted(stops, events[:-1])
    few = len(events) <= MOST_CYCLES
    if extracted.method in ("given", "none") or not (few or extracted.artefact):
        return np.zeros(0, bool)
    return np.diff(np.isnan(turns).cumsum()[events.astype(int)]) > 0


def _skip_intervals(cycles: Cycles, unit: int, broken: Flags) -> None:
    """In place. The others are judged without them, as if each began a new trial."""
    own = cycles.of(unit)
    part = np.append(0, np.cumsum(broken | (np.diff(cycles.trial[own]) != 0)))
    alone = split_cycles(cycles.time[own], np.zeros_like(part), part, np.unique(part), 1)
    cycles.period[own], cycles.mean_period[unit] = alone.period, alone.mean_period[0]
    cycles.is_cycle[own] = cycles.has_phase[own] = alone.is_cycle
