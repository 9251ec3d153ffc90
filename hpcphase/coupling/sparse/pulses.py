"""Regressors for coupling by pulses: when each source fired during each cycle of a target.

Time is counted from the start of the cycle, in the target's typical periods. Counting in the
cycle's own length would leak the response into the regressors.
"""

import numpy as np

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.coupling.sparse.observations import Observations
from hpcphase.phase.cycles import LONGEST_CYCLE, Cycles

# A spike's effect is a sum of hat functions. Synapses and adaptation carry it into the next cycle.
KNOTS = np.linspace(-0.65, 1.0, 15)
SPACING = KNOTS[1] - KNOTS[0]
CORRELATION_LENGTH = 0.25  # of an effect under the prior, in periods
N_MODES = 12
LOOKBACK = 32  # how many of a source's intervals a forecast may draw on


def hats(position: Floats) -> Floats:
    """(position, knot): the value of each hat function."""
    return np.maximum(0, 1 - np.abs(position[:, None] - KNOTS) / SPACING)


def _smooth_modes() -> Floats:
    """(knot, mode): standard normal amounts give a smooth effect that fades at both ends.

    Over the phases of a regular source, such an effect has a variance of one on average.
    """
    envelope = np.interp(KNOTS, [-0.8, 0.1, 0.8, 1.15], [0, 1, 1, 0])
    distance = np.sqrt(3) * np.abs(KNOTS[:, None] - KNOTS) / CORRELATION_LENGTH
    matern = (1 + distance) * np.exp(-distance)
    variance, vectors = np.linalg.eigh(np.outer(envelope, envelope) * matern)
    modes = (vectors * np.sqrt(variance))[:, ::-1][:, :N_MODES]
    phase = np.linspace(0, 1, 200, endpoint=False)
    wrapped = (hats(phase - 1) + hats(phase) + hats(phase + 1)) @ modes
    return modes / np.sqrt(wrapped.var(axis=0).sum())


MODES = _smooth_modes()


def fourier_terms(harmonics: int) -> Floats:
    """(2 x harmonic, mode): the coefficients of Γ, for a source that fires once a unit of time.

    A spike at position x finds the phase difference ψ = -2πx.
    """
    order = np.arange(1, harmonics + 1)[:, None]
    size, angle = 2 * SPACING * np.sinc(order * SPACING) ** 2, -2 * np.pi * order * KNOTS
    terms = np.stack([size * np.cos(angle), size * np.sin(angle)], axis=1)
    return terms.reshape(2 * harmonics, -1) @ MODES


MEAN_TERM = SPACING * MODES.sum(axis=0)  # the mean of Γ, likewise


def regressors(cycles: Cycles, seen: Observations, sources: Integers) -> tuple[Floats, Floats]:
    """(source, knot, row): the hats, summed over the source's spikes; (source, row): its rate."""
    sums = np.zeros((len(sources), len(KNOTS), len(seen.start)), np.float32)
    rate = np.zeros((len(sources), len(seen.start)), np.float32)
    trains = cycles.time, cycles.interval, cycles.period, cycles.bounds
    _fill(*trains, sources, seen.start, seen.stop, seen.period, sums, rate)
    return sums, rate


@kernel
def _fill(
    times: Floats,
    intervals: Floats,
    periods: Floats,
    bounds: Integers,
    sources: Integers,
    start: Floats,
    stop: Floats,
    span: Floats,
    sums: Floats,
    rate: Floats,
) -> None:
    n_knots = len(KNOTS)
    opening, knots_per_time = start + (KNOTS[0] - SPACING) * span, 1 / (span * SPACING)
    for index, source in enumerate(sources):
        own = slice(bounds[source], bounds[source + 1])
        time, interval, period, out = times[own], intervals[own], periods[own], sums[index]
        first = 0
        for row in range(len(start)):
            while first < len(time) and time[first] <= opening[row]:
                first += 1
            while first > 0 and time[first - 1] > opening[row]:
                first -= 1
            spike, last = first, time[first - 1] if first else -np.inf
            while True:
                if spike < len(time) and time[spike] <= stop[row]:
                    last = time[spike]
                    spike += 1
                else:
                    last += _forecast(interval, spike - 2, stop[row] - last)
                position = (last - opening[row]) * knots_per_time[row]
                if not position < n_knots + 1:
                    break
                knot = int(position)
                if knot > 0:
                    out[knot - 1, row] += knot + 1 - position
                if knot < n_knots:
                    out[knot, row] += position - knot
            if spike and stop[row] - time[spike - 1] < LONGEST_CYCLE * period[spike - 1]:
                latest = interval[spike - 2] if spike > 1 else np.nan
                usual = period[spike - 1]
                rate[index, row] = span[row] / (
                    usual if np.isnan(latest) else max(latest, usual / 2)
                )


@kernel
def _forecast(interval: Floats, latest: int, elapsed: float) -> float:
    """The source's most recent interval that outlasts ``elapsed``.

    What a source does after the target has fired may be the target's doing, and would pass for a
    link in the wrong direction. A draw from the source's own past stands in for it.
    """
    for earlier in range(latest, max(latest - LOOKBACK, -1), -1):
        # The margin settles ties between times on a grid alike in any time unit.
        if interval[earlier] > elapsed * (1 + 1e-7):
            return float(interval[earlier])
    return np.inf
