"""Phase extraction for one channel."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.signals import uniform
from hpcphase.phase.signals.artefacts.hidden import find_best_rhythm
from hpcphase.phase.signals.channel_phase import (
    COARSE,
    CONSTANT,
    EMPTY,
    FEWEST_SAMPLES,
    METHODS,
    NO_RHYTHM,
    RAMP,
    REVERSED,
    ChannelPhase,
    PhaseRequest,
)
from hpcphase.phase.signals.harmonic import MOST_CYCLES
from hpcphase.phase.signals.pieces import NO_STRETCHES, Piece, blanked, joined
from hpcphase.phase.signals.ramps import is_ramp
from hpcphase.phase.signals.short import by_demodulation
from hpcphase.phase.signals.spectrum import Rhythm
from hpcphase.phase.signals.waves import FALLBACK_BAND, by_hilbert

__all__ = [
    "COARSE",
    "CONSTANT",
    "EMPTY",
    "FALLBACK_BAND",
    "METHODS",
    "NO_RHYTHM",
    "RAMP",
    "REVERSED",
    "ChannelPhase",
    "PhaseRequest",
    "read_channel",
]

BRIEF = 0.1  # of the recording


def read_channel(
    samples: Floats, edges: Integers, request: PhaseRequest, artefacts: Integers = NO_STRETCHES
) -> ChannelPhase:
    """Extract one channel's phase. ``edges`` are the boundaries of its continuous runs.

    ``samples`` is overwritten with the wrapped phase in turns, unless the method is "events".
    Either way it becomes NaN in long artefacts, of which ``artefacts`` are known beforehand.
    """
    missing = np.count_nonzero(np.isnan(samples))
    if missing == len(samples):
        extracted = ChannelPhase(problem=EMPTY)
    elif np.fmin.reduce(samples) == np.fmax.reduce(samples):
        extracted = ChannelPhase(problem=CONSTANT)
    elif request.method == "given":
        extracted = _as_given(samples, edges)
    else:
        extracted = _from_signal(samples, edges, request, artefacts)
    return replace(extracted, missing=int(missing))


def _as_given(turns: Floats, edges: Integers) -> ChannelPhase:
    turns[edges[1:-1] - 1] = np.nan
    forward, backward, samples = uniform.travel(turns, 1)
    if forward <= backward:
        return ChannelPhase(problem=REVERSED)
    period = samples / (forward - backward)
    if period < FEWEST_SAMPLES:
        return ChannelPhase(problem=COARSE)
    # Measure over eighths of a period, since noise often makes a finely sampled phase step
    # backward, which is harmless.
    runs = np.split(turns, edges[1:-1])
    forward, backward, _ = np.sum([uniform.travel(it, max(int(period / 8), 1)) for it in runs], 0)
    return ChannelPhase(
        "given", events=uniform.find_zeros(turns), backward=backward / max(forward, 1e-300)
    )


def _from_signal(
    samples: Floats, edges: Integers, request: PhaseRequest, known: Integers
) -> ChannelPhase:
    runs = list(pairwise(edges.tolist()))
    if is_ramp(samples, edges):
        return ChannelPhase(problem=RAMP)
    (reading, screened), other_period = find_best_rhythm(blanked(samples, known), edges, request)
    lost, left_out = 0, joined(np.vstack([known, screened.left_out]), 1)
    if len(left_out):
        lost = int(np.isnan(screened.samples).sum() - np.isnan(samples).sum())
        samples[:] = screened.samples
    if isinstance(reading, Rhythm):
        reading = _of_wave(samples, runs, reading, request)
    return replace(
        reading,
        artefact=lost / len(samples),
        left_out=left_out,
        loud=screened.loud,
        other_period=other_period,
    )


def _of_wave(
    samples: Floats, runs: list[Piece], rhythm: Rhythm, request: PhaseRequest
) -> ChannelPhase:
    """The Hilbert transform loses a cycle or two at the ends, which a short wave cannot spare."""
    cycles = np.count_nonzero(np.isfinite(samples)) / rhythm.period
    if cycles > MOST_CYCLES:
        extracted = by_hilbert(samples, runs, rhythm, request)
        # The spectrum was judged by the whole length, but a brief burst has peaks by chance.
        brief = (
            len(extracted.events) <= min(FEWEST_CYCLES, BRIEF * cycles) and extracted.silent > 0.5
        )
        return ChannelPhase(problem=NO_RHYTHM) if brief else extracted
    if cycles > FEWEST_CYCLES:
        extracted = by_hilbert(turns := samples.copy(), runs, rhythm, request)
        if len(extracted.events) >= FEWEST_CYCLES + len(runs):
            samples[:] = turns
            return extracted
    return by_demodulation(samples, runs, rhythm)
