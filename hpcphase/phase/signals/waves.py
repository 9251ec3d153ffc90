"""The phase of a wave of many cycles, from its analytic signal."""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.signals import hilbert, uniform
from hpcphase.phase.signals.channel_phase import ChannelPhase, PhaseRequest
from hpcphase.phase.signals.hilbert import Band
from hpcphase.phase.signals.pieces import MAX_GAP, Piece, fill_gaps, whole_pieces
from hpcphase.phase.signals.spectrum import Rhythm
from hpcphase.phase.signals.wander import local_clock

EDGE_TRIM = 0.5  # periods that are dropped at each end of a piece
# Fractions of the typical amplitude; see `_amplitude_threshold`.
FAINT, SILENT, FADED = 0.4, 0.125, 0.02
# The signal is band-pass filtered if its protophase runs backward by more than this fraction of its
# advance, or if four times this fraction of its cycles are split or merged.
MAX_BACKWARD = 0.005
FALLBACK_BAND = np.array([0.55, 1.55])  # that filter's band, in multiples of the frequency


def by_hilbert(
    samples: Floats, runs: list[Piece], rhythm: Rhythm, request: PhaseRequest
) -> ChannelPhase:
    period, band = rhythm.period, request.band
    for first, last in runs:
        samples[first:last] = fill_gaps(samples[first:last], MAX_GAP * period)
    pieces = whole_pieces(samples, runs, hilbert.SHORTEST_PIECE * period)
    turns, extracted = _protophase(samples, pieces, period, band)
    if band is None and _needs_filter(extracted, pieces, extracted.events / period):
        turns, extracted = _filtered(samples, pieces, period, extracted.backward)
    if request.uniform:
        uniform.make_uniform(turns, extracted.events, period)
        extracted = replace(extracted, method="hilbert", events=uniform.find_zeros(turns))
    samples[:] = turns
    return replace(extracted, prominence=rhythm.prominence, clear=rhythm.clear)


def _filtered(
    samples: Floats, pieces: list[Piece], period: float, backward: float
) -> tuple[Floats, ChannelPhase]:
    """In the fallback band; on a warped time axis, if the frequency wanders out of that band."""
    band = tuple(FALLBACK_BAND / period)
    if (clock := local_clock(samples, pieces, period, band)) is None:
        turns, extracted = _protophase(samples, pieces, period, band)
        return turns, replace(extracted, unfiltered_backward=backward)
    turns, extracted = _protophase(samples, pieces, period, None, clock)
    if not _needs_filter(extracted, pieces, clock[extracted.events.astype(int)]):
        return turns, extracted  # cycles of unlike lengths had passed for miscounted ones
    turns, extracted = _protophase(samples, pieces, period, tuple(FALLBACK_BAND), clock)
    band = tuple(FALLBACK_BAND / np.median(np.diff(extracted.events)))
    return turns, replace(extracted, band=band, unfiltered_backward=backward)


def _needs_filter(extracted: ChannelPhase, pieces: list[Piece], times: Floats) -> bool:
    """Whether noise or a second peak keeps the protophase from making one turn per cycle.

    ``times`` are those of its zeros, in periods.
    """
    if len(length := np.diff(times)) < 2:
        return False
    # The ends of two pieces lose a cycle between them, which is no miscount.
    whole = np.diff(np.searchsorted([last for _, last in pieces], extracted.events)) == 0
    miscounted = np.mean(whole & ((length < 0.6) | (np.abs(length - 2) < 0.3)))
    return bool(extracted.backward > MAX_BACKWARD or miscounted > 4 * MAX_BACKWARD)


def _protophase(
    samples: Floats,
    pieces: list[Piece],
    period: float,
    band: Band | None,
    clock: Floats | None = None,
) -> tuple[Floats, ChannelPhase]:
    """The angle of the analytic signal in turns, zero where the signal rises through its trend.

    With a ``clock`` (see `local_clock`), the band is in multiples of the local frequency.
    """
    turns, block = np.full(len(samples), np.nan, np.float32), max(round(period / 2), 1)
    amplitudes, end = [], int(np.ceil(EDGE_TRIM * period))
    for first, last in pieces:
        real, imaginary = (
            hilbert.analytic_signal(samples[first:last], period, band)
            if clock is None
            else hilbert.warped_analytic_signal(samples[first:last], clock[first:last], band)
        )
        angle = np.arctan2(-real, imaginary, out=turns[first:last])
        angle *= np.float32(0.5 / np.pi)
        angle += np.float32(0.5)
        angle[:end] = angle[-end:] = np.nan
        power = np.add.reduceat(real**2 + imaginary**2, np.arange(0, last - first, block)[:-1])
        amplitudes.append(np.sqrt(power / block))

    threshold, silent = _amplitude_threshold(np.concatenate([np.zeros(1), *amplitudes])), 0
    for (first, last), amplitude in zip(pieces, amplitudes, strict=True):
        if (amplitude < threshold).any():
            # Also mask one cycle on either side, where the rhythm starts or dies away.
            near = (
                np.convolve(np.append(amplitude, amplitude[-1]) < threshold, np.ones(5), "same") > 0
            )
            quiet = np.repeat(near, block)[: last - first]
            turns[first:last][quiet], silent = np.nan, silent + int(quiet.sum())
    forward, backward, _ = uniform.travel(turns, 1)
    return turns, ChannelPhase(
        "protophase",
        events=uniform.find_zeros(turns),
        band=band,
        backward=backward / max(forward, 1e-300),
        silent=silent / len(samples),
    )


def _amplitude_threshold(amplitude: Floats) -> float:
    """The amplitude below which the phase is undefined.

    It is `SILENT` times the typical amplitude, or only `FADED` times if the rhythm fades gradually,
    which shows as many amplitudes between `SILENT` and `FAINT`.
    """
    ordered = np.sort(amplitude)
    # An amplitude-weighted median, so that long silences do not lower it. The weights are capped,
    # so that brief artefacts do not raise it.
    weight = np.cumsum(np.minimum(ordered, ordered[int(0.95 * len(ordered))]), dtype=np.float64)
    typical = float(ordered[np.searchsorted(weight, weight[-1] / 2)])
    silent, faint = np.searchsorted(ordered, [SILENT * typical, FAINT * typical])
    return typical * (FADED if faint - silent > silent / 5 else SILENT)
