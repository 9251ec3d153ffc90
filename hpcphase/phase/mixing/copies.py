"""Units that are one oscillator seen twice, and the one of them that is fitted."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.phase import sorting
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.given import start_apart
from hpcphase.phase.mixing import same_source
from hpcphase.phase.mixing.analytic import Passband, Read, averaged, sample_spans
from hpcphase.phase.mixing.screened import ScreenedSignals
from hpcphase.phase.signals.pieces import MAX_GAP
from hpcphase.recordings.clock import Runs
from hpcphase.recordings.spikes import Spikes

LOCKED, IDENTICAL = 0.8, 1 - 1e-6  # phase-locking values
PARTNERS = 3  # each channel is compared with this many, those most locked to it
CYCLES_EXAMINED = 1000
FINEST = 200  # samples a cycle that are enough to time a sharp feature


def copied_channels(
    signals: ScreenedSignals, cycles: Cycles, locking: Floats, unmixing: Floats | None = None
) -> Flags:
    """The pairs of channels that see one oscillator, as recorded or through an ``unmixing``."""
    locking = np.nan_to_num(locking) * ~np.eye(len(locking), dtype=bool)
    same, partners = locking > IDENTICAL, np.zeros(locking.shape, bool)
    np.put_along_axis(partners, np.argsort(-locking, 1, kind="stable")[:, :PARTNERS], True, 1)
    pairs = np.triu((partners | partners.T) & (locking > LOCKED) & ~same)

    def read(members: Integers, first: int, last: int) -> Floats:
        rows = signals.rows(first, last)
        if unmixing is None:
            return np.cos(rows[:, members]) if signals.kind == "phases" else rows[:, members]
        needed = unmixing[members].any(axis=0)
        return rows[:, needed] @ unmixing[np.ix_(members, needed)].T

    rhythm = _groups(np.argwhere(pairs), len(pairs))
    for label in range(rhythm.max() + 1):
        if len(members := np.flatnonzero(rhythm == label)) > 1:
            period = float(np.median(cycles.mean_period[members])) / signals.sample_interval
            within = np.ix_(members, members)
            same[within] |= _compare(
                partial(read, members), signals.runs, round(period, 3), pairs[within]
            )
    return same & ~start_apart(cycles, same)


def copied_units(spikes: Spikes, cycles: Cycles) -> Integers:
    """The `representatives` of spike trains, whose copies fire at the same instants."""
    pairs = sorting.duplicate_units(trains := sorting.initial_trains(spikes))
    same = [
        (one, other)
        # More pairs than units would be a synchronous network.
        for one, other in (pairs if len(pairs) <= cycles.n_units else ())
        if np.isfinite(cycles.mean_period[[one, other]]).all()
        and same_source.share_their_events(*sorted([trains[one], trains[other]], key=len))
    ]
    return representatives(cycles, np.array(same, int).reshape(-1, 2))


def without_copies(cycles: Cycles, original: Integers) -> Cycles:
    """The copies keep their place, but have no cycles. They stay if no pair would be left."""
    is_copy = original != np.arange(len(original))
    if not is_copy.any() or np.sum(~is_copy[cycles.rhythmic()]) < 2:
        return cycles
    kept = np.repeat(~is_copy, np.diff(cycles.bounds))
    return replace(
        cycles,
        is_cycle=cycles.is_cycle & kept,
        has_phase=cycles.has_phase & kept,
        mean_period=np.where(is_copy, np.nan, cycles.mean_period),
    )


def _compare(read: Read, runs: Runs, period: float, pairs: Flags) -> Flags:
    """Which of these pairs of channels, all of one period in samples, are copies."""
    same, width = np.zeros_like(pairs), max(int(period / FINEST), 1)
    if not (spans := sample_spans(runs, Passband(period, period), CYCLES_EXAMINED)):
        return same
    traces = [averaged(read, *span, width, MAX_GAP * period) for span in spans]
    trace, ends = np.concatenate(traces), np.cumsum([0, *map(len, traces)]).tolist()
    period /= width
    band, parts, times = Passband(period, period), [], []
    for span in pairwise(ends):
        stretch = band.analytic(lambda a, b: trace[a:b], *span, period / same_source.GRID)
        parts += [np.where(stretch.known, stretch.values, np.nan), stretch.values[:1] * np.nan]
        times += [stretch.position, np.zeros(1)]
    analytic, time = np.concatenate(parts, dtype=complex).T, np.concatenate(times)
    events = [same_source.sharp_events(it, period) for it in trace.T]

    # A sharp feature tells when a cycle happened. The fundamental may lag it, as with a T wave.
    timed = analytic.copy()
    for channel, marks in enumerate(events):
        if len(marks):
            turn = np.exp(2j * np.pi * np.interp(time, marks, np.arange(len(marks))))
            timed[channel] = np.where(np.isnan(analytic[channel]), np.nan, turn)
    for pair in np.argwhere(pairs):
        one, other = events[pair[0]], events[pair[1]]
        if len(one) and len(other) and same_source.coincide(one, other, period):
            same[*pair] = same_source.share_their_events(one, other) and not same_source.one_lags(
                timed[pair]
            )
        elif same_source.share_their_phase(analytic[pair]):
            same[*pair] = same_source.are_simultaneous(timed[pair])
    return same


def representatives(cycles: Cycles, same: Integers) -> Integers:
    """For each unit, the first of its copies that is not much noisier or less complete.

    ``same`` is (pair, 2).
    """
    original = np.arange(cycles.n_units)
    if not len(same):
        return original
    group = _groups(same, cycles.n_units)
    for label in np.flatnonzero(np.bincount(group) > 1):
        members = np.flatnonzero(group == label)
        counts = cycles.counts()[members]
        complete = members[counts >= 0.95 * counts.max()]
        jitter = np.array([np.std(cycles.interval[cycles.starts(unit)]) for unit in complete])
        limit = 1.4 * jitter.min() + 1e-6 * cycles.mean_period[complete[0]]
        original[members] = complete[np.argmax(jitter <= limit)]
    return original


def _groups(pairs: Integers, n_units: int) -> Integers:
    """A label for each unit, the same for all that the ``pairs`` join."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), (n_units, n_units))
    return csgraph.connected_components(graph, directed=False)[1]
