"""A faster rhythm that is merely added to a channel, too faintly to show in its peaks alone.

Over the whole cycle it is plain, and would pass for a link. But each of its harmonics is one line
of the spectrum, while a change of phase also gives lines at multiples of the channel's own
frequency from it.
"""

import numpy as np

from hpcphase.arrays import Complexes, Floats
from hpcphase.phase.cycles import MAX_PERIOD_RATIO
from hpcphase.phase.signals.extended.imprints import BLOCKS, HARMONICS, harmonic_waves

SHIFTS = np.array([-2, -1, 1, 2])  # those multiples
SURE, BY_CHANCE = 9, 2  # times the mean power by chance: of one line; of the others together
SLIGHT = 0.02  # of the one line's power


def is_merely_added(samples: Floats, own: Floats, other: Floats) -> bool:
    """``own`` and ``other`` are the zeros of the two phases, in samples."""
    period = np.median(np.diff(other))
    if (ratio := np.median(np.diff(own)) / period) < MAX_PERIOD_RATIO:
        return False
    stride = max(int(period / (4 * len(HARMONICS))), 1)
    first, length = int(own[0]), int(own[-1] - own[0] - stride) // (BLOCKS * stride)
    means = samples[first:][: (BLOCKS * length + 1) * stride].reshape(-1, stride).mean(axis=1)
    times = first + stride * np.arange(BLOCKS * length).reshape(BLOCKS, length)
    steps = np.nan_to_num(np.diff(means)).reshape(times.shape)
    shifted = (
        steps * np.hanning(length).astype(np.float32) * harmonic_waves(other, times, HARMONICS)
    )
    power, chance = _powers(shifted.sum(axis=-1))
    if not (sure := power > SURE * chance).any():
        return False
    # Where a change of phase shows at one harmonic, the weaker ones need no proof of their own.
    best = int(np.where(sure, power / chance, 0).argmax())
    # The channel's own rhythm drowns the lines that fall near it.
    shifts = SHIFTS[HARMONICS[best] * ratio + SHIFTS > MAX_PERIOD_RATIO]
    rest, chance = _powers((shifted[best] * harmonic_waves(own, times, shifts)).sum(axis=-1))
    return bool(rest.sum() - BY_CHANCE * chance.sum() < SLIGHT * power[best])


def _powers(sums: Complexes) -> tuple[Floats, Floats]:
    """Of each line of (line, block), and what the blocks' scatter would give by chance."""
    return np.abs(sums.sum(axis=1)) ** 2, BLOCKS * sums.var(axis=1, ddof=1) + 1e-30
