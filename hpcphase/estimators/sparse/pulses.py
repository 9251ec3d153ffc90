"""Regressors for coupling by pulses: when each source fired during each cycle of a target.

Time is counted from the start of the cycle, in the target's typical periods. Counting in the
cycle's own length would leak the response into the regressors. So would a source's spikes after the
cycle has ended, which may be the target's doing and would pass for a link in reverse. Spikes past a
fixed horizon are therefore not looked at, and are replaced by a forecast.
"""

import numpy as np

from hpcphase.arrays import Floats, Integers, inplace_kernel
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.screening import LONGEST_CYCLE, SHORTEST_CYCLE

# A spike's effect is a sum of hat functions. Synapses and adaptation carry it into the next cycle.
KNOTS = np.linspace(-0.65, 1.0, 15)
SPACING = KNOTS[1] - KNOTS[0]
CORRELATION_LENGTH = 0.25  # of an effect under the prior, in periods
N_MODES = 12
MOST_FORECASTS = 1000  # spikes in one cycle


def hats(position: Floats) -> Floats:
    """(position, knot): the value of each hat function."""
    return np.maximum(0, 1 - np.abs(position[:, None] - KNOTS) / SPACING)


def wrapped_hats(phase: Floats) -> Floats:
    """The same, summed over a source that fires at this phase of every cycle."""
    return hats(phase - 1) + hats(phase) + hats(phase + 1)


def matern_modes(knots: Floats, envelope: Floats | float = 1.0) -> Floats:
    """(knot, mode), largest first: standard normal amounts give a smooth curve of that envelope."""
    distance = np.sqrt(3) * np.abs(knots[:, None] - knots) / CORRELATION_LENGTH
    matern = (1 + distance) * np.exp(-distance)
    variance, vectors = np.linalg.eigh(np.outer(envelope, envelope) * matern)
    return (vectors * np.sqrt(variance))[:, ::-1]


def _smooth_modes() -> Floats:
    """(knot, mode): standard normal amounts give a smooth effect that fades at both ends.

    Over the phases of a regular source, such an effect has a variance of one on average.
    """
    envelope = np.interp(KNOTS, [-0.8, 0.1, 0.8, 1.15], [0, 1, 1, 0])
    modes = matern_modes(KNOTS, envelope)[:, :N_MODES]
    wrapped = wrapped_hats(np.linspace(0, 1, 200, endpoint=False)) @ modes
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


def regressors(
    cycles: Cycles, observations: Observations, sources: Integers
) -> tuple[Floats, Floats]:
    """(source, knot, row): the hats, summed over its spikes; (source, row): its firing rate."""
    sums = np.zeros((len(sources), len(KNOTS), len(observations.start)), np.float32)
    firing_rate = np.zeros((len(sources), len(observations.start)), np.float32)
    trains = cycles.time, cycles.interval, cycles.period, cycles.bounds
    _fill(
        *trains,
        sources,
        observations.period_ratio,
        observations.start,
        observations.horizon,
        observations.period,
        sums,
        firing_rate,
    )
    return sums, firing_rate


@inplace_kernel
def _fill(
    times: Floats,
    intervals: Floats,
    periods: Floats,
    bounds: Integers,
    sources: Integers,
    period_ratio: Floats,
    start: Floats,
    horizon: Floats,
    span: Floats,
    sums: Floats,
    firing_rate: Floats,
) -> None:
    for index in range(len(sources)):
        source = sources[index]
        # The hats span the source's period, where that is not the target's.
        lead, spacing = (KNOTS[0] - SPACING) * period_ratio[source], SPACING * period_ratio[source]
        own = slice(bounds[source], bounds[source + 1])
        time, interval, period, out = times[own], intervals[own], periods[own], sums[index]
        first = 0
        for row in range(len(start)):
            opening, knots_per_time = start[row] + lead * span[row], 1 / (spacing * span[row])
            while first < len(time) and time[first] <= opening:
                first += 1
            while first > 0 and time[first - 1] > opening:
                first -= 1
            last = first - 1
            while last + 1 < len(time) and time[last + 1] <= horizon[row]:
                last += 1
            if last < 0:
                continue
            # At the start of a trial the interval before is NaN, and at index -1 too.
            usual, latest = period[last], interval[last - 1]
            if not SHORTEST_CYCLE * usual < latest < LONGEST_CYCLE * usual:
                latest = usual
            step = (latest + usual) / 2
            forecast = np.inf
            if horizon[row] - time[last] < LONGEST_CYCLE * usual:  # else the source is silent
                forecast = max(time[last] + step, horizon[row])
                firing_rate[index, row] = span[row] / latest

            for spike in range(first, last + MOST_FORECASTS):
                when = time[spike] if spike <= last else forecast
                forecast += step if spike > last else 0
                # Counted in knots, from one before the first.
                position = (when - opening) * knots_per_time
                if not position < len(KNOTS) + 1:
                    break
                knot = int(position)
                if knot > 0:
                    out[knot - 1, row] += knot + 1 - position
                if knot < len(KNOTS):
                    out[knot, row] += position - knot
