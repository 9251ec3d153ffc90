"""Regressors for smooth coupling: Fourier terms of the phase difference, averaged over a cycle."""

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import turns_at

HARMONICS = 5
REACH = 1.2  # periods for which a source's phase is extrapolated into a pause, as in `pulses`
ORDERS = np.arange(1, HARMONICS + 1, dtype=np.float32)
# (term, mode): standard normal amounts give a smooth Γ with a variance of one on average.
MODES = np.diag(np.repeat(ORDERS**-1.5 / np.sqrt(np.sum(ORDERS**-3)), 2)).astype(np.float64)


def regressors(
    cycles: Cycles, observations: Observations, sources: Integers, innovation: Floats
) -> tuple[Floats, Floats]:
    """(source, term, row): the means of cos ψ, sin ψ, cos 2ψ, ...; (source, row): 1 where known.

    The target's phase follows the cycle as it would have gone without the ``innovation``, the part
    of the advance that no input explains. The mean over that noise damps the higher harmonics.
    """
    expected = (observations.stop - observations.start) * np.exp(innovation / (2 * np.pi))
    before = turns_at(cycles, sources, observations.start, reach=REACH)
    gained = turns_at(cycles, sources, observations.start + expected, reach=REACH) - before - 1
    surplus = gained + 1 - expected / cycles.mean_period[sources, None]
    gained -= np.rint(surplus) * (np.abs(surplus) > 0.75)  # spikes miscount the turns across a gap
    gained[observations.period_ratio[sources] != 1] *= 0  # only its starting phase counts
    known = np.isfinite(gained)
    middle = before + gained / 2
    middle = np.where(known, 2 * np.pi * (middle - np.floor(middle)), 0).astype(np.float32)
    sweep = np.where(known, np.pi * gained, 0).astype(np.float32)
    sweep[sweep == 0] = 1e-10

    # The target diffuses freely from its last spike, the source between two known spikes.
    diffusion = np.float32(np.var(innovation) * (1 / 2 + 1 / 6))
    stretch = (observations.period / observations.period.mean()).astype(np.float32)
    terms = np.empty((len(sources), 2 * HARMONICS, len(expected)), np.float32)
    for index, order in enumerate(ORDERS):
        size = np.sin(order * sweep) / (order * sweep) * known
        size *= stretch / (1 + order**2 * diffusion / 2)
        terms[:, 2 * index] = size * np.cos(order * middle)
        terms[:, 2 * index + 1] = size * np.sin(order * middle)
    return terms, known.astype(np.float32)
