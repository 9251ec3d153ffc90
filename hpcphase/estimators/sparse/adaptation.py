"""Regressors for pulses into a cell that adapts, so that their effect takes cycles to settle.

Slow gates give back a part of a spike's effect over the following cycles. A source fires at nearly
the same phase in each, so `pulses` alone would mistake that tail for an effect of the latest spike,
by an amount that depends on the two periods. Here the tail has regressors of its own, and Γ is the
lasting effect: the sum of both parts.
"""

import numpy as np
from scipy.linalg import block_diag

from hpcphase.arrays import Floats, Integers, inplace_kernel
from hpcphase.estimators.sparse import pulses
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.phase.cycles import Cycles
from hpcphase.results.fourier import fourier_basis

PHASES = np.linspace(0, 1, 7)  # the knots of the tail, in the cycle in which the spike came
DECAY = 0.6  # of the tail, from each cycle to the next
# No mode is dropped: the two parts largely cancel, and the fine detail of each is left over.
MODES = block_diag(pulses.matern_modes(pulses.KNOTS), pulses.matern_modes(PHASES))


def fourier_terms(harmonics: int) -> Floats:
    """(1 + 2 x harmonic, mode): the mean of Γ and its coefficients, as in `pulses`."""
    phase = (np.arange(600) + 0.5) / 600
    tail = np.stack([np.interp(phase, PHASES, knot) for knot in np.eye(len(PHASES))], axis=1)
    waves = np.vstack([np.ones(len(phase)), 2 * fourier_basis(-2 * np.pi * phase, harmonics).T])
    return waves @ np.hstack([pulses.wrapped_hats(phase), tail]) @ MODES / len(phase)


def regressors(
    cycles: Cycles, observations: Observations, sources: Integers
) -> tuple[Floats, Floats]:
    """Those of `pulses`, and then the hats of the spikes in earlier cycles, fading with age."""
    recent, firing_rate = pulses.regressors(cycles, observations, sources)
    tail = np.zeros((len(sources), len(PHASES), len(observations.start)), np.float32)
    for source, out in zip(sources, tail, strict=True):
        if observations.period_ratio[source] == 1:
            time = cycles.time[cycles.of(source)]
            rows = observations.start, observations.stop, observations.depth
            _fill(time, *rows, np.zeros(out.shape), out)
    return np.concatenate([recent, tail], axis=1), firing_rate


@inplace_kernel
def _fill(
    time: Floats, start: Floats, stop: Floats, depth: Integers, hats: Floats, out: Floats
) -> None:
    first = 0
    for row in range(len(start)):
        while first < len(time) and time[first] < start[row]:
            first += 1
        while first > 0 and time[first - 1] >= start[row]:
            first -= 1
        while first < len(time) and time[first] < stop[row]:
            position = (time[first] - start[row]) / (stop[row] - start[row]) / PHASES[1]
            knot = min(int(position), len(PHASES) - 2)
            hats[knot, row] += knot + 1 - position
            hats[knot + 1, row] += position - knot
            first += 1
    for knot in range(len(PHASES)):
        # After a break the past is unknown, and counts as the mean.
        total = 0.0
        for row in range(len(start)):
            total += hats[knot, row]
        mean, trace = total / len(start), 0.0
        for row in range(1, len(start)):
            trace = DECAY * trace + (1 - DECAY) * (hats[knot, row - 1] - mean) if depth[row] else 0
            out[knot, row] = trace
