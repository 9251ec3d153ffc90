"""A faster rhythm that is merely added to a channel, too faintly to show in its peaks alone.

Over the whole cycle it is plain, and would pass for a link. But it is one line of the spectrum,
while a change of phase also gives lines at its frequency plus multiples of the channel's own.
"""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.cycles import MAX_PERIOD_RATIO
from hpcphase.phase.signals.extended.imprints import BLOCKS, HARMONICS, harmonic_waves

SHIFTS = np.array([-2, -1, 1, 2])  # those multiples
SURE, BY_CHANCE = 8, 2  # times the mean power by chance: of the one line; of the others together
SLIGHT = 0.02  # of the one line's power


def is_merely_added(samples: Floats, own: Floats, other: Floats) -> bool:
    """``own`` and ``other`` are the zeros of the two phases, in samples."""
    ratio = np.median(np.diff(own)) / np.median(np.diff(other))
    if ratio < MAX_PERIOD_RATIO:
        return False
    first, length = int(own[0]), int(own[-1] - own[0] - 1) // BLOCKS
    times = np.arange(first, first + BLOCKS * length).reshape(BLOCKS, length)
    tapered = np.nan_to_num(np.diff(samples))[times] * np.hanning(length).astype(np.float32)
    shifted = tapered * harmonic_waves(other, times, HARMONICS[:1])[0]
    power, chance = _powers(shifted.sum(axis=1)[None])
    if not power > SURE * chance:
        return False
    # The channel's own rhythm drowns the lines that fall near it.
    carriers = harmonic_waves(own, times, SHIFTS[ratio + SHIFTS > MAX_PERIOD_RATIO])
    rest, chance = _powers((shifted * carriers).sum(axis=2))
    return rest - BY_CHANCE * chance < SLIGHT * power


def _powers(sums: np.ndarray) -> tuple[float, float]:
    """Of the lines (line, block) together, and what the blocks' scatter would give by chance."""
    return float(np.sum(np.abs(sums.sum(1)) ** 2)), float(BLOCKS * sums.var(1, ddof=1).sum())
