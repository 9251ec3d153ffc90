"""One channel's phase, by the method that suits it, and what stood in the way."""

from dataclasses import dataclass, field, replace

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.signals import hilbert, uniform
from hpcphase.phase.signals.hilbert import Band
from hpcphase.phase.signals.markers import Levels, find_markers
from hpcphase.phase.signals.spectrum import Rhythm, find_rhythm

METHODS = ("hilbert", "protophase", "events")
FEWEST_SAMPLES = 3.9  # a cycle. Four pass, though their period is only measured.
BRIDGE = 1 / 8  # periods. A shorter hole is filled by a straight line.
END = 0.5  # periods that are dropped at each end of a piece
FAINT, SILENT, FADED = 0.4, 0.125, 0.02  # of the usual amplitude
# A protophase is filtered if it loses this share of its turns again, or miscounts as many cycles.
UNRULY = 0.005
AROUND = np.array([0.55, 1.55])  # that filter's band, in multiples of the frequency
REGULAR = 0.9  # the share of the intervals that are near their median

CONSTANT, EMPTY, NO_RHYTHM = "constant", "empty", "no clear rhythm"
COARSE, REVERSED = "under four samples a cycle", "its phase runs backward"
Piece = tuple[int, int]  # a first sample, and one past the last


@dataclass(frozen=True)
class PhaseRequest:
    method: str | None = None  # one of `METHODS`, or "given"
    band: Band | None = None
    threshold: float | None = None
    uniform: bool = True  # whether a protophase is transformed


@dataclass(frozen=True)
class ChannelPhase:
    method: str = "none"
    problem: str = ""  # why there is no phase
    events: Floats = field(default_factory=lambda: np.zeros(0))  # where the phase is zero
    band: Band | None = None
    threshold: float = np.nan
    prominence: float = np.nan
    clear: bool = True
    backward: float = np.nan  # turns lost, over turns gained
    unfiltered_backward: float = np.nan  # the same, if that called for a filter
    silent: float = 0.0  # share of the samples
    missing: int = 0


def read_channel(samples: Floats, edges: Integers, request: PhaseRequest) -> ChannelPhase:
    """Runs lie between the ``edges``. Unless it gives events, the samples become wrapped turns."""
    missing = np.count_nonzero(np.isnan(samples))
    if missing == len(samples):
        reading = ChannelPhase(problem=EMPTY)
    elif np.fmin.reduce(samples) == np.fmax.reduce(samples):
        reading = ChannelPhase(problem=CONSTANT)
    elif request.method == "given":
        reading = _as_given(samples, edges)
    else:
        reading = _from_signal(samples, edges, request)
    return replace(reading, missing=int(missing))


def _as_given(turns: Floats, edges: Integers) -> ChannelPhase:
    turns[edges[1:-1] - 1] = np.nan
    gained, lost, samples = uniform.travel(turns, 1)
    if gained <= lost:
        return ChannelPhase(problem=REVERSED)
    period = samples / (gained - lost)
    if period < FEWEST_SAMPLES:
        return ChannelPhase(problem=COARSE)
    # Noise turns a finely sampled phase back all the time, which does no harm.
    gained, lost, _ = uniform.travel(turns, max(int(period / 8), 1))
    return ChannelPhase(
        "given", events=uniform.find_zeros(turns), backward=lost / max(gained, 1e-300)
    )


def _from_signal(samples: Floats, edges: Integers, request: PhaseRequest) -> ChannelPhase:
    marked, runs = None, list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
    if request.method in (None, "events"):
        marked = _by_threshold(samples, runs, request)
        if marked and (request.method == "events" or _regular(marked.events)):
            return marked
    filled = [_bridged(samples[first:last], np.inf) for first, last in runs]
    pieces = [run[np.isfinite(run)] for run in filled if np.isfinite(run).sum() > 3]
    rhythm = find_rhythm(pieces, request.band) if pieces else None
    del filled, pieces
    if rhythm is None and request.band and request.band[0]:
        rhythm = Rhythm(1 / np.sqrt(request.band[0] * request.band[1]), np.nan, False)
    # Spikes that are irregular may be artefacts on a faster rhythm, or only its tallest peaks.
    if marked and not (rhythm and rhythm.clear and _outpaces(rhythm, marked.events)):
        return marked
    if rhythm is None:
        return ChannelPhase(problem=NO_RHYTHM)
    if rhythm.period < FEWEST_SAMPLES:
        return ChannelPhase(problem=COARSE)
    return _by_hilbert(samples, runs, rhythm, request)


def _by_threshold(samples: Floats, runs: list[Piece], request: PhaseRequest) -> ChannelPhase | None:
    """None if the trace is not spiky, unless events were asked for."""
    asked, trace = request.method == "events", samples.copy()
    for first, last in runs:
        trace[first:last] = _bridged(trace[first:last], 1)
    if request.band:
        for first, last in _pieces(trace, runs, 8):
            trace[first:last] = hilbert.band_pass(trace[first:last], request.band)
    trace[[last - 1 for _, last in runs]] = np.nan
    if np.isnan(trace).all() or not ((levels := Levels.of(trace)).outstanding or asked):
        return None
    markers = find_markers(trace, levels, request.threshold)
    if not (markers.narrow or asked):
        return None
    if len(markers.events) > 2 and np.median(np.diff(markers.events)) < FEWEST_SAMPLES:
        return ChannelPhase(problem=COARSE) if asked else None
    return ChannelPhase(
        "events", events=markers.events, band=request.band, threshold=markers.threshold
    )


def _regular(events: Floats) -> bool:
    intervals = np.diff(events)
    if len(intervals) < 9:
        return False
    return bool(np.mean(np.abs(intervals / np.median(intervals) - 1) < 0.4) > REGULAR)


def _outpaces(rhythm: Rhythm, events: Floats) -> bool:
    return bool(np.mean(np.diff(events) > 1.6 * rhythm.period) > 0.25)


def _by_hilbert(
    samples: Floats, runs: list[Piece], rhythm: Rhythm, request: PhaseRequest
) -> ChannelPhase:
    period, band = rhythm.period, request.band
    for first, last in runs:
        samples[first:last] = _bridged(samples[first:last], BRIDGE * period)
    pieces = _pieces(samples, runs, hilbert.SHORTEST_PIECE * period)
    turns, reading = _protophase(samples, pieces, period, band)
    if band is None and len(reading.events) > 2 and _unruly(reading, period):
        unfiltered = reading.backward
        turns, reading = _protophase(samples, pieces, period, tuple(AROUND / period))
        reading = replace(reading, unfiltered_backward=unfiltered)
    if request.uniform:
        uniform.make_uniform(turns, reading.events, period)
        reading = replace(reading, method="hilbert", events=uniform.find_zeros(turns))
    samples[:] = turns
    return replace(reading, prominence=rhythm.prominence, clear=rhythm.clear)


def _unruly(reading: ChannelPhase, period: float) -> bool:
    """Whether noise or a second hump keeps the protophase from going round once a cycle."""
    length = np.diff(reading.events) / period
    miscounted = np.mean(length < 0.6) + np.mean(np.abs(length - 2) < 0.3)
    return bool(reading.backward > UNRULY or miscounted > 4 * UNRULY)


def _protophase(
    samples: Floats, pieces: list[Piece], period: float, band: Band | None
) -> tuple[Floats, ChannelPhase]:
    """Zero where the signal rises through its trend, as at a threshold."""
    turns, block = np.full(len(samples), np.nan, np.float32), max(round(period / 2), 1)
    loudness, end = [], int(np.ceil(END * period))
    for first, last in pieces:
        real, imaginary = hilbert.analytic_signal(samples[first:last], period, band)
        angle = np.arctan2(-real, imaginary, out=turns[first:last])
        angle *= np.float32(0.5 / np.pi)
        angle += np.float32(0.5)
        angle[:end] = angle[-end:] = np.nan
        power = np.add.reduceat(real**2 + imaginary**2, np.arange(0, last - first, block)[:-1])
        loudness.append(np.sqrt(power / block))

    least, silent = _silence(np.concatenate([np.zeros(1), *loudness])), 0
    for (first, last), amplitude in zip(pieces, loudness, strict=True):
        if (amplitude < least).any():
            # The cycle in which a rhythm starts or dies away goes too.
            near = np.convolve(np.append(amplitude, amplitude[-1]) < least, np.ones(5), "same") > 0
            quiet = np.repeat(near, block)[: last - first]
            turns[first:last][quiet], silent = np.nan, silent + int(quiet.sum())
    gained, lost, _ = uniform.travel(turns, 1)
    return turns, ChannelPhase(
        "protophase",
        events=uniform.find_zeros(turns),
        band=band,
        backward=lost / max(gained, 1e-300),
        silent=silent / len(samples),
    )


def _silence(amplitude: Floats) -> float:
    """The amplitude below which there is no phase. A rhythm that fades is followed further down."""
    ordered = np.sort(amplitude)
    # A median that long silences do not lower, and that brief artefacts do not raise.
    weight = np.cumsum(np.minimum(ordered, ordered[int(0.95 * len(ordered))]), dtype=np.float64)
    usual = float(ordered[np.searchsorted(weight, weight[-1] / 2)])
    silent, faint = np.searchsorted(ordered, [SILENT * usual, FAINT * usual])
    return usual * (FADED if faint - silent > silent / 5 else SILENT)


def _bridged(run: Floats, longest: float) -> Floats:
    """With the holes of up to ``longest`` samples filled."""
    absent = np.isnan(run)
    if not absent.any() or absent.all():
        return run
    known, holes = np.flatnonzero(~absent), np.flatnonzero(absent)
    after = np.searchsorted(known, holes)
    inside = (after > 0) & (after < len(known))
    holes = holes[inside][np.diff(known)[after[inside] - 1] <= max(longest, 1) + 1]
    filled = run.copy()
    filled[holes] = np.interp(holes, known, run[known])
    return filled


def _pieces(samples: Floats, runs: list[Piece], shortest: float) -> list[Piece]:
    """The stretches without a hole."""
    pieces = []
    for first, last in runs:
        known = np.concatenate([[False], np.isfinite(samples[first:last]), [False]])
        ends = (first + np.flatnonzero(known[1:] != known[:-1])).reshape(-1, 2)
        pieces += [(start, stop) for start, stop in ends.tolist() if stop - start >= shortest]
    return pieces
