"""All the channels of a recording as cycles, with their phases between the zeros."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.cycles import Cycles, SampledPhases
from hpcphase.phase.screening import split_cycles
from hpcphase.phase.signals.channel import ChannelPhase
from hpcphase.recordings.signals import Signals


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

    first = np.full(used.sum(), np.inf)
    np.minimum.at(first, trial, position)
    origin = cycles.trial_start - first % 1 * step
    is_sampled = np.array([extracted.method not in ("events", "none") for extracted in channels])
    sampled_phases = SampledPhases(
        turns if is_sampled.any() else turns[:, :0].copy(), is_sampled, position, origin, step
    )
    zero = cycles.trial_zero + (edges[:-1] * step - signals.runs.start)[used]
    return replace(cycles, sampled_phases=sampled_phases, trial_zero=zero)
