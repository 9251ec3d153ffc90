"""What kind of rhythm a channel has: events, or a wave of some period."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.signals import hilbert
from hpcphase.phase.signals.channel_phase import (
    COARSE,
    FEWEST_SAMPLES,
    NO_RHYTHM,
    ChannelPhase,
    PhaseRequest,
)
from hpcphase.phase.signals.harmonic import MOST_CYCLES, fit_rhythm
from hpcphase.phase.signals.hilbert import Band
from hpcphase.phase.signals.markers import Levels, find_markers
from hpcphase.phase.signals.pieces import Piece, fill_gaps, whole_pieces
from hpcphase.phase.signals.spectrum import Rhythm, find_rhythm
from hpcphase.phase.signals.wander import rhythm_in_stretches

REGULAR = 0.9  # events are regular if over this fraction of intervals are near the median
LEAST_INTERVAL = 0.4  # periods. Events that are closer on average are spikes in bursts.
HIGHEST_HARMONIC = 7  # that the spectrum of a few cycles may offer for their rhythm

Reading = Rhythm | ChannelPhase  # a wave, whose phase is still to be taken; or events, or a problem


def recognise(
    samples: Floats, runs: list[Piece], request: PhaseRequest, *, may_be_short: bool = True
) -> Reading:
    from_events = None
    if request.method in (None, "events"):
        from_events = by_threshold(samples, runs, request)
        if from_events and (request.method == "events" or is_regular(from_events.events)):
            return from_events
        if from_events and len(from_events.events) < FEWEST_CYCLES:
            if _fill_evenly(from_events.events, samples, runs):
                return from_events
            from_events = None  # a few scattered peaks, such as cosmic rays in an empty well
    many = from_events is not None and len(from_events.events) > MOST_CYCLES / LEAST_INTERVAL
    rhythm = _wave(samples, runs, request.band, may_be_short=may_be_short and not many)
    # Irregular events may be artefacts on a faster rhythm, or only its tallest peaks. Keep them
    # unless the spectrum shows such a rhythm clearly.
    if from_events and not (rhythm and rhythm.clear and _explains(rhythm, from_events.events)):
        return from_events
    if rhythm is None:
        return ChannelPhase(problem=NO_RHYTHM)
    return ChannelPhase(problem=COARSE) if rhythm.period < FEWEST_SAMPLES else rhythm


def period_of(reading: Reading) -> float:
    """In samples, or NaN if it has none."""
    if isinstance(reading, Rhythm):
        return reading.period
    return float(np.median(np.diff(reading.events))) if len(reading.events) > 2 else np.nan


def _wave(
    samples: Floats, runs: list[Piece], band: Band | None, *, may_be_short: bool
) -> Rhythm | None:
    """By the spectrum; or by a fit, where there are too few cycles for a spectrum to tell."""
    filled = [fill_gaps(samples[first:last], np.inf) for first, last in runs]
    pieces = [run[np.isfinite(run)] for run in filled if np.isfinite(run).sum() > 3]
    rhythm = find_rhythm(pieces, band) if pieces else None
    if pieces and not (rhythm and rhythm.clear):
        rhythm = rhythm_in_stretches(pieces, band) or rhythm
    cycles = sum(map(len, pieces)) / rhythm.period if rhythm else 0

    def by_fit() -> Rhythm | None:
        """With the holes, since a straight line across one would count as a slow swing."""
        spans = zip(runs, filled, strict=True)
        held = [samples[first:last][np.isfinite(run)] for (first, last), run in spans]
        return fit_rhythm(held, band) if may_be_short and pieces else None

    if cycles < FEWEST_CYCLES + 1:
        rhythm = by_fit() or (rhythm if cycles >= FEWEST_CYCLES else None)
    elif rhythm and rhythm.outweighed and cycles < HIGHEST_HARMONIC * MOST_CYCLES:
        slower = by_fit()
        if slower and _is_harmonic(rhythm.period, slower.period):
            rhythm = slower
    if rhythm is None and band and band[0]:
        return Rhythm(1 / np.sqrt(band[0] * band[1]), np.nan, False)
    return rhythm


def _is_harmonic(period: float, fundamental: float) -> bool:
    ratio = fundamental / period
    return 2 <= round(ratio) <= HIGHEST_HARMONIC and abs(ratio / round(ratio) - 1) < 0.04


def _fill_evenly(events: Floats, samples: Floats, runs: list[Piece]) -> bool:
    """Whether a few events come at like intervals, with none missing before or after them."""
    within = np.diff(np.searchsorted([last for _, last in runs], events, "right")) == 0
    if within.sum() < 2:
        return False
    intervals = np.diff(events)[within]
    usual = np.median(intervals)
    # Fewer events are more often even by chance, so they have to be more so.
    even = np.abs(intervals / usual - 1).max() < min(0.1 * len(intervals), 0.5)
    return bool(even and np.isfinite(samples).sum() < (len(events) + len(runs) + 0.5) * usual)


def by_threshold(samples: Floats, runs: list[Piece], request: PhaseRequest) -> ChannelPhase | None:
    """Detect events by a threshold. None if the trace is not spiky, unless they were requested."""
    requested, trace = request.method == "events", samples.copy()
    for first, last in runs:
        trace[first:last] = fill_gaps(trace[first:last], 1)
    if request.band:
        for first, last in whole_pieces(trace, runs, 8):
            trace[first:last] = hilbert.band_pass(trace[first:last], request.band)
    trace[[last - 1 for _, last in runs]] = np.nan
    if np.isnan(trace).all() or not ((levels := Levels.of(trace)).spiky or requested):
        return None
    markers = find_markers(trace, levels, request.threshold)
    if not (markers.narrow or requested):
        return None
    if len(markers.events) > 2 and np.median(np.diff(markers.events)) < FEWEST_SAMPLES:
        return ChannelPhase(problem=COARSE) if requested else None
    return ChannelPhase(
        "events", events=markers.events, band=request.band, threshold=markers.threshold
    )


def is_regular(events: Floats) -> bool:
    intervals = np.diff(events)
    if len(intervals) < 9:
        return False
    return bool(np.mean(np.abs(intervals / np.median(intervals) - 1) < 0.4) > REGULAR)


def _explains(rhythm: Rhythm, events: Floats) -> bool:
    """Whether the events miss cycles of the rhythm, or count some of its few cycles twice."""
    lengths = np.diff(events) / rhythm.period
    doubled = lengths.sum() < MOST_CYCLES and lengths.mean() > LEAST_INTERVAL
    return bool(doubled or np.mean(lengths > 1.6) > 0.25)
